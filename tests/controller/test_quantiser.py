"""On means light, and less means less: the core's output, with no plant and no sensor."""

import math
import random
from functools import cache
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from msgspec.structs import replace

import boards
from backlight.configure import load_config
from boards.schema import VERSION
from boards.white import parse_white
from controller import Command, Controller, Readings
from controller.config import Table

SHIPPED = sorted(path.stem for path in (Path(boards.__file__).parent / "shipped").glob("*.toml"))
STRIPS = [
    f"{colours} on {chip}"
    for colours in ("white", "tunable-white", "rgbw", "rgb+cct")
    for chip in ("pico", "pca9685")
]
PICO_HZ = 125e6 / 6144


@cache
def config_of(board):
    if board in SHIPPED:
        config = load_config(board)
    else:
        colours, chip = board.split(" on ")
        with TemporaryDirectory() as folder:
            (path := Path(folder) / "board.toml").write_text(
                f'version = {VERSION}\nname = "strip"\n'
                f'leds = {{part = "5050-strip", colours = "{colours}", count = 60}}\n'
                f'supply.voltage_v = 12\nthermal.mounting = "heat-sink"\ndriver.chip = "{chip}"\n'
            )
            config = load_config(path)
    # A colour that shifts with the current is not in the tables, so one test alone has it.
    groups = tuple(replace(group, half_current_tint=(0.0, 0.0, 0.0)) for group in config.groups)
    return replace(
        config, groups=groups, calibrated=True, digital_thermometer=True, steinhart_hart=None
    )


class Lamp:
    """A controller on a board at a steady temperature. Its light is the duties times the tables."""

    def __init__(self, board, white="D65", max_every=256, **changes):
        self.config = replace(config_of(board), **changes)
        self.controller, self.now_s = Controller(self.config), 0.0
        self.readings = Readings(board_c=(25.0,), max_every=max_every)
        self.command = Command(brightness=0, white=parse_white(white))
        self.tick()

    def tick(self, dt_s=0.01):
        self.now_s += dt_s
        self.drive = self.controller.step(self.readings, self.command, self.now_s)
        primaries = self.controller.state.lookup.primaries
        self.xyz = np.dot(self.drive.duties, primaries) / self.config.rated_luminance
        self.level = self.xyz[1]
        return self

    def set(self, brightness, **request):
        self.command = self.command.updated(brightness=brightness, **request)
        return self.tick().tick()

    def fade(self, brightness, ticks):
        """The level and the tint at each tick of a fade, short of its end."""
        self.command = self.command.updated(brightness=brightness, fade_s=0.01 * ticks)
        self.tick()
        return [(self.tick().level, self.tint) for _ in range(ticks - 1)]

    @property
    def status(self):
        return self.controller.status()

    @property
    def tint(self):
        """Δu'v', from CIE 15."""
        (x, y), (big_x, big_y, big_z) = self.command.white, self.xyz
        wanted = np.array([4 * x, 9 * y]) / (12 * y - 2 * x + 3)
        return math.dist(
            np.array([4 * big_x, 9 * big_y]) / (big_x + 15 * big_y + 3 * big_z), wanted
        )


@pytest.mark.parametrize("board", SHIPPED + STRIPS)
def test_on_means_light_and_less_means_less(board, unit_seed):
    rng = random.Random(f"{board} {unit_seed}")
    x = rng.uniform(0.1, 0.7)
    whites = [f"{1e6 / rng.uniform(80, 570):.0f}K" for _ in range(2)] + [
        (x, rng.uniform(0.03, 1 - x))
    ]
    for white in whites:
        lamp = Lamp(board, white, max_every=rng.choice([1, 256]))
        lowest = lamp.status.lowest_level
        levels = [lowest * 10 ** rng.uniform(-0.3, rng.choice([1, 3])) for _ in range(25)]
        levels = sorted({min(level, 0.1) for level in levels} | {1e-9, 5e-324}, reverse=True)
        lights = [lamp.set(level).level for level in levels]
        assert lights[-1] == pytest.approx(lowest, rel=0.5)
        assert "below-lowest-level" in lamp.status.warnings
        assert all(after < 1.003 * before for before, after in pairwise(lights)), white
        lights = [lamp.set(level).level for level in reversed(levels)]
        assert all(after > before / 1.003 for before, after in pairwise(lights)), white


