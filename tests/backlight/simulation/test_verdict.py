"""Limits, the verdict on a unit, a fleet and a sweep, and the exit status that a CI reads."""

import json
import math
import time
from xml.etree import ElementTree

import pytest

from backlight.simulation import own_regulator, script
from backlight.simulation.choices import read_choices
from backlight.simulation.fleet import Tally
from backlight.simulation.results.scoring import Score
from backlight.simulation.scenario import Event, Scenario
from backlight.simulation.sweep import rank
from backlight.simulation.verdict import Limits, with_options
from boards.errors import InputError
from tests.backlight.simulation.lights import unit_figures, verdict_on

QUICK = "--board", "strip", "--calibration", "none", "--json"
LAWS = """
import os

from controller import Tuning


class Integrator:
    def __init__(self, gain=0.3):
        self.gain, self.tuning = gain, Tuning()

    def update(self, trims, errors, noise, dt_s):
        print("a line for debugging")
        return [trim * (1 + self.gain * error) for trim, error in zip(trims, errors)]


class Raises:
    def update(self, *_):
        raise KeyError("gain")


class Exits:
    def update(self, *_):
        raise SystemExit(0)


class Dies:
    def update(self, *_):
        os._exit(0)
"""


@pytest.fixture
def simulate(command, tmp_path):
    """The scenario ends in the dark, which spares the time that rendering figures take."""
    for name in ("signal", "controller", "sim"):
        (tmp_path / f"{name}.py").write_text(LAWS)

    def run(*flags, limits=""):
        scenario = f"duration_s = 12\n[[event]]\nat_s = 11.5\non = false\n[limits]\n{limits}"
        (tmp_path / "s.toml").write_text(scenario)
        code, out, error = command("simulate", "s.toml", *QUICK, *flags)
        return code, out and json.loads(out), error

    return run


def test_a_limit_is_an_upper_bound_and_a_broken_one_is_named_with_its_time():
    score = Score(0.004, 12.3, judged_share=0.5, max_junction_c=101.0, max_junction_at_s=20.0)
    assert verdict_on(score, worst_delta_uv=0.004, min_judged_share=0.5, settling_s=0).passed
    assert verdict_on(
        score, worst_delta_uv=0.003, max_junction_c=100, min_judged_share=0.6
    ).failures == [
        "worst_delta_uv: wanted at most 0.003, found 0.004 at 12.3 s.",
        "max_junction_c: wanted at most 100 °C, found 101 °C at 20.0 s.",
        "min_judged_share: wanted at least 60.0 %, found 50.0 % at 30.0 s.",
    ]


def test_only_the_listed_faults_may_be_named():
    faults = [{"name": "ntc-open", "at_s": 3.0}, {"name": "stray-light", "at_s": 7.0}]
    assert verdict_on(Score(), faults, faults=("stray-light", "ntc-open")).passed
    (check,) = verdict_on(Score(), faults, faults=("ntc-open",)).checks
    assert (check.passed, check.at_s) == (False, 7.0)


def test_options_replace_a_scenario_s_limits_one_by_one():
    own = Limits(worst_delta_uv=0.1, dark_s=0, faults=("ntc-open",))
    limits = with_options(own, ["worst_delta_uv = 4e-3", "flicker.svm=1"], fleet=False)
    expected = {"worst_delta_uv": 0.004, "dark_s": 0, "faults": ("ntc-open",), "flicker.svm": 1}
    assert limits.given == expected
    assert with_options(own, ["faults=none"], False).faults == ()
    assert with_options(own, ["faults=a,b"], False).faults == ("a", "b")


@pytest.mark.parametrize(
    ("options", "says"),
    [
        (["worst_uv=1"], "Did you mean worst_delta_uv"),
        (["worst_delta_uv"], "must be like"),
        (["worst_delta_uv="], "must be a number"),
        (["worst_delta_uv=nan"], "must be a number"),
        (["worst_delta_uv=inf"], "must be a number"),
        (["worst_delta_uv=-1"], "must be a number"),
        (["dark_s=1", "dark_s=2"], "once for each key"),
        (["flicker=1", "flicker.svm=1"], "must be a table"),
        (["yield=0.9"], "--units"),
    ],
)
def test_a_limit_that_could_never_bind_is_refused(options, says):
    with pytest.raises(InputError, match=says):
        with_options(Limits(), options, fleet=False)


def fleet(least, *units):
    tally = Tally(Limits(worst_delta_uv=0.003, min_yield=least))
    for seed, unit in enumerate(units, 1):
        tally.add(seed, unit_figures(*unit, worst_delta_uv=0.003))
    return tally.summary()


def test_every_unit_must_pass_unless_a_yield_is_given():
    units = [(0.001,), (0.004,), (0.002,), (0.001,)]
    assert "1 of 4 units, such as 0.004 at 0.0 s on seed 2" in fleet(None, *units)["failures"][0]
    assert [fleet(least, *units)["passed"] for least in (None, 0.75, 0.76)] == [False, True, False]


def test_no_yield_forgives_a_run_that_did_not_happen_and_a_dark_unit_is_within_no_limit():
    summary = fleet(0.1, (0.001,), (0.001, "It crashed."), (0.001, None, 5.0))
    assert summary["failures"] == ["Seed 2: It crashed."]
    assert (summary["units_passed"], summary["yield"]["0.005"]) == (1, 1 / 3)


