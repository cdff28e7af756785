"""What the core's tests share: two lamps, and LEDs that are a line of arithmetic."""

import numpy as np
from msgspec.structs import replace

from backlight.configure import load_config
from controller import Command, Readings, Sample

RGB = replace(load_config("reference"), calibrated=True)
RGB_CCT = replace(load_config("pico-rgbcct"), calibrated=True)
COMMAND = Command(brightness=0.4, white=(0.3127, 0.3290))
AT_25_C, AT_50_C, AT_100_C = 10_000.0, 4161.0, 974.0  # Murata's table for the NCP18XH103.
ROUND_S = 0.4


def shine(controller, left=1.0, mixing=None):
    """X, Y, Z and an ideal sensor's counts, of LEDs that have this much of their light left.

    Row i of `mixing` is what group i really gives, as so much of each group's table.
    """
    config, state = controller.config, controller.state
    pairs = list(zip(config.groups, config.sensors[0].response, state.thermal.junctions_c))
    xyz = np.array([group.xyz.at(at_c) for group, _, at_c in pairs])
    counts = np.array([table.at(at_c) for _, table, at_c in pairs]) * xyz[:, 1:2]
    lights = np.multiply(state.drive.duties, left) / (1 + np.array(state.losses or 0.0))
    if mixing is not None:
        lights = lights @ mixing
    return lights @ xyz, lights @ counts * config.sensors[0].drift.at(state.thermal.sensor_c)


def run(controller, left=1.0, rounds=40, command=COMMAND, ohms=AT_25_C, mixing=None, room=0.0):
    """Step it once for each round of the sensor. `room` is in counts."""
    now_s = controller.telemetry().time_s or 0.0
    for _ in range(rounds):
        counts = shine(controller, left, mixing)[1] + room
        sample = Sample(counts=tuple(counts.tolist()), windows_s=((now_s, now_s + ROUND_S),) * 4)
        now_s += ROUND_S
        drive = controller.step(Readings(ntc_ohms=(ohms,), samples=(sample,)), command, now_s)
    return drive


def primary(xy):
    x, y = xy
    return [x / y, 1.0, (1 - x - y) / y]
