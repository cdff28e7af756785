/* From each group's duty to whole PWM counts, and to when in the period its pulse starts. */

#ifndef PULSES_H
#define PULSES_H

#include "tables.h"

#define PHASE_STEPS 4096

/* What the LED drivers are to show. All zeros is darkness. */
struct pulses {
    int32_t counts[GROUPS]; /* The sum over each group's outputs. */
    int32_t phases[GROUPS]; /* In PHASE_STEPS of the period. */
    fixed duties[GROUPS];   /* The time that those counts are lit, as a share of the period. */
    fixed losses[GROUPS];   /* Each group's light is its duty, divided by 1 plus this. */
};

/* Round these duties to counts. A group's counts stay as they are while they are near enough. */
void pulses_quantise(struct pulses *pulses, const fixed duties[GROUPS]);

/* Start each group's pulse as the one before ends, which lowers the supply's peak current. */
void pulses_stagger(struct pulses *pulses);

/* Work out `losses`. A strip's groups take current from each other through the leads that they
 * share while they are on together, and all lose some as the supply sags with the mean load. */
void pulses_find_losses(struct pulses *pulses);

/* The counts of one of the drivers' channels. Sharing a group's counts out over its N outputs
 * gives it N times the resolution of one. */
int32_t pulses_of_channel(const struct pulses *pulses, int channel);

#endif
