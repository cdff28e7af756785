#include "thermometers.h"

#include "i2c.h"

/* Both chips have these registers. */
enum { REG_RESULT = 0x00, REG_CONFIG = 0x01 };

#if NTCS > 0

/* One shot against ground, on the 4.096 V range, at 128 a second, with the comparator off. The top
 * bit starts the shot, and reads as 1 again once it has ended. */
#define ADS1115_SHOT(input) ((uint16_t)(0xC383U | (unsigned)(input) << 12))
#define ADS1115_SHOT_US 9000U /* This allows for its clock, which may be 10 % slow. */
#define ADS1115_ONE_VOLT 8000

static bool ads1115_convert(int input, int32_t *code)
{
    uint16_t word = 0;
    if (!i2c_write_word(ADC_ADDRESS, REG_CONFIG, ADS1115_SHOT(input))) {
        return false;
    }
    port_sleep_us(ADS1115_SHOT_US);
    if (!i2c_read_word(ADC_ADDRESS, REG_CONFIG, &word) || word != ADS1115_SHOT(input) ||
        !i2c_read_word(ADC_ADDRESS, REG_RESULT, &word)) {
        return false;
    }
    *code = i2c_signed(word);
    return true;
}

/* Measuring the excitation too cancels the errors of the supply and of the ADC's reference. */
static bool ntc_read(int index, fixed *celsius)
{
    int32_t excitation = 0;
    int32_t across = 0;
    if (!ads1115_convert(EXCITATION_INPUT, &excitation) || excitation < ADS1115_ONE_VOLT ||
        !ads1115_convert(NTC_INPUTS[index], &across)) {
        return false;
    }
    *celsius = ntc_celsius(RATIO(across, excitation));
    return true;
}

#endif

#define TMP117_FAST 0x0020U /* Eight averages with no pause, which take 125 ms. */
#define TMP117_SETTINGS 0x0FE0U
#define TMP117_NOT_YET 0x8000U
#define TMP117_PER_K 128

/* Set it up if it is not, as after a reset. Return false if it does not answer. */
static bool tmp117_keep_fast(void)
{
    uint16_t config = 0;
    if (!i2c_read_word(TMP117_ADDRESS, REG_CONFIG, &config)) {
        return false;
    }
    return (config & TMP117_SETTINGS) == TMP117_FAST ||
           i2c_write_word(TMP117_ADDRESS, REG_CONFIG, TMP117_FAST);
}

static bool tmp117_read(fixed *celsius)
{
    uint16_t word = 0;
    if (!tmp117_keep_fast() || !i2c_read_word(TMP117_ADDRESS, REG_RESULT, &word) ||
        word == TMP117_NOT_YET) {
        return false;
    }
    *celsius = RATIO(i2c_signed(word), TMP117_PER_K);
    return true;
}

bool thermometer_read(int index, fixed *celsius)
{
#if NTCS > 0
    if (index < NTCS) {
        return ntc_read(index, celsius);
    }
#else
    (void)index;
#endif
    return tmp117_read(celsius);
}
