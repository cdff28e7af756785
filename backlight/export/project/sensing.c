#include "sensing.h"

#define WIDEBAND 3

/* A group that is this much fainter than another is lost in the errors of unmixing. */
#define FAINT RATIO(1, 16)

#define GOOD_SAMPLES_TO_TRUST 4
#define SURPRISES_TO_BELIEVE 3
/* No mix of our LEDs puts this much on the wideband channel. */
#define FOREIGN_WIDEBAND RATIO(102, 100)
/* Ageing never leaves less than this of every colour at once, nor less than that of one. */
#define COVERED_GAIN RATIO(62, 100)
#define LEAST_GAIN RATIO(1, 4)
/* Losses that differ by less than this share of themselves, and the noise, are one loss. */
#define ALIKE RATIO(1, 16)
#define NOISE RATIO(5, 1000)

void sensing_linearise(const struct sample *sample, fixed sensor_c, fixed light[SENSOR_CHANNELS])
{
    for (int channel = 0; channel < SENSOR_CHANNELS; channel++) {
        /* The tables take counts as they are, so 2^20 of them are ONE. */
        const fixed counts = sample->counts[channel];
        const fixed gain = fixed_mul(table_at(&SENSOR_LINEARITY, fixed_log2(counts), 0),
                                     table_at(&SENSOR_DRIFT, sensor_c, channel));
        const fixed share = fixed_div(counts - SENSOR_DARK[channel], SENSOR_SCALES[channel]);
        light[channel] = fixed_div(share, gain);
    }
}

struct signals sensing_unmix(const fixed light[SENSOR_CHANNELS], const fixed duties[GROUPS],
                             const fixed junctions_c[GROUPS])
{
    /* The light is scaled up by the busiest duty, so that a dim one keeps its precision. */
    const fixed busiest = fixed_max(duties[0], fixed_max(duties[1], duties[2]));
    struct matrix response;
    fixed scaled[3];
    for (int channel = 0; channel < 3; channel++) {
        scaled[channel] = fixed_div(light[channel], busiest);
        for (int group = 0; group < GROUPS; group++) {
            response.columns[group][channel] =
                table_at(&SENSOR_RESPONSE, junctions_c[group], SENSOR_CHANNELS * group + channel);
        }
    }
    fixed seen[GROUPS];
    matrix_solve(&response, scaled, seen);

    struct signals signals;
    fixed explained = 0;
    for (int group = 0; group < GROUPS; group++) {
        const fixed driven = fixed_div(duties[group], busiest);
        signals.measured[group] = duties[group] > MEASURABLE_DUTIES[group] && driven > FAINT;
        signals.gains[group] = fixed_div(seen[group], driven);
        explained += fixed_mul(seen[group], table_at(&SENSOR_RESPONSE, junctions_c[group],
                                                     SENSOR_CHANNELS * group + WIDEBAND));
    }
    signals.wideband = fixed_div(fixed_div(light[WIDEBAND], busiest), explained);
    return signals;
}

/* LEDs change slowly, and each colour in its own way. A covered sensor loses all colours alike,
 * and foreign light shows on the wideband channel. */
static bool looks_like_leds(enum lock lock, const struct signals *signals,
                            const fixed errors[GROUPS])
{
    fixed least_error = FIXED_MAX;
    fixed most_error = -FIXED_MAX;
    fixed most_gain = 0;
    int count = 0;
    for (int group = 0; group < GROUPS; group++) {
        if (signals->measured[group]) {
            if (signals->gains[group] < LEAST_GAIN) {
                return false;
            }
            least_error = fixed_min(least_error, errors[group]);
            most_error = fixed_max(most_error, errors[group]);
            most_gain = fixed_max(most_gain, signals->gains[group]);
            count++;
        }
    }
    const bool alike = most_error - least_error < fixed_mul(ALIKE, most_error) + NOISE;
    /* As the loop closes a real gap, what is left of it grows alike in every colour. */
    const bool covered = alike && least_error > 0 &&
                         ((lock == LOCK_HELD && count > 1) || most_gain < COVERED_GAIN);
    const bool foreign =
        lock != LOCK_ACQUIRING && least_error < 0 && signals->wideband > FOREIGN_WIDEBAND;
    return !covered && !foreign;
}

bool sensing_judge(struct sensor_health *health, const struct signals *signals,
                   const fixed errors[GROUPS])
{
    fixed worst = 0;
    bool any = false;
    for (int group = 0; group < GROUPS; group++) {
        worst = fixed_max(worst, fixed_abs(errors[group]));
        any |= signals->measured[group];
    }
    if (!any) {
        return false;
    }
    const bool surprising = worst > SURPRISING_ERROR;
    if (surprising && !looks_like_leds(health->lock, signals, errors)) {
        sensing_reject(health);
        return false;
    }
    if (health->distrust > 0) {
        health->distrust--;
        return false;
    }
    if (surprising && health->lock == LOCK_HELD) {
        if (++health->surprises < SURPRISES_TO_BELIEVE) {
            return false;
        }
        health->lock = LOCK_CONVERGING;
    }
    health->surprises = 0;
    if (worst < SURPRISING_ERROR / 4) {
        health->lock = LOCK_HELD;
    }
    return true;
}

void sensing_reject(struct sensor_health *health)
{
    health->distrust = GOOD_SAMPLES_TO_TRUST;
    health->surprises = 0;
}
