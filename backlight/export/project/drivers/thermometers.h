/* The board's thermometers: its NTCs on an ADS1115 first, and then its TMP117. */

#ifndef THERMOMETERS_H
#define THERMOMETERS_H

#include "../thermal.h"

/* Return false if it gave no reading. An NTC takes 18 ms. */
bool thermometer_read(int index, fixed *celsius);

#endif
