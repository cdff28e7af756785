"""The recipes of docs/architecture.md: a part that is known only through `boards/parts.py`."""

import re

import pytest

from backlight.bringup.probe.procedure import probe
from backlight.simulation.calibrating import calibrate_unit
from backlight.simulation.run import Run
from boards import parts
from boards.driver import DriverDescription, Timing
from boards.load import SHIPPED, load_board
from sim.physics.pulses import Pulses
from sim.pins import Output
from sim.rig import Rig
from tests.system.runs import scenario

STEPS, PERIOD_S = 10_000, 0.001


def describe(board):
    timing = Timing(1 / PERIOD_S, STEPS, 1, board.driver["longest_pulse"], 0.0)
    return DriverDescription(timing=timing, settle_s=2 * PERIOD_S, frame_bytes=6)


class Driver:
    """A made-up chip with one PWM channel for each group: two bytes of on-time each, over SPI."""

    open_outputs = ()

    def __init__(self, board, buses, i2c, adc):
        self.spi, self.count, self.faults, self.interrupted = (
            buses.spi,
            len(board.groups),
            [],
            False,
        )

    def start(self, phases):
        self.stop()

    def write(self, drive, now_s):
        self.spi.transfer(b"".join(group.greyscale[0].to_bytes(2) for group in drive.groups))

    def stop(self):
        self.spi.transfer(bytes(2 * self.count))


class Model:
    def __init__(self, plant, unit, i2c):
        self.plant, self.inputs, self.pwms = plant, {}, {}
        self.outputs = {"enable": Output(lambda high: None)}

    def transfer(self, data):
        for group in range(len(data) // 2):
            on_s = int.from_bytes(data[2 * group : 2 * group + 2]) / STEPS * PERIOD_S
            self.plant.drive(group, Pulses(0.0, PERIOD_S, [on_s], [1.0]))
        return bytes(len(data))


@pytest.fixture
def board(monkeypatch, tmp_path):
    names = {"new:describe": describe, "new:Driver": Driver, "new:Model": Model}
    monkeypatch.setitem(parts.LED_DRIVERS, "made-up", parts.Part(*names))
    monkeypatch.setattr(parts, "load", lambda name, load=parts.load: names.get(name) or load(name))
    text = (SHIPPED / "reference.toml").read_text("utf-8")
    text = re.sub(
        r"(?s)\[tlc5940\].*?\[pins\]",
        '[driver]\nchip = "made-up"\nlongest_pulse = 9990\n[pins]',
        text,
    )
    text = text.replace("outputs = 16", "outputs = 1\nstrings = 16")
    (tmp_path / "board.toml").write_text(text + "[control.tuning]\nrate_limit = 0.01\n", "utf-8")
    return load_board(tmp_path / "board.toml")


def test_a_new_driver_is_probed_calibrated_and_holds_the_white(board):
    assert not [each for each in probe(board, Rig(board).buses) if each.problem]
    script = scenario(120, dict(at_s=0, brightness=0.5), dict(at_s=20, over_s=90, age_h=30_000))
    run = Run(board, calibrate_unit(board, 1, judged=True), script)
    run.advance()
    assert run.loop.controller.config.tuning.rate_limit == 0.01
    assert run.observer.result().worst_delta_uv < 0.002
    assert not run.faults_seen
