/* A chain of Texas Instruments TLC5940s, with the clock and the BLANK pulses that they need. */

#include "leds.h"

#if HAS_TLC5940

#include <string.h>

#include "../port.h"
#include "pca9685.h"

#define GREYSCALE_BITS 12
#define DOT_CORRECTION_BITS 6
#define BLANK_COUNTS 4
/* Moving a pulse stretches or shortens one period, so it moves by no more than 1 % at a time. */
#define MAX_PHASE_STEP 40

static struct pulses shown;

/* Shift one code for each channel into the chain, and latch them. Channel 0 goes last. */
static void send(bool dot_correction)
{
    /* A byte of padding goes first. It gives the chips the extra clock that they want after a
     * latch, and then falls off the far end. */
    uint8_t frame[1 + CHANNELS * GREYSCALE_BITS / 8];
    size_t size = 0;
    uint32_t bits = 0;
    int waiting = 8;
    for (int channel = CHANNELS - 1; channel >= 0; channel--) {
        const int width = dot_correction ? DOT_CORRECTION_BITS : GREYSCALE_BITS;
        const int32_t code = dot_correction ? DOT_CORRECTION[channel]
                                            : pulses_of_channel(&shown, channel) * GREYSCALE_STEP;
        bits = bits << width | (uint32_t)code;
        for (waiting += width; waiting >= 8; waiting -= 8) {
            frame[size++] = (uint8_t)(bits >> (waiting - 8));
        }
    }
    port_pin_set(PIN_VPRG, dot_correction);
    port_spi_write(frame, size);

    if (HAS_ARM) {
        /* Each group latches inside its own next BLANK pulse. Nothing may be shifted until then. */
        port_pin_set(PIN_ARM, true);
        port_sleep_us(3 * PERIOD_US);
        port_pin_set(PIN_ARM, false);
    } else {
        port_pin_set(PIN_XLAT, true);
        port_pin_set(PIN_XLAT, false);
    }
}

static void send_both(void)
{
    send(true);
    /* The first greyscale frame after dot correction takes hold only when another follows it. */
    send(false);
    send(false);
}

/* Pulse a group's BLANK at this phase. Without a PCA9685, all groups share one from a PWM pin. */
static bool pulse_blank(int group, int32_t phase)
{
    if (!HAS_PCA9685) {
        port_pwm_start(PIN_BLANK, GSCLK_NS * PERIOD_GSCLKS, GSCLK_NS * BLANK_COUNTS);
        return true;
    }
    const struct pca9685_pulse pulse = {(uint16_t)phase, (uint16_t)(phase + BLANK_COUNTS)};
    return pca9685_write(group, &pulse, 1);
}

static bool hold_blank(void)
{
    if (!HAS_PCA9685) {
        port_pwm_start(PIN_BLANK, GSCLK_NS * PERIOD_GSCLKS, GSCLK_NS * PERIOD_GSCLKS);
        return true;
    }
    const struct pca9685_pulse high[GROUPS] = {PCA9685_HIGH, PCA9685_HIGH, PCA9685_HIGH};
    return pca9685_start() && pca9685_write(0, high, GROUPS);
}

bool leds_start(void)
{
    leds_stop();
    memset(&shown, 0, sizeof shown);
    bool done = hold_blank();
    if (!PCA9685_EXTERNAL_CLOCK) {
        port_pwm_start(PIN_GSCLK, GSCLK_NS, GSCLK_NS / 2);
    }
    /* The registers are random at power-up, so they are cleared before anything can light. ARM
     * latches only while BLANK pulses, but a board that has it is kept dark by ENABLE. */
    if (!HAS_ARM) {
        send_both();
    }
    for (int group = 0; group < GROUPS; group++) {
        done = done && pulse_blank(group, 0);
    }
    send_both();
    if (HAS_HEARTBEAT && done) {
        port_pin_set(PIN_ENABLE, true);
    }
    return done;
}

bool leds_show(const struct pulses *pulses)
{
    if (HAS_HEARTBEAT) {
        port_pin_set(PIN_HEARTBEAT, true);
        port_pin_set(PIN_HEARTBEAT, false);
    }
    if (memcmp(pulses->counts, shown.counts, sizeof shown.counts) != 0) {
        memcpy(shown.counts, pulses->counts, sizeof shown.counts);
        send(false);
    }
    for (int group = 0; group < GROUPS; group++) {
        const int32_t at = shown.phases[group];
        const int32_t next =
            fixed_clamp(pulses->phases[group], at - MAX_PHASE_STEP, at + MAX_PHASE_STEP);
        /* With a dead I2C bus the pulses stay where they are, and the light carries on. */
        if (next != at && pulse_blank(group, next)) {
            shown.phases[group] = next;
        }
    }
    return true;
}

bool leds_refresh(void)
{
    bool running = true;
    if (HAS_PCA9685 && pca9685_is_running(&running) && !running) {
        return false;
    }
    send_both();
    return true;
}

void leds_stop(void)
{
    if (HAS_HEARTBEAT) {
        port_pin_set(PIN_ENABLE, false);
    }
}

#endif
