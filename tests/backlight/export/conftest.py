import shutil
import subprocess
import sys

import pytest

from backlight.cli.main import main


@pytest.fixture
def backlight(monkeypatch, capsys):
    """Run a command in this process. Return its exit status, its output and its errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["backlight", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def build(backlight, tmp_path):
    """Export a simulated unit, make any edits as (file, old text, new text), and build it."""
    if not (shutil.which("make") and shutil.which("cc")):
        pytest.skip("make and a C compiler are not installed")

    def build(board, *edits, make=("CFLAGS=-O0",)):
        folder = tmp_path / board
        assert backlight("export", folder, "--board", board, "--bus", "sim")[0] == 0
        for name, old, new in edits:
            text = (folder / name).read_text("utf-8")
            assert old in text
            (folder / name).write_text(text.replace(old, new), "utf-8")
        subprocess.run(["make", "-s", "-C", folder, *make], check=True)
        return folder

    return build
