"""`backlight simulate`, as a user runs it."""

import csv
import json

import pytest

from backlight.simulation.fleet import Tally
from backlight.simulation.verdict import Limits
from tests.backlight.simulation.lights import unit_figures

SHORT = """
duration_s = 14

[[event]]
at_s = 0
ambient_c = 40
white = "D65"
brightness = 0.5

[[event]]
at_s = 12
over_s = 1
brightness = 0
"""


@pytest.fixture
def simulate(command, tmp_path):
    def run(*arguments, scenario=SHORT, calibration="none"):
        (tmp_path / "s.toml").write_text(scenario)
        return command("simulate", "s.toml", "--calibration", calibration, *arguments)

    return run


def test_it_shows_three_modes_side_by_side_and_says_that_they_are_simulated(simulate):
    code, out, _ = simulate()
    assert code == 0
    assert out.startswith("Simulated")
    assert "open loop TFF OFB + TFF" in " ".join(out.split())


def test_the_trace_has_the_documented_columns_and_the_commanded_targets(simulate, tmp_path):
    _, out, _ = simulate("--trace", "t.csv", "--json", "--mode", "ofb+tff", calibration="one-point")
    with (tmp_path / "t.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]).startswith(
        "t_s,x,y,luminance,target_x,target_y,target_luminance,ambient_c,board_c,junction_c,"
        "supply_peak_ma,state,duty_red,duty_green,duty_blue,signal_red,"
    )
    assert [float(row["t_s"]) for row in rows[:140]] == pytest.approx([n / 10 for n in range(140)])
    lit, dark = rows[110], rows[135]
    assert (lit["target_x"], lit["target_y"], lit["target_luminance"]) == ("0.3127", "0.329", "500")
    assert float(lit["x"]) == pytest.approx(0.3127, abs=0.002)
    assert float(lit["luminance"]) == pytest.approx(500, rel=0.02)
    assert (rows[0]["board_c"], dark["x"], dark["y"], dark["state"]) == ("40", "", "", "off")
    assert json.loads(out)["simulated"] is True


def test_a_seed_gives_the_same_trace_bit_for_bit_whatever_else_is_asked_for(simulate, tmp_path):
    simulate("--trace", "a.csv", "--trace-every", "0", "--seed", "4")
    simulate(
        "--trace",
        "b.csv",
        "--trace-every",
        "0",
        "--seed",
        "4",
        "--report",
        "r.html",
        "--vcd",
        "w.vcd",
    )
    simulate("--trace", "c.csv", "--trace-every", "0", "--seed", "5")
    first, again, other = ((tmp_path / f"{name}.csv").read_bytes() for name in "abc")
    assert first == again != other


def test_a_fleet_is_its_units_run_one_by_one(simulate):
    alone = {
        seed: json.loads(simulate("--json", "--mode", "tff", "--seed", str(seed))[1])[
            "worst_delta_uv"
        ]
        for seed in (7, 8, 9)
    }
    fleet = json.loads(simulate("--json", "--mode", "tff", "--seed", "7", "--units", "3")[1])
    assert {unit["seed"]: unit["worst_delta_uv"] for unit in fleet["worst_units"]} == alone
    assert fleet["worst_delta_uv"]["median"] == pytest.approx(sorted(alone.values())[1], rel=0.005)


def test_the_tally_gives_yields_and_percentiles():
    tally = Tally(Limits())
    for seed in range(1, 201):
        tally.add(seed, unit_figures(seed / 50_000))
    summary = tally.summary()
    assert summary["yield"] == {"0.001": 0.25, "0.002": 0.5, "0.005": 1.0}
    assert summary["worst_delta_uv"] == {"min": 2e-5, "median": 0.002, "p95": 0.0038, "max": 0.004}
    assert [unit["seed"] for unit in summary["worst_units"]] == [200, 199, 198, 197, 196]


def test_a_series_of_levels_can_come_from_a_spreadsheet(simulate, tmp_path):
    (tmp_path / "film.csv").write_text("My film\r\nframe;level\r\n1;0,25\r\n2;0,5\r\n", "utf-16")
    scenario = 'duration_s = 1\n[[event]]\nat_s = 0\nlevels = "film.csv"\nlevels_hz = 4\nfor_s = 1'
    simulate("--trace", "t.csv", scenario=scenario)
    with (tmp_path / "t.csv").open() as file:
        targets = [row["target_luminance"] for row in csv.DictReader(file)]
    assert [targets[tenth] for tenth in (1, 3, 6, 9)] == ["250", "500", "250", "500"]


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        (
            "brightness = 0.5",
            "brightnes = 0.5",
            "event[1].brightnes is not a known key. Did you mean brightness?",
        ),
        (
            "brightness = 0.5",
            "brightness = 50",
            "event[1].brightness is 50, but must be a number from 0 to 1",
        ),
        (
            "ambient_c = 40",
            'ambient_c = "hot"',
            'event[1].ambient_c is "hot", but must be a number',
        ),
        ("ambient_c = 40", "ambient_c = nan", "event[1].ambient_c is NaN"),
        ("ambient_c = 40", 'fault = "gremlins"', 'must be one of "'),
        ('"D65"', '"E66"', "event[1].white is 'E66', which names no white"),
        ("at_s = 12", "at_s = 15", "event[2].at_s is 15, but the run ends at 14"),
        ("over_s = 1", "for_s = 1", "For a ramp, use over_s"),
        ("= 0.5", "= 0,5", "Write decimals with a point"),
        ("duration_s = 14", "", "duration_s is missing"),
        ("duration_s = 14", "duration_s = 14\nversion = 2", "Upgrade"),
    ],
)
def test_a_bad_scenario_is_told_its_file_key_and_cure(simulate, old, new, told):
    code, out, error = simulate("--json", scenario=SHORT.replace(old, new))
    assert (code, out) == (2, "")
    assert error.startswith("s.toml: ")
    assert told in error


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["--trace", "s.toml"], "already uses that file"),
        (["--report", "nowhere/r.html"], "there is no folder"),
        (["--trace-every", "nan"], "--trace-every is nan"),
        (["--spectrum", "amber=a.csv"], "each of: red, green, blue"),
        (["--calibration", "three-point"], "nor two-point"),
        (["--board", "minimal", "--pulses", "packed"], 'must be "aligned"'),
    ],
)
def test_a_bad_option_is_refused_before_the_run(simulate, tmp_path, arguments, told):
    code, _, error = simulate(*arguments)
    assert code == 2
    assert told in error
    assert (tmp_path / "s.toml").read_text() == SHORT
