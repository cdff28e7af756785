/* How hot each part is, and how much power that allows. */

#ifndef THERMAL_H
#define THERMAL_H

#include <stdbool.h>

#include "tables.h"

struct thermometer {
    fixed celsius;
    uint32_t valid_ms; /* How much longer that reading counts. */
};

/* All zeros is a cold start, at which no light is allowed until the thermometers have been read. */
struct thermal {
    struct thermometer thermometers[THERMOMETERS];
    bool started;

    /* A model of the heat path. A rise is above the air, and a junction's is above the board. */
    fixed sink_rise_k, board_rise_k, thermometer_rise_k;
    fixed junction_rises_k[GROUPS][JUNCTION_LAGS];

    /* The estimates, which are the model pinned to the thermometers. */
    fixed air_c, board_c, sensor_c;
    fixed junctions_c[GROUPS];

    /* The protection. */
    fixed allowed_power; /* As a share of the power with every group fully on. */
    bool too_hot;
    bool unmeasured; /* No thermometer can be believed. */
    bool fan;
};

/* Take a thermometer's reading. One that no working thermometer could give is ignored. */
void thermal_measure(struct thermal *thermal, int thermometer, fixed celsius);

/* Run the model for the time that these duties have been showing, and update the protection. */
void thermal_update(struct thermal *thermal, const fixed duties[GROUPS], uint32_t dt_ms);

/* The power that these duties draw, as a share of that with every group fully on. */
fixed thermal_power(const fixed duties[GROUPS]);

/* From the share of its excitation that is across an NTC. An open one reads as far too cold, and
 * a shorted one as far too hot. */
fixed ntc_celsius(fixed ratio);

#endif
