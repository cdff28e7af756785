"""From counts to signals: the sensor's own errors, its windows, and the groups that it misses."""

import numpy as np
import pytest
from msgspec.structs import replace

from controller import GroupDrive, Sample
from controller.config import Table
from controller.sensing.history import DriveRecord
from controller.sensing.thermal import ThermalEstimate
from controller.sensing.unmixing import Unmixer, linearise
from tests.controller.lamps import RGB

(SENSOR,) = RGB.sensors
FULL = (300.0, 900.0, 60.0)
WINDOWS_S = ((1.0, 1.1), (1.1, 1.2), (1.2, 1.3), (1.3, 1.4))


def record(start_s, duty, every=1):
    codes = GroupDrive((2000,) * 16, (63,) * 16, duty, every)
    return DriveRecord(start_s, (codes,) * 3, FULL)


def counts_of(duty, gains=1.0, at_c=25.0):
    return np.multiply(FULL, gains) * duty @ [table.at(at_c) for table in SENSOR.response]


def unmix(counts, records, config=RGB, at_c=25.0, trims=(1.0, 1.0, 1.0)):
    sample = Sample(counts=tuple(counts), windows_s=WINDOWS_S)
    thermal = ThermalEstimate(junctions_c=(at_c,) * 3)
    return Unmixer(config, 0).unmix(sample, records, thermal, trims, None)


def gains(unmixed):
    return [signal.gain for signal in unmixed.signals]


def test_the_dark_level_and_each_of_the_sensor_s_gains_are_undone():
    sensor = replace(
        SENSOR,
        dark=(10.0,) * 4,
        range_gains=(1.0, 1.25),
        linearity=Table(0.0, 20.0, ((0.5,), (1.5,))),
        drift=Table(25.0, 50.0, ((1.0,) * 4, (1.0, 1.0, 0.8, 0.8))),
        noise_floor=14.0,
    )
    sample = Sample(counts=(1010.0,) * 4, range=1)  # Ten octaves up, the linearity's gain is 1.
    assert linearise(sensor, sample, 75.0) == pytest.approx([800, 800, 1000, 1000])


@pytest.mark.parametrize("at_c", [25.0, 90.0])
def test_each_group_s_gain_is_found_with_the_response_at_its_temperature(at_c):
    unmixed = unmix(counts_of(0.5, (0.9, 0.8, 0.7), at_c), (record(0, 0.5),), at_c=at_c)
    assert gains(unmixed) == pytest.approx([0.9, 0.8, 0.7], abs=0.002)
    assert unmixed.wideband == pytest.approx(1, abs=0.005)


def test_each_channel_is_compared_with_the_light_in_its_own_window():
    counts = counts_of(1.0) * [0.2, 0.3, 0.4, 0.4]
    assert gains(unmix(counts, (record(0, 0.2), record(1.15, 0.4)))) == pytest.approx(
        [1] * 3, abs=1e-4
    )


def test_a_sample_from_before_the_history_or_of_the_dark_gives_no_signal():
    assert not unmix(counts_of(0.5), (record(1.05, 0.5),)).signals
    assert not unmix(counts_of(0.0), (record(0, 0.0),)).signals


def test_foreign_light_shows_on_the_wideband_channel():
    counts = counts_of(0.5) * [1, 1, 1, 1.2]
    assert unmix(counts, (record(0, 0.5),)).wideband == pytest.approx(1.2, rel=0.005)


def test_a_group_that_the_sensor_does_not_measure_is_taken_off_by_its_trim():
    config = replace(RGB, sensors=(replace(SENSOR, groups=(0, 1)),))
    unmixed = unmix(counts_of(0.5, (0.9, 0.8, 0.5)), (record(0, 0.5),), config, trims=(1, 1, 2))
    assert gains(unmixed) == pytest.approx([0.9, 0.8], abs=0.002)


def test_rare_pulses_make_a_noisier_signal():
    config, counts = replace(RGB, skipping_hz=20_000.0), counts_of(0.5, 0.7)
    steady, rare = (unmix(counts, (record(0, 0.5, every),), config) for every in (1, 50))
    assert rare.signals[0].noise > 5 * steady.signals[0].noise


def test_a_few_lit_outputs_count_as_well_as_the_sensor_sees_them():
    config = replace(RGB, sensors=(replace(SENSOR, weights=((1.5,) + (1.0,) * 15,) * 3),))
    one_lit = GroupDrive((2000,) + (0,) * 15, (63,) * 16, 0.03)
    unmixed = unmix(counts_of(0.045), (DriveRecord(0, (one_lit,) * 3, FULL),), config)
    assert gains(unmixed) == pytest.approx([1] * 3, abs=1e-4)
