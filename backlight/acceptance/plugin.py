"""The pytest plugin. Every pytest run in this environment loads it, so it imports nothing yet."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from backlight.acceptance.firmware_rig import FirmwareRig
    from backlight.acceptance.rig import RunningRig
    from backlight.acceptance.unit import UnitUnderTest


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("backlight", "the backlight_rig fixture").addoption
    add("--backlight-bus", default="sim", metavar="BUS", help="sim (default), linux or serial:PORT")
    add("--backlight-board", default="reference", metavar="B", help="a shipped name or a file")
    add("--backlight-seed", default=1, type=int, metavar="N", help="which simulated unit")
    add("--backlight-state-dir", type=Path, metavar="DIR", help="the folder of the calibration")
    add("--backlight-firmware", metavar="COMMAND", help="a program to run as the controller")


@pytest.fixture(scope="session")
def _backlight_unit(pytestconfig: pytest.Config) -> "UnitUnderTest":
    from backlight.acceptance.unit import UnitUnderTest
    from boards.errors import InputError

    names = ("board", "bus", "seed", "state_dir", "firmware")
    try:
        return UnitUnderTest(*(pytestconfig.getoption(f"backlight_{name}") for name in names))
    except InputError as error:
        pytest.exit(str(error), pytest.ExitCode.USAGE_ERROR)


@pytest.fixture
def backlight_rig(_backlight_unit: "UnitUnderTest") -> Iterator["RunningRig | FirmwareRig"]:
    """The control loop on the chosen buses, newly started and dark. It is left dark, too."""
    from boards.errors import InputError
    from hal.bus import HardwareError

    with ExitStack() as stack:
        try:
            rig = stack.enter_context(_backlight_unit.running())
        except (InputError, HardwareError) as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        yield rig
