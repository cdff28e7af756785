"""Every fault, on a new and an aged unit, bright and dim."""

from random import Random

import pytest

from backlight.daemon.fault_advice import ADVICE
from backlight.simulation.scenario import SHIPPED, load_scenario
from boards.reading.validation import shipped_names
from sim.faults import NAMES
from tests.system.runs import REFERENCE, between, error, finish, lasting, scenario, start, worst

BEGINS_S, ENDS_S = 20, 40
LIGHT_STAYS = [name for name in NAMES if name.startswith(("sensor", "stray", "ntc", "i2c"))]


@pytest.mark.parametrize("brightness", [0.8, 0.05])
@pytest.mark.parametrize("age_h", [0, 50_000])
@pytest.mark.parametrize("fault", NAMES)
@pytest.mark.sampled(3)
def test_a_fault_is_named_survived_and_left_behind(fault, age_h, brightness, unit_seed):
    script = scenario(
        ENDS_S + 15,
        dict(at_s=0, ambient_c=25, brightness=brightness, age_h=age_h),
        dict(at_s=BEGINS_S + unit_seed / 10, fault=fault, for_s=ENDS_S - BEGINS_S - unit_seed / 10),
    )
    run, rows = start(script, unit_seed), []
    run.observer.trace(0, rows.append)
    for at_s in (BEGINS_S + unit_seed / 10 + 2, ENDS_S - 7, ENDS_S - 1):
        run.advance(at_s)
        named = {each.name for each in run.loop.status(at_s).faults}
        assert named <= ADVICE.keys()
        assert fault in named or fault == "fan-stalled"
    run.advance()

    recovered = between(rows, ENDS_S + 10, ENDS_S + 15)
    assert {row.state for row in recovered} == {"running"}
    assert max(map(error, lasting(recovered, 0.005))) < (0.0025 if age_h else 0.002)
    if fault in LIGHT_STAYS:
        during = between(rows, BEGINS_S, ENDS_S + 15)
        assert 0.3 * 1000 * brightness < min(row.luminance for row in during)
        assert max(row.luminance for row in during) <= 1.05 * 1000 * brightness
        assert worst(run) <= (0.010 if fault == "i2c-dead" else 0.005)


@pytest.mark.parametrize("fault", ["supply-low", "supply-high", "loop-stall"])
def test_these_faults_put_the_light_out(fault):
    run = finish(scenario(7, dict(at_s=5, fault=fault)), 1)
    assert run.observer.row().luminance == 0
    assert run.observer.row().state == "fault"


def test_the_rest_of_a_group_makes_up_for_an_open_string(unit_seed):
    run = finish(
        scenario(20, dict(at_s=0, brightness=0.5), dict(at_s=12, fault="led-open")), unit_seed
    )
    assert [fault.where for fault in run.faults_seen] == ["green output 5"]
    assert error(run.observer.row()) < 0.002
    assert run.observer.row().luminance == pytest.approx(500, rel=0.02)


@pytest.mark.parametrize("ambient_c", [30, 60])
@pytest.mark.sampled(2)
def test_a_stalled_fan_is_named_once_temperature_shows_it(ambient_c, unit_seed):
    script = scenario(
        420, dict(at_s=0, ambient_c=ambient_c), dict(at_s=200, fault="fan-stalled", for_s=150)
    )
    run = finish(script, unit_seed)
    ((fault, named_s),) = run.faults_seen.items()
    assert fault.name == "fan-stalled"
    assert 200 < named_s < 340
    assert not run.loop.status(420).faults


@pytest.mark.parametrize("draw", range(8))
@pytest.mark.sampled(3)
def test_no_pair_of_faults_overheats_a_junction(draw, unit_seed):
    rng = Random(f"{unit_seed} {draw}")
    # Half of the draws take away the fan, which is what makes the others dangerous.
    names = [rng.choice(NAMES), "fan-stalled" if draw % 2 else rng.choice(NAMES)]
    faults = [
        dict(at_s=rng.uniform(0, 60), fault=name, for_s=rng.uniform(1, 400)) for name in names
    ]
    first = dict(at_s=0, ambient_c=rng.uniform(25, 85), brightness=1.0)
    assert finish(scenario(360, first, *faults), unit_seed).observer.result().max_junction_c < 120


@pytest.mark.parametrize("age_h", [8000, 20_000, 50_000])
def test_ageing_that_comes_all_at_once_is_not_taken_for_a_covered_sensor(age_h, unit_seed):
    script = scenario(45, dict(at_s=0, white="D65", brightness=0.4), dict(at_s=15, age_h=age_h))
    run = finish(script, unit_seed)
    assert not run.faults_seen
    assert error(run.observer.row()) < 0.0015


FAULT_FREE = [
    name
    for name in shipped_names(SHIPPED)
    # `blink` needs the pico board, which test_strobe.py strobes. Other tests have the rest.
    if name not in ("default", "warm-up", "blink", "hot")
    and not any(event.fault for event in load_scenario(name, REFERENCE).event)
]


@pytest.mark.parametrize("name", FAULT_FREE)
@pytest.mark.sampled(5)
def test_a_sound_unit_raises_no_alarm(name, unit_seed):
    assert not finish(name, unit_seed).faults_seen


def test_in_85_c_air_it_settles_under_its_limits_and_stays_white(unit_seed):
    run, rows = start("hot", unit_seed), []
    run.observer.trace(0.1, rows.append)
    run.advance()
    result, late = run.observer.result(), between(rows, 400, 600)
    assert not run.faults_seen
    assert result.max_board_c < 100
    assert result.max_junction_c < 120
    assert result.worst_delta_uv <= 0.003
    assert max(row.board_c for row in late) - min(row.board_c for row in late) < 0.3
    assert max(row.luminance for row in late) < 1.03 * min(row.luminance for row in late)
    assert all(line.share_of_limit <= 1 for line in result.flicker)


def test_past_its_limits_it_goes_off_and_comes_back_only_when_cooler():
    script = scenario(
        330, dict(at_s=0, ambient_c=95), dict(at_s=10, ambient_c=115), dict(at_s=70, ambient_c=70)
    )
    run, rows = start(script, 1), []
    run.observer.trace(0.5, rows.append)
    run.advance()
    off = [row for row in rows if row.state == "fault"]
    assert off[0].board_c == pytest.approx(100, abs=1.5)
    assert off[-1].board_c == pytest.approx(90, abs=1.5)
    assert not any(row.luminance for row in between(rows, off[1].t_s, off[-1].t_s))
    assert rows[-1].luminance > 400
