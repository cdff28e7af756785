"""Any program as the controller: it speaks the wire protocol on its standard input and output."""

import contextlib
import math
import os
import select
import shlex
import shutil
import signal
import subprocess
import time
import weakref
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from backlight.calibration.data.stored import Calibration
from backlight.simulation.scenario import Event, Scenario
from backlight.simulation.served import ServedUnit
from boards.errors import InputError
from boards.schema import Board
from hal.link.framing import MAX_BODY, Frame, wire_size
from hal.link.messages import EINVAL, Code, Greeting, Operation, Results
from sim.physics.spectra import Shape

MODE = "firmware"
"""Its name beside our own modes."""
TIMEOUT_S = 10.0
PROGRESS_S = 0.01
"""It must move the plant on by this much within each timeout."""
_LINES_KEPT, _LINE_BYTES = 1000, 500
_EXIT_S = 0.25
"""It has this long to end by itself, once its input is closed."""


@dataclass(frozen=True)
class Firmware:
    """In `command`, `{seed}` stands for the unit's seed."""

    command: str
    timeout_s: float = TIMEOUT_S

    def __post_init__(self) -> None:
        if os.name != "posix":
            raise InputError(
                "--firmware needs Linux or macOS. Here, connect your program to "
                "`backlight hil serve --lockstep --port tcp://127.0.0.1:5555`."
            )
        if not 0 < self.timeout_s <= 86_400:
            raise InputError(
                f"--firmware-timeout is {self.timeout_s:g}, but must be above 0 and at most 86400."
            )

    def arguments(self, seed: int) -> list[str]:
        try:
            words = shlex.split(self.command.replace("{seed}", str(seed)))
        except ValueError as error:
            raise InputError(f"--firmware is {self.command[:80]!r}: {error}.") from None
        if not words:
            raise InputError('--firmware is empty. Give a command, such as "fw/firmware".')
        if not shutil.which(words[0]):
            cure = "Build it first."
            if os.path.isfile(words[0]):  # noqa: PTH113  (Path raises on too long a name.)
                cure = "Write ./ before a program in this folder, and make it executable."
            raise InputError(f"--firmware: {words[0][:200]} is no program that can be run. {cure}")
        return words


