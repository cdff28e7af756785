/* Calls the firmware's functions for the tests. Each line of input is a name and some integers,
 * and each line of output is some integers. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control.h"

static struct control control;
static fixed in[16];

static void put(const fixed *values, int count)
{
    for (int at = 0; at < count; at++) {
        printf("%ld ", (long)values[at]);
    }
}

#define PUT(...) put((const fixed[]){__VA_ARGS__}, sizeof((const fixed[]){__VA_ARGS__}) / 4)
#define IS(text) (strcmp(name, text) == 0)

static void call(const char *name)
{
    struct thermal *thermal = &control.thermal;
    fixed out[SENSOR_CHANNELS];
    if (IS("reset")) {
        control_init(&control);
    } else if (IS("arithmetic")) {
        PUT(fixed_mul(in[0], in[1]), fixed_div(in[0], in[1]), fixed_log2(in[0]), fixed_cbrt(in[0]));
    } else if (IS("ntc")) {
        PUT(ntc_celsius(in[0]));
    } else if (IS("feed_forward")) {
        control_feed_forward(in, in[3], in[4], out);
        put(out, GROUPS);
    } else if (IS("integrate")) {
        control_integrate(in, &in[3], INTEGRAL_GAIN, in[6] ? ACQUIRING_RATE_LIMIT : RATE_LIMIT);
        put(in, GROUPS);
    } else if (IS("highest_level")) {
        PUT(control_highest_level(in, in[3]));
    } else if (IS("fade")) {
        const struct command command = {in[0], in[1], in[2], (uint32_t)in[3]};
        const struct setpoint wanted = fade_follow(&control.fade, &command, (uint32_t)in[4]);
        PUT(wanted.level, wanted.u, wanted.v);
    } else if (IS("thermal")) {
        thermal_measure(thermal, 0, in[3]);
        thermal_update(thermal, in, (uint32_t)in[4]);
        put(thermal->junctions_c, GROUPS);
        PUT(thermal->sensor_c, thermal->allowed_power, thermal->too_hot * ONE, thermal->fan * ONE);
    } else if (IS("pulses")) {
        pulses_quantise(&control.pulses, in);
        pulses_stagger(&control.pulses);
        put(control.pulses.duties, GROUPS);
        put(control.pulses.phases, GROUPS);
        for (int channel = 0; channel < CHANNELS; channel++) {
            PUT(pulses_of_channel(&control.pulses, channel));
        }
    } else if (IS("losses")) {
        memcpy(control.pulses.duties, in, sizeof control.pulses.duties);
        memcpy(control.pulses.phases, &in[3], sizeof control.pulses.phases);
        pulses_find_losses(&control.pulses);
        put(control.pulses.losses, GROUPS);
    } else if (IS("unmix")) {
        sensing_linearise(&(struct sample){{in[0], in[1], in[2], in[3]}}, in[4], out);
        const struct signals signals = sensing_unmix(out, &in[5], &in[8]);
        put(signals.gains, GROUPS);
        PUT(signals.wideband);
    } else if (IS("judge")) {
        const struct signals signals = {{true, true, true}, {in[0], in[1], in[2]}, in[3]};
        const fixed errors[GROUPS] = {ONE - in[0], ONE - in[1], ONE - in[2]};
        PUT(sensing_judge(&control.health, &signals, errors) * ONE);
    } else if (IS("loop")) {
        thermal_measure(thermal, 0, in[5]);
        control_finish_round(&control, &(struct sample){{in[6], in[7], in[8], in[9]}});
        control_step(&control, &(struct command){in[0], in[1], in[2], (uint32_t)in[3]},
                     (uint32_t)in[4]);
        control_start_round(&control);
        put(control.pulses.duties, GROUPS);
        put(control.trims, GROUPS);
    } else {
        exit(EXIT_FAILURE);
    }
}

int main(void)
{
    char line[400];
    while (fgets(line, sizeof line, stdin)) {
        const char *name = strtok(line, " \n");
        int count = 0;
        for (const char *word = strtok(NULL, " \n"); word; word = strtok(NULL, " \n")) {
            in[count++] = (fixed)strtol(word, NULL, 10);
        }
        call(name);
        printf("\n");
        fflush(stdout);
    }
    return 0;
}
