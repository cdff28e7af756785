/* LEDs behind MOSFETs, which a PCA9685 switches. */

#include "leds.h"

#if !HAS_TLC5940

#include <string.h>

#include "../port.h"
#include "pca9685.h"

static struct pulses shown;

static void blank(bool dark)
{
    if (HAS_OE) {
        port_pin_set(PIN_OE, dark);
    }
}

static bool send(void)
{
    struct pca9685_pulse channels[CHANNELS];
    for (int channel = 0; channel < CHANNELS; channel++) {
        const int32_t counts = pulses_of_channel(&shown, channel);
        channels[channel] = PCA9685_LOW;
        if (counts > 0) {
            const int32_t phase = shown.phases[CHANNEL_GROUPS[channel]];
            channels[channel] = (struct pca9685_pulse){(uint16_t)phase, (uint16_t)(phase + counts)};
        }
    }
    return pca9685_write(0, channels, CHANNELS);
}

bool leds_start(void)
{
    blank(true);
    memset(&shown, 0, sizeof shown);
    if (!pca9685_start() || !send()) {
        return false;
    }
    blank(false);
    return true;
}

bool leds_show(const struct pulses *pulses)
{
    if (memcmp(pulses, &shown, sizeof shown) == 0) {
        return true;
    }
    shown = *pulses;
    return send();
}

bool leds_refresh(void)
{
    bool running = false;
    return pca9685_is_running(&running) && running;
}

void leds_stop(void)
{
    blank(true);
}

#endif