def test_the_level_is_met_while_a_faint_colour_gives_way():
    lamp = Lamp("strip", "2000K")
    for level in (0.2, 0.1, 0.05, 0.02):
        assert lamp.set(level).level == pytest.approx(level, rel=0.06)
        assert lamp.tint < 0.01
    lamp = Lamp("strip", "2700K").set(0.02)
    assert lamp.drive.duties[2] == 0
    assert lamp.status.warnings == ("white-not-held",)


def test_a_tunable_white_does_not_follow_a_group_that_is_all_but_off():
    lamp = Lamp("tunable-white on pca9685", "5800K")
    for level in (0.4, 0.04, 0.02):
        assert lamp.set(level).level == pytest.approx(level, rel=0.05)


@pytest.mark.parametrize("board", ["strip", "pico-strip", "reference"])
def test_a_colour_that_the_white_needs_sets_the_lowest_level(board):
    lamp = Lamp(board).set(1e-8)
    assert lamp.tint < 0.004
    assert lamp.level == pytest.approx(lamp.status.lowest_level, rel=0.1)
    assert lamp.set(lamp.status.lowest_level).status.warnings == ()


@pytest.mark.parametrize("board", ["strip", "luxeon-dcc", "reference"])
@pytest.mark.parametrize("white", ["2700K", "D65"])
def test_a_board_that_chooses_darkness_is_true_or_dark(board, white):
    lamp = Lamp(board, white, dark_below_lowest=True)
    lowest = lamp.status.lowest_level
    for multiple in (3.3, 1.7, 1.3, 1.02):
        assert lamp.set(multiple * lowest).level > 0
        assert lamp.tint < 0.004
    assert lamp.set(0.98 * lowest).level == 0
    assert lamp.status.warnings == ("below-lowest-level",)
    assert lamp.set(1.02 * lowest).level == 0  # Drift at the threshold must not make it blink.
    assert lamp.set(1.1 * lowest).level > 0


def test_a_correction_that_comes_with_a_small_step_down_is_not_held_back():
    lamp = Lamp("strip").set(0.1)
    lamp.controller = lamp.controller.reconfigured(lamp.config, trims=(1.15, 1.15, 1.15))
    assert lamp.set(0.099).level == pytest.approx(1.15 * 0.099, rel=0.02)


def test_a_strobe_lowers_the_lowest_level_by_its_lit_share():
    lamp = Lamp("pico").set(0.01)
    steady = lamp.status.lowest_level
    lamp.readings = replace(lamp.readings, vsync_hz=60.0)
    lamp.set(1e-9, strobe="blink", persistence=0.25)
    assert lamp.status.lowest_level == pytest.approx(steady / 4, rel=0.1)
    assert lamp.level == pytest.approx(steady / 4, rel=0.2)


def test_heat_may_put_the_light_out():
    lamp = Lamp("ccfl")
    lamp.readings = Readings(board_c=(lamp.config.thermal.board_max_c - 0.01,))
    for _ in range(50):
        lamp.set(0.5).tick(1.0)
    assert lamp.level == 0


@pytest.mark.parametrize("board", ["reference", "pico-strip", "strip", "luxeon-dcc"])
@pytest.mark.parametrize("ticks", [30, 150])
def test_a_fade_to_off_and_back_is_lit_and_white_and_never_turns(board, ticks):
    lamp = Lamp(board).set(0.05)
    down = lamp.fade(0.0, ticks)
    assert lamp.tick(0.02).level == 0
    up = lamp.fade(0.05, ticks)
    for fade in (down, up[::-1]):
        assert all(0 < after < 1.003 * before for (before, _), (after, _) in pairwise(fade))
        assert max(tint for _, tint in fade) < 0.003


def test_the_pulses_close_up_in_a_fade_down_so_that_the_groups_latch_together():
    lamp = Lamp("reference").set(0.5)
    lamp.fade(0.0, 100)
    assert max(lamp.drive.phases) < 0.005 * 4096


