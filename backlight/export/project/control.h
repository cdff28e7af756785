/* The control law. It has no I/O, no heap and no floating point.
 *
 * Temperature feed-forward (TFF) chooses the duties that should give the wanted white. Optical
 * feedback (OFB) learns a trim for each group, which makes up for ageing and for whatever else the
 * tables get wrong. If the sensor fails, the trims stay as they are and TFF carries on alone. */

#ifndef CONTROL_H
#define CONTROL_H

#include "fade.h"
#include "pulses.h"
#include "sensing.h"
#include "thermal.h"

struct control {
    struct fade fade;
    struct thermal thermal;
    struct sensor_health health;
    struct pulses pulses; /* The result of the last step. */
    fixed trims[GROUPS];  /* What each group's duty is multiplied by. */
    bool clipping;        /* Some limit holds the light back. */
    uint32_t moving_ms;   /* While this is above 0, step again within about 10 ms. */

    /* The sensor's round that is under way. */
    fixed round_duties[GROUPS];
    bool round_steady;
    fixed room[SENSOR_CHANNELS]; /* What the sensor saw when the LEDs were last dark. */
};

void control_init(struct control *control);

/* Work out `control->pulses`. `dt_ms` is the time since the last step. */
void control_step(struct control *control, const struct command *command, uint32_t dt_ms);

/* Call the first as the sensor starts a round, and the second with its result, or with NULL if it
 * gave none. */
void control_start_round(struct control *control);
void control_finish_round(struct control *control, const struct sample *sample);

/* The stages of the law. Each works on its arguments alone, and can be tested by itself. */

/* The duties that give this white at the rated luminance, at these temperatures. */
void control_feed_forward(const fixed junctions_c[GROUPS], fixed u, fixed v, fixed duties[GROUPS]);

/* Integrate the errors into the trims, within their rate limit and their bounds. */
void control_integrate(fixed trims[GROUPS], const fixed errors[GROUPS], fixed gain,
                       fixed rate_limit);

/* The highest level at which these duties fit the drivers, the supply and the allowed power. */
fixed control_highest_level(const fixed duties[GROUPS], fixed allowed_power);

#endif
