"""The real daemon, through the script that we ship, on MicroPython's unix port."""

import ast
import math
from contextlib import closing
from pathlib import Path

import pytest

from backlight.bringup.board_file import Answers, write_board
from backlight.bringup.probe.procedure import probe
from boards.load import load_board
from controller import Drive, GroupDrive
from hal.drivers.pico import PicoStripDriver
from hal.link.link import Link
from hal.link.messages import Operation, pack_words
from hal.link.port import Port
from hal.linux.clock import MonotonicClock
from tests.backlight.hil.desk import D65, delta_uv
from tests.standins.daemon import eventually, running
from tests.standins.pico import ENDS, RAISES, plugged_in

STUBS = Path(__file__).parents[3] / ".venv" / "micropython-stubs"


def off_d65(pico):
    return delta_uv(xyz, D65) if (xyz := pico.xyz)[1] else math.inf


def goes_dark_within_250_ms(pico, mishap):
    """Timed on the plant's clock, from the last heartbeat that reached it."""
    eventually(lambda: pico.xyz[1] > 0, "light")
    mishap()
    eventually(lambda: pico.xyz[1] == 0, "darkness")
    return pico.lit_until_s - pico.beat_s < 0.25


@pytest.mark.parametrize("board", ["pico", "pico-strip"])
def test_the_daemon_closes_the_loop_and_a_kill_leaves_it_dark(tmp_path, board):
    with plugged_in(board, tmp_path) as pico:
        with pico.now() as rig:
            rig.plant.set_age(30_000)
        with running(tmp_path, bus=f"serial:{pico.port}", board=board) as daemon:
            daemon.put(white="D65", brightness=0.3)
            eventually(lambda: off_d65(pico) < 0.002, "the white")
            assert goes_dark_within_250_ms(pico, daemon.process.kill)


def test_it_is_dark_after_a_pulled_cable_or_a_crashed_script_and_the_daemon_recovers(tmp_path):
    with (
        plugged_in("pico", tmp_path) as pico,
        running(tmp_path, bus=f"serial:{pico.port}", board="pico") as daemon,
    ):
        assert goes_dark_within_250_ms(pico, pico.unplug)
        daemon.until(lambda status: "drivers-lost" in status["faults"])
        pico.plug_in()
        eventually(lambda: pico.xyz[1] > 0, "light")
        pico.mishap = RAISES
        eventually(lambda: "restarted" in daemon.log, "a fresh start")
        daemon.until(lambda status: "drivers-lost" not in status["faults"])
        assert goes_dark_within_250_ms(pico, lambda: setattr(pico, "mishap", ENDS))
        assert daemon.process.poll() is None


def test_it_blinks_and_goes_steady_when_vsync_stops(tmp_path):
    with (
        plugged_in("pico", tmp_path) as pico,
        running(tmp_path, bus=f"serial:{pico.port}", board="pico") as daemon,
    ):
        red = pico.rig.plant.groups[0]
        daemon.put(brightness=0.1, strobe="sequential", persistence=0.6)
        eventually(lambda: abs(pico.xyz[1] - 100) < 4 and red.pulses.window, "the strobe")
        assert red.pulses.lit_share == pytest.approx(0.2, abs=0.02)
        with pico.now() as rig:
            rig.set_vsync(0)
        daemon.until(lambda status: "vsync-lost" in status["faults"])
        eventually(lambda: abs(pico.xyz[1] - 100) < 4 and not red.pulses.window, "steady light")


def test_five_groups_get_their_own_lengths_and_gaps_through_the_script(tmp_path):
    write_board(file := tmp_path / "five.toml", Answers("pico", "rgb+cct"))
    board, every = load_board(file), (1, 2, 13, 203, 256)
    drive = Drive(tuple(GroupDrive((1000 + n,), (), 0.0, n) for n in every), (0, 3, 800, 9, 4095))
    with plugged_in(file, tmp_path) as pico, closing(Port(str(pico.port), 115_200)) as port:
        link = Link(port, MonotonicClock(), board)
        driver = PicoStripDriver(board, link.buses, link.buses.i2c, None)
        driver.start(())

        def periods():
            driver.write(drive, 0.0)
            with pico.now() as rig:
                return tuple(round(leds.pulses.period_s / 49.152e-6) for leds in rig.plant.groups)

        eventually(lambda: periods() == every, "the gaps")
        assert pico.lengths == [1000 + n for n in every]
        for words in ((), (0,) * 10, (0,) * 15, (1,) * 14 + (257,), (1,) * 16):
            assert link.client.run([Operation(0x0D, pack_words(*words))]).errno == 22


@pytest.fixture(scope="module")
def probed(tmp_path_factory):
    with (
        plugged_in("pico", tmp_path_factory.mktemp("pico")) as pico,
        closing(Port(str(pico.port), 115_200)) as port,
    ):
        board = load_board("pico")
        link = Link(port, MonotonicClock(), board)
        findings = probe(board, link.buses)
        link.buses.pico.set_windows(0.01, 3, (0, 0, 0))
        link.buses.pico.read_vsync_hz()
        yield pico, link, findings


def test_the_probe_passes_and_bad_operations_get_their_errors(probed):
    _, link, findings = probed
    assert [each for each in findings if each.result == "failed"] == []
    wrong = {(0x7F, b""): 38, (1, b"\x09\x01"): 19, (1, b""): 22, (6, b"\x50\x00\x01"): 121}
    wrong |= {(8, b"\0"): 22, (9, b"\xff" * 12): 22, (12, b"\x07\0"): 22}
    assert {key: link.client.run([Operation(*key)]).errno for key in wrong} == wrong
    data = bytes(range(256)) + b"\x03" * 600
    assert link.client.run([Operation(7, data)]).answers == [data]


def test_every_call_fits_micropythons_own_stubs(probed):
    if not STUBS.is_dir():
        pytest.skip("needs the stubs that .ci/run installs")
    known = {}
    for file in ("machine.pyi", "rp2/__init__.pyi"):
        for node in ast.parse((STUBS / file).read_text("utf-8")).body:
            is_class = isinstance(node, ast.ClassDef)
            for each in node.body if is_class else [node]:
                if isinstance(each, ast.FunctionDef):
                    name = f"{node.name}.{each.name}" if is_class else each.name
                    known.setdefault(name, []).append((each.args, is_class))

    def fits(signature, is_method, count, keywords):
        places = [each.arg for each in signature.posonlyargs + signature.args][is_method:]
        names = places[count:] + [each.arg for each in signature.kwonlyargs]
        needed = places[count : len(places) - len(signature.defaults)]
        return count <= len(places) and set(needed) <= set(keywords) <= set(names)

    calls = [key for key in probed[0].calls if key[0] != "mem32"]
    assert len(calls) > 20
    for name, count, *keywords in calls:
        assert any(fits(*each, count, keywords) for each in known[name]), (name, keywords)
