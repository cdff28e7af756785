/* All that the firmware needs of a microcontroller. To port it, write these functions.
 *
 * Each may block until it is done. None is called from an interrupt. */

#ifndef PORT_H
#define PORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "fade.h"

/* Only the pins that tables.h says are wired are ever used. The numbers are the wire protocol's. */
enum pin {
    PIN_VPRG = 0,      /* High while the TLC5940s take dot correction. */
    PIN_ARM = 1,       /* While it is high, each TLC5940 latches inside its next BLANK pulse. */
    PIN_XLAT = 2,      /* The TLC5940s' latch, on a board with no ARM. */
    PIN_HEARTBEAT = 3, /* The LEDs go dark unless it rises every 0.25 s. */
    PIN_ENABLE = 4,    /* The LEDs are dark while it is low. */
    PIN_FAN = 5,
    PIN_GSCLK = 7, /* The TLC5940s' clock, on a board with no oscillator for it. */
    PIN_BLANK = 8, /* Their BLANK, on a board with no PCA9685. */
    PIN_OE = 11,   /* A PCA9685 that switches the LEDs is dark while it is high. */
};

/* The numbers are the wire protocol's. */
enum condition {
    CONDITION_RUNNING = 1,
    CONDITION_DEGRADED = 2, /* It is lit, but the sensor or the thermometers have failed. */
    CONDITION_OFF = 3,
    CONDITION_FAULT = 4, /* It is dark, because it is too hot or the drivers do not answer. */
};

/* Set up the buses, and drive every output pin low. */
void port_init(void);

/* A clock that may wrap around. */
uint32_t port_now_ms(void);
void port_sleep_us(uint32_t us);

/* Hold each level for at least 1 us. */
void port_pin_set(enum pin pin, bool high);

/* A high time of 0, or of the whole period, holds the pin still. */
void port_pwm_start(enum pin pin, uint32_t period_ns, uint32_t high_ns);

/* SPI mode 0, top bit first. Return once the last bit has gone. */
void port_spi_write(const uint8_t *data, size_t size);

/* Addresses have 7 bits. A read writes the register's number, and then reads after a repeated
 * START. Both return false if the chip did not answer, and give up on a dead bus within
 * about 2 ms, so that the heartbeat does not lapse. */
bool port_i2c_write(uint8_t address, const uint8_t *data, size_t size);
bool port_i2c_read(uint8_t address, uint8_t reg, uint8_t *data, size_t size);

/* The light that is wanted, from a knob, a serial command or wherever else. */
struct command port_command(void);

/* Show the controller's condition, on a status LED for instance. It is called on each change. */
void port_report(enum condition condition, bool clipping);

#endif
