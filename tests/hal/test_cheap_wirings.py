"""Boards `breakout` and `minimal`: that they work, and what they give up against `reference`."""

import re
from functools import cache
from pathlib import Path

import pytest

from backlight.configure import configure
from backlight.loop import Loop
from backlight.simulation.calibration_cache import calibration_of
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario
from boards.driver import timing_of
from boards.load import load_board
from boards.timing import prescale
from controller import Command, Controller
from hal.hardware import Hardware
from sim.physics import supply
from sim.rig import Rig

CHEAP = ["breakout", "minimal"]
WHITE = (0.2869, 0.2956)
WIRING_GUIDE = Path(__file__).parents[2] / "docs" / "wiring.md"
board_named = cache(load_board)
config_of = cache(lambda name: configure(board_named(name)))


class Unit:
    """`duties` gathers the longest duty of any group, at every change of the light."""

    def __init__(self, name, brightness, seed=1):
        self.name, self.rig = name, Rig(board_named(name), seed)
        self.duties = []
        plant = self.rig.plant
        plant.watchers.append(lambda: self.duties.append(max(g.duty for g in plant.groups)))
        self.rig.timeline.sleep(0.1)
        self.start(brightness)

    def start(self, brightness):
        hardware = Hardware(self.rig.board, self.rig.buses)
        command = Command(brightness=0, white=WHITE)
        self.loop = Loop(Controller(config_of(self.name)), hardware, self.rig.timeline, command)
        hardware.start()
        self.show(brightness, 0.3)

    def show(self, brightness, for_s):
        self.loop.command = Command(brightness=brightness, white=WHITE)
        self.loop.run_until(self.rig.timeline.time_s + for_s)


@pytest.mark.parametrize("name", ["reference", *CHEAP])
def test_the_wiring_guide_gives_the_pins_of_the_board_file(name):
    sections = re.split(r"^## ", WIRING_GUIDE.read_text(encoding="utf-8"), flags=re.M)
    text = "".join(s for s in sections if s.startswith(("Wiring for every", f"Board `{name}`")))
    rows = re.findall(r"^\| `(\w+)`[^|]*\| (\d+) \|", text, flags=re.M)
    pins = board_named(name).pins
    assert {pin: int(gpio) for pin, gpio in rows} == pins.outputs | pins.inputs | pins.pwms


def test_their_clocks_are_ones_that_a_pi_can_make():
    breakout, minimal = (board_named(name).tlc5940 for name in CHEAP)
    assert 50e6 / breakout.gsclk_hz == pytest.approx(7)
    assert 50e6 / minimal.gsclk_hz == pytest.approx(8)
    assert prescale(breakout) == 3


@pytest.mark.parametrize("name", CHEAP)
@pytest.mark.sampled(2)
def test_a_calibrated_unit_holds_its_white_as_it_heats_and_ages(name):
    events = (
        Event(at_s=0, ambient_c=25, brightness=0.8),
        Event(at_s=20, over_s=150, ambient_c=70, age_h=15_000),
    )
    board = board_named(name)
    run = Run(board, calibration_of(board, 1), Scenario(duration_s=200, event=events))
    errors = []
    for second in range(10, 200):
        run.advance(second)
        run.observer.scorer.catch_up()
        errors.append(run.observer.scorer.recent)
        run.observer.scorer.recent = 0.0
    # A lost period takes 3 % of one colour from the eye's 20 ms, about once in 200 s.
    assert sorted(errors[1:])[-5] < 0.002
    assert max(errors[1:]) < 0.005


@pytest.mark.parametrize("name", CHEAP)
@pytest.mark.parametrize("seed", range(4))
def test_undefined_registers_never_show_at_power_up(name, seed):
    unit = Unit(name, 0.05, seed)
    assert 0 < max(unit.duties) < 1.05 * unit.duties[-1] < 0.1


@pytest.mark.parametrize("name", CHEAP)
def test_they_go_dark_on_stopping_without_a_flash(name):
    unit = Unit(name, 0.5)
    for _ in range(8):  # Each stop falls at another point of the period.
        steady, unit.duties[:] = unit.duties[-1], []
        unit.loop.hardware.stop()
        unit.rig.timeline.sleep(1.0)
        assert max(unit.duties) <= steady
        assert unit.rig.plant.xyz[1] == 0
        unit.start(0.5)


@pytest.mark.parametrize("name", ["reference", *CHEAP])
def test_only_a_heartbeat_darkens_the_panel_when_the_loop_dies(name):
    unit = Unit(name, 0.5)
    unit.rig.timeline.sleep(2.0)
    lit = unit.rig.plant.xyz[1] > 0.4 * unit.rig.board.panel.rated_cd_m2
    assert lit == (name in CHEAP)
    Hardware(unit.rig.board, unit.rig.buses).stop()  # As the service does after any exit.
    assert unit.rig.plant.xyz[1] == 0


@pytest.mark.parametrize("name", ["reference", *CHEAP])
def test_only_a_latch_from_a_gpio_can_flash_on_dimming(name):
    unit = Unit(name, 0.5)
    for _ in range(10):
        unit.show(0.1, 0.03)
        unit.show(0.5, 0.03)
    assert (max(unit.duties) > 0.75) == (name in CHEAP)


def test_minimal_draws_every_string_s_current_at_once():
    all_ma = 16 * (40 + 60 + 40)
    peaks_ma = {name: supply.peak_ma(Unit(name, 0.25).rig.plant) for name in CHEAP}
    assert peaks_ma["minimal"] == pytest.approx(all_ma, rel=0.05)
    assert peaks_ma["breakout"] == pytest.approx(16 * 60, rel=0.05)


def test_breakout_s_oscillator_moves_its_light_from_unit_to_unit():
    nominal_hz = timing_of(board_named("breakout")).frequency_hz
    units = [Unit("breakout", 0.3, seed) for seed in range(8)]
    speeds = [1 / unit.rig.stage.banks[0].period_s / nominal_hz for unit in units]
    assert 0.9 < min(speeds) < max(speeds) - 0.08 < max(speeds) < 1.111


@pytest.mark.parametrize("name", ["reference", *CHEAP])
def test_only_an_unsynchronised_blank_loses_periods(name):
    unit = Unit(name, 0.3)
    plant, losses = unit.rig.plant, set()
    unit.rig.stage.monostable_s = 1e9  # The loop need not run for this.
    plant.watchers.append(lambda: losses.add(min(g.duty for g in plant.groups) == 0))
    unit.rig.timeline.sleep(600)
    assert (True in losses) == (name in CHEAP)
