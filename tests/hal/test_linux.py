"""hal.linux with the real smbus2, spidev and gpiod, on a stand-in Pi."""

import errno
import math
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from hal.bus import Buses, HardwareError
from hal.linux import open_buses
from hal.linux.clock import MonotonicClock
from tests.standins.models import PI_3, PI_4, PI_5, PI_5_EARLY, PI_5_MAINLINE
from tests.standins.pi import stand_in_pi
from tests.standins.remote import RemoteError, remote_python

PINS = {
    "outputs": {"vprg": 22, "xlat": 23},
    "inputs": {"xerr": 27},
    "pwms": {"gsclk": 18, "blank": 19},
}
WIRING = {"spi_device": "/dev/spidev0.0", "spi_hz": 4_000_000, "i2c_device": "/dev/i2c-1", **PINS}
PERIOD_NS = 656_000


class Recorder:
    """Any far part: notes what it is told."""

    def __init__(self):
        self.seen = []
        self.low = self.pulsed = False
        self.time_s = 0.0

    def transfer(self, data):
        self.seen.append(data)
        return bytes(byte ^ 0xFF for byte in data)

    def write(self, address, data):
        if failure := {0x45: errno.EREMOTEIO, 0x46: errno.ENXIO, 0x47: errno.EIO}.get(address):
            raise OSError(failure, "no answer")
        self.seen.append((address, data))

    def read(self, address, register, count):
        self.write(address, bytes([register]))
        return bytes(range(register, register + count))

    def set(self, high):
        self.seen.append(high)

    def was_low(self):
        pulsed, self.pulsed = self.pulsed, False
        return pulsed or self.low

    def start(self, period_ns, high_ns):
        self.seen.append((period_ns, high_ns))

    def now_s(self):
        return self.time_s

    def sleep(self, duration_s):
        self.time_s += duration_s


class Bench:
    def __init__(self, stack, model):
        parts = {kind: {name: Recorder() for name in pins} for kind, pins in PINS.items()}
        self.far = Buses(spi=Recorder(), i2c=Recorder(), clock=Recorder(), **parts)
        self.environment = stack.enter_context(stand_in_pi(self.far, model=model, **PINS))
        self.root = Path(self.environment["UMOCKDEV_DIR"])
        self.run = stack.enter_context(remote_python(self.environment))

    def open(self, run=None, **changes):
        (run or self.run)(
            "from hal.linux import open_buses\n"
            f"opened = open_buses(**{WIRING | changes})\n"
            "buses = opened.__enter__()"
        )

    def close(self):
        self.run("opened.__exit__(None, None, None)")


@contextmanager
def bench_on(model):
    with ExitStack() as stack:
        yield Bench(stack, model)


@pytest.fixture(
    scope="module",
    params=[PI_3, PI_4, PI_5, PI_5_EARLY, PI_5_MAINLINE],
    ids=["3", "4", "5", "5-early", "5-mainline"],
)
def every_model(request):
    with bench_on(request.param) as bench:
        yield bench


@pytest.fixture
def pi(every_model):
    far = every_model.far
    for part in (far.spi, far.i2c, *far.outputs.values(), *far.pwms.values()):
        part.seen.clear()
    every_model.open()
    yield every_model
    every_model.close()


@pytest.fixture(scope="module")
def unopened():
    with bench_on(replace(PI_4, held_gpios={4: "onewire@0"}, spi_buffer_bytes=64)) as bench:
        yield bench


def refused(words):
    return pytest.raises(RemoteError, match=f"^HardwareError: .*{words}")


def test_an_spi_frame_goes_out_whole_and_its_reply_comes_back(pi):
    frame = bytes(range(256)) * 16
    assert pi.run(f"buses.spi.transfer({frame})") == bytes(range(255, -1, -1)) * 16
    assert pi.run("buses.spi.transfer(b'')") == b""
    with refused("4097 bytes .* 4096 bytes.*Shorten the chain"):
        pi.run("buses.spi.transfer(bytes(4097))")
    assert pi.far.spi.seen == [frame]


def test_a_stuck_i2c_bus_gives_up_well_within_the_heartbeat():
    with bench_on(replace(PI_4, stuck_i2c_addresses=(0x44,))) as bench:
        bench.open()
        slept_s = []
        bench.far.clock.now_s, bench.far.clock.sleep = lambda: math.inf, slept_s.append
        with pytest.raises(RemoteError, match="TimeoutError"):
            bench.run("buses.i2c.read(0x44, 0, 2)")
    # The loop may already have slept 105 ms of the monostable's 250.
    assert 0.02 <= slept_s[-1] < 0.25 - 0.105


