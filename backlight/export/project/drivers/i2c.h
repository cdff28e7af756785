/* I2C transfers that are tried again if they fail, and registers of 16 bits, top byte first. */

#ifndef I2C_H
#define I2C_H

#include "../port.h"

bool i2c_write(uint8_t address, const uint8_t *data, size_t size);
bool i2c_read(uint8_t address, uint8_t reg, uint8_t *data, size_t size);
bool i2c_write_word(uint8_t address, uint8_t reg, uint16_t word);
bool i2c_read_word(uint8_t address, uint8_t reg, uint16_t *word);

/* A word that holds a number in two's complement. */
static inline int32_t i2c_signed(uint16_t word)
{
    return word < 0x8000 ? word : (int32_t)word - 0x10000;
}

#endif
