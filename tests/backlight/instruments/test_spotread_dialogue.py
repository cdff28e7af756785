"""The meter's dark calibration, with a user on a pseudo-terminal and a stand-in for spotread."""

import io
import json
import os
import sys

import pytest

from backlight.calibration.measuring.bench import Bench
from backlight.calibration.measuring.instrument import Instrument
from backlight.calibration.steps.session import powered
from backlight.configure import load_config
from backlight.instruments.meters import SpotreadMeter
from backlight.instruments.spotread_process import SpotreadProcess
from boards.load import load_board
from controller import Command, Controller
from hal.bus import HardwareError
from sim.rig import Rig

pty = pytest.importorskip("pty")

# It follows the read loop of spotread.c and the calibration loop of instappsup.c. The file `light`
# holds the luminance on the meter, and `events` gets each calibration with the light that it saw.
STAND_IN = """
import json, os, pathlib, sys, time
folder = pathlib.Path(sys.argv[0]).parent
plan = json.loads((folder / "plan").read_text())
black = readings = 0

def key(prompt):
    print(prompt, end="", flush=True)
    pressed = b" " if "-O" in sys.argv else os.read(0, 3)[:1]
    print()
    return pressed

def light():
    return float((folder / "light").read_text())

def note(event):
    with (folder / "events").open("a") as events:
        print(event, file=events)

def calibrate():
    global black
    print("\\nPlace cap on the instrument, or place on a dark surface,")
    print("or place on the calibration reference,\\n and then hit any key to continue,")
    if key(" or hit Esc or Q to abort: ") == b"q":
        sys.exit()
    if plan.get("hang"):
        time.sleep(30)
    if plan.pop("fail_once", False):
        print("Calibration failed with 'Measurement misread' (Dark reading is not valid)")
        key("Hit any key to retry, or Esc or Q to abort:\\n")
    black = light()
    note(f"calibrated at {black:g}")
    print("Calibration complete")

while True:
    if readings == plan.get("due_before"):
        del plan["due_before"]
        print("\\nSpot read needs a calibration before continuing")
        calibrate()
    print("\\nPlace instrument on spot to be measured,")
    if key("Hit ESC or Q to exit, any other key to take a reading: ") == b"q":
        print("\\n\\nSpot read stopped at user request!")
        if key("Hit Esc or Q to give up, any other key to retry:") == b"q":
            note("quit")
            sys.exit()
    elif readings == plan.get("due_during"):
        del plan["due_during"]
        print("\\n\\nSpot read failed because instruments needs calibration.")
        calibrate()
    elif plan.pop("wrong_dial", False):
        print("\\n\\nSpot read failed due to the sensor being in the wrong position\\n(Surface)")
    else:
        readings += 1
        y = light() - black
        print(f"\\n Result is XYZ: {y:f} {y:f} {y:f}, D50 Lab: 0 0 0")
"""


class User(io.StringIO):
    """Reads standard error, and answers each prompt on the terminal."""

    def __init__(self, keyboard):
        super().__init__()
        self.keyboard, self.answer = keyboard, b"\n"

    def write(self, text):
        if "ress Enter" in text:
            os.write(self.keyboard, self.answer)
        return super().write(text)


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Gives a function that sets up a dark panel, a meter that follows `plan`, and a user."""
    keyboard, terminal = pty.openpty()
    program = tmp_path / "spotread"
    program.write_text(f"#!{sys.executable}\n{STAND_IN}")
    program.chmod(0o755)
    board = load_board("reference")
    rig = Rig(board, 1)
    bench, meters, luminance = Bench(board, rig.buses), [], [0.0]
    bench.on_tick = lambda: luminance.append(rig.plant.xyz[1])
    press = SpotreadProcess.press

    def show_the_light_and_press(process, key):
        (tmp_path / "light").write_text(str(luminance[-1]))
        press(process, key)

    def set_up(timeout_s=20, **plan):
        (tmp_path / "plan").write_text(json.dumps(plan))
        user = User(keyboard)
        monkeypatch.setattr("sys.stderr", user)
        meters.append(SpotreadMeter(["-X", "led.ccss"], timeout_s, str(program)))
        return bench, Instrument(bench, meters[-1]), user

    monkeypatch.setattr(SpotreadProcess, "press", show_the_light_and_press)
    with os.fdopen(terminal) as stdin, powered(bench):
        monkeypatch.setattr("sys.stdin", stdin)
        yield set_up
        for meter in meters:
            meter.close()
        os.close(keyboard)


def read(instrument):
    return instrument.read("white", lambda spot: None).xyz[1]


def light_green(bench):
    outputs = len(bench.dark[1].greyscale)
    bench.show({1: bench.codes([1000] * outputs, [63] * outputs)}, 1)


@pytest.mark.parametrize("plan", [{"due_before": 1}, {"due_during": 1}])
def test_a_calibration_that_expires_in_mid_run_is_made_in_the_dark(lab, tmp_path, plan):
    bench, instrument, user = lab(**plan)
    light_green(bench)
    before, after = read(instrument), read(instrument)
    instrument.meter.close()
    assert before > 10
    assert after == pytest.approx(before, rel=0.02)
    assert (tmp_path / "events").read_text() == "calibrated at 0\nquit\n"
    assert user.getvalue() == (
        "The meter needs its dark calibration, so the panel is now dark.\n"
        "Place cap on the instrument, or place on a dark surface, or place on the calibration "
        "reference.\nPress Enter to calibrate the meter: "
        "Put the meter back on the middle of the panel, uncapped, then press Enter: "
    )


def test_the_panel_goes_dark_under_the_controller_too(lab, tmp_path):
    bench, instrument, _ = lab(due_before=1)
    controller = Controller(load_config("reference"))
    with bench.regulated(controller, Command(brightness=0.5, white=(0.3127, 0.329))):
        bench.wait(10)
        before, after = read(instrument), read(instrument)
    assert before > 100
    assert after == pytest.approx(before, rel=0.02)
    assert (tmp_path / "events").read_text() == "calibrated at 0\n"
    assert {fault.name for fault in controller.status().faults} <= {"loop-stall"}


def test_a_failed_calibration_and_a_wrong_dial_are_put_to_the_user(lab):
    _, instrument, user = lab(due_before=0, fail_once=True, wrong_dial=True)
    assert read(instrument) == 0
    assert "Dark reading is not valid" in user.getvalue()
    assert "Turn the meter's dial" in user.getvalue()


def test_the_meter_is_not_calibrated_unless_the_user_answers(lab, tmp_path):
    _, instrument, user = lab(due_before=0)
    user.answer = b"\x04"  # Ctrl-D
    with pytest.raises(HardwareError, match="Input ended"):
        read(instrument)
    instrument.meter.close()
    assert not (tmp_path / "events").exists()


def test_a_spotread_that_hangs_in_the_dialogue_times_out(lab):
    _, instrument, _ = lab(timeout_s=2, due_before=0, hang=True)
    with pytest.raises(HardwareError, match="within 2 s"):
        read(instrument)
