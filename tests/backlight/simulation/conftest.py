import sys

import pytest

from backlight.cli.main import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run `backlight` in this process and an empty folder. It gives the status and both outputs."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["backlight", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run
