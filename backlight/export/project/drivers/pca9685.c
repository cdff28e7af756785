#include "pca9685.h"

#include "../tables.h"
#include "i2c.h"

enum { REG_MODE1 = 0x00, REG_MODE2 = 0x01, REG_CHANNEL_0 = 0x06, REG_PRE_SCALE = 0xFE };
enum { RESTART = 0x80, EXTCLK = 0x40, AUTO_INCREMENT = 0x20, SLEEP = 0x10 }; /* In MODE1. */
enum { TOTEM_POLE = 0x04 };                                                  /* In MODE2. */

#define MODE (AUTO_INCREMENT | (PCA9685_EXTERNAL_CLOCK ? EXTCLK : 0))
#define WAKE_US 600U
#define MAX_CHANNELS 16

static bool write_register(uint8_t reg, uint8_t value)
{
    const uint8_t data[] = {reg, value};
    return i2c_write(PCA9685_ADDRESS, data, sizeof data);
}

bool pca9685_start(void)
{
    /* The clock's source and its divider can be changed only while the chip is asleep. */
    const bool done = write_register(REG_MODE1, AUTO_INCREMENT | SLEEP) &&
                      write_register(REG_MODE1, MODE | SLEEP) &&
                      write_register(REG_PRE_SCALE, PCA9685_PRE_SCALE) &&
                      write_register(REG_MODE2, TOTEM_POLE) && write_register(REG_MODE1, MODE);
    port_sleep_us(WAKE_US);
    return done;
}

bool pca9685_write(int first_channel, const struct pca9685_pulse *pulses, int count)
{
    uint8_t data[1 + 4 * MAX_CHANNELS];
    size_t size = 0;
    data[size++] = (uint8_t)(REG_CHANNEL_0 + 4 * first_channel);
    for (int index = 0; index < count; index++) {
        data[size++] = (uint8_t)pulses[index].on;
        data[size++] = (uint8_t)(pulses[index].on >> 8);
        data[size++] = (uint8_t)pulses[index].off;
        data[size++] = (uint8_t)(pulses[index].off >> 8);
    }
    return i2c_write(PCA9685_ADDRESS, data, size);
}

bool pca9685_is_running(bool *running)
{
    uint8_t mode = 0;
    if (!i2c_read(PCA9685_ADDRESS, REG_MODE1, &mode, 1)) {
        return false;
    }
    *running = (mode & ~RESTART) == MODE;
    return true;
}
