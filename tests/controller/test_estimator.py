"""The Kalman filter, on three groups that each light one channel of an ideal sensor."""

import numpy as np
import pytest

from controller.sensing.estimator import Estimator, Observation

FULL, USUAL_ROOM, LAMP = 1e6, (2000.0,) * 3, np.array([2500.0, 2000.0, 800.0])


class Sensor:
    def __init__(self, calibrated=True):
        self.estimator, self.estimate, self.time_s = Estimator(3, {}, calibrated), None, 0.0

    def read(self, duty, gains=1.0, room=0.0, rounds=1, junction_c=25.0):
        duties = np.broadcast_to(duty, 3)
        for _ in range(rounds):
            self.time_s += 0.4
            counts = FULL * duties * gains + room
            seen = Observation(
                counts.tolist(),
                (5 + 0.0005 * counts).tolist(),
                np.diag(FULL * duties).tolist(),
                USUAL_ROOM,
                tuple(duties.tolist()),
                (junction_c,) * 3,
                self.time_s,
            )
            last = self.estimate or self.estimator.first(seen, [1.0] * 3)
            self.estimate, self.noise, self.revealing = self.estimator.update(last, seen)
        self.gains, self.room = self.estimate.mean[:3], self.estimate.mean[3:]
        return self


def test_the_dark_panel_shows_the_room_however_bright_that_is():
    sensor = Sensor().read(0.0, room=50 * LAMP)
    assert sensor.room == pytest.approx(50 * LAMP, rel=0.001)
    assert (sensor.gains, sensor.noise) == ((1, 1, 1), {})


@pytest.mark.parametrize("duty", [0.01, 0.5])
def test_a_room_that_is_known_is_taken_off(duty):
    sensor = Sensor().read(0.0, room=LAMP).read(duty, (0.7, 0.65, 0.75), LAMP, rounds=3)
    assert sensor.gains == pytest.approx((0.7, 0.65, 0.75), abs=0.003)


@pytest.mark.parametrize(("before", "after"), [(0, 1), (1, 0), (1, 3)])
def test_a_lamp_that_is_switched_is_not_taken_for_dim_leds(before, after):
    sensor = Sensor().read(0.0, room=before * LAMP).read(0.003, room=before * LAMP, rounds=10)
    assert sensor.read(0.003, room=after * LAMP, rounds=5).gains == pytest.approx(
        [1] * 3, abs=0.003
    )


def test_a_slow_dusk_is_not_taken_for_dim_leds():
    sensor = Sensor().read(0.0, room=LAMP)
    for share in np.linspace(1, 0, 200):
        sensor.read(0.005, room=share * LAMP)
    assert sensor.gains == pytest.approx([1] * 3, abs=0.004)


def test_steps_in_a_restless_room_leave_dim_gains_alone():
    rng, sensor = np.random.default_rng(1), Sensor().read(0.0, room=LAMP)
    for duty in rng.uniform(0.001, 0.004, 60):
        sensor.read(duty, room=LAMP * rng.uniform(0.8, 1.2, 3), rounds=3)
    assert sensor.gains == pytest.approx([1] * 3, abs=0.01)


def test_bright_leds_are_followed_as_they_age():
    sensor = Sensor().read(0.0, room=LAMP)
    for lost in np.linspace(0, 0.1, 200):
        sensor.read(0.5, (1 - lost, 1 - 2 * lost, 1.0), LAMP)
    assert sensor.gains == pytest.approx((0.9, 0.8, 1.0), abs=0.002)


def test_a_loss_that_no_room_could_explain_is_the_leds_even_when_they_are_dim():
    sensor = Sensor().read(0.0).read(0.003, rounds=5)
    assert sensor.read(0.003, 0.8, rounds=2).gains == pytest.approx([0.8] * 3, abs=0.003)


def test_more_light_than_a_room_gives_is_passed_on_to_be_judged():
    sensor = Sensor().read(0.0).read(0.01, rounds=5)
    assert min(sensor.read(0.01, room=30 * LAMP).gains) > 2


def test_dimming_shows_the_room_light_that_brightness_hid():
    sensor = Sensor().read(0.0).read(0.6, rounds=3)
    for share in np.linspace(0, 1, 50):
        sensor.read(0.6, room=share * LAMP)
    sensor.read(0.002, room=LAMP, rounds=3)
    assert sensor.revealing
    assert sensor.gains == pytest.approx([1] * 3, abs=0.005)
    assert not sensor.read(0.002, room=LAMP, rounds=60).revealing


def test_a_drift_that_comes_with_heat_is_followed_in_a_calm_room():
    sensor = Sensor().read(0.0).read(0.01, rounds=5)
    for warmer_k in np.linspace(0, 20, 100):
        sensor.read(0.01, 1 + warmer_k / 2000, junction_c=25 + warmer_k)
    assert min(sensor.gains) > 1.005


def test_a_group_that_is_all_but_off_is_not_measured():
    sensor = Sensor().read(0.0).read((0.5, 0.5, 0.005), (1, 1, 1.5), rounds=5)
    assert list(sensor.noise) == [0, 1]
    assert sensor.gains == pytest.approx([1] * 3, abs=0.003)


def test_an_uncalibrated_sensor_s_gain_waits_for_light_that_beats_the_room():
    sensor = Sensor(calibrated=False).read(0.0, room=LAMP).read(1e-5, 30.0, LAMP)
    assert not sensor.noise
    assert sensor.read(0.1, (30, 15, 60), LAMP).gains == pytest.approx((30, 15, 60), rel=0.002)
