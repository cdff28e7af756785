"""The programs in examples/ run, and show what they say."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from tests.standins.daemon import running

EXAMPLES = Path(__file__).parents[1] / "examples"


def python(*arguments, cwd):
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(("name", "page"), [("pi_regulator", "pi"), ("sweep", "sweep")])
def test_it_draws_its_plot(tmp_path, monkeypatch, name, page):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(EXAMPLES / f"{name}.py", run_name="__main__")
    assert "(simulated)" in (tmp_path / f"{page}.html").read_text("utf-8")


def test_the_test_passes(tmp_path):
    assert "1 passed" in python("-m", "pytest", EXAMPLES / "test_fault.py", cwd=tmp_path)


def test_the_controller_holds_the_light_of_another_plant(tmp_path):
    command = [sys.executable, EXAMPLES / "own_plant.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as plant:
        try:
            bus, board = plant.stdout.readline().split()[-1], EXAMPLES / "own_plant.toml"
            with running(tmp_path, bus=bus, board=board, calibrated=False, wait=False):
                lines = plant.communicate(timeout=120)[0].splitlines()
        finally:
            plant.kill()
    first, last = ([*map(float, re.findall(r"0\.\d+", line))] for line in (lines[0], lines[-1]))
    assert last[:3] == pytest.approx(first[:3], rel=0.015)
    assert last[5] > 1.1 * first[5]