def test_a_fade_never_changes_the_counts_and_the_current_of_a_lit_output_together():
    lamp = Lamp("reference").set(0.01)
    lamp.command, drives = lamp.command.updated(brightness=0, fade_s=1), []
    for _ in range(100):
        drives.append(lamp.tick().drive.groups)
    assert min(min(codes.dot_correction) for codes in drives[-1]) < 63
    for before, after in pairwise(drives):
        for old, new in zip(before, after):
            outputs = zip(old.greyscale, old.dot_correction, new.dot_correction)
            assert old.greyscale == new.greyscale or all(a == b for lit, a, b in outputs if lit)


@pytest.mark.parametrize("board", ["strip", "pico-strip", "tianma", "reference"])
def test_a_wavering_temperature_does_not_make_the_codes_hunt(board):
    lamp = Lamp(board, "4000K")
    for level in np.geomspace(1, 30, 8) * lamp.status.lowest_level:
        lamp.set(min(level, 0.1))
        seen = []
        for tick in range(8):
            lamp.readings = replace(lamp.readings, board_c=(25 + 0.05 * (tick % 2),))
            seen.append(lamp.tick().drive.groups)
        assert sum(a != b for a, b in pairwise(seen)) <= 1


@pytest.mark.parametrize("white", ["2200K", "2700K", "4000K", "6500K"])
def test_skipped_periods_keep_pulses_long_and_flicker_fast(white):
    lamp = Lamp("pico-strip", white)
    assert [codes.every for codes in lamp.set(0.2).drive.groups[:2]] == [1, 1]
    for level in [*np.geomspace(0.1, 0.001, 21), 1e-9]:
        red, green, blue = (PICO_HZ / codes.every for codes in lamp.set(level).drive.groups)
        assert min(red, green) >= (3000 if level > 0.00999 else 1000 if level > 0.000999 else 100)
        assert blue >= 100
        if level > 0.000999:
            assert lamp.level == pytest.approx(level, rel=0.02)
            assert lamp.tint < 0.001
        if level > 0.03:
            assert min(codes.greyscale[0] for codes in lamp.drive.groups[:2]) > 100


def test_a_short_pulse_is_lengthened_by_what_its_edges_lose():
    def light(code):  # A current that rises as in an RL circuit, with L/R = 40 counts.
        return code - 40 * (1 - math.exp(-code / 40))

    codes = [2 ** (2 + step / 4) for step in range(29)]
    edges = Table(2, 0.25, tuple((light(code) - code + 40,) for code in codes))
    groups = [
        replace(group, on_time_error=-40.0, edge_errors=edges)
        for group in config_of("pico-strip").groups
    ]
    lamp = Lamp("pico-strip", "2700K", groups=tuple(groups))
    for level in (0.3, 0.01, 0.001, 0.0002):
        for each in lamp.set(level).drive.groups:
            assert each.duty == pytest.approx(light(*each.greyscale) / each.every / 6144, rel=0.01)
        assert lamp.level == pytest.approx(level, rel=0.02)


@pytest.mark.parametrize(("board", "level"), [("reference", 5e-5), ("pico-strip", 5e-4)])
def test_the_others_make_up_for_a_green_that_shifts_at_low_current(board, level):
    red, green, blue = config_of(board).groups
    yellower = replace(green, half_current_tint=(0.08, 0.0, -0.01))
    plain, shifted = Lamp(board).set(level), Lamp(board, groups=(red, yellower, blue)).set(level)
    less_red, _, more_blue = np.divide(shifted.drive.duties, plain.drive.duties)
    assert less_red < 0.99 * more_blue


def test_rare_pulses_do_not_overlap():
    drive = Lamp("pico-strip").set(0.005).tick(1).tick().drive
    for codes, (start, following) in zip(drive.groups, pairwise(drive.phases)):
        assert (following - start) / 4096 > codes.greyscale[0] / 6144


def test_older_firmware_skips_no_period_and_is_named():
    lamp = Lamp("pico-strip").set(0.001)
    assert lamp.status.warnings == ()
    lamp.readings = replace(lamp.readings, max_every=1)
    assert [codes.every for codes in lamp.tick().drive.groups] == [1, 1, 1]
    assert lamp.level > 0.01
    assert lamp.status.warnings == ("old-firmware", "below-lowest-level")
