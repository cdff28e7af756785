"""The opcodes that we ship, in the rp2040py emulator, against the TLC5940 and our plant."""

import random
import re
from bisect import bisect_left, bisect_right
from itertools import pairwise
from pathlib import Path

import adafruit_pioasm
import pytest

import hal.pico
from boards import pico_wiring as wiring
from boards.chips import pico
from boards.load import SHIPPED, board_of, load_board
from boards.reading.validation import parse_toml
from controller import Drive, GroupDrive
from hal.hardware import Hardware
from sim.chips.pico import TIMEOUT_S
from sim.rig import Rig
from tests.standins.rp2040 import CYCLE_S, Emulator

PERIOD, NS = 40_960, 1e-9 / CYCLE_S
SOURCE = Path(hal.pico.__file__).with_name("pico_timing.py").read_text("utf-8")


def test_each_opcode_is_what_adafruits_assembler_makes_of_its_comment():
    lines = re.findall(r"(0x[0-9A-F]{4}),?  # (.*)", SOURCE)
    assert len(lines) == 59
    for opcode, assembly in lines:
        assert list(adafruit_pioasm.assemble(assembly)) == [int(opcode, 16)], assembly


def test_the_firmware_the_driver_and_the_plant_agree_on_their_figures():
    firmware = Emulator().firmware
    assert firmware.TIMEOUT_US / 1e6 == TIMEOUT_S == pico.TIMEOUT_S < 0.25 - 4 * PERIOD * CYCLE_S
    assert (firmware.SYSTEM_HZ, firmware.STRIP_COUNTS) == (pico.SYSTEM_HZ, pico.STRIP_COUNTS)
    assert firmware.MAX_EVERY == pico.MAX_EVERY


def started(is_strip=False, divider=1, timeout_us=245_000, groups=3):
    emulator = Emulator()
    emulator.firmware.TIMEOUT_US = timeout_us
    timing = emulator.firmware.Timing()
    timing.set_up(is_strip, divider, groups)
    return emulator, timing


def times(emulator, gpio, level):
    return [cycle for cycle, new in emulator.edges[gpio] if new == level]


def stretches(emulator, gpio, level):
    return [(a, b) for (a, new), (b, _) in pairwise(emulator.edges[gpio]) if new == level]


def check_tlc5940_limits(emulator):
    """Datasheet SLVS515C, page 3. Return each colour's stretches of light, in GSCLKs."""
    rises = times(emulator, wiring.GSCLK, True)
    assert len({b - a for (a, _), (b, _) in pairwise(emulator.edges[wiring.GSCLK])}) == 1
    assert min(b - a for a, b in stretches(emulator, wiring.GSCLK, True)) >= 16 * NS
    clocks = []
    for blank, xlat in zip(wiring.BLANK, wiring.XLAT):
        lit = stretches(emulator, blank, False)
        assert all(b - a >= 20 * NS for a, b in stretches(emulator, blank, True))
        for fall, rise in lit:
            assert rises[bisect_left(rises, fall)] - fall >= 10 * NS
            assert rise - rises[bisect_right(rises, rise) - 1] >= 10 * NS
        for rise, fall in stretches(emulator, xlat, True):
            assert fall - rise >= 100 * NS  # The chip needs 20, and wires need the rest.
            assert rises[bisect_left(rises, rise)] - rise >= 30 * NS
            assert not any(start <= fall and rise <= end for start, end in lit)
        clocks.append([bisect_left(rises, b) - bisect_left(rises, a) for a, b in lit])
    return clocks


def plant_at_3_khz(phases):
    path = SHIPPED / "pico.toml"
    document = parse_toml(path)
    document["tlc5940"]["blank_hz"] = 3052
    rig = Rig(board := board_of(document, path))
    hardware = Hardware(board, rig.buses)
    hardware.start()
    hardware.write(Drive((GroupDrive((1000,) * 16, (63,) * 16, 0.25),) * 3, phases))
    rig.timeline.sleep(0.01)
    return rig


def test_latches_and_moves_keep_every_limit_and_match_the_plant():
    emulator, timing = started()
    emulator.run(PERIOD)
    assert not any(times(emulator, gpio, False) for gpio in wiring.BLANK)
    timing.beat()
    emulator.run(2 * PERIOD)
    timing.set_pulses((0, 1365, 4090), (0, 0, 0))
    timing.latch()
    emulator.run(5 * PERIOD)
    timing.set_pulses((0, 1300, 0), (0, 0, 0))
    timing.latch()
    emulator.run(5 * PERIOD)

    red, green, blue = check_tlc5940_limits(emulator)
    assert set(red) == {4092}
    assert [count - 4092 for count in green if count != 4092] == [1365, -65]
    assert [count - 4092 for count in blue if count != 4092] == [4090, -4090]
    assert [len(times(emulator, gpio, True)) for gpio in wiring.XLAT] == [2, 2, 2]
    pulses = [leds.pulses for leds in plant_at_3_khz((0, 1300, 0)).plant.groups]
    falls = [times(emulator, gpio, False) for gpio in wiring.BLANK]
    for own, model in zip(falls, pulses):
        assert (own[-1] - own[-2]) * CYCLE_S == pytest.approx(model.period_s)
        phase = round((model.start_s - pulses[0].start_s) / CYCLE_S) % PERIOD
        assert (own[-1] - falls[0][-1]) % PERIOD == phase


