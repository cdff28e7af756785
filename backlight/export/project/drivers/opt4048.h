/* The Texas Instruments OPT4048 colour sensor, in one-shot rounds of four times 100 ms.
 *
 * It stays on one range. PWM lowers the mean of a light but not the height of its pulses, and it
 * is the pulses that must fit. */

#ifndef OPT4048_H
#define OPT4048_H

#include "../sensing.h"

/* Every round writes the whole configuration, so a brown-out costs one round at most. */
void opt4048_start(void);

/* Return false unless the round has ended, within range, and its results are new and sound. */
bool opt4048_finish(struct sample *sample);

#endif
