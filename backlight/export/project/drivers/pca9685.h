/* The NXP PCA9685 PWM generator. It switches a strip's MOSFETs, or makes the TLC5940s' BLANK. */

#ifndef PCA9685_H
#define PCA9685_H

#include <stdbool.h>
#include <stdint.h>

#define PCA9685_COUNTS 4096

/* The counts at which a pin rises and falls. The chip skips a period when a pulse that wraps
 * around the end of the period is rewritten, so keep `on` below `off`. */
struct pca9685_pulse {
    uint16_t on, off;
};

#define PCA9685_HIGH ((struct pca9685_pulse){0x1000, 0})
#define PCA9685_LOW ((struct pca9685_pulse){0, 0x1000})

/* Bring it from any state to running. Each returns false if the chip did not answer. */
bool pca9685_start(void);

/* Set up to 16 channels in one transfer, so that they change together. */
bool pca9685_write(int first_channel, const struct pca9685_pulse *pulses, int count);

/* A brown-out leaves it asleep. */
bool pca9685_is_running(bool *running);

#endif
