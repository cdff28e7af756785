import numpy as np
import pytest

from backlight.calibration.measuring.readings import Reading, against_room
from controller import Sample


def sample(at_s, counts, sensor=0):
    windows_s = ((at_s - 0.2, at_s + 0.2),) * 4
    return Sample(sensor=sensor, counts=(counts,) * 4, windows_s=windows_s)


def behind(at_s, darks):
    (reading,) = against_room([Reading(sample(at_s, 1e6), 25.0, (25.0,), 25.0)], darks)
    return reading.room.counts[0], reading.room_noise[0]


def test_a_steady_room_is_known_exactly():
    assert behind(2.5, [sample(n, 900.0) for n in range(5)]) == (900, 0)


def test_a_room_that_brightens_evenly_is_interpolated():
    assert behind(2.25, [sample(n, 100.0 * n) for n in range(5)])[0] == pytest.approx(225)


def test_a_lamp_that_switches_spoils_only_the_reading_beside_it():
    darks = [sample(n, 900.0 + 4000 * (n > 4)) for n in range(10)]
    assert behind(4.5, darks) == pytest.approx((2900, 2000))
    assert [behind(at_s, darks) for at_s in (3.5, 5.5)] == [(900, 0), (4900, 0)]


def test_the_noise_of_a_random_walk_is_that_of_a_brownian_bridge():
    walk = np.cumsum(np.random.default_rng(1).normal(0, 10, 2001))
    darks = [sample(step / 2, walk[step]) for step in range(0, 2001, 2)]
    lit = [Reading(sample(step / 2, 0.0), 25.0, (25.0,), 25.0) for step in range(1, 2000, 2)]
    found = against_room(lit, darks)
    assert np.std([r.room.counts[0] for r in found] - walk[1::2]) == pytest.approx(50**0.5, rel=0.1)
    assert np.median([r.room_noise[0] for r in found]) == pytest.approx(50**0.5, rel=0.15)


def test_each_sensor_has_a_room_of_its_own():
    assert behind(0.5, [sample(0, 5.0), sample(0.4, 7e3, sensor=1), sample(1, 5.0)])[0] == 5
