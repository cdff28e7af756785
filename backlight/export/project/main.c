/* The loop: read, step, write, sleep. */

#include "control.h"
#include "drivers/leds.h"
#include "drivers/opt4048.h"
#include "drivers/thermometers.h"
#include "port.h"

#define TICK_MS 100U     /* Two of these fit within the heartbeat's 0.25 s. */
#define FAST_TICK_MS 10U /* During a fade, and just after a step. */
#define ROUND_MS 480U    /* The sensor's round takes 400 ms, on a clock that may be 10 % slow. */

static struct control control;
static bool leds_working;

static void read_sensors(void)
{
    struct sample sample;
    const bool sound = opt4048_finish(&sample);
    /* With the drivers out of order, the light was not what the control law thinks. */
    control_finish_round(&control, sound && leds_working ? &sample : NULL);
    for (int index = 0; index < THERMOMETERS; index++) {
        fixed celsius = 0;
        if (thermometer_read(index, &celsius)) {
            thermal_measure(&control.thermal, index, celsius);
        }
    }
}

/* Drivers that have been reset, or have stopped answering, are kept dark and set up afresh. */
static void write_outputs(bool new_round)
{
    if (new_round && !(leds_working && leds_refresh())) {
        leds_working = leds_start();
    }
    leds_working = leds_working && leds_show(&control.pulses);
    if (!leds_working) {
        leds_stop();
    }
    if (HAS_FAN && new_round) {
        port_pin_set(PIN_FAN, control.thermal.fan);
    }
}

static enum condition condition_now(void)
{
    if (control.thermal.too_hot || !leds_working) {
        return CONDITION_FAULT;
    }
    if (control.fade.lightness.to == 0 && control.fade.lightness.left_ms == 0) {
        return CONDITION_OFF;
    }
    const bool degraded = control.thermal.unmeasured || control.health.distrust > 0;
    return degraded ? CONDITION_DEGRADED : CONDITION_RUNNING;
}

static void report_changes(void)
{
    static enum condition reported;
    static bool reported_clipping;
    const enum condition condition = condition_now();
    if (condition != reported || control.clipping != reported_clipping) {
        reported = condition;
        reported_clipping = control.clipping;
        port_report(condition, control.clipping);
    }
}

static void start_round(void)
{
    opt4048_start();
    control_start_round(&control);
}

int main(void)
{
    port_init();
    control_init(&control);
    leds_working = leds_start();

    /* The first round is taken in the dark, and shows how much of the room the sensor sees. */
    uint32_t round_started_ms = port_now_ms();
    start_round();
    port_sleep_us(1000U * (ROUND_MS + 1));

    uint32_t stepped_ms = round_started_ms;
    for (;;) {
        const uint32_t now_ms = port_now_ms();
        const bool new_round = now_ms - round_started_ms >= ROUND_MS;
        if (new_round) {
            read_sensors();
        }
        const struct command command = port_command();
        control_step(&control, &command, now_ms - stepped_ms);
        stepped_ms = now_ms;
        write_outputs(new_round);
        report_changes();
        if (new_round) {
            start_round();
            round_started_ms = port_now_ms();
        }
        port_sleep_us(1000U * (control.moving_ms > 0 ? FAST_TICK_MS : TICK_MS));
    }
}