def test_the_default_rate_is_half_as_fast():
    emulator, timing = started(divider=2)
    timing.beat()
    emulator.run(7 * PERIOD)
    assert set(check_tlc5940_limits(emulator)[0]) == {4092}
    first, second = times(emulator, wiring.BLANK[0], False)[:2]
    assert 1 / ((second - first) * CYCLE_S) == pytest.approx(
        load_board("pico").tlc5940.blank_hz, abs=1
    )


@pytest.mark.parametrize("is_strip", [False, True])
def test_with_no_heartbeat_it_goes_dark_with_no_help_from_the_script(is_strip):
    emulator, timing = started(is_strip, timeout_us=800)
    timing.set_pulses((0, 100, 200), (500, 500, 500))
    timing.beat()
    emulator.run(PERIOD)
    timing.beat()
    beat = emulator.cycle
    emulator.run(6 * PERIOD)
    ((_, fell),) = stretches(emulator, wiring.RUN, True)
    assert (fell - beat) * CYCLE_S == pytest.approx(800e-6, abs=1e-6)
    for gpio in wiring.MOSFET[:3] if is_strip else wiring.BLANK:
        cycle, level = emulator.edges[gpio][-1]
        assert level != is_strip
        assert fell - PERIOD < cycle <= fell + PERIOD


def vsync(emulator, frame, frames):
    edges = []
    for _ in range(frames):
        edges.append(emulator.cycle)
        emulator.set_vsync(True)
        emulator.run(1000)
        emulator.set_vsync(False)
        emulator.run(frame - 1000)
    return edges


