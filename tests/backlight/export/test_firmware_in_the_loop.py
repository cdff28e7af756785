"""The compiled firmware against the plant, whose chip models refuse any misuse."""

import json
import re
import shutil
import socket
import subprocess

import numpy as np
import pytest

from backlight import Simulation

LIMITS = ("--limit", "worst_delta_uv=0.003", "--limit", "worst_luminance_error=0.03")
SANITISED = ("CFLAGS=-O0", "SANITIZE=1")
QEMU = "qemu-system-arm -M mps2-an385 -display none -serial stdio -kernel"
STEPS = """
duration_s = 30
event = [
    {at_s = 0, brightness = 0.4, age_h = 3000},
    {at_s = 15, brightness = 0.9},
    {at_s = 20, brightness = 0.1},
    {at_s = 25, brightness = 0.5, white = "4000K", over_s = 0.5},
]
"""


def needs(*programs):
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=f"needs {programs}")


@pytest.fixture
def simulate(backlight, tmp_path):
    def simulate(firmware, board="reference", *options, scenario=STEPS):
        (path := tmp_path / "scenario.toml").write_text(scenario)
        arguments = path, "--board", board, "--firmware", firmware, "--json", *LIMITS, *options
        status, output, _ = backlight("simulate", *arguments)
        assert json.loads(output)["passed"] == (status == 0)
        return status

    return simulate


def test_it_holds_the_white_and_rides_out_faults(build, simulate):
    firmware = build("reference", make=SANITISED) / "firmware"
    assert simulate(firmware) == 0
    with Simulation(firmware=firmware, trace_every_s=0.5) as unit:
        unit.set(brightness=0.9)
        unit.run(8)
        for fault in ("stuck", "zero", "noise", "missing", "covered"):
            unit.set(fault=f"sensor-{fault}", for_s=3)
            assert unit.run(3)["state"][-1] == "degraded", fault
            assert unit.run(3.5)["state"][-1] == "running", fault
        assert unit.summary()["worst_delta_uv"] < 0.003
        assert unit.summary()["worst_luminance_error"] < 0.03

        unit.set(fault="driver-reset", for_s=0.1)
        assert unit.run(2)["luminance"][-1] == pytest.approx(900, rel=0.03)
        unit.set(fault="ntc-open", for_s=15)
        assert 300 < unit.run(14)["luminance"][-1] < 750

    with Simulation(firmware=firmware) as unit:
        unit.set(ambient_c=105, brightness=1.0)
        assert not unit.run(3)["luminance"].any()


def test_a_strip_holds_its_white_and_goes_dark_with_a_dead_bus(build, simulate):
    firmware = build("strip", make=SANITISED) / "firmware"
    assert simulate(firmware, "strip") == 0
    with Simulation("strip", firmware=firmware) as unit:
        unit.run(2)
        unit.set(fault="i2c-dead", for_s=2)
        assert unit.run(1.5)["luminance"][-1] == 0
        assert unit.run(2)["luminance"][-1] > 0

        lights = []
        for brightness in np.geomspace(1, 1e-7, 15):
            unit.set(brightness=brightness)
            lights.append(unit.run(0.5)["luminance"][-1])
    assert min(lights) > 0
    assert max(np.divide(lights[1:], lights[:-1])) < 1.02


@pytest.mark.slow
@pytest.mark.parametrize("board", ["breakout", "starter", "luxeon-dcc"])
def test_the_other_wirings_of_tlc5940s_light_up_white(build, board):
    with Simulation(board, firmware=build(board, make=SANITISED) / "firmware") as unit:
        unit.run(20)
        assert unit.summary()["rms_delta_uv"] < 0.003
        assert unit.summary()["rms_luminance_error"] < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    "bug",
    [
        pytest.param(("control.c", "ONE + fixed_mul(gain", "ONE - fixed_mul(gain"), id="sign"),
        pytest.param(("pulses.c", "counts = (int32_t)(", "counts = (int16_t)("), id="overflow"),
        pytest.param(("drivers/leds_tlc5940.c", "port_sleep_us(3 * PERIOD_US);", ""), id="latch"),
    ],
)
def test_the_verdict_catches_a_seeded_bug(build, simulate, bug):
    assert simulate(build("reference", bug) / "firmware") == 1


@pytest.mark.slow
@needs("arm-none-eabi-gcc", "qemu-system-arm")
def test_an_emulated_cortex_m_gives_the_same_trace(build, simulate, tmp_path):
    folder = build("reference", make=("firmware", "mcu"))
    host, mcu = tmp_path / "host.csv", tmp_path / "mcu.csv"
    assert simulate(folder / "firmware", "reference", "--trace", host) == 0
    assert simulate(f"{QEMU} {folder / 'firmware.elf'}", "reference", "--trace", mcu) == 0
    assert mcu.read_bytes() == host.read_bytes()


@pytest.mark.slow
@needs("arm-none-eabi-gcc", "qemu-system-arm")
def test_an_emulated_uart_on_tcp_passes_hil_serve(build, backlight, tmp_path):
    """The emulator starts first, and repeats its greeting until the plant is there."""
    image = build("reference", make=("mcu",)) / "firmware.elf"
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    (scenario := tmp_path / "short.toml").write_text("duration_s = 12")
    serve = "hil", "serve", scenario, "--lockstep", "--port", f"tcp://{address}", *LIMITS
    command = QEMU.replace("stdio", f"tcp:{address},reconnect=1").split()
    with subprocess.Popen([*command, image]) as emulator:
        try:
            status, output, _ = backlight(*serve)
        finally:
            emulator.kill()
    assert status == 0, output


@pytest.mark.slow
@needs("arm-none-eabi-gcc")
@pytest.mark.parametrize("board", ["reference", "strip"])
def test_it_fits_a_small_cortex_m0_with_no_floats_and_no_heap(build, board):
    folder = build(board, make=("unported.elf", "MCU_CFLAGS=-Os -fstack-usage"))
    image = folder / "unported.elf"
    sizes = subprocess.check_output(["arm-none-eabi-size", image], text=True)
    text, data, bss = map(int, sizes.split()[6:9])
    # Nothing recurses, so the frames of all its functions together bound the stack.
    frames = [line for path in folder.glob("*.su") for line in path.read_text().splitlines()]
    stack = sum(int(line.split("\t")[1]) for line in frames)
    assert text + data <= 16_000
    assert 0 < stack <= 2000 - data - bss
    symbols = subprocess.check_output(["arm-none-eabi-nm", image], text=True)
    assert not re.search(r"__aeabi_[fd]|alloc|sbrk", symbols)


@pytest.mark.slow
@needs("clang-tidy")
@pytest.mark.parametrize("board", ["reference", "strip"])
def test_clang_tidy_finds_nothing(build, board):
    done = subprocess.run(["make", "-C", build(board), "lint"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
