"""Set up a private environment in `.venv` on first use, then run something in it.

python3 start.py simulate     any `backlight` command
python3 start.py test         the tests, with any of pytest's options
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def set_up(extras: str) -> bool:
    """Does nothing unless pyproject.toml has changed since these extras were installed."""
    stamp, wanted = ENVIRONMENT / f"installed{extras}", (ROOT / "pyproject.toml").read_bytes()
    if stamp.exists() and stamp.read_bytes() == wanted:
        return True
    print(f"Installing into {ENVIRONMENT}; this happens once.", file=sys.stderr)
    steps = [[str(SCRIPTS / "python"), "-m", "pip", "install", "-q", "-e", f"{ROOT}{extras}"]]
    if not any(SCRIPTS.glob("pip*")):
        steps.insert(0, [sys.executable, "-m", "venv", str(ENVIRONMENT)])
    if any(subprocess.run(step, stdout=sys.stderr).returncode for step in steps):
        return False
    stamp.write_bytes(wanted)
    return True


def set_up_tests() -> bool:
    """On Linux the Raspberry Pi's path is tested too. Its spidev is compiled as it installs."""
    if sys.platform == "linux":
        headers = Path(sysconfig.get_path("include"), "Python.h")
        if headers.exists() and shutil.which("cc") and set_up("[test,pi]"):
            return True
        print("The Raspberry Pi's tests need gcc and python3-dev, and will skip.", file=sys.stderr)
    return set_up("[test]")


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("This needs Python 3.11 or later.")
    if sys.argv[1:2] == ["test"]:
        ready = set_up_tests()
        os.chdir(ROOT)
        # One worker more than there are cores, because many tests wait for a daemon in real time.
        workers = ["-n", str(min(os.cpu_count() or 1, 8) + 1), "--dist", "worksteal"]
        command = [str(SCRIPTS / "python"), "-m", "pytest", "-q", *workers, *sys.argv[2:]]
    else:
        ready = set_up("")
        command = [str(SCRIPTS / "backlight"), *sys.argv[1:]]
    if not ready:
        sys.exit("The set-up failed, for the reason above. Mend that, and run this again.")
    if os.name == "nt":
        sys.exit(subprocess.run(command).returncode)
    os.execv(command[0], command)


if __name__ == "__main__":
    main()
