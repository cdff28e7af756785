#include "control.h"

#include <stddef.h>

/* The junctions race for this long after the light has changed. */
#define TRANSIENT_MS 1500U
/* The sensor's channels take turns, so a round is void if a duty changes by this share in it. */
#define STEADY RATIO(1, 150)
/* The room's light may have changed since it was seen. Feedback waits until ours is so many times
 * brighter that this does not matter. Less will do at power-up, when it has just been seen. */
#define OVER_THE_ROOM 50
#define OVER_THE_ROOM_AT_FIRST 10
#define ACQUIRING_GAIN RATIO(1, 2)

void control_init(struct control *control)
{
    *control = (struct control){.trims = {ONE, ONE, ONE}};
}

/* Heat moves each primary's colour as well as its flux, so the mix is solved anew each time. */
void control_feed_forward(const fixed junctions_c[GROUPS], fixed u, fixed v, fixed duties[GROUPS])
{
    struct matrix primaries;
    for (int group = 0; group < GROUPS; group++) {
        for (int axis = 0; axis < 3; axis++) {
            primaries.columns[group][axis] =
                table_at(&TFF_XYZ, junctions_c[group], 3 * group + axis);
        }
    }
    const fixed white[3] = {9 * u, 4 * v, 12 * ONE - 3 * u - 20 * v}; /* X, Y, Z, to some scale. */
    matrix_solve(&primaries, white, duties);

    fixed luminance = 0;
    for (int group = 0; group < GROUPS; group++) {
        duties[group] = fixed_max(duties[group], 0); /* Outside the gamut, one would be negative. */
        luminance += fixed_mul(duties[group], primaries.columns[group][1]);
    }
    for (int group = 0; group < GROUPS; group++) {
        duties[group] = fixed_mul(fixed_div(duties[group], luminance), RATED_LUMINANCE);
    }
}

void control_integrate(fixed trims[GROUPS], const fixed errors[GROUPS], fixed gain,
                       fixed rate_limit)
{
    /* One gain for all groups keeps the direction of the correction when its rate is limited. */
    for (int group = 0; group < GROUPS; group++) {
        gain = fixed_min(gain, fixed_div(rate_limit, fixed_abs(errors[group])));
    }
    for (int group = 0; group < GROUPS; group++) {
        const fixed trim = fixed_mul(trims[group], ONE + fixed_mul(gain, errors[group]));
        trims[group] = fixed_clamp(trim, TRIM_MIN, TRIM_MAX);
    }
}

fixed control_highest_level(const fixed duties[GROUPS], fixed allowed_power)
{
    fixed level = fixed_div(fixed_min(allowed_power, SUPPLY_POWER), thermal_power(duties));
    for (int group = 0; group < GROUPS; group++) {
        level = fixed_min(level, fixed_div(RATIO(MAX_COUNTS, PERIOD_COUNTS), duties[group]));
    }
    return level;
}

/* Every limit scales all groups together: the eye forgives a dimmer white far sooner than a tinted
 * one. Below the lowest level, whole counts could not hold the white, so the light stays there. */
static fixed clip(struct control *control, const fixed duties[GROUPS], fixed wanted)
{
    const struct thermal *thermal = &control->thermal;
    const fixed highest = control_highest_level(duties, thermal->allowed_power);
    const fixed lowest = fixed_div(LOWEST_DUTY_SUM, duties[0] + duties[1] + duties[2]);
    control->clipping = wanted > highest;
    if (wanted == 0 || highest == 0 || thermal->too_hot) {
        return 0;
    }
    return fixed_max(fixed_min(wanted, highest), lowest);
}

/* `duties` are for the rated luminance, as if the groups took nothing from each other. */
static void make_pulses(struct control *control, const fixed duties[GROUPS], fixed wanted_level)
{
    struct pulses *pulses = &control->pulses;
    fixed driven[GROUPS];
    for (int group = 0; group < GROUPS; group++) {
        driven[group] = fixed_mul(duties[group], ONE + pulses->losses[group]);
    }
    const fixed level = clip(control, driven, wanted_level);
    for (int group = 0; group < GROUPS; group++) {
        driven[group] = fixed_mul(driven[group], level);
    }
    pulses_quantise(pulses, driven);
    pulses_stagger(pulses);
    pulses_find_losses(pulses);
}

