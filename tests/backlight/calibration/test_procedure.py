import math
import re

import pytest
from msgspec.structs import replace

from backlight.calibration.data import stored
from backlight.calibration.measuring.bench import Bench
from backlight.calibration.steps.procedure import Plan, Procedure
from backlight.calibration.steps.session import powered
from benchmarks.calibration import true_delta_uv
from boards.load import SHIPPED, load_board
from boards.reading.validation import shipped_names
from controller.colorimetry import uv_of_xyz
from controller.config import Table
from sim.rig import Rig
from tests.backlight.calibration.desk import BOARD, SMALL, calibrated, is_dark, run


@pytest.mark.parametrize("ambient_c", [5, 75])
def test_the_tables_predict_each_group_beyond_the_measured_temperatures(ambient_c):
    rig = Rig(BOARD, 1, ambient_c)
    bench = Bench(BOARD, rig.buses)
    with powered(bench):
        for index, group in enumerate(calibrated().groups.values()):
            bench.show({index: bench.codes([2048] * 16, group.dot_correction)}, 3)
            table = Table(stored.FIRST_C, stored.STEP_K, group.xyz)
            due = [value / 2 for value in table.at(rig.plant.junctions_c[index])]
            assert rig.plant.xyz[1] == pytest.approx(due[1], rel=0.02)
            assert math.dist(uv_of_xyz(rig.plant.xyz), uv_of_xyz(due)) < 0.002


def test_the_on_time_error_predicts_the_light_of_one_count():
    rig = Rig(BOARD, 1)
    bench = Bench(BOARD, rig.buses)
    with powered(bench):
        for index, group in enumerate(calibrated().groups.values()):
            lights = []
            for counts in (1, 2):
                bench.show({index: bench.codes([counts] * 16, group.dot_correction)}, 0.1)
                lights.append(rig.plant.xyz[1])
            error = group.on_time_error
            assert lights[0] / lights[1] == pytest.approx((1 + error) / (2 + error), rel=0.02)


@pytest.mark.parametrize("name", shipped_names(SHIPPED))
@pytest.mark.slow
def test_every_shipped_board_calibrates_and_passes_its_check(name):
    rig = Rig(load_board(name), 2)
    # The warm-up is most of the time, so only one board of each kind of sensor and light has it.
    calibration = run(rig, two_point=name in ("minimal", "tianma", "ccfl")).calibration
    assert len(calibration.checks) >= 2
    *bright, dim = calibration.checks
    assert max(check.delta_uv for check in bright) < 0.002
    assert dim.delta_uv < 0.003  # With few outputs, a count is a large share of this light.
    assert is_dark(rig)


def test_the_time_left_is_about_right_and_only_falls():
    rig, lines = Rig(SMALL, 1), []
    run(rig, two_point=True, say=lambda line: lines.append((line, rig.timeline.time_s)))
    left_s = []
    for line, at_s in lines:
        number, unit = re.search(r"about (\d+) (s|min) left", line).groups()
        left_s.append(int(number) * (60 if unit == "min" else 1))
        assert left_s[-1] == pytest.approx(rig.timeline.time_s - at_s, rel=0.25, abs=60)
    assert left_s == sorted(left_s, reverse=True)


def test_with_no_instrument_it_says_that_the_white_is_only_as_true_as_the_sensor():
    outcome = run(Rig(SMALL, 2), meter=False)
    assert "only as true as the sensor" in outcome.notes[0]
    assert (outcome.calibration.instrument, outcome.calibration.checks) == ("", ())
    assert true_delta_uv(Rig(SMALL, 2), outcome.calibration) < true_delta_uv(Rig(SMALL, 2), None)


def test_a_colour_from_a_file_moves_the_primary_to_it():
    green = (0.1366, 0.7226, 0.1408)  # A real LED's.
    blind = replace(SMALL, sensors={})
    calibration = run(Rig(blind, 1), meter=False, colours={"green": green}).calibration
    assert math.dist(uv_of_xyz(calibration.groups["green"].xyz[13]), uv_of_xyz(green)) < 0.002


def test_a_board_that_was_just_in_use_is_cooled_first():
    rig = Rig(SMALL, 1)
    rig.plant.heat.sink_c = rig.plant.heat.board_c = 90.0
    bench = Bench(SMALL, rig.buses)
    procedure = Procedure(bench, Plan())
    with powered(bench):
        for step in procedure.steps():
            if step.name in ("cooling, if it is warm", "dark", "red, cold", "warming up"):
                step.run()
    cold_c, hot_c = procedure.found.board_c
    assert cold_c < 35 < 50 < hot_c


def test_a_lamp_passes_its_check_in_a_cold_room():
    calibration = run(Rig(load_board("ccfl"), 5, ambient_c=12), two_point=True).calibration
    assert max(check.delta_uv for check in calibration.checks) < 0.002


def test_a_board_with_no_ntc_is_measured_at_one_temperature_and_says_so():
    outcome = run(Rig(replace(SMALL, ntc=None), 1), two_point=True)
    assert outcome.calibration.method == "one-point"
    assert "no thermometer" in outcome.notes[0]


def test_a_board_with_no_sensor_is_calibrated_by_the_meter_alone():
    calibration = run(Rig(replace(BOARD, sensors={}), 1), two_point=True).calibration
    assert max(check.delta_uv for check in calibration.checks) < 0.002


def test_a_board_file_that_is_far_out_on_the_optics_is_no_obstacle():
    sensors = {"cavity": replace(SMALL.sensors["cavity"], lux_per_cd_m2=100)}
    told = replace(SMALL, panel=replace(SMALL.panel, cd_m2_per_lm=0.3), sensors=sensors)
    calibration = run(Rig(SMALL, 1), told).calibration
    assert true_delta_uv(Rig(SMALL, 1), calibration) < 0.001
    assert calibration.checks[0].luminance == pytest.approx(500, rel=0.01)
