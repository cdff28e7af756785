from functools import cache

import pytest
from msgspec.structs import replace

from backlight.bringup.probe import procedure
from backlight.bringup.probe.procedure import probe
from benchmarks.makers import board_from
from boards.load import SHIPPED, load_board
from sim.chips.tlc5940 import Tlc5940
from sim.faults import Faults
from sim.rig import Rig

WIRINGS = ["reference", "breakout", "minimal"]
board_named = cache(load_board)


class Probed:
    """Probes a unit after `miswire`, and holds it to what every probe must do."""

    def __init__(self, board, miswire=lambda rig: None, seed=1):
        board = board_named(board) if isinstance(board, str) else board
        self.rig = rig = Rig(board, seed)
        miswire(rig)
        self.peak_load = 0.0
        rig.plant.watchers.append(self._watch)
        self.findings = probe(board, rig.buses)
        self.failures = [f for f in self.findings if f.result == "failed"]
        self.problems = [f.problem for f in self.findings if f.problem]
        assert all(failure.look_at for failure in self.failures)
        rig.timeline.sleep(0.1)
        assert rig.plant.xyz == (0, 0, 0)

    def _watch(self):
        self.peak_load = max(self.peak_load, sum(leds.load for leds in self.rig.plant.groups))


def move(old, new):
    return lambda rig: rig.i2c.chips.update({new: rig.i2c.chips.pop(old)})


def remove(address):
    return lambda rig: rig.i2c.chips.pop(address)


def fault(name):
    return lambda rig: Faults(rig).begin(name)


def swap(first, second):
    def miswire(rig):
        rig.stage.banks[first].group, rig.stage.banks[second].group = second, first

    return miswire


def cut(pin):
    return lambda rig: setattr(rig.stage.outputs[pin], "set", lambda high: None)


def one_chip_short(rig):
    rig.stage.chain.chips.pop()


def no_gsclk(rig):
    rig.stage.gsclk_connected = False


@pytest.mark.parametrize("name", sorted(path.stem for path in SHIPPED.glob("*.toml")))
def test_a_sound_unit_of_every_shipped_board_passes_at_low_power(name):
    probed, board = Probed(name, seed=2), board_named(name)
    assert probed.problems == []
    confirmed = {f.part for f in probed.findings if f.result == "ok"}
    assert confirmed >= {f"group {group}" for group in board.groups}
    limit = 0.04
    if board.lamp:
        (tube,) = board.groups.values()
        limit = max(limit, 1.5 * board.lamp.min_ma / tube.current_ma)
    assert 0 < probed.peak_load < limit


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize(
    ("miswire", "part", "problems", "wire"),
    [
        (remove(0x44), "sensor cavity", ["chip-missing"], "SDA"),
        (move(0x44, 0x46), "sensor cavity", ["wrong-address"], "ADDR"),
        (one_chip_short, "SPI chain", ["chain-short"], "SOUT"),
        (swap(0, 1), "group red", ["groups-swapped"] * 2, "outputs of red"),
        (fault("ntc-open"), "NTC on A0", ["ntc-open"], "NTC's leads"),
    ],
)
def test_each_mistake_is_told_from_the_others(wiring, miswire, part, problems, wire):
    probed = Probed(wiring, miswire)
    assert probed.problems == problems
    assert probed.failures[0].part == part
    assert wire in probed.failures[0].look_at[0]
    assert probed.peak_load < 0.04


@pytest.mark.parametrize(
    ("wiring", "symptom"),
    [("reference", "no-latch"), ("breakout", "no-light"), ("minimal", "no-light")],
)
def test_no_gsclk_stops_the_latch_only_where_gsclk_makes_it(wiring, symptom):
    (failure,) = Probed(wiring, no_gsclk).failures
    assert failure.problem == symptom
    assert failure.look_at[0].startswith("GSCLK")


@pytest.mark.parametrize("wiring", WIRINGS)
@pytest.mark.parametrize("miswire", [one_chip_short, cut("vprg"), fault("supply-high")])
def test_nothing_is_lit_unless_it_is_safe(wiring, miswire):
    probed = Probed(wiring, miswire)
    assert len(probed.failures) == 1
    assert probed.peak_load == 0


