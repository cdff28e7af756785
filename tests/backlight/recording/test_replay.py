import csv
import json
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from backlight.calibration.data.files import save_calibration
from backlight.recording.format import MARK, Step, read_recording
from backlight.recording.replay import Replay
from backlight.recording.what_if import Settings
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario
from boards.load import SHIPPED
from tests.compatibility.release import VERSION_1


def steps_in(path):
    return [item for item in read_recording(path) if isinstance(item, Step)]


def nudged(by):
    """Make green's output 3 in step 200 this many counts longer."""

    def offset(step):
        red, green, blue = step.drive.groups
        counts = [n + by * (step.number == 200 and i == 3) for i, n in enumerate(green.greyscale)]
        groups = red, replace(green, greyscale=tuple(counts)), blue
        return replace(step, drive=replace(step.drive, groups=groups))

    return offset


def elsewhere(checkpoint):
    return replace(checkpoint, platform="another machine")


def block_of(payload, version=1):
    """As docs/recording.md lays it out."""
    checked = len(payload).to_bytes(4) + version.to_bytes(2) + payload
    return b"\x89BLREC\r\n" + zlib.crc32(checked).to_bytes(4) + checked


def test_a_recording_gives_the_same_drives_bit_for_bit(replay, night):
    status, text = replay(night, "--json")
    found = json.loads(text)
    assert (status, found["same"], found["tolerance_codes"]) == (0, True, 0)
    assert found["steps"] == len(steps_in(night))
    assert found["duration_s"] == pytest.approx(70, abs=0.3)
    assert 12 <= found["faults"]["ntc-open"] < 14


def test_each_checkpoint_holds_all_of_the_state(night, tmp_path):
    # Without its first block, a file can only be picked up from a later checkpoint.
    (tmp_path / "late.rec").write_bytes(night.read_bytes()[20:])
    found = Replay(tmp_path / "late.rec")
    assert found.duration_s == pytest.approx(40, abs=0.5)
    assert found.tally.differing_steps == 0
    assert not found.not_carried


def test_the_first_step_that_differs_is_named(replay, rewritten):
    status, text = replay(rewritten(step=nudged(1)))
    assert status == 1
    assert "Step 200," in text
    assert "green greyscale of output 3" in text


@pytest.mark.parametrize(("counts", "status"), [(1, 0), (-1, 0), (2, 1)])
def test_another_platform_may_differ_by_one_code(replay, rewritten, counts, status):
    assert replay(rewritten(elsewhere, nudged(counts)))[0] == status


@pytest.mark.parametrize("padding", [b"", bytes(4096)])
def test_a_file_that_is_cut_off_replays_up_to_the_cut(replay, night, tmp_path, padding):
    whole = night.read_bytes()
    last_block = whole.rindex(MARK, 0, len(whole) // 2)
    (tmp_path / "clean.rec").write_bytes(whole[:last_block])
    (tmp_path / "cut.rec").write_bytes(whole[: last_block + 30] + padding)
    status, text = replay(tmp_path / "cut.rec", "--json")
    found = json.loads(text)
    assert (status, found["cut_off"]) == (0, True)
    assert found["steps"] == len(steps_in(tmp_path / "clean.rec")) > 0


@given(st.data())
def test_no_cut_or_wrong_byte_ever_gives_a_wrong_step(tmp_path_factory, data):
    good, path = steps_in(VERSION_1 / "fault.rec"), tmp_path_factory.getbasetemp() / "damaged.rec"
    damaged = bytearray((VERSION_1 / "fault.rec").read_bytes())
    damaged[data.draw(st.integers(len(MARK), len(damaged) - 1))] ^= data.draw(st.integers(1, 255))
    path.write_bytes(damaged[: data.draw(st.integers(0, len(damaged)))])
    assert all(step == good[step.number - 1] for step in steps_in(path))


def test_damage_in_the_middle_costs_only_the_steps_to_the_next_checkpoint(night, tmp_path):
    damaged = bytearray(night.read_bytes())
    damaged[damaged.index(MARK, 1) + 30] ^= 1
    (tmp_path / "damaged.rec").write_bytes(damaged)
    found = Replay(tmp_path / "damaged.rec")
    assert found.damaged_bytes
    assert found.duration_s == pytest.approx(40, abs=0.5)
    assert found.tally.differing_steps == 0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "before its first whole step"),
        (MARK + b"abc", "before its first whole step"),
        (b"t_s,x,y\n", "not a recording"),
        (block_of(b"", version=2), "Upgrade"),
        (block_of(b"not zlib"), "not as the recorder writes"),
        (block_of(zlib.compress(b"\x81\xa1x" + b"\x91" * 100_000)), "not as the recorder writes"),
        (MARK * 5000, "damaged in over"),
    ],
    ids=range(7),
)
def test_a_bad_file_gets_one_message(replay, tmp_path, content, message):
    (tmp_path / "bad.rec").write_bytes(content)
    status, text = replay(tmp_path / "bad.rec")
    assert status == 2
    assert text.startswith(str(tmp_path / "bad.rec"))
    assert message in text


def test_a_missing_file_or_a_folder_is_bad_input(replay, tmp_path):
    assert [replay(path)[0] for path in (tmp_path, tmp_path / "missing")] == [2, 2]


