/* From the colour sensor's counts to what each group gives, and whether to believe it. */

#ifndef SENSING_H
#define SENSING_H

#include <stdbool.h>

#include "thermal.h"

/* One round of the sensor: three colour channels, then a wideband one. */
struct sample {
    int32_t counts[SENSOR_CHANNELS];
};

struct signals {
    bool measured[GROUPS]; /* The group was bright enough. */
    fixed gains[GROUPS];   /* Its signal over what the tables predict. Ageing lowers it. */
    fixed wideband;        /* That channel over what they explain. Foreign light raises it. */
};

enum lock {
    LOCK_ACQUIRING,  /* The loop has not been on target since power-up. */
    LOCK_HELD,       /* It is on target. */
    LOCK_CONVERGING, /* The LEDs have really changed, and it is catching up. */
};

/* All zeros is a sensor that has just been powered up. */
struct sensor_health {
    enum lock lock;
    int surprises; /* Samples in a row that were far from the prediction. */
    int distrust;  /* Good samples that are still needed after a bad one. */
};

/* Undo the sensor's dark level, non-linearity and drift. With every group fully on, each channel
 * then reads about 1. */
void sensing_linearise(const struct sample *sample, fixed sensor_c, fixed light[SENSOR_CHANNELS]);

/* Split the light between the groups, which showed these duties. */
struct signals sensing_unmix(const fixed light[SENSOR_CHANNELS], const fixed duties[GROUPS],
                             const fixed junctions_c[GROUPS]);

/* Update the health by a sample and its errors. Return whether feedback may act on them. */
bool sensing_judge(struct sensor_health *health, const struct signals *signals,
                   const fixed errors[GROUPS]);

/* Count a round that gave no sample, or a bad one. */
void sensing_reject(struct sensor_health *health);

#endif