class FirmwareRun(ServedUnit):
    """The program starts at the first `advance`. It is told the commands, and no truth."""

    def __init__(
        self,
        firmware: Firmware,
        board: Board,
        calibration: Calibration | None,
        scenario: Scenario,
        seed: int = 1,
        shapes: Mapping[str, Shape] | None = None,
        unit: Board | None = None,
    ) -> None:
        for event in scenario.event:
            _check_offered(event)
        self._unsent = bytearray()
        super().__init__(board, calibration, scenario, seed, self._unsent.extend, shapes, unit)
        self._firmware, self._arguments = firmware, firmware.arguments(seed)
        self._process: subprocess.Popen[bytes] | None = None
        self._stop: weakref.finalize[Any, Any] | None = None
        self._unframed = self._unfinished_line = b""
        self._log: deque[dict[str, Any]] = deque(maxlen=_LINES_KEPT)
        self.observer.state = "unknown"

    def apply(self, event: Event) -> None:
        _check_offered(event)
        super().apply(event)

    def advance(self, until_s: float = math.inf) -> None:
        """Serve it until then, or until it fails. Its last sleep may take the plant further."""
        timeline, until_s = self.rig.timeline, min(until_s, self.scenario.duration_s)
        moved_s, deadline_s = -math.inf, 0.0
        while timeline.time_s < until_s and not self.problem:
            if timeline.time_s >= moved_s + PROGRESS_S:
                moved_s, deadline_s = timeline.time_s, time.monotonic() + self._firmware.timeout_s
            if (wait_s := deadline_s - time.monotonic()) > 0:
                self._exchange(wait_s)
            else:
                self._failed(self._hang())
        if self.problem or timeline.time_s >= self.scenario.duration_s:
            self.close()

    def close(self) -> None:
        if self._process and self._stop and self._stop.alive:
            assert self._process.stdin is not None
            self._process.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_EXIT_S)
            self._read_errors()
            self._note(b"\n" if self._unfinished_line else b"")
            self._stop()

    def reported(self) -> dict[str, Any]:
        return super().reported() | {"stderr": list(self._log)}

    def perform(self, operation: Operation) -> bytes | None:
        match operation.code:
            case Code.ADVANCE:
                return self._advance(operation)
            case Code.TARGET:
                return None  # The scenario says what is wanted.
            case Code.COLORIMETER:
                self._failed("asked for the colorimeter (operation 42), which no real unit has")
                raise OSError(EINVAL, "No colorimeter")
        return super().perform(operation)

    def _exchange(self, wait_s: float) -> None:
        """Wait for one of its three pipes. None of them can block us, whatever it does."""
        process = self._process or self._launch()
        assert process.stdin
        assert process.stdout
        if self._unsent:
            with contextlib.suppress(BlockingIOError, BrokenPipeError):
                del self._unsent[: os.write(process.stdin.fileno(), self._unsent)]
        pipes = [pipe for pipe in (process.stdout, process.stderr) if pipe and not pipe.closed]
        ready = select.select(pipes, [], [], min(wait_s, 0.001 if self._unsent else 0.1))[0]
        if process.stderr in ready:
            self._read_errors()
        if process.stdout in ready and (data := os.read(process.stdout.fileno(), 65_536)):
            self._hear(data)
        elif process.stdout in ready or (not ready and process.poll() is not None):
            self._failed(self._ending(process))

    def _hear(self, data: bytes) -> None:
        self._unframed += data
        unframed = self._unframed
        self.feed(data)
        if self.parser.damaged or len(self._unframed) > 4 * wire_size(MAX_BODY):
            self._failed(f"wrote something that is no frame{_shown(unframed)}")
        elif len(self._unsent) > 4 * wire_size(MAX_BODY):
            self._failed("does not read the replies to its requests")

    def _greet(self, theirs: Greeting) -> None:
        super()._greet(theirs)
        self._unframed = b""
        if self.refusal:
            self._failed("gave a wrong greeting", f": {self.refusal.partition('. ')[0]}")

    def _reply(self, frame: Frame) -> bytes:
        self._unframed = b""
        if not self.greeted:
            self._failed("sent a batch before its greeting")
        return super()._reply(frame)

    def _run(self, body: bytes) -> Results:
        if self.problem:
            return Results([], EINVAL)
        self._sit_out_a_stall()
        results = super()._run(body)
        if self.misuse:
            self._failed("misused a chip", f": {self.misuse}")
        return results

    def _launch(self) -> subprocess.Popen[bytes]:
        environment = {"BACKLIGHT_SEED": str(self._seed), "BACKLIGHT_BOARD": self.rig.board.name}
        pipe = subprocess.PIPE
        try:
            self._process = process = subprocess.Popen(
                self._arguments,
                0,
                stdin=pipe,
                stdout=pipe,
                stderr=pipe,
                env=os.environ | environment,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(
                f"--firmware: {self._arguments[0]} cannot be started: {error.strerror}. "
                "A program for another processor needs an emulator, and a script its #! line."
            ) from None
        self._stop = weakref.finalize(self, _end_group, process)
        for each in filter(None, (process.stdin, process.stderr)):
            os.set_blocking(each.fileno(), False)
        return process

    def _read_errors(self) -> None:
        errors = self._process and self._process.stderr
        if errors and not errors.closed:
            with contextlib.suppress(BlockingIOError):
                if data := os.read(errors.fileno(), 65_536):
                    self._note(data)
                else:
                    errors.close()

    def _note(self, data: bytes) -> None:
        *lines, rest = (self._unfinished_line + data).split(b"\n")
        self._unfinished_line, at_s = rest[:_LINE_BYTES], round(self.rig.timeline.time_s, 3)
        for line in lines[-_LINES_KEPT:]:
            text = line[:_LINE_BYTES].decode(errors="replace").rstrip().expandtabs()
            self._log.append({"at_s": at_s, "text": "".join(filter(str.isprintable, text))})

    def _hang(self) -> str:
        waited = f"{self._firmware.timeout_s:g} s of real time"
        if self._unframed.strip(b"\0"):
            return f"wrote no whole frame for {waited}{_shown(self._unframed)}"
        if not self.greeted:
            return f"hung: it sent no greeting in {waited}. Is its output flushed? The run ended"
        return f"hung: it did not advance the plant (operation 43) in {waited}. The run ended"

    def _ending(self, process: subprocess.Popen[bytes]) -> str:
        try:
            status = process.wait(_EXIT_S)
        except subprocess.TimeoutExpired:
            return "closed its standard output"
        if status < 0:
            return f"crashed with signal {-status} ({signal.strsignal(-status)})"
        unframed = _shown(self._unframed)
        return f"exited with status {status}{unframed and ', having written no frame' + unframed}"

    def _failed(self, what: str, detail: str = "") -> None:
        self.fail(f"The firmware {what} at {self.rig.timeline.time_s:.3f} s{detail}.")


def _check_offered(event: Event) -> None:
    if event.strobe not in (None, "off"):
        raise InputError(
            f"The event at {event.at_s:g} s sets strobe, but a firmware is told only the "
            "brightness, the white and the fade. Leave that key out."
        )


def _shown(unframed: bytes) -> str:
    text = unframed.strip(b"\0")[:60]
    return f" ({repr(text)[1:]}; text belongs on standard error)" if text else ""


def _end_group(process: subprocess.Popen[bytes]) -> None:
    """It leads a process group of its own, so whatever it has started ends with it."""
    with process, contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
