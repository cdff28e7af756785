"""Running the suite for someone who need not know that it is pytest."""

import os
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import pytest

from backlight.acceptance.limits import Figure
from backlight.acceptance.unit import UnitUnderTest

SUITE = Path(__file__).with_name("suite.py")


@dataclass(frozen=True)
class Outcome:
    test: str
    result: str
    """passed, failed or skipped."""
    message: str
    figures: list[Figure]


def run_suite(unit: UnitUnderTest, show: Callable[[Outcome], None]) -> list[Outcome]:
    """Raises whatever keeps the unit from starting, and `KeyboardInterrupt`."""
    session = _Session(unit, show)
    # Nothing of the user's own pytest set-up may change what is asked of the unit.
    alone = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": "", "PYTEST_PLUGINS": ""}
    arguments = [str(SUITE), "-c", os.devnull, "--rootdir", str(SUITE.parent), "--noconftest"]
    for name in ("terminal", "cacheprovider", "capture", "faulthandler"):
        arguments += ["-p", f"no:{name}"]
    with patch.dict(os.environ, alone):
        code = pytest.main([*arguments, "--import-mode=importlib", "--assert=plain"], [session])
    if session.error:
        raise session.error
    if code not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        raise KeyboardInterrupt
    return session.outcomes


class _Session:
    def __init__(self, unit: UnitUnderTest, show: Callable[[Outcome], None]) -> None:
        self._unit, self._show = unit, show
        self.outcomes: list[Outcome] = []
        self.error: BaseException | None = None

    @pytest.fixture
    def backlight_rig(self) -> Iterator[object]:
        with self._unit.running() as rig:
            yield rig

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        error = call.excinfo.value if call.excinfo else None
        if call.when == "call":
            figures = [each for _, each in item.user_properties if isinstance(each, Figure)]
            name = item.name.removeprefix("test_").replace("_", "-")
            self.outcomes.append(Outcome(name, report.outcome, str(error or ""), figures))
            self._show(self.outcomes[-1])
        elif error:
            self.error, item.session.shouldstop = error, "the unit cannot be run"
        return report