def test_i2c_keeps_byte_order_and_passes_the_32_bytes_of_smbus(pi):
    pi.run("buses.i2c.write(0x40, bytes(range(65)))")
    assert pi.run("buses.i2c.read(0x44, 6, 64)") == bytes(range(6, 70))
    assert pi.far.i2c.seen == [(0x40, bytes(range(65))), (0x44, b"\x06")]


@pytest.mark.parametrize(("address", "number"), [(0x45, 121), (0x46, 121), (0x47, 5)])
def test_a_silent_chip_is_errno_121_on_any_adapter_and_other_errors_pass(pi, address, number):
    for call in (f"write({address}, b'a')", f"read({address}, 0, 2)"):
        with pytest.raises(RemoteError, match=rf"^OSError: \[Errno {number}\]"):
            pi.run(f"buses.i2c.{call}")


def test_outputs_start_low_and_move_alone(pi):
    pi.run("buses.outputs['xlat'].set(True)")
    pi.run("buses.outputs['xlat'].set(False)")
    assert pi.far.outputs["xlat"].seen == [False, True, False]
    assert pi.far.outputs["vprg"].seen == [False]


def test_a_pulse_that_is_over_is_reported_once(pi):
    ask = "buses.inputs['xerr'].was_low()"
    assert pi.run(ask) is False
    for _ in range(20):
        pi.far.inputs["xerr"].pulsed = True
        assert pi.run(ask) is True
    assert pi.run(ask) is False


def test_a_low_level_is_reported_until_the_call_after_it_ends(pi):
    answers = []
    for low in (True, True, False, False):
        pi.far.inputs["xerr"].low = low
        answers.append(pi.run("buses.inputs['xerr'].was_low()"))
    assert answers == [True, True, True, False]


def test_each_pwm_reaches_its_own_pin_from_any_earlier_setting(pi):
    for setting in [(160, 80), (1000, 900), (140, 60), (140, 0), (40, 40), (2000, 0), (160, 80)]:
        pi.run(f"buses.pwms['gsclk'].start{setting}")
        assert pi.far.pwms["gsclk"].seen[-1] == setting
    assert pi.far.pwms["blank"].seen == []


def test_blank_stays_high_through_starting_closing_and_opening_again(pi):
    hold = f"buses.pwms['blank'].start({PERIOD_NS}, {PERIOD_NS})"
    pi.run(hold)
    pi.close()
    pi.open()
    pi.run(hold)
    pi.run(f"buses.pwms['blank'].start({PERIOD_NS}, 640)")
    pi.run(hold)
    held = (PERIOD_NS, PERIOD_NS)
    assert pi.far.pwms["blank"].seen == [held, (PERIOD_NS, 640), held]


def test_a_change_of_period_passes_through_the_setting_that_is_high_for_longer(pi):
    pi.run("buses.pwms['gsclk'].start(1000, 100)")
    pi.run("buses.pwms['gsclk'].start(2000, 800)")
    pi.run("buses.pwms['gsclk'].start(1000, 100)")
    assert pi.far.pwms["gsclk"].seen[-4:] == [(1000, 800), (2000, 800), (1000, 800), (1000, 100)]


def test_an_inverted_channel_also_passes_through_the_setting_that_is_high_for_longer():
    with bench_on(PI_5) as pi:
        pi.open()
        for setting in [(1000, 1000), (2000, 1900), (1000, 1000)]:
            pi.run(f"buses.pwms['blank'].start{setting}")
        seen = pi.far.pwms["blank"].seen
    assert seen == [(1000, 1000), (2000, 2000), (2000, 1900), (2000, 2000), (1000, 1000)]


@pytest.mark.parametrize("setting", [(0, 0), (100, 101), (100, -1)])
def test_an_impossible_waveform_changes_nothing(pi, setting):
    with pytest.raises(RemoteError, match="Errno 22"):
        pi.run(f"buses.pwms['blank'].start{setting}")
    assert pi.far.pwms["blank"].seen == []


def test_a_second_process_is_refused_untouched_until_the_first_is_killed(unopened):
    xlat = unopened.far.outputs["xlat"]
    with remote_python(unopened.environment) as first:
        unopened.open(first)
        first("buses.outputs['xlat'].set(True)")
        with refused(r"GPIO 22 \(vprg\) is held by another backlight"):
            unopened.open()
    assert xlat.seen[-1] is True
    unopened.open()
    unopened.close()
    assert xlat.seen[-1] is False


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"outputs": {"fan": 4}}, r"GPIO 4 \(fan\) is held by onewire@0"),
        ({"pwms": {"gsclk": 17}}, "no hardware PWM. Use one of GPIO 12, 13, 18, 19"),
        ({"pwms": {"gsclk": 18, "blank": 12}}, "one PWM channel"),
    ],
)
def test_a_pin_that_cannot_serve_is_named(unopened, changes, words):
    with refused(words):
        unopened.open(**changes)


