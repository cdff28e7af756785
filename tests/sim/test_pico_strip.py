"""The model of a Pico that switches a strip, against the wire protocol's description."""

import pytest

from boards.settings import load_with
from sim.rig import Rig

PERIOD_S = 6144 / 125e6


def running(colours="rgb", version=2):
    board, _ = load_with("pico-strip", {"leds.colours": colours})
    rig = Rig(board)
    rig.stage.firmware_version = version
    assert rig.stage.set_up(True, 1, len(board.groups)) == version
    rig.buses.outputs["enable"].set(True)
    rig.buses.outputs["heartbeat"].set(True)
    return rig


def test_a_pulse_in_one_period_of_n_gives_an_nth_of_the_light():
    lights = []
    for every in (1, 50):
        rig = running()
        rig.stage.set_pulses([0, 2000, 4000], [0, 0, 250], [1, 1, every])
        lights.append(rig.plant.xyz[1])
    assert lights[1] == pytest.approx(lights[0] / 50, rel=0.005)
    pulses = rig.plant.groups[2].pulses
    assert pulses.period_s == pytest.approx(50 * PERIOD_S)
    assert pulses.start_s % PERIOD_S == pytest.approx(4000 / 6144 * PERIOD_S)


def test_a_gap_that_is_under_way_runs_out_before_a_change():
    rig = running()
    rig.stage.set_pulses([0, 0, 0], [250, 250, 250], [1, 1, 200])
    rig.timeline.sleep(50 * PERIOD_S)
    rig.stage.set_pulses([0, 0, 0], [3072, 3072, 3072])
    rig.timeline.sleep(149 * PERIOD_S)
    assert [leds.duty > 0.4 for leds in rig.plant.groups] == [True, True, False]
    rig.timeline.sleep(3 * PERIOD_S)
    assert rig.plant.groups[2].duty == pytest.approx(0.5, abs=0.01)


def test_rare_pulses_end_with_the_heartbeat():
    rig = running()
    rig.stage.set_pulses([0, 0, 0], [250, 250, 250], [10, 20, 200])
    rig.timeline.sleep(0.24)
    rig.stage.set_pulses([0, 0, 0], [300, 300, 300], [10, 20, 200])
    assert rig.plant.xyz[1] > 0
    for wait_s in (0.006, 0.1):
        rig.timeline.sleep(wait_s)
        assert rig.plant.xyz[1] == 0


@pytest.mark.parametrize("every", [[0, 1, 1], [1, 1, 257], [1, 1]])
def test_an_n_that_the_protocol_does_not_allow_is_refused(every):
    with pytest.raises(ValueError, match=r"skip|shorter"):
        running().stage.set_pulses([0, 0, 0], [250, 250, 250], every)


def test_version_1_knows_neither_skipping_nor_a_fourth_group():
    with pytest.raises(OSError, match="not implemented"):
        running(version=1).stage.set_pulses([0, 0, 0], [250, 250, 250], [1, 1, 1])
    with pytest.raises(ValueError, match="not this board"):
        running("rgbw", version=1)
