#include "opt4048.h"

#include "i2c.h"

enum { REG_RESULTS = 0x00, REG_CONFIG = 0x0A, REG_FLAGS = 0x0C };

#define WINDOW_100_MS (8U << 6)
#define ONE_SHOT 0x0020U
#define LATCH 0x0008U
#define SETTINGS ((unsigned)SENSOR_RANGE << 10 | WINDOW_100_MS | LATCH)
#define OVERLOAD 0x0008U

/* Each channel counts its conversions in four bits, so this value is never seen. */
#define NO_COUNTER 0xFFU
static uint32_t last_counter = NO_COUNTER;

static uint32_t parity(uint32_t bits)
{
    for (int shift = 16; shift > 0; shift /= 2) {
        bits ^= bits >> shift;
    }
    return bits & 1U;
}

/* A result is 4 bits of exponent, 20 of mantissa and 4 of counter, and then these 4 check bits. */
static uint32_t check_bits(uint32_t result)
{
    return parity(result & 0xFFFFFFF0U) | parity(result & 0xAAAAAAA0U) << 1 |
           parity(result & 0x88888880U) << 2 | parity(result & 0x08080800U) << 3;
}

void opt4048_start(void)
{
    /* If this fails, the results are not renewed, and their counter shows that. */
    (void)i2c_write_word(SENSOR_ADDRESS, REG_CONFIG, SETTINGS | ONE_SHOT);
}

bool opt4048_finish(struct sample *sample)
{
    /* The mode's bits clear themselves when the round ends. */
    uint16_t config = 0;
    uint16_t flags = 0;
    uint8_t bytes[4 * SENSOR_CHANNELS];
    if (!i2c_read_word(SENSOR_ADDRESS, REG_CONFIG, &config) || config != SETTINGS ||
        !i2c_read(SENSOR_ADDRESS, REG_RESULTS, bytes, sizeof bytes) ||
        !i2c_read_word(SENSOR_ADDRESS, REG_FLAGS, &flags)) {
        return false;
    }
    bool sound = (flags & OVERLOAD) == 0;
    uint32_t result = 0;
    for (size_t channel = 0; channel < SENSOR_CHANNELS; channel++) {
        for (size_t at = 0; at < 4; at++) {
            result = result << 8 | bytes[4 * channel + at];
        }
        sound = sound && (result & 0xFU) == check_bits(result) && result >> 28 == SENSOR_RANGE;
        sample->counts[channel] = (int32_t)((result >> 8 & 0xFFFFFU) << SENSOR_RANGE);
    }
    const uint32_t counter = result >> 4 & 0xFU;
    const bool renewed = counter != last_counter;
    last_counter = counter;
    return sound && renewed;
}