def test_a_sweep_says_by_how_much_its_best_point_leads_and_whether_that_is_noise():
    def best(*costs):
        return next(each for each in rank(costs, [True] * len(costs)) if each["best"])

    assert best([2.0], [1.0], [4.0]) == {
        "rank": 1, "best": True, "mean_error": 1.0, "lead": 0.5, "within_noise": False,
    }  # fmt: skip
    assert best([1.0], [1.05])["within_noise"]
    assert best([1.0, 5.0, 3.0], [1.1, 5.1, 3.11])["within_noise"] is False
    assert best([1.0, 5.0, 3.0], [4.0, 4.0, 4.0])["within_noise"]
    ranks = rank([[math.inf], [1.0], [3.0]], [True, False, True])
    assert [each["rank"] for each in ranks] == [2, 3, 1]
    assert not rank([[math.inf]], [True])[0]["best"]


def test_limits_decide_the_exit_status_and_the_junit_file(simulate):
    limits, flags = "worst_delta_uv = 1e-6\nfaults = []", ("--mode", "tff", "--junit", "j.xml")
    code, found, error = simulate(*flags, limits=limits)
    assert (code, found["passed"], "worst_delta_uv: wanted" in error) == (1, False, True)
    cases = ElementTree.parse("j.xml").iter("testcase")
    failed = {case.get("name"): case.find("failure") is not None for case in cases}
    assert failed == {"completed": False, "worst_delta_uv": True, "faults": False}
    code, found, _ = simulate(*flags, "--limit", "worst_delta_uv=0.5", limits=limits)
    assert (code, found["passed"]) == (0, True)


def test_a_strip_that_goes_dark_at_a_warm_white_is_not_reported_as_true(command, tmp_path):
    (tmp_path / "s.toml").write_text(
        'duration_s = 14\n[[event]]\nat_s = 12\nwhite = "2000K"\nbrightness = 0.00001\n'
    )
    flags = "--mode", "tff", "--set", "control.below_lowest_level=dark"
    found = json.loads(command("simulate", "s.toml", *QUICK, *flags)[1])
    assert (found["worst_luminance_error"], found["dark_s"]) == pytest.approx((1, 2), abs=0.02)


@pytest.mark.parametrize("law", ["controller:Raises", "sim.py:Exits"])
def test_a_regulator_that_breaks_fails_the_run_with_no_limits(simulate, law):
    code, found, error = simulate("--regulator", law, "--mode", "ofb+tff")
    assert (code, found["passed"], "The regulator failed at" in error) == (1, False, True)


def test_a_regulator_that_hangs_is_given_up():
    class Spins:
        stopped = False

        def update(self, *_):
            try:
                while True:
                    time.sleep(0.001)
            finally:
                self.stopped = True

    regulator = own_regulator.supervised(Spins(), timeout_s=0.05)
    with pytest.raises(TimeoutError, match="hung"):
        regulator.update([1.0], [0.0], [0.0], 0.0)
    deadline_s = time.monotonic() + 30
    while not regulator.stopped:
        assert time.monotonic() < deadline_s


def test_a_worker_that_dies_fails_the_sweep(simulate):
    code, found, _ = simulate("--sweep", "control.regulator=signal:Dies")
    assert (code, "worker process died" in found["problem"]) == (1, True)


def test_a_sweep_compares_our_laws_and_the_user_s_with_their_parameters(simulate):
    laws = "control.regulator=integral,signal:Integrator"
    code, found, _ = simulate("--sweep", laws, "--sweep", "regulator.gain=0,0.5")
    assert code == 0
    assert [list(point["settings"].values()) for point in found["sweep"]] == [
        ["integral", "-"],
        ["signal:Integrator", 0],
        ["signal:Integrator", 0.5],
    ]
    assert len({point["rms_delta_uv"] for point in found["sweep"]}) == 3
    assert found["sweep"][1]["rank"] == 3  # With no gain, an uncalibrated strip stays tinted.


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("--regulator integral --sweep control.regulator=integral,fixed-step", "both set"),
        ("--mode tff --sweep control.mode=ofb,tff", "--mode and --sweep both set"),
        ("--pulses packed --set control.pulses=aligned", "--pulses and --set both set"),
        ("--set supply.max_w=9 --set supply.max_w=8", "names supply.max_w twice"),
        ("--regulator sim:Integrator --mode tff", "No regulator runs without feedback"),
        ("--regulator sim:Integrator --set regulator.gian=1", "It has gain."),
        ("--set regulator.gain=1", "integral has no such parameter"),
        ("--yield 0.9", "--units"),
    ],
)
def test_options_that_contradict_each_other_are_refused(simulate, flags, says):
    code, _, error = simulate(*flags.split())
    assert (code, says in error) == (2, True)


def test_options_that_agree_are_not():
    common, _ = read_choices({"mode": "tff"}, ["control.mode=tff"], [], 1)
    assert common == {"control.mode": "tff"}


def test_a_series_of_levels_ends_at_the_next_event_that_sets_the_brightness():
    series = Event(at_s=0, levels=(0.1, 0.2), levels_hz=1, for_s=100)
    events = series, Event(at_s=1.5, on=True), Event(at_s=2.5, brightness=0.9)
    changes = script.changes(Scenario(duration_s=200, event=events), 1)
    levels = [(at_s, change.get("brightness")) for at_s, change in changes]
    assert levels == [(0, 0.1), (1, 0.2), (1.5, None), (2, 0.1), (2.5, 0.9)]