def no_miso(rig):
    rig.stage.chain.shift = lambda data: bytes(len(data))


def loop_back(rig):
    rig.stage.chain.chips.clear()


def one_chip_more(rig):
    rig.stage.chain.chips.append(Tlc5940(rig.stage.chain._rng))


def dcprg_low(rig):
    for chip in rig.stage.chain.chips:
        chip._store_dot_correction(b"\xff" * 12)  # The EEPROM, as it leaves the factory.
        chip._store_dot_correction = lambda word: None


def green_deaf(rig):
    rig.stage.chain.chips[1].latch = lambda *_, **__: None


def blue_dead(rig):
    rig.stage.banks[2].show = lambda *_, **__: None


def covered(rig):
    rig.plant.cavities[0].uncovered = 0.0


@pytest.mark.parametrize(
    ("board", "miswire", "problem", "wire"),
    [
        ("reference", lambda rig: rig.i2c.chips.clear(), "i2c-silent", "SDA"),
        ("reference", fault("i2c-dead"), "i2c-stuck", "SDA"),
        ("breakout", remove(0x40), "chip-missing", "SDA"),
        ("reference", remove(0x48), "chip-missing", "SDA"),
        ("reference", move(0x40, 0x41), "wrong-address", "A0 to A5"),
        ("reference", move(0x48, 0x49), "wrong-address", "ADDR"),
        ("reference", move(0x44, 0x45), "wrong-address", "ADDR"),
        ("tianma", remove(0x29), "chip-missing", "SDA"),
        ("honeywell-rgbw", remove(0x46), "chip-missing", "SDA"),
        ("reference", fault("ntc-short"), "ntc-short", "NTC"),
        ("reference", fault("supply-low"), "supply-low", "supply"),
        ("reference", fault("sensor-zero"), "sensor-zero", "3.3 V"),
        ("reference", fault("led-open"), "string-open", "green output 5"),
        ("reference", fault("stray-light"), "stray-light", "room"),
        ("reference", fault("spi-corrupt"), "chain-noisy", "SCLK"),
        ("reference", no_miso, "chain-open", "MISO"),
        ("reference", loop_back, "chain-short", "touches MOSI"),
        ("reference", one_chip_more, "chain-long", "SOUT"),
        ("reference", cut("vprg"), "vprg-stuck", "GPIO 22"),
        ("reference", cut("arm"), "no-latch", "GPIO 23"),
        ("reference", cut("heartbeat"), "no-light", "GPIO 24"),
        ("reference", dcprg_low, "read-back-wrong", "DCPRG"),
        ("reference", covered, "no-light", "window"),
        ("reference", blue_dead, "group-dark", "blue"),
        ("minimal", cut("xlat"), "no-latch", "GPIO 23"),
        ("minimal", green_deaf, "no-latch", "XLAT of green"),
        ("ccfl", fault("led-open"), "lamp-open", "leads"),
    ],
)
def test_other_mistakes_name_their_wire(board, miswire, problem, wire):
    (finding,) = [f for f in Probed(board, miswire).findings if f.problem]
    assert finding.problem == problem
    assert wire in "; ".join(finding.look_at)


@pytest.mark.parametrize(
    ("board", "pair"), [("tianma", (0, 1)), ("honeywell-rgbw", (1, 3)), ("two-colour", (0, 1))]
)
def test_a_swap_shows_with_other_sensors_and_groups(board, pair):
    names = list(board_named(board).groups)
    first, second = (names[index] for index in pair)
    swapped = [f for f in Probed(board, swap(*pair)).failures if f.problem == "groups-swapped"]
    assert [f.part for f in swapped] == [f"group {first}", f"group {second}"]
    assert second in swapped[0].message


def test_one_run_finds_several_mistakes():
    def miswire(rig):
        for each in (move(0x44, 0x47), move(0x48, 0x4A), swap(1, 2), fault("ntc-open")):
            each(rig)
        rig.i2c.chips.pop(0x44)  # Setting a fault puts the sensor back as well.

    problems = Probed("reference", miswire).problems
    assert problems == ["wrong-address"] * 2 + ["ntc-open"] + ["groups-swapped"] * 2


