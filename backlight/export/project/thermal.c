#include "thermal.h"

#define COLDEST_C (-55 * ONE)
#define HOTTEST_C (155 * ONE)
#define READING_LASTS_MS 1200U
#define USUAL_AIR_C (25 * ONE)

/* Power falls in proportion to temperature, across a band that ends this far short of a limit. */
#define BOARD_MARGIN_K RATIO(3, 2)
#define JUNCTION_MARGIN_K (2 * ONE)
/* Power comes back only past this, so that the last bits of the ADC do not make it flicker. */
#define POWER_HYSTERESIS RATIO(2, 100)
#define POWER_SLEW_PER_S RATIO(5, 100)
#define UNMEASURED_POWER RATIO(1, 2)
/* After a trip, the light stays off until it has cooled by this much. */
#define COOL_BY_K (10 * ONE)

void thermal_measure(struct thermal *thermal, int thermometer, fixed celsius)
{
    if (celsius > COLDEST_C && celsius < HOTTEST_C) {
        thermal->thermometers[thermometer] = (struct thermometer){celsius, READING_LASTS_MS};
    }
}

fixed thermal_power(const fixed duties[GROUPS])
{
    fixed power = 0;
    for (int group = 0; group < GROUPS; group++) {
        power += fixed_mul(duties[group], POWER_SHARES[group]);
    }
    return power;
}

/* Move a first-order lag towards `final`. Its rate is one over its time constant. */
static void lag(fixed *value, fixed final, fixed rate_per_s, fixed dt_s)
{
    /* For a short step x, 1 - exp(-x) is close to x / (1 + x / 2). */
    const fixed x = fixed_mul(rate_per_s, dt_s);
    *value = fixed_between(*value, final, fixed_min(fixed_div(x, ONE + x / 2), ONE));
}

static void run_model(struct thermal *thermal, const fixed duties[GROUPS], fixed dt_s)
{
    const fixed power = thermal_power(duties);
    lag(&thermal->sink_rise_k, fixed_mul(power, SINK_RISES_K[thermal->fan]),
        SINK_RATES_PER_S[thermal->fan], dt_s);
    lag(&thermal->board_rise_k, thermal->sink_rise_k + fixed_mul(power, BOARD_RISE_K),
        BOARD_RATE_PER_S, dt_s);
    lag(&thermal->thermometer_rise_k, thermal->board_rise_k + fixed_mul(power, THERMOMETER_RISE_K),
        THERMOMETER_RATE_PER_S, dt_s);
    for (int group = 0; group < GROUPS; group++) {
        for (int term = 0; term < JUNCTION_LAGS; term++) {
            lag(&thermal->junction_rises_k[group][term],
                fixed_mul(duties[group], JUNCTION_RISES_K[group][term]),
                JUNCTION_RATES_PER_S[group][term], dt_s);
        }
    }
}

/* What the thermometers read beyond the model's rise is the air's temperature. Without any, the
 * air is taken to stay as it was. Return the hottest reading. */
static fixed pin_model(struct thermal *thermal, uint32_t dt_ms)
{
    fixed sum_c = 0;
    fixed hottest_c = COLDEST_C;
    int count = 0;
    for (int index = 0; index < THERMOMETERS; index++) {
        struct thermometer *each = &thermal->thermometers[index];
        if (each->valid_ms > 0) {
            each->valid_ms -= dt_ms < each->valid_ms ? dt_ms : each->valid_ms;
            sum_c += each->celsius;
            hottest_c = fixed_max(hottest_c, each->celsius);
            count++;
        }
    }
    thermal->unmeasured = count == 0;
    if (count > 0) {
        thermal->air_c = sum_c / count - thermal->thermometer_rise_k;
    } else if (!thermal->started) {
        thermal->air_c = USUAL_AIR_C;
    }
    return hottest_c;
}

static void estimate(struct thermal *thermal, fixed dt_s)
{
    thermal->board_c = thermal->air_c + thermal->board_rise_k;
    for (int group = 0; group < GROUPS; group++) {
        thermal->junctions_c[group] = thermal->board_c;
        for (int term = 0; term < JUNCTION_LAGS; term++) {
            thermal->junctions_c[group] += thermal->junction_rises_k[group][term];
        }
    }
    const fixed around_sensor_c = fixed_between(thermal->air_c, thermal->board_c, SENSOR_COUPLING);
    if (!thermal->started) {
        thermal->sensor_c = around_sensor_c;
    }
    lag(&thermal->sensor_c, around_sensor_c, SENSOR_RATE_PER_S, dt_s);
}

/* A proportional law around one slow lag cannot oscillate, and has no integral to wind up. */
static void protect(struct thermal *thermal, fixed hottest_c, fixed dt_s)
{
    const fixed board_c = fixed_max(hottest_c, thermal->board_c);
    fixed junction_c = thermal->board_c;
    for (int group = 0; group < GROUPS; group++) {
        junction_c = fixed_max(junction_c, thermal->junctions_c[group]);
    }
    const fixed board_room_k = BOARD_MAX_C - board_c;
    const fixed junction_room_k = JUNCTION_MAX_C - board_c - (junction_c - thermal->board_c);
    const fixed needed_k = thermal->too_hot ? COOL_BY_K : 0;
    thermal->too_hot = board_room_k <= needed_k || junction_room_k <= needed_k;

    const fixed last = thermal->allowed_power;
    fixed power = fixed_min(fixed_div(board_room_k - BOARD_MARGIN_K, BOARD_BAND_K),
                            fixed_div(junction_room_k - JUNCTION_MARGIN_K, JUNCTION_BAND_K));
    if (thermal->started && power > last) {
        power = fixed_max(power - POWER_HYSTERESIS, last);
    }
    power = fixed_clamp(power, 0, thermal->unmeasured ? UNMEASURED_POWER : ONE);
    const fixed slew = thermal->started ? fixed_mul(POWER_SLEW_PER_S, dt_s) : ONE;
    thermal->allowed_power = fixed_clamp(power, last - slew, last + slew);

    thermal->fan = thermal->unmeasured || hottest_c > (thermal->fan ? FAN_OFF_C : FAN_ON_C);
}

void thermal_update(struct thermal *thermal, const fixed duties[GROUPS], uint32_t dt_ms)
{
    const fixed dt_s = dt_ms < 500000U ? RATIO(dt_ms, 1000) : FIXED_MAX;
    run_model(thermal, duties, dt_s);
    const fixed hottest_c = pin_model(thermal, dt_ms);
    estimate(thermal, dt_s);
    protect(thermal, hottest_c, dt_s);
    thermal->started = true;
}

#if NTCS > 0
fixed ntc_celsius(fixed ratio)
{
    /* The table runs from cold to hot, and the ratio falls along it. */
    const fixed *ratios = NTC_RATIOS.values;
    if (ratio >= ratios[0]) {
        return -FIXED_MAX;
    }
    for (int row = 0; row + 1 < NTC_RATIOS.rows; row++) {
        if (ratio > ratios[row + 1]) {
            const fixed part = fixed_div(ratios[row] - ratio, ratios[row] - ratios[row + 1]);
            return NTC_RATIOS.first + fixed_mul(NTC_RATIOS.step, row * ONE + part);
        }
    }
    return FIXED_MAX;
}
#endif
