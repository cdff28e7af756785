#include "pulses.h"

/* Counts change only once the light is out by both of these, so noise cannot make them hunt. */
#define DEADBAND_COUNTS RATIO(7, 10)
#define DEADBAND_SHARE RATIO(1, 2000)

/* Packed pulses leave a gap, give or take a deadband. Both are in PHASE_STEPS. */
#define GAP 40
#define GAP_DEADBAND 26

/* The counts of a group that is fully on. */
static int32_t full_counts(int group)
{
    return PERIOD_COUNTS * OUTPUTS[group];
}

/* What the edges of a pulse add to its light. It depends on the pulse's length. */
static fixed edge_error(int group, fixed length)
{
    return table_at(&EDGE_ERRORS, fixed_log2(length), group);
}

static fixed duty_of(int group, int32_t counts)
{
    const fixed length = RATIO(counts, full_counts(group));
    return counts > 0 ? fixed_max(length + edge_error(group, length), 0) : 0;
}

static int32_t nearest_counts(int group, fixed duty)
{
    const int32_t fewest = MIN_COUNTS > 1 ? MIN_COUNTS * OUTPUTS[group] : 1;
    if (duty <= duty_of(group, fewest) / 2) {
        return 0;
    }
    /* The error changes slowly with the length, so a second estimate is close enough. */
    const fixed length = duty - edge_error(group, duty - edge_error(group, duty));
    const int32_t counts = (int32_t)(((int64_t)length * full_counts(group) + ONE / 2) / ONE);
    const int32_t most = MAX_COUNTS * OUTPUTS[group];
    if (counts < fewest) {
        return fewest;
    }
    return counts < most ? counts : most;
}

void pulses_quantise(struct pulses *pulses, const fixed duties[GROUPS])
{
    for (int group = 0; group < GROUPS; group++) {
        const fixed deadband = fixed_max(DEADBAND_COUNTS / full_counts(group),
                                         fixed_mul(DEADBAND_SHARE, duties[group]));
        if (duties[group] == 0 || fixed_abs(duties[group] - pulses->duties[group]) > deadband) {
            pulses->counts[group] = nearest_counts(group, duties[group]);
            pulses->duties[group] = duty_of(group, pulses->counts[group]);
        }
    }
}

/* Some drivers cannot let a pulse run on past the end of the period. It then ends there. */
static int32_t within_period(const struct pulses *pulses, int group, int32_t phase)
{
    if (PULSES_WRAP) {
        return fixed_min(phase % PHASE_STEPS, LAST_PHASE);
    }
    const int32_t longest = (pulses->counts[group] + OUTPUTS[group] - 1) / OUTPUTS[group];
    return fixed_min(phase, PHASE_STEPS - 1 - longest);
}

void pulses_stagger(struct pulses *pulses)
{
    for (int group = 1; STAGGERED && group < GROUPS; group++) {
        const int32_t length = pulses->duties[group - 1] / (ONE / PHASE_STEPS);
        const int32_t free_from = pulses->phases[group - 1] + length + GAP;
        const int32_t ideal = within_period(pulses, group, free_from);
        const int32_t last = within_period(pulses, group, pulses->phases[group]);
        pulses->phases[group] = fixed_abs(ideal - last) > GAP_DEADBAND ? ideal : last;
    }
}

/* The share of the first group's pulse for which the second is on too. Neither may wrap. */
static fixed overlap(const struct pulses *pulses, int first, int second)
{
    const fixed start = RATIO(pulses->phases[first], PHASE_STEPS);
    const fixed other_start = RATIO(pulses->phases[second], PHASE_STEPS);
    const fixed end = start + pulses->duties[first];
    const fixed other_end = other_start + pulses->duties[second];
    const fixed together = fixed_min(end, other_end) - fixed_max(start, other_start);
    return together > 0 ? fixed_div(together, pulses->duties[first]) : 0;
}

void pulses_find_losses(struct pulses *pulses)
{
    for (int group = 0; group < GROUPS; group++) {
        pulses->losses[group] = fixed_mul(OWN_LOSSES[group], pulses->duties[group]);
        for (int other = 0; other < GROUPS; other++) {
            if (other != group) {
                const fixed loss = fixed_mul(OVERLAP_LOSSES[group], overlap(pulses, group, other)) +
                                   fixed_mul(MEAN_LOSSES[group], pulses->duties[other]);
                pulses->losses[group] += fixed_mul(loss, POWER_SHARES[other]);
            }
        }
    }
}

int32_t pulses_of_channel(const struct pulses *pulses, int channel)
{
    const int group = CHANNEL_GROUPS[channel];
    if (group < 0) {
        return 0;
    }
    const int32_t spare = pulses->counts[group] % OUTPUTS[group];
    return pulses->counts[group] / OUTPUTS[group] + (CHANNEL_TURNS[channel] < spare ? 1 : 0);
}
