/* Fades that look even: straight in the cube root of luminance, and on the CIE 1976 diagram. */

#ifndef FADE_H
#define FADE_H

#include <stdbool.h>

#include "fixed.h"

/* The light that is asked for. Only a change of it acts, and that takes `fade_ms`. */
struct command {
    fixed brightness; /* Linear, from 0 to 1 of the rated luminance. */
    fixed x, y;       /* The white, in CIE 1931. */
    uint32_t fade_ms;
};

/* One quantity on its way from one value to another. */
struct ramp {
    fixed from, to;
    uint32_t left_ms, whole_ms;
};

/* All zeros is darkness. The level and the white fade apart, so neither cuts the other short. */
struct fade {
    struct ramp lightness, u, v;
};

/* The light that is wanted at this instant. */
struct setpoint {
    fixed level;
    fixed u, v;  /* The white, as u' and v'. */
    bool moving; /* A fade is under way, or the command has just changed. */
};

struct setpoint fade_follow(struct fade *fade, const struct command *command, uint32_t dt_ms);

#endif
