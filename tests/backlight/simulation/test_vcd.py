"""sigrok's decoders are the judge of what the file says."""

import math
import shutil
import subprocess
from statistics import median

import pytest

from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario
from backlight.simulation.waveforms import Capture
from boards.errors import InputError
from boards.load import SHIPPED, load_board

needs_sigrok = pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="needs sigrok-cli")
SPI = "spi:clk=SCLK:mosi=MOSI:miso=MISO:cs=CE0"
I2C = "i2c:scl=SCL:sda=SDA"


def decode(path, decoder, annotation):
    command = ["sigrok-cli", "-i", path, "-I", "vcd", "-P", decoder, "-A", annotation]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    return [line.partition(": ")[2] for line in done.stdout.splitlines()]


def highs(path):
    """For each wire, when it rose and when it fell, in ticks."""
    names, spans, tick = {}, {}, 0
    for line in path.read_text().splitlines():
        if line.startswith("$var"):
            names[line.split()[3]] = spans[line.split()[4]] = []
        elif line[0] == "#":
            tick = int(line[1:])
        elif line[0] == "1":
            names[line[1:]].append([tick, math.inf])
        elif line[0] == "0" and tick:
            names[line[1:]][-1][1] = tick
    return spans


def log(part, method, calls):
    original = getattr(part, method)

    def logged(*arguments):
        calls.append((*arguments, original(*arguments)))
        return calls[-1][-1]

    setattr(part, method, logged)


def capture(path, board="reference", duration_s=0.1, start_s=None, events=()):
    run = Run(load_board(board), None, Scenario(duration_s=duration_s, event=events))
    run.spi, run.i2c = [], []
    log(run.rig.buses.spi, "transfer", run.spi)
    log(run.rig.buses.i2c, "write", run.i2c)
    log(run.rig.buses.i2c, "read", run.i2c)
    analyser = Capture(run.rig, duration_s, start_s)
    run.advance()
    analyser.write(path)
    return run


@pytest.fixture(scope="module")
def power_up(tmp_path_factory):
    path = tmp_path_factory.mktemp("vcd") / "power-up.vcd"
    return path, capture(path, duration_s=0.16)


@needs_sigrok
def test_the_spi_decoder_finds_every_frame_in_both_directions(power_up):
    path, run = power_up
    sent, received = zip(*run.spi)
    assert {len(frame) for frame in sent} == {1 + 3 * 12, 1 + 3 * 24}
    assert tuple(map(bytes.fromhex, decode(path, SPI, "spi=mosi-transfer"))) == sent
    assert tuple(map(bytes.fromhex, decode(path, SPI, "spi=miso-transfer"))) == received


@needs_sigrok
def test_the_i2c_decoder_finds_every_transfer(power_up):
    path, run = power_up
    expected = []
    for address, *rest in run.i2c:
        written, read = (rest[0], b"") if len(rest) == 2 else (rest[:1], rest[2])
        expected += ["Start", "Write", f"Address write: {address:02X}", "ACK"]
        expected += [word for byte in written for word in (f"Data write: {byte:02X}", "ACK")]
        if read:
            expected += ["Start repeat", "Read", f"Address read: {address:02X}", "ACK"]
            expected += [word for byte in read for word in (f"Data read: {byte:02X}", "ACK")]
            expected[-1] = "NACK"
        expected.append("Stop")
    assert "Start repeat" in expected
    assert decode(path, I2C, "i2c=addr-data") == expected


@needs_sigrok
def test_the_pwm_decoder_finds_the_duties_that_were_driven(tmp_path):
    run = capture(tmp_path / "a.vcd", duration_s=5.02, start_s=5)
    for name, codes in zip(run.rig.board.groups, run.loop.controller.telemetry().drive.groups):
        duties = decode(tmp_path / "a.vcd", f"pwm:data=ON_{name}", "pwm=duty-cycle")
        found = median(float(duty.rstrip("%")) / 100 for duty in duties)
        assert found == pytest.approx(max(codes.greyscale) / 4096, abs=1 / 4096)
    # 4096 clocks of 6 MHz.
    assert set(decode(tmp_path / "a.vcd", "pwm:data=BLANK_red", "pwm=period")[1:]) == {"682.7 μs"}


@needs_sigrok
def test_a_transfer_that_fails_is_not_acknowledged(tmp_path):
    run = Run(load_board(), None, Scenario(duration_s=0.001))
    analyser = Capture(run.rig, 0.001)
    with pytest.raises(OSError, match="Remote I/O"):
        run.rig.buses.i2c.write(0x33, b"\0")
    analyser.write(tmp_path / "a.vcd")
    found = decode(tmp_path / "a.vcd", I2C, "i2c=addr-data")
    assert found == ["Start", "Write", "Address write: 33", "NACK", "Stop"]


@pytest.mark.parametrize("group", ["red", "green", "blue"])
def test_xlat_falls_inside_blank_and_light_outside_it(power_up, group):
    wires = highs(power_up[0])
    blanks, latches, lights = (wires[f"{kind}_{group}"] for kind in ("BLANK", "XLAT", "ON"))
    assert latches
    assert lights
    assert all(any(b[0] < x[0] and x[1] < b[1] for b in blanks) for x in latches)
    assert not any(max(b[0], on[0]) < min(b[1], on[1]) for b in blanks for on in lights)


def test_a_latch_from_a_pin_follows_its_frame(tmp_path):
    capture(tmp_path / "a.vcd", "minimal")
    wires = highs(tmp_path / "a.vcd")
    assert wires["XLAT"]
    assert all(any(ce[0] < x[0] and x[1] < ce[1] for ce in wires["CE0"]) for x in wires["XLAT"])


def test_a_stalled_loop_shows_blank_held_high_and_no_light(tmp_path):
    capture(
        tmp_path / "a.vcd", duration_s=2, start_s=1.5, events=(Event(at_s=1, fault="loop-stall"),)
    )
    wires = highs(tmp_path / "a.vcd")
    assert wires["BLANK_red"] == wires["ENABLE"] == [[0, math.inf]]
    assert wires["ON_red"] == wires["HEARTBEAT"] == []


@pytest.mark.parametrize("name", sorted(path.stem for path in SHIPPED.glob("*.toml")))
def test_every_shipped_board_shows_its_light(tmp_path, name):
    board = capture(tmp_path / "a.vcd", name, duration_s=0.6, start_s=0.55).rig.board
    wires = highs(tmp_path / "a.vcd")
    lit = [group for group in board.groups if wires["LAMP" if board.lamp else f"ON_{group}"]]
    spare = 2 if name == "pico-rgbcct" else 0  # A mix of five lights three at a time.
    assert len(lit) == len(board.groups) - spare


def test_capturing_does_not_change_the_run(tmp_path):
    events = (Event(at_s=1, fault="i2c-errors"),)
    plain = Run(load_board(), None, Scenario(duration_s=3, event=events))
    plain.advance()
    watched = capture(tmp_path / "a.vcd", duration_s=3, start_s=1.5, events=events)
    assert watched.loop.controller.state == plain.loop.controller.state
    assert watched.observer.result() == plain.observer.result()


@pytest.mark.parametrize("start_s", [-1, 1, math.nan, math.inf])
def test_a_window_outside_the_run_is_refused(tmp_path, start_s):
    with pytest.raises(InputError, match="--vcd-at"):
        capture(tmp_path / "a.vcd", duration_s=1, start_s=start_s)
