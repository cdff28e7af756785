#include "fade.h"

static fixed value_of(const struct ramp *ramp)
{
    if (ramp->left_ms == 0) {
        return ramp->to;
    }
    return fixed_between(ramp->to, ramp->from, RATIO(ramp->left_ms, ramp->whole_ms));
}

/* Return whether it was still moving. */
static bool advance(struct ramp *ramp, uint32_t dt_ms)
{
    const bool moving = ramp->left_ms > 0;
    ramp->left_ms -= dt_ms < ramp->left_ms ? dt_ms : ramp->left_ms;
    return moving;
}

static void aim(struct ramp *ramp, fixed goal, uint32_t fade_ms)
{
    *ramp = (struct ramp){value_of(ramp), goal, fade_ms, fade_ms};
}

struct setpoint fade_follow(struct fade *fade, const struct command *command, uint32_t dt_ms)
{
    bool moving = advance(&fade->lightness, dt_ms);
    moving |= advance(&fade->u, dt_ms);
    moving |= advance(&fade->v, dt_ms);

    const fixed x = fixed_clamp(command->x, 0, ONE);
    const fixed y = fixed_clamp(command->y, 0, ONE);
    const fixed u = fixed_div(4 * x, 3 * ONE - 2 * x + 12 * y);
    const fixed v = fixed_div(9 * y, 3 * ONE - 2 * x + 12 * y);
    if (u != fade->u.to || v != fade->v.to) {
        /* Nobody saw the old white of a dark panel, so there is nothing to fade from. */
        const uint32_t fade_ms = value_of(&fade->lightness) > 0 ? command->fade_ms : 0;
        aim(&fade->u, u, fade_ms);
        aim(&fade->v, v, fade_ms);
        moving = true;
    }
    const fixed goal = fixed_cbrt(command->brightness);
    if (goal != fade->lightness.to) {
        aim(&fade->lightness, goal, command->fade_ms);
        moving = true;
    }

    const fixed lightness = value_of(&fade->lightness);
    const fixed level = fixed_mul(fixed_mul(lightness, lightness), lightness);
    return (struct setpoint){
        .level = lightness > 0 ? fixed_max(level, 1) : 0,
        .u = value_of(&fade->u),
        .v = value_of(&fade->v),
        .moving = moving,
    };
}