void control_step(struct control *control, const struct command *command, uint32_t dt_ms)
{
    thermal_update(&control->thermal, control->pulses.duties, dt_ms);
    const struct setpoint wanted = fade_follow(&control->fade, command, dt_ms);

    fixed duties[GROUPS];
    control_feed_forward(control->thermal.junctions_c, wanted.u, wanted.v, duties);
    for (int group = 0; group < GROUPS; group++) {
        duties[group] = fixed_mul(duties[group], control->trims[group]);
    }
    /* The losses depend on the pulses that make up for them. Each pass gains a decimal place. */
    for (int pass = 0; pass < (HAS_LOSSES ? 3 : 1); pass++) {
        make_pulses(control, duties, wanted.level);
    }

    for (int group = 0; group < GROUPS; group++) {
        const fixed at_start = control->round_duties[group];
        if (fixed_abs(control->pulses.duties[group] - at_start) > fixed_mul(STEADY, at_start)) {
            control->round_steady = false;
        }
    }
    control->moving_ms -= dt_ms < control->moving_ms ? dt_ms : control->moving_ms;
    if (wanted.moving) {
        control->moving_ms = TRANSIENT_MS;
    }
}

void control_start_round(struct control *control)
{
    for (int group = 0; group < GROUPS; group++) {
        control->round_duties[group] = control->pulses.duties[group];
    }
    control->round_steady = true;
}

/* Optical feedback: D = L_C - K * S, where L_C is the commanded luminance, S is a group's signal,
 * and K makes the two equal when the group gives its share of the white. As a share of L_C, that is
 * 1 - gain * trim. The gain is measured against the pulses that were shown, after clipping and
 * rounding, so neither can wind a trim up. */
static void feed_back(struct control *control, const fixed light[SENSOR_CHANNELS])
{
    const struct pulses *pulses = &control->pulses;
    fixed shown[GROUPS];
    for (int group = 0; group < GROUPS; group++) {
        shown[group] = fixed_div(pulses->duties[group], ONE + pulses->losses[group]);
    }
    const struct signals signals = sensing_unmix(light, shown, control->thermal.junctions_c);
    fixed errors[GROUPS] = {0};
    for (int group = 0; group < GROUPS; group++) {
        if (signals.measured[group]) {
            errors[group] = ONE - fixed_mul(signals.gains[group], control->trims[group]);
        }
    }
    if (!sensing_judge(&control->health, &signals, errors)) {
        return;
    }
    if (control->health.lock == LOCK_ACQUIRING) {
        control_integrate(control->trims, errors, ACQUIRING_GAIN, ACQUIRING_RATE_LIMIT);
    } else {
        control_integrate(control->trims, errors, INTEGRAL_GAIN, RATE_LIMIT);
    }
}

void control_finish_round(struct control *control, const struct sample *sample)
{
    if (sample == NULL) {
        sensing_reject(&control->health);
        return;
    }
    if (!control->round_steady) {
        return;
    }
    const fixed *duties = control->pulses.duties;
    const bool dark = duties[0] + duties[1] + duties[2] == 0;
    fixed light[SENSOR_CHANNELS];
    sensing_linearise(sample, control->thermal.sensor_c, light);
    for (int channel = 0; channel < SENSOR_CHANNELS; channel++) {
        if (dark) {
            control->room[channel] = light[channel];
        }
        light[channel] -= control->room[channel];
    }
    const bool at_first = control->health.lock == LOCK_ACQUIRING;
    const int times = at_first ? OVER_THE_ROOM_AT_FIRST : OVER_THE_ROOM;
    if (!dark && light[1] / times >= control->room[1]) {
        feed_back(control, light);
    }
}
