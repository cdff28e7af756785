import threading

import pytest

from backlight.calibration.measuring.bench import Bench
from backlight.calibration.measuring.instrument import ImplausibleError, Instrument
from hal.bus import HardwareError
from sim.rig import Rig
from tests.backlight.calibration.desk import BOARD


class Person:
    """Reads the meter, and then takes `typing_s` of the plant's time to type what it said."""

    can_be_corrected = True

    def __init__(self, rig, bench, typing_s):
        self.rig, self.typing_s, self.seen = rig, typing_s, []
        self._ticked = threading.Event()
        bench.on_tick = self._ticked.set

    def measure(self, what, taken):
        rig = self.rig
        xyz, end_s = rig.plant.xyz, rig.timeline.time_s + self.typing_s
        taken()
        self.seen.append(rig.plant.junctions_c[0])
        while rig.timeline.time_s < end_s and self._ticked.wait(5):
            self._ticked.clear()
        return xyz


@pytest.fixture
def lit():
    """Red alone, on a board that is cooling fast."""
    rig = Rig(BOARD, 1)
    rig.plant.heat.sink_c = rig.plant.heat.board_c = 85.0
    bench = Bench(BOARD, rig.buses)
    bench.hardware.start()
    bench.show({0: bench.codes([3000] * 16, [63] * 16)}, 3, fan=True)
    return rig, bench


def test_the_light_stays_on_while_a_person_types_and_the_temperature_is_the_readings(lit):
    rig, bench = lit
    offset_k = bench.junctions_c[0] - rig.plant.junctions_c[0]  # The NTC's own error.
    person, luminances = Person(rig, bench, 2.5), []
    rig.plant.watchers.append(lambda: luminances.append(rig.plant.xyz[1]))
    spot = Instrument(bench, person).read("red", lambda spot: None)
    assert min(luminances) > 50
    assert spot.junctions_c[0] - offset_k == pytest.approx(person.seen[0], abs=0.4)
    assert rig.plant.junctions_c[0] < person.seen[0] - 1


def test_the_supervisor_acts_while_a_person_types(lit):
    rig, bench = lit
    rig.plant.heat.sink_c = rig.plant.heat.board_c = rig.plant.heat.ntcs_c[0] = 99.0
    with pytest.raises(HardwareError, match="Let it cool"):
        Instrument(bench, Person(rig, bench, 60)).read("red", lambda spot: None)


def test_a_reading_taken_while_the_heartbeat_had_stopped_is_taken_again(lit):
    rig, bench = lit
    person = Person(rig, bench, 0)
    bench.on_tick = lambda: None
    rig.timeline.sleep(0.4)
    spot = Instrument(bench, person).read("red", lambda spot: None)
    assert len(person.seen) == 2
    assert spot.xyz[1] > 50


def test_a_person_who_mistyped_is_told_why_and_asked_again(lit, capsys):
    rig, bench = lit
    person = Person(rig, bench, 0)

    def judge(spot):
        if len(person.seen) == 1:
            raise ImplausibleError("That is too dim.")

    Instrument(bench, person).read("red", judge)
    assert len(person.seen) == 2
    assert "too dim" in capsys.readouterr().err
