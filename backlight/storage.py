"""Where a unit's files are kept, and writing them without losing any."""

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from boards.errors import InputError
from hal.bus import HardwareError

SERVICE_STATE = Path("/var/lib/backlight")
CALIBRATION = "calibration.json"
STATE = "state.json"
PRESETS = "presets.json"
AGEING = "ageing.json"
HISTORY = "history.jsonl"
FAULTS = "faults"


def state_dir(given: Path | None, bus: str, board: str, unit: int | None = None) -> Path:
    """Each plant has a folder of its own, so that what is learnt of it never steers real LEDs.

    `unit` is the seed of the simulated unit on the bus, as its `Connection` gives it.
    """
    if given is not None:
        return given
    own = subfolder(bus, board, unit)
    if (SERVICE_STATE / own).is_dir():
        return SERVICE_STATE / own
    home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    return home / "backlight" / own


def cache_dir() -> Path:
    """For what can be made again: the calibrations of simulated units."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "backlight"


def subfolder(bus: str, board: str, unit: int | None = None) -> str:
    """The unit's folder within the user's or the service's. The Pi's own buses have none."""
    if bus == "linux":
        return ""
    name = "".join(letter if letter.isalnum() else "-" for letter in board)[:50]
    return f"{bus.partition(':')[0]}-{name}" + ("" if unit is None else f"-{unit}")


@contextlib.contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Make the folder if it can be made, and keep a second daemon out of it.

    The lock is on the folder itself, so it needs no writing and dies with the process.
    """
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if sys.platform != "win32":
                import fcntl

                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"{folder}: this is not a folder. Give another --state-dir.") from None
        except BlockingIOError:
            raise HardwareError(
                f"Another backlight daemon is already running with {folder}. Stop it first; for "
                "the service, run `sudo systemctl stop backlight`."
            ) from None
        except OSError:
            pass  # The light matters more. Whoever next tries to save there will report it.
        yield


def check_writable(outputs: Iterable[Path | None], inputs: Iterable[str | Path] = ()) -> None:
    """Refuse before the run what would fail after it, or would overwrite one of its own files."""
    taken = {Path(name).resolve() for name in inputs if Path(name).is_file()}
    for path in filter(None, outputs):
        if path.resolve() in taken and not path.is_char_device():
            raise InputError(f"{path}: this run already uses that file. Choose another name.")
        taken.add(path.resolve())
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give a file's name.")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}. Create it first.")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path}: cannot be written. Choose another place.")


def write_atomically(path: Path, data: bytes) -> None:
    """A power cut leaves the old file or the new, and never half of either."""
    draft = path.with_name(f".{path.name}.new")
    with draft.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    if os.name == "posix":
        # The rename itself is safe only once the folder has reached the disk.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
