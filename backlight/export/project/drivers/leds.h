/* The LED drivers. tables.h chooses between leds_tlc5940.c and leds_pca9685.c.
 *
 * A function that returns false wants `leds_stop`, and later `leds_start` again. */

#ifndef LEDS_H
#define LEDS_H

#include <stdbool.h>

#include "../pulses.h"

/* From any state to dark and ready. */
bool leds_start(void);

/* Call this on every tick. It sends only what has changed, and the heartbeat. */
bool leds_show(const struct pulses *pulses);

/* Call this now and then, so that a chip's reset or a corrupted frame does not last. */
bool leds_refresh(void);

/* Go dark by a pin, if the board has one for that. It needs no bus. */
void leds_stop(void);

#endif
