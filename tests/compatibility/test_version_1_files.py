"""Files stored by release 0.1.0 open whole, and what they hold still takes effect."""

import json
import shutil
import tomllib

import msgspec
import pytest

from backlight.calibration.data.files import load_calibration
from backlight.configure import configure
from backlight.design.schema import VERSION, Design
from backlight.recording.format import read_recording
from backlight.recording.migration import carry
from backlight.simulation.scenario import load_scenario
from boards.load import load_board
from boards.reading.validation import read_toml
from boards.schema import Board
from boards.white import parse_white
from controller import Command, Controller, Readings
from tests.compatibility.release import BOARD, CALIBRATION, VERSION_1, json_of
from tests.standins.daemon import running
from tests.standins.pi import wired_pi


def named(pattern):
    return sorted(path.name for path in VERSION_1.glob(pattern))


def stored(name):
    text = (VERSION_1 / name).read_text("utf-8")
    document = json.loads(text) if name.endswith(".json") else tomllib.loads(text)
    assert document.pop("version") == 1
    return document


def lost(written, loaded, place=""):
    """List the places where a value of the file is missing from what was loaded, or differs."""
    if isinstance(loaded, msgspec.Struct):
        loaded = msgspec.to_builtins(loaded)
    if isinstance(written, dict) and isinstance(loaded, dict):
        pairs = [(key, value, loaded.get(key)) for key, value in written.items()]
    elif isinstance(written, list) and len(written) == len(loaded or ()):
        pairs = list(zip(range(len(written)), written, loaded))
    else:
        return [] if written == loaded else [place]
    return [each for key, old, new in pairs for each in lost(old, new, f"{place}.{key}")]


@pytest.mark.parametrize("name", named("board*.toml"))
def test_a_board_opens_whole_and_lights(name):
    board = load_board(VERSION_1 / name)
    assert lost(stored(name), board) == []
    controller = Controller(configure(board))
    command = Command(brightness=0.2, white=parse_white(board.panel.white))
    for tick in range(20):
        controller.step(Readings(ntc_ohms=(10_000.0,)), command, tick / 10)
    assert controller.status().luminance == pytest.approx(0.2 * board.panel.rated_cd_m2, rel=0.02)


@pytest.mark.parametrize("name", named("scenario*.toml"))
def test_a_scenario_opens_whole(name):
    written = stored(name)
    for event in written["event"]:
        if "white" in event:
            event["white"] = list(parse_white(event["white"]))
    assert lost(written, load_scenario(VERSION_1 / name, load_board(BOARD))) == []


@pytest.mark.parametrize("name", named("design*.toml"))
def test_a_design_opens_whole_and_is_sized(name):
    written, sized = stored(name), json_of("design", VERSION_1 / name)
    display, light = written["display"], sized["light"]
    assert lost(written, read_toml(VERSION_1 / name, Design, VERSION)) == []
    diagonal_in = (light["width_mm"] ** 2 + light["height_mm"] ** 2) ** 0.5 / 25.4
    assert diagonal_in == pytest.approx(display["diagonal_in"], rel=0.01)
    assert all(sized["colours"][colour]["count"] > 0 for colour in ("red", "green", "blue"))


@pytest.mark.parametrize(
    ("name", "board"), [("calibration.json", BOARD), ("calibration-two-colour.json", "two-colour")]
)
def test_a_calibration_opens_whole_and_is_used(name, board):
    board, written = load_board(board), stored(name)
    calibration = load_calibration(VERSION_1 / name, board)
    assert lost(written, calibration) == []
    assert "uncalibrated" not in Controller(configure(board, calibration)).status().warnings


def test_the_daemon_starts_at_the_stored_setting(tmp_path):
    for name in ("state.json", "calibration.json"):
        shutil.copy(VERSION_1 / name, tmp_path)
    with running(tmp_path, board=BOARD) as daemon:
        status = daemon.get()
    assert lost(stored("state.json")["setting"], status) == []
    assert not {"state-damaged", "calibration-unusable"} & set(status["warnings"])


@pytest.mark.parametrize("name", named("state*.json"))
def test_the_daemon_keeps_the_trims_that_were_learnt(tmp_path, name):
    """A state file names its calibration, or its board's LEDs, by a checksum.

    That must still match when those gain a field. Feedback is off here, so that the trims stay.
    """
    board = tmp_path / "board.toml"
    board.write_text(BOARD.read_text("utf-8").replace('"ofb+tff"', '"tff"'), "utf-8")
    shutil.copy(VERSION_1 / name, tmp_path / "state.json")
    if "uncalibrated" not in name:
        shutil.copy(CALIBRATION, tmp_path)
    with (
        wired_pi(board) as pi,
        running(tmp_path, bus="linux", board=board, calibrated=False, env=pi.env) as daemon,
    ):
        groups = daemon.get()["groups"]
    trims = {group["name"]: 1 / (1 - group["ageing"]) for group in groups}
    assert trims == pytest.approx(stored(name)["trims"])


@pytest.mark.parametrize(
    ("name", "steps", "faults"), [("aged.rec", 93, []), ("fault.rec", 142, ["ntc-open"])]
)
def test_a_recording_replays_to_its_end(tmp_path, name, steps, faults):
    """The exit status is 1 if a drive differs, which a better control law may cause."""
    report = tmp_path / "replay.html"
    found = json_of("replay", VERSION_1 / name, "--report", report, exit_codes=(0, 1))
    assert (found["steps"], found["skipped_steps"], found["damaged_bytes"]) == (steps, 0, 0)
    assert list(found["faults"]) == faults
    assert "Estimated" in report.read_text("utf-8")


def test_a_recording_carries_its_state_and_calibration_over():
    """This one starts 100 s into a run, on a warm unit whose LEDs have lost up to 8 %."""
    checkpoint, first_step, *_ = read_recording(VERSION_1 / "aged.rec")
    recorded = checkpoint.state
    controller = Controller(*carry(checkpoint, msgspec.convert(checkpoint.board, Board), set()))

    status = controller.status()
    assert (status.state, status.level, status.fan) == ("running", 0.5, True)
    assert "uncalibrated" not in status.warnings
    assert status.board_c == recorded["heat"]["board_c"]
    assert [group.junction_c for group in status.groups] == recorded["heat"]["junctions_c"]
    trims = [1 / (1 - group.ageing) for group in status.groups]
    assert trims == pytest.approx(recorded["trims"])

    drive = controller.step(first_step.readings, first_step.command, first_step.now_s)
    assert drive.duties == pytest.approx(first_step.drive.duties, rel=0.02)


def test_a_two_point_calibration_keeps_the_sensor_drift_that_it_was_fitted_with():
    board = load_board(BOARD)
    (sensor,) = configure(board, load_calibration(CALIBRATION, board)).sensors
    assert sensor.drift.at(75) == pytest.approx([1.01, 1.01, 1.025, 1.025])