def test_each_frame_has_its_periods_after_its_delay_and_a_faster_vsync_adds_no_light():
    frame, delays_us = 300_000, (0, 700, 1400)  # Far faster than any panel, to save time.
    emulator, timing = started()
    timing.set_pulses((0, 1365, 2730), (0, 0, 0))
    timing.set_windows(2400, 2, delays_us)
    timing.beat()
    emulator.run(3 * PERIOD)
    assert not times(emulator, wiring.BLANK[0], False), "with no vsync it stays dark"
    edges = vsync(emulator, frame, 2) + vsync(emulator, frame // 2, 4)[::2]
    emulator.run(2 * PERIOD)

    assert check_tlc5940_limits(emulator) == [[4092] * 8] * 3
    rig = plant_at_3_khz((0, 1365, 2730))
    rig.set_vsync(2 / (frame * CYCLE_S))
    rig.buses.pico.set_windows(2400e-6, 2, [us * 1e-6 for us in delays_us])
    for blank, leds, delay_us in zip(wiring.BLANK, rig.plant.groups, delays_us):
        falls = times(emulator, blank, False)
        for edge, first, second in zip(edges, falls[::2], falls[1::2], strict=True):
            assert 0 <= first - edge - delay_us * 125 < PERIOD + 400
            assert second - first == PERIOD
        assert leds.pulses.lit_share == pytest.approx(2 * PERIOD / frame)


def test_a_strips_pulses_have_the_plants_lengths_and_phases():
    emulator, timing = started(is_strip=True)
    phases, lengths = (0, 5000, 2000), (16, 6080, 0)
    timing.beat()
    timing.set_pulses((0, 6000, 0), lengths)
    timing.set_pulses(phases, lengths)
    emulator.run(10 * 6144)
    red, green, blue = (stretches(emulator, gpio, True) for gpio in wiring.MOSFET[:3])
    assert [{b - a for a, b in each} for each in (red, green, blue)] == [{16}, {6080}, set()]
    assert (green[-1][0] - red[-1][0]) % 6144 == 5000

    rig = Rig(load_board("pico-strip"))
    rig.buses.outputs["enable"].set(True)
    rig.buses.outputs["heartbeat"].set(True)
    rig.buses.pico.set_pulses(phases, lengths)
    model = rig.plant.groups[1].pulses
    assert model.period_s == pytest.approx((green[-1][0] - green[-2][0]) * CYCLE_S)
    assert 1 / model.period_s > 20_000
    assert model.start_s == pytest.approx(5000 * CYCLE_S)
    assert model.on_s[0] == pytest.approx(6080 * CYCLE_S, abs=200e-9)


def pulses_of(emulator, groups=5):
    """Each gate's pulses, as their starts and lengths."""
    gates = wiring.MOSFET[:groups]
    return [[(a, b - a) for a, b in stretches(emulator, gpio, True)] for gpio in gates]


def gaps(pulses):
    return [b - a for (a, _), (b, _) in pairwise(pulses)]


def test_five_gates_have_their_own_lengths_phases_and_skipped_periods():
    emulator, timing = started(is_strip=True, groups=5)
    phases, lengths, every = (0, 1200, 2400, 3603, 6143), (3, 125, 6080, 126, 127), (1, 2, 3, 7, 20)
    timing.set_pulses(phases, lengths, every)
    emulator.run(3 * 6144)
    assert pulses_of(emulator) == [[]] * 5, "with no heartbeat it stays dark"
    timing.beat()
    emulator.run(42 * 6144)
    gates = pulses_of(emulator)
    for pulses, phase, length, n in zip(gates, phases, lengths, every, strict=True):
        assert {each for _, each in pulses} == {length}
        assert set(gaps(pulses)) == {n * 6144}
        assert (pulses[0][0] - gates[0][0][0]) % 6144 == phase // 4 * 4


def test_the_longest_gap_is_kept_and_ends_in_darkness_when_heartbeats_stop():
    emulator, timing = started(is_strip=True, timeout_us=13_000, groups=1)
    timing.beat()
    timing.set_pulses((0,), (125,), (256,))
    emulator.run(270 * 6144)
    assert gaps(*pulses_of(emulator, 1)) == [256 * 6144]
    assert stretches(emulator, wiring.RUN, True)


def test_a_gap_runs_out_whatever_arrives_in_it_and_each_length_has_its_own_gap():
    """A fade sends new pulses more often than a dim group lights."""
    emulator, timing = started(is_strip=True, groups=1)
    every_of, rng = {125: 9, 126: 5, 127: 1, 128: 7, 3001: 2}, random.Random(1)
    timing.beat()
    for length in rng.choices(list(every_of), k=40):
        timing.set_pulses((0,), (length,), (every_of[length],))
        emulator.run(rng.randrange(6144, 2 * 6144))
    (pulses,) = pulses_of(emulator, 1)
    assert len({length for _, length in pulses}) >= 4
    assert gaps(pulses) == [every_of[length] * 6144 for _, length in pulses[:-1]]


def test_a_move_lands_on_its_phase_and_never_doubles_a_pulse():
    emulator, timing = started(is_strip=True, groups=2)
    rng, phase = random.Random(2), 0
    timing.beat()
    for length in (3, 125, 0, 3000, 6080, 65_535) * 4:
        phase = rng.choice([(phase + 80) % 6144, (phase - 80) % 6144, rng.randrange(6144)])
        timing.set_pulses((0, phase), (100, length))
        emulator.run(5 * 6144)
        still, moved = pulses_of(emulator, 2)
        if length:
            assert (moved[-1][0] - still[0][0]) % 6144 == phase // 4 * 4
            assert moved[-1][1] == min(length, 6122)
    assert min(gaps(moved)) >= 2048


def test_a_pico_changes_between_a_strip_and_tlc5940s_with_no_reset():
    emulator, timing = started(is_strip=True, groups=5)
    timing.set_up(False, 1, 3)
    timing.beat()
    emulator.run(3 * PERIOD)
    assert set(check_tlc5940_limits(emulator)[2]) == {4092}
    timing.set_up(True, 1, 5)
    timing.set_windows(2400, 2, (0,) * 5)
    timing.beat()
    timing.set_pulses((0,) * 5, (50,) * 5)
    emulator.run(3 * 6144)
    assert len({pulses[-1] for pulses in pulses_of(emulator)}) == 1


@pytest.mark.parametrize("every", [(0, 1, 1), (1, 1, 257)])
def test_a_gap_that_the_word_cannot_hold_is_refused(every):
    with pytest.raises(ValueError, match=r"^$"):
        started(is_strip=True)[1].set_pulses((0, 0, 0), (9, 9, 9), every)


@pytest.mark.parametrize(("chip", "pads"), [("RP2040", 0x4001C000), ("RP2350-RISCV", 0x40038000)])
def test_the_gates_are_made_strong_in_that_chips_own_pads(chip, pads, monkeypatch):
    """The addresses and bits are those of the Pico SDK's addressmap.h and pads_bank0.h."""
    emulator, written, write = Emulator(chip), {}, Emulator.__setitem__
    monkeypatch.setattr(
        Emulator, "__setitem__", lambda *call: (written.update([call[1:]]), write(*call))
    )
    emulator.firmware.Timing().set_up(True, 1, 5)
    found = {address: word & 0x31 for address, word in written.items() if address < 0x50000000}
    assert found == {pads + 4 + 4 * gpio: 0x31 for gpio in wiring.MOSFET}