def test_the_ambient_sensor_is_optional():
    assert Probed("reference", remove(0x45)).problems == []


def test_a_lamp_is_not_struck_when_nothing_can_watch_its_current():
    assert Probed("ccfl", remove(0x48)).peak_load == 0


def test_groups_that_no_sensor_sees_are_not_called_good():
    probed = Probed(replace(board_named("reference"), sensors={}))
    assert [f.result for f in probed.findings if f.part.startswith("group")] == ["skipped"] * 3


@pytest.mark.parametrize("board", [*WIRINGS, "ccfl"])
def test_an_interrupted_probe_leaves_the_panel_dark(board):
    rig = Rig(board_named(board))
    read = rig.i2c.read

    def interrupt_when_lit(*arguments):
        if rig.plant.xyz[1]:
            rig.i2c.read = read
            raise KeyboardInterrupt
        return read(*arguments)

    rig.i2c.read = interrupt_when_lit
    with pytest.raises(KeyboardInterrupt):
        probe(rig.board, rig.buses)
    rig.timeline.sleep(0.02)
    assert rig.plant.xyz[1] == 0


@pytest.mark.parametrize(("slowness", "result"), [(0.9, "ok"), (1.1, "ok"), (1.3, "warning")])
def test_it_prints_the_real_conversion_time(slowness, result):
    probed = Probed("reference", lambda rig: setattr(rig.sensors[0], "slowness", slowness))
    (finding,) = [each for each in probed.findings if "conversion time" in each.message]
    assert finding.result == result
    assert int(finding.message.split()[4]) == pytest.approx(400 * slowness, rel=0.02)


def test_pulses_that_would_overload_the_sensor_are_a_warning():
    def brighten(rig):
        rig.plant.cavities[0].uncovered = 2.5

    assert Probed("reference", brighten).problems == ["pulse-overload"]


@pytest.mark.parametrize("seed", range(1, 4))
@pytest.mark.parametrize(("stalled", "result"), [(False, "ok"), (True, "failed")])
def test_with_heat_it_measures_the_fan(seed, stalled, result):
    rig = Rig(board_named("reference"), seed)
    if stalled:
        Faults(rig).begin("fan-stalled")
    assert [f.result for f in probe(rig.board, rig.buses, heat=True) if f.part == "fan"] == [result]


def swap_leds(first, second):
    def miswire(rig):
        drive, others = rig.plant.drive_together, {first: second, second: first}
        rig.plant.drive_together = lambda new: drive({others.get(n, n): new[n] for n in new})

    return miswire


@pytest.mark.parametrize(
    ("driver", "leds", "miswire", "wire"),
    [
        ("pca9685", "rgb", swap_leds(1, 2), "PCA9685's channel 1"),
        ("pwm", "rgb", swap_leds(2, 0), "route GPIO 18"),
        ("pico", "rgb+cct", swap_leds(3, 4), "GP0"),
        (
            "tlc59711",
            "rgb",
            lambda rig: rig.stage._wired.reverse(),
            "channels, which is 0, 3, 6, 9",
        ),
    ],
)
def test_swapped_colours_name_only_parts_that_the_board_has(driver, leds, miswire, wire):
    failures = Probed(board_from(driver, leds), miswire).failures
    assert [failure.problem for failure in failures] == ["groups-swapped"] * 2
    said = "; ".join(failures[0].look_at)
    assert wire in said
    assert not any(word in said for word in ("chain", "SPI", "MOSI", "IREF", "BLANK"))


def test_a_room_whose_light_changes_does_not_fail_a_sound_strip(monkeypatch):
    board = board_from("pico", "rgb+cct", "tcs34725")

    def units_failed():
        return sum(bool(Probed(board, seed=seed).failures) for seed in range(500, 505))

    assert units_failed() == 0
    monkeypatch.setattr(procedure, "_RETAKES", 0)
    assert units_failed() > 0