@pytest.mark.parametrize(
    ("key", "cure"), [("spi_device", "dtparam=spi=on"), ("i2c_device", "i2c_arm=on.*i2c-dev")]
)
def test_a_missing_or_wrong_device_says_what_to_do_and_leaks_nothing(unopened, tmp_path, key, cure):
    count = "len(__import__('os').listdir('/proc/self/fd'))"
    before = unopened.run(count)
    device = tmp_path / "device"
    with refused(f"does not exist.*{cure}"):
        unopened.open(**{key: str(device)})
    device.touch()
    with refused("Cannot use .* board file"):
        unopened.open(**{key: str(device)})
    assert unopened.run(count) == before


@pytest.mark.parametrize(
    ("node", "group"), [("spidev0.0", "spi"), ("i2c-1", "i2c"), ("gpiochip0", "gpio")]
)
def test_a_missing_permission_names_the_group(unopened, node, group):
    (unopened.root / "dev" / node).chmod(0)
    try:
        with refused(f"/dev/{node}.*usermod -aG {group}"):
            unopened.open()
    finally:
        (unopened.root / "dev" / node).chmod(0o644)


@pytest.mark.parametrize("name", ["gpiod", "smbus2", "spidev"])
@pytest.mark.parametrize(("module", "words"), [("None", "Cannot load"), ("sys", "too old")])
def test_a_missing_or_old_library_points_to_the_extra(unopened, name, module, words):
    unopened.run(f"import sys, {name}; sys.modules['{name}'] = {module}")
    try:
        with refused(f"{words}.*`pi` extra"):
            unopened.open()
    finally:
        unopened.run(f"sys.modules['{name}'] = {name}")


def test_a_small_kernel_buffer_is_the_limit(unopened):
    unopened.open()
    with refused("73 bytes .* 64 bytes.*spidev.bufsiz=4096"):
        unopened.run("buses.spi.transfer(bytes(73))")
    unopened.close()


def test_a_board_without_spi_or_pins_opens(unopened):
    unopened.open(spi_device=None, outputs={}, inputs={}, pwms={})
    assert unopened.run("buses.i2c.read(0x44, 1, 1)") == b"\x01"
    with refused("no SPI device"):
        unopened.run("buses.spi.transfer(b'a')")
    unopened.close()


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (replace(PI_4, gpio_chips={0: "INT34BB:00"}), "Raspberry Pi's header.*--bus sim"),
        (
            replace(PI_5, pwm_chips={0: "1f0009c000.pwm"}),
            "dtoverlay=pwm-2chan,pin=18,func=2,pin2=19,func2=2",
        ),
        (replace(PI_5, held_pwm_channels=(2,)), r"pwm2 \(gsclk\).*kernel driver"),
        (replace(PI_4, udev_delay_s=math.inf), "pwm0.*usermod -aG gpio"),
    ],
    ids=["not-a-pi", "only-the-fan-pwm", "pwm-claimed", "no-udev-rule"],
)
def test_a_machine_that_is_not_set_up_says_what_it_lacks(model, words):
    with bench_on(model) as bench, refused(words):
        bench.open()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"outputs": {"fan": 40}}, "BCM number"),
        ({"outputs": {"fan": 18}}, "both fan and gsclk"),
        ({"outputs": {"fan": 10}}, "both /dev/spidev0.0 and fan"),
    ],
)
def test_a_clash_of_pins_is_refused_before_anything_is_opened(monkeypatch, changes, words):
    monkeypatch.setitem(sys.modules, "gpiod", None)
    with pytest.raises(HardwareError, match=words), open_buses(**WIRING | changes):
        pass


def test_the_far_clock_keeps_up_with_real_time(pi):
    before_s = pi.run("buses.clock.now_s()")
    pi.run("buses.i2c.write(0x40, b'')")
    far_before_s = pi.far.clock.now_s()
    pi.run("buses.clock.sleep(0.03), buses.i2c.write(0x40, b'')")
    assert pi.far.clock.now_s() - far_before_s >= 0.02
    assert time.perf_counter() - before_s >= 0.03


def test_the_clock_loads_none_of_the_extra_and_takes_a_missed_deadline():
    check = "import sys, hal.linux.clock; assert not {'gpiod', 'smbus2', 'spidev'} & {*sys.modules}"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
    assert MonotonicClock().sleep(-1.0) is None


def test_the_clock_does_not_move_in_the_steps_of_windows_monotonic(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: time.perf_counter() // 0.0156 * 0.0156)
    clock, times_s = MonotonicClock(), set()
    for _ in range(5):
        clock.sleep(0.0001)
        times_s.add(clock.now_s())
    assert len(times_s) == 5
