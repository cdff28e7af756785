import json
import subprocess
import sys

import pytest

from backlight.cli.main import main
from boards.load import load_board
from sim.rig import Rig
from tests.standins.pi import stand_in_pi


@pytest.fixture
def check(monkeypatch, capsys, tmp_path):
    def check(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["backlight", "check", *arguments])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return check


@pytest.fixture
def open_ntc(monkeypatch):
    build = Rig.__init__

    def build_broken(rig, *arguments):
        build(rig, *arguments)
        rig.ntc_fault_ohm = 1e12

    monkeypatch.setattr(Rig, "__init__", build_broken)


def test_check_gives_the_current_setting_resistors(check):
    code, out, _ = check("--json")
    assert code == 0
    assert json.loads(out)["iref_ohm"]["green"] == round(31.5 * 1.24 / 0.060)


def test_a_copy_is_a_valid_board_and_overwrites_nothing(check, tmp_path):
    assert check("minimal", "--copy", "mine.toml")[0] == 0
    assert "'minimal' is valid" in check("mine.toml")[1]
    assert check("--copy", "mine.toml")[0] == 2
    assert 'name = "minimal"' in (tmp_path / "mine.toml").read_text(encoding="utf-8")


def test_a_sound_unit_probes_clean(check):
    code, out, _ = check("--probe", "--bus", "sim", "--board", "breakout")
    assert code == 0
    assert out.endswith("Found no fault in the simulated wiring.\n")


@pytest.mark.usefixtures("open_ntc")
def test_a_fault_names_its_wire_and_fails_the_run(check):
    code, out, _ = check("--probe", "--bus", "sim")
    assert code == 1
    assert "Look at the NTC's leads, to ADC A0" in out
    code, out, _ = check("--probe", "--bus", "sim", "--json")
    document = json.loads(out)
    assert (code, document["ok"]) == (1, False)
    assert [f["problem"] for f in document["probe"] if f["result"] == "failed"] == ["ntc-open"]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["--bus", "sim"], "Add --probe"),
        (["--probe", "--bus", "usb"], "must be linux, sim"),
        (["minimal", "--board", "breakout"], "given twice"),
        (["--copy", "nowhere/mine.toml"], "nowhere/mine.toml"),
    ],
)
def test_bad_input_gets_one_message(check, arguments, says):
    code, out, err = check(*arguments, "--json")
    assert (code, out) == (2, "")
    assert says in err


@pytest.mark.slow
def test_the_probe_finds_a_swap_through_the_linux_buses():
    board = load_board("minimal")
    rig, pins = Rig(board), board.pins
    rig.stage.banks[0].group, rig.stage.banks[1].group = 1, 0
    command = [sys.executable, "-c", "from backlight.cli.main import main; main()", "check"]
    with stand_in_pi(rig.buses, outputs=pins.outputs, inputs=pins.inputs, pwms=pins.pwms) as env:
        done = subprocess.run(
            [*command, "minimal", "--probe", "--json"], env=env, capture_output=True, timeout=300
        )
    assert done.returncode == 1, done.stderr
    findings = json.loads(done.stdout)["probe"]
    assert [f["problem"] for f in findings if f["result"] == "failed"] == ["groups-swapped"] * 2
    assert rig.plant.xyz[1] == 0