def test_a_version_1_file_opens_and_runs_through_the_core():
    """Its drives are not compared: the control law is free to improve."""
    path = VERSION_1 / "fault.rec"
    steps, found = steps_in(path), Replay(path, estimate=True)
    assert (steps[0].command.brightness, steps[-1].command.brightness) == (0.5, 0.25)
    assert found.steps == len(steps) == steps[-1].number
    assert "ntc-open" in found.recorded_faults
    assert found.estimates.result().last.luminance == pytest.approx(250, rel=0.1)


def test_a_checkpoint_with_other_fields_is_carried_as_far_as_it_fits(rewritten):
    def of_another_release(checkpoint):
        for group in checkpoint.config["groups"]:
            group["lag_s"] = group.pop("junction_lag_s")
        checkpoint.state["feedback"]["trims"] = "of another type"
        checkpoint.state["retired"] = 1
        return checkpoint

    found = Replay(rewritten(of_another_release))
    assert found.not_carried == {
        "config.groups.lag_s",
        "config.groups.junction_lag_s",
        "state.feedback.trims",
        "state.retired",
    }
    # The board gave the lag again, the calibration was kept, and the trims began at 1 anyway.
    assert found.tally.differing_steps == 0


def test_a_checkpoint_that_the_core_cannot_use_gets_one_message(replay, rewritten):
    status, text = replay(
        rewritten(lambda old: replace(old, state=old.state | {"feedback": {"trims": []}}))
    )
    assert status == 2
    assert "the release that recorded it" in text


def test_a_trial_of_the_recorded_settings_changes_nothing(replay, night, calibration, tmp_path):
    save_calibration(tmp_path / "unit.json", calibration)
    for same in (
        ("--mode", "ofb+tff"),
        ("--board", "reference"),
        ("--calibration", tmp_path / "unit.json"),
    ):
        assert json.loads(replay(night, *same, "--json")[1])["trial"]["differing_steps"] == 0


def test_other_pulses_move_the_phases_and_leave_the_duties(replay, night):
    status, text = replay(night, "--pulses", "aligned", "--json")
    trial = json.loads(text)["trial"]
    assert status == 0
    assert trial["first_difference"]["what"].endswith("phase")
    assert trial["largest_duty_change"] == 0


@pytest.mark.parametrize("choices", [{"mode": "tff"}, {"regulator": "fixed-step"}])
def test_a_trial_foretells_what_the_plant_really_does(
    recording, board, calibration, tmp_path, choices
):
    events = Event(at_s=0, brightness=0.3), Event(at_s=5, age_h=50_000, over_s=40)
    with recording(60, *events, file=tmp_path / "a.rec") as (run, _):
        run.advance()
    other = replace(board, control=replace(board.control, **choices))
    real = Run(other, calibration, Scenario(duration_s=60, event=events))
    real.advance()
    foretold = Replay(tmp_path / "a.rec", Settings(choices), estimate=True).trial_estimates.result()
    truth = real.observer.result().last
    believed = real.loop.controller.status().xy  # Neither core can see the peaks move with age.
    assert (foretold.last.x, foretold.last.y) == pytest.approx(believed, abs=0.002)
    assert foretold.last.duties == pytest.approx(truth.duties, rel=0.01)


def test_a_board_with_a_lower_power_limit_dims_the_trial(replay, night, tmp_path):
    text = (SHIPPED / "reference.toml").read_text("utf-8")
    (tmp_path / "weak.toml").write_text(text.replace("max_w = 30", "max_w = 10"), "utf-8")
    trial = json.loads(replay(night, "--board", tmp_path / "weak.toml", "--json")[1])["trial"]
    assert trial["largest_duty_change"] > 0.1


def test_a_board_with_other_groups_is_refused(replay, night):
    status, text = replay(night, "--board", "two-colour")
    assert status == 2
    assert "same groups and sensors" in text


def test_the_report_says_that_it_holds_estimates(replay, night, tmp_path):
    status, text = replay(night, "--mode", "open", "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert status == 0
    assert "made under the recorded drives" in text
    assert "made under the recorded drives" in page
    assert page.count("(estimated)</figcaption>") == page.count("<figure>") > 0
    assert "Marked: ntc-open from 12" in page


def test_the_report_never_overwrites_the_recording(replay, night):
    before = night.read_bytes()
    assert replay(night, "--report", night)[0] == 2
    assert night.read_bytes() == before


def test_a_trace_shows_a_regulator_of_ones_own(replay, night, tmp_path, monkeypatch):
    (tmp_path / "frozen_trims.py").write_text(
        "class Frozen:\n    update = lambda _, trims, *a: trims\n"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    last = {}
    for name, flags in (("recorded", ()), ("own", ("--regulator", "frozen_trims:Frozen"))):
        assert replay(night, "--trace", tmp_path / "t.csv", *flags)[0] == 0
        *_, last[name] = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    # The light that the frozen trim lacks is what the recorded one has made up, or is about to.
    trim, error = (float(last["recorded"][key]) for key in ("trim_blue", "error_blue"))
    assert (last["own"]["trim_blue"], trim > 1.01) == ("1", True)
    assert 1 - float(last["own"]["error_blue"]) == pytest.approx((1 - error) / trim, abs=0.01)
