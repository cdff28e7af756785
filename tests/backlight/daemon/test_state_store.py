"""What is saved and when, on a clock that the test moves."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from backlight.daemon.state.file import KeptFile
from backlight.daemon.state.store import StateStore, load_state
from boards.load import load_board

VERSION_1 = Path(__file__).parent / "data" / "state-1.json"
TEXT = VERSION_1.read_text()
BOARD = load_board()
ROUND_S = 0.4


class Bench:
    def __init__(self, folder, calibration="0123abcd"):
        self.time_s, self.warnings = 0.0, {}
        self.store = StateStore(folder, BOARD, calibration, lambda: self.time_s)
        self.setting, self.learnt = self.store.setting, self.store.learnt()
        self.loop = SimpleNamespace(controller=self)
        self.warn = self.warnings.__setitem__

    def wait(self, duration_s):
        for _ in range(round(duration_s / ROUND_S)):
            self.time_s += ROUND_S
            self.store.keep(self)


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(VERSION_1, tmp_path / "state.json"))


@pytest.fixture
def saves(monkeypatch):
    saves = []
    monkeypatch.setattr(KeptFile, "save", lambda _, saved: saves.append(saved) or True)
    return saves


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_version_1_gives_its_setting_and_trims(path, encoding):
    path.write_text(TEXT, encoding)
    bench = Bench(path.parent)
    assert (bench.setting.brightness, bench.setting.white) == (0.25, (0.3127, 0.329))
    assert bench.learnt.trims == (1.1, 1.2, 1.3)
    assert bench.learnt.curve_shift == 1


def test_another_calibration_drops_the_trims_and_keeps_the_setting(path):
    bench = Bench(path.parent, "another")
    assert (bench.setting.brightness, bench.learnt.trims) == (0.25, (1, 1, 1))


def test_a_day_of_noise_in_the_trims_writes_nothing(path, saves):
    bench = Bench(path.parent)
    for hour in range(24):
        bench.learnt = replace(bench.learnt, trims=(1.1 + 0.002 * (-1) ** hour, 1.2, 1.3))
        bench.time_s += 3600
        bench.wait(2)
    assert saves == []


def test_trims_that_move_are_saved_every_ten_minutes_and_at_the_end(path, saves):
    bench = Bench(path.parent)
    for minute in range(1, 36):
        bench.learnt = replace(bench.learnt, trims=(1.1 + minute / 100, 1.2, 1.3))
        bench.wait(60)
    assert len(saves) == 3
    bench.store.keep(bench, last_chance=True)
    assert saves[-1].trims["red"] == pytest.approx(1.45)


def test_a_level_for_every_frame_earns_a_save_a_minute_and_the_last_is_saved_in_2_s(path, saves):
    bench = Bench(path.parent)
    for step in range(round(3600 / ROUND_S)):
        bench.setting = replace(bench.setting, brightness=step % 100 / 100)
        bench.wait(ROUND_S)
    assert len(saves) <= 120
    bench.setting = replace(bench.setting, brightness=0.123)
    bench.wait(1.2)
    assert saves[-1].setting.brightness == 0.123


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not valid JSON"),
        (TEXT[:70], "not valid JSON"),
        ("\x01\x02" * 100, "binary or damaged"),
        ("[" * 50_000, "not valid JSON"),
        (" " * 70_000, "larger than the limit"),
        (TEXT.replace("0.25", "NaN"), "setting.brightness is NaN"),
        (TEXT.replace("0.25", "9" * 5000), "not valid JSON"),
        (TEXT.replace("0.3127", "0.9"), "no colour"),
        (TEXT.replace("1.3", "50"), "trims.blue is 50"),
        (TEXT.replace('"version": 1', '"version": 3'), "Upgrade"),
    ],
    ids=range(10),
)
def test_a_damaged_file_is_reported_and_set_aside_beside_earlier_ones(path, text, words):
    path.write_text(text)
    path.with_name("state.json.damaged-1").write_text("earlier")
    bench = Bench(path.parent)
    bench.wait(1)
    assert words in bench.store.file.damage
    assert path.with_name("state.json.damaged-1").read_text() == "earlier"
    assert path.with_name("state.json.damaged-2").read_text() == text
    assert load_state(path).setting == bench.setting


def test_the_warning_of_a_damaged_file_ends_once_the_light_is_set_again(path):
    path.write_text("{")
    bench = Bench(path.parent)
    bench.warnings["state-damaged"] = bench.store.file.damage
    bench.wait(2)
    assert bench.warnings["state-damaged"]
    bench.setting = replace(bench.setting, brightness=0.3)
    bench.wait(1)
    assert bench.warnings["state-damaged"] is None


def test_a_damaged_file_that_cannot_be_moved_is_not_overwritten(path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    path.write_text("{")
    monkeypatch.setattr(Path, "rename", refuse)
    bench = Bench(path.parent)
    bench.wait(5)
    assert path.read_text() == "{"
    assert "Permission denied" in bench.warnings["state-unsaved"]
