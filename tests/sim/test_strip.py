"""A bare strip's leads, optics and room, against circuit theory and the stated sizes."""

import statistics

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from boards.load import load_board
from boards.settings import load_with
from sim.physics.pulses import Pulses, excess
from sim.physics.unit import Unit
from sim.rig import Rig

BOARD = load_board("pico-strip")
PERIOD_S = 50e-6


def light(rig, *pulses):
    """Each group's start and duty, as shares of the period."""
    for group, (start, duty) in enumerate(pulses):
        rig.plant.drive(group, Pulses(start * PERIOD_S, PERIOD_S, [duty * PERIOD_S], [1.0]))


def circuit(board):
    """Each group as a voltage behind a resistance, a tenth of its LEDs' drop being resistive."""
    groups = board.groups.values()
    volts = np.array([12 - 0.9 * group.leds_per_output * group.forward_v for group in groups])
    return volts, volts / [group.strings * group.current_ma / 1000 for group in groups]


@pytest.mark.parametrize("on_s", [0.2e-6, 1e-6, 10e-6])
def test_a_short_pulse_loses_what_an_inductor_and_a_resistor_would_take(on_s):
    rig, henry, ohm = Rig(BOARD, 2), Unit(BOARD, 2, {}).leads.henry, circuit(BOARD)[1][0]
    light(rig, (0, on_s / PERIOD_S))
    rising = solve_ivp(
        lambda _, state: [(1 - state[0]) * ohm / henry, state[0] / on_s],
        (0, on_s),
        [0, 0],
        rtol=1e-6,
    )
    red = rig.plant.groups[0]
    assert red.load / red.duty == pytest.approx(rising.y[1, -1], rel=1e-3)


@pytest.mark.parametrize(
    "pulses",
    [
        [(0, 0.3), (0.3, 0.3), (0.6, 0.3)],
        [(0, 1), (0, 1), (0, 1)],
        [(0, 0.6), (0.5, 0.7), (0.9, 0.2)],
    ],
)
def test_currents_are_those_of_the_circuit_solved_instant_by_instant(pulses):
    seed = max(range(20), key=lambda seed: Unit(BOARD, seed, {}).leads.shared_ohm)
    rig, leads, (volts, ohms) = Rig(BOARD, seed), Unit(BOARD, seed, {}).leads, circuit(BOARD)
    light(rig, *pulses)
    times = (np.arange(200) + 0.5) / 200
    on = np.array([(times - start) % 1 < duty for start, duty in pulses]).T
    mean_a = 0.0
    for _ in range(12):
        matrices = np.diag(ohms) + leads.shared_ohm * on[:, :, None] * on[:, None, :]
        amps = np.linalg.solve(matrices, ((volts - leads.supply_ohm * mean_a) * on)[..., None])
        mean_a = amps.sum() / len(times)
    due = amps[..., 0].sum(axis=0) / on.sum(axis=0) / (volts / ohms)
    assert max(due) < 0.97
    assert [leds.sag for leds in rig.plant.groups] == pytest.approx(due, abs=0.004)


def test_a_hot_strip_draws_more_current():
    sags = []
    for ambient_c in (25, 65):
        rig = Rig(BOARD, ambient_c=ambient_c)
        light(rig, (0, 0), (0, 0.5))
        sags.append(rig.plant.groups[1].sag)
    per_k = (sags[1] / sags[0] - 1) * circuit(BOARD)[0][1] / 3 / 40
    assert 0.002 < per_k < 0.0045


def test_a_meter_sees_all_of_a_strip_unless_it_is_held_to_a_few_leds():
    rig = Rig(BOARD)
    light(rig, (0, 0), (0, 0.5))
    rig.plant.set_age(20_000)
    meter, gains = rig.colorimeter, []
    assert meter.xyz == pytest.approx(rig.plant.xyz, rel=1e-3)
    for meter.place in np.linspace(0, 1, 101):
        gains.append(meter.xyz[1] / rig.plant.xyz[1])
    assert statistics.mean(gains) == pytest.approx(1, abs=0.01)
    assert 0.06 / 8**0.5 < statistics.stdev(gains) < 0.06 / 2**0.5
    assert meter.xyz == meter.xyz


def test_a_sensor_is_a_better_guide_to_a_bare_light_than_to_one_behind_an_lcd():
    def disagreement(optics):
        board, ratios = load_with("pico-strip", {"panel.optics": optics})[0], []
        for seed in range(8):
            plant = Rig(board, seed).plant
            shares = [leds.per_light[4] / leds.per_light[1] for leds in plant.groups]
            ratios.append(np.log(shares[0] / shares[1]))
        return np.sqrt(np.mean(np.square(ratios)))

    assert disagreement("bare") < disagreement("lcd")


@pytest.mark.parametrize(("changes", "spread"), [(True, (0.1, 0.6)), (False, (0, 1e-6))])
def test_the_room_of_a_bare_light_changes_unless_it_is_stilled(changes, spread):
    rig = Rig(BOARD)
    rig.plant.world.room_changes, totals = changes, []
    for _ in range(150):
        rig.timeline.sleep(2)
        totals.append(rig.plant.cavities[0].exposure(1))
    lux = np.diff(totals) / 2 * 2.15e-3
    assert 5 < lux.mean() < 45
    assert spread[0] <= lux.std() / lux.mean() < spread[1]


def test_a_rare_pulse_overflows_a_sensor_only_in_its_own_periods():
    steady = Pulses(0, 1e-4, (), ()), 1e-5, 3.0
    rare = Pulses(0, 1e-3, (), (), every=10), 1e-5, 5.0
    assert excess([steady, rare], 2.0, 0.0) == pytest.approx((9 * 1 + 6) * 1e-5 / 1e-3)
