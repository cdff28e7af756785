#include "i2c.h"

#define TRIES 8

bool i2c_write(uint8_t address, const uint8_t *data, size_t size)
{
    for (int tried = 0; tried < TRIES; tried++) {
        if (port_i2c_write(address, data, size)) {
            return true;
        }
    }
    return false;
}

bool i2c_read(uint8_t address, uint8_t reg, uint8_t *data, size_t size)
{
    for (int tried = 0; tried < TRIES; tried++) {
        if (port_i2c_read(address, reg, data, size)) {
            return true;
        }
    }
    return false;
}

bool i2c_write_word(uint8_t address, uint8_t reg, uint16_t word)
{
    const uint8_t data[] = {reg, (uint8_t)(word >> 8), (uint8_t)word};
    return i2c_write(address, data, sizeof data);
}

bool i2c_read_word(uint8_t address, uint8_t reg, uint16_t *word)
{
    uint8_t data[2];
    if (!i2c_read(address, reg, data, sizeof data)) {
        return false;
    }
    *word = (uint16_t)(data[0] << 8 | data[1]);
    return true;
}
