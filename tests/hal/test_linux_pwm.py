"""Every waveform that a change passes through, and the routing of the header's pins."""

import itertools
import os
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import pytest

from hal.bus import HardwareError
from hal.linux import pin_routing, pwm
from tests.standins.models import PI_4, PI_5, PI_5_MAINLINE
from tests.standins.pwm import PwmChips

RGB = {"pwm0": 18, "pwm1": 19, "pwm2": 12}
SETTINGS = [(period, period * n // 4) for period in (400_000, 100_000) for n in (0, 1, 3, 4)]


def opened(model, pins, root, monkeypatch):
    """Return the pins, the kernel, and the share of time for which a pin was high at each write."""
    seen = []
    pin = SimpleNamespace(start=lambda period_ns, high_ns: seen.append(high_ns / period_ns))
    kernel = PwmChips(root, replace(model, udev_delay_s=0), dict.fromkeys(pins.values(), pin))

    def write(path, value):
        kernel.write(path.resolve(), str(value))
        kernel.run_udev()

    monkeypatch.setattr(pwm, "PWM_CLASS", root / "sys/class/pwm")
    monkeypatch.setattr(pwm, "_write", write)
    return pwm.open_pwms(pins), write, seen


@pytest.mark.parametrize("model", [PI_4, PI_5, PI_5_MAINLINE], ids=lambda model: model.pwm_driver)
def test_no_change_passes_through_more_light_than_its_ends(model, tmp_path, monkeypatch):
    pins, _, seen = opened(model, {"pwm0": 18}, tmp_path, monkeypatch)
    pins["pwm0"].start(400_000, 0)
    assert seen == [0]
    for period_ns, high_ns in itertools.chain(*itertools.permutations(SETTINGS, 2)):
        del seen[:-1]
        pins["pwm0"].start(period_ns, high_ns)
        assert seen[-1] == pytest.approx(high_ns / period_ns, abs=21 / period_ns)
        assert max(seen) == max(seen[0], seen[-1])


@pytest.mark.parametrize("duty_ns", [0, 100_000, 300_000, 399_980])
def test_a_channel_that_was_left_inverted_goes_dark_with_no_flash(duty_ns, tmp_path, monkeypatch):
    pins, write, seen = opened(PI_5, {"pwm0": 18}, tmp_path, monkeypatch)
    left = {"period": 399_980, "duty_cycle": duty_ns, "polarity": "inversed", "enable": 1}
    for name, value in left.items():
        write(pwm.PWM_CLASS / "pwmchip0/pwm2" / name, value)
    seen.clear()
    pins["pwm0"].start(400_000, 0)
    assert set(seen) == {0}


def with_pinctrl(lines, folder, monkeypatch):
    """The lines have the form that pinctrl.c in raspberrypi/utils prints."""
    (folder / "pinctrl").write_text(f"#!/bin/sh\ncat <<END\n{lines}\nEND\n", "utf-8")
    (folder / "pinctrl").chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)


@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
def test_a_pin_that_is_not_routed_is_named(tmp_path, monkeypatch):
    two = "18: a3    pd | lo // GPIO18 = PWM0_CHAN2\n19: a3    pd | lo // GPIO19 = PWM0_CHAN3\n"
    with_pinctrl("12: no    pd | -- // GPIO12 = none\n" + two, tmp_path, monkeypatch)
    with pytest.raises(HardwareError, match=r"routed to GPIO 12 \(pwm2\)\. These pins need a Pi 5"):
        opened(PI_5, RGB, tmp_path / "a", monkeypatch)
    for folder, lines in enumerate(["12: a0    pd | lo // GPIO12 = PWM0_CHAN0\n" + two, "No root"]):
        with_pinctrl(lines, tmp_path, monkeypatch)
        assert list(opened(PI_5, RGB, tmp_path / str(folder), monkeypatch)[0]) == list(RGB)


@pytest.mark.parametrize("pins", [RGB, {"blank": 14}])
def test_the_advised_overlay_routes_every_pin_that_the_stock_ones_cannot(pins, tmp_path):
    """The labels and the form of a pin group are those of rp1.dtsi in raspberrypi/linux."""
    source = pin_routing.advice(pins).split("'")[1]
    assert all(f'"gpio{gpio}"' in source for gpio in pins.values())
    if not shutil.which("dtc"):
        pytest.skip("needs dtc")

    def run(command, text=""):
        options = {"cwd": tmp_path, "check": True, "capture_output": True, "text": True}
        return subprocess.run(command.split(), input=text, **options).stdout.split()

    base = '/dts-v1/; / { rp1_gpio: gpio { }; rp1_pwm0: pwm { status = "disabled"; }; };'
    run("dtc -@ -I dts -O dtb -o base.dtb", base)
    run("dtc -@ -I dts -O dtb -o ours.dtbo", source)
    run("fdtoverlay -i base.dtb -o both.dtb ours.dtbo")
    *names, phandle = run("fdtget both.dtb /gpio/backlight_pins pins /gpio/backlight_pins phandle")
    assert set(names) == {f"gpio{gpio}" for gpio in pins.values()}
    assert run("fdtget both.dtb /pwm status /pwm pinctrl-0") == ["okay", phandle]
