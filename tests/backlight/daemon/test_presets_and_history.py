"""Presets by every route, the history, and the log of ageing."""

import datetime
import json
import time
import unicodedata
from pathlib import Path
from unittest.mock import patch

import pytest
from msgspec.structs import replace

from backlight.daemon.setting import first_setting
from backlight.daemon.state.ageing import AgeingLog
from backlight.daemon.state.file import KeptFile
from backlight.daemon.state.history import History
from backlight.daemon.state.presets import Presets
from backlight.daemon.status_text import describe
from boards.errors import InputError
from boards.load import load_board
from tests.backlight.daemon.light import Light
from tests.standins.daemon import cli, eventually, running

SETTING = first_setting(load_board())
GROUPS = ["red", "green", "blue"]


@pytest.fixture(scope="module")
def status(tmp_path_factory):
    return Light(tmp_path_factory.mktemp("state")).wait(1)


def test_a_preset_and_the_history_outlive_a_restart(tmp_path):
    with running(tmp_path) as daemon:
        flags = "--brightness", "20%", "--white", "2700K", "--save-preset", "Lesen spät"
        assert "Saved preset" in cli("set", "--url", daemon.address, *flags).output
        assert "Replaced preset" in cli("set", "--url", daemon.address, *flags).output
        daemon.put(brightness=1, white="D65", on=False)
        eventually(lambda: len(daemon.get("/api/v1/history")["trim_blue"]) > 1, "a history")
        daemon.process.terminate()
        daemon.process.wait()
    with running(tmp_path) as daemon:
        assert daemon.get("/api/v1/history")["t_s"][0] < 0
        assert cli("set", "--url", daemon.address, "--preset", "Lesen spät").exit_code == 0
        now = daemon.get()
        assert (now["on"], now["brightness"], now["white_k"]) == (True, 0.2, 2700)
        assert now["preset"] == "Lesen spät"
        assert daemon.put(preset="Lesen spät", brightness=0.3)["preset"] is None
        code, body = daemon.request("PUT", "/api/v1/light", '{"preset": "Disco"}')
        assert (code, "Lesen spät" in json.loads(body)["error"]) == (400, True)


def test_presets_have_limits_and_a_damaged_file_is_kept(tmp_path):
    path = tmp_path / "presets.json"
    path.write_text("{")
    presets = Presets(path)
    assert (tmp_path / "presets.json.damaged-1").read_text() == "{"
    for name in ("", "<b>", "a" * 41, "a\n", ".", "..", "\u200d", "a\u202eb", "e" + "\u0301" * 200):
        with pytest.raises(InputError, match="cannot be called"):
            presets.save(name, SETTING)
    for number in range(32):
        presets.save(str(number), SETTING)
    with pytest.raises(InputError, match="32 presets"):
        presets.save("more", SETTING)
    assert len(Presets(path).by_name) == 32


def test_the_history_keeps_a_day_in_bounded_memory(status):
    history = History(GROUPS)
    for second in [*range(0, 2 * 86_400 - 4000, 60), *range(2 * 86_400 - 4000, 2 * 86_400, 4)]:
        history.note(status, second)
    times_s = history.columns()["t_s"]
    assert len(times_s) < 2200
    assert times_s == sorted(set(times_s))
    assert times_s[-1] - times_s[0] == pytest.approx(86_400, abs=60)
    assert times_s[-1] - times_s[-100] == 99 * 4


def test_ageing_is_written_once_a_day(status, tmp_path):
    path, first = tmp_path / "ageing.json", datetime.date(2030, 1, 1)
    log = AgeingLog(path)
    log.note(status, 0, first)
    assert not path.exists()
    for hour in range(1, 72):
        log.note(status, 3600 * hour, first + datetime.timedelta(hour // 24))
    days = AgeingLog(path).saved.days
    assert [day.date for day in days] == ["2030-01-01", "2030-01-02", "2030-01-03"]


@pytest.mark.parametrize(
    "name",
    [
        "पढ़ना",
        "อ่านหนังสือ",
        "Cafe\u0301",
        "🌙",
        "👩\u200d👩\u200d👧",
        "Mum’s",
        "{a}",
        "a/b?",
        "می\u200cخوانم",
    ],
    ids=ascii,
)
def test_a_name_in_any_script_is_kept_and_shown_whole(tmp_path, status, name):
    Presets(tmp_path / "presets.json").save(name, SETTING)
    presets, composed = Presets(tmp_path / "presets.json"), unicodedata.normalize("NFC", name)
    assert presets.change_for(name) == presets.change_for(composed)
    assert composed in describe(replace(status, presets=tuple(presets.by_name)))
    presets.save(composed, SETTING)
    assert len(presets.by_name) == 1


@pytest.mark.parametrize(
    ("name", "kept", "warning"),
    [
        ("presets.json", '{"version": 99}', "presets-damaged"),
        ("ageing.json", "{", "ageing-damaged"),
        ("history.jsonl", '{"version": 1, "columns": []}\n[1,\n[2, []]\n', "history-damaged"),
    ],
)
def test_an_unreadable_file_in_a_read_only_folder_is_warned_of_and_never_overwritten(
    tmp_path, status, name, kept, warning
):
    (tmp_path / name).write_text(kept)
    with patch.object(Path, "rename", side_effect=PermissionError(13, "Permission denied")):
        light = Light(tmp_path)
        daemon = light.daemon
        daemon.history.columns()
        daemon.keep_files()
    assert warning in light.status.warnings
    daemon.presets.save("Film", SETTING)
    daemon.history.note(status, 0)
    for t_s in (0, 601):
        daemon.ageing.note(status, t_s, datetime.date(2030, 1, 1))
    daemon.keep_files(last_chance=True)
    assert (tmp_path / f"{name}.damaged-1").read_text() == kept
    assert f"kept as {name}.damaged-1" in describe(light.status)


def test_a_day_of_ageing_that_could_not_be_written_is_warned_of_and_written_later(tmp_path, status):
    light, draft = Light(tmp_path), tmp_path / ".ageing.json.new"
    draft.mkdir()
    for t_s in (0, 601):
        light.daemon.ageing.note(status, t_s, datetime.date(2030, 1, 1))
    light.daemon.keep_files()
    assert "ageing-unsaved" in light.status.warnings
    draft.rmdir()
    light.daemon.keep_files(last_chance=True)
    assert "ageing-unsaved" not in light.status.warnings
    assert len(AgeingLog(tmp_path / "ageing.json").saved.days) == 1


def run_history(path, status, monkeypatch, start_unix_s, duration_s, every_s=1):
    history = History(GROUPS, path)
    for t_s in range(0, duration_s + 1, every_s):
        monkeypatch.setattr(time, "time", lambda t_s=t_s: start_unix_s + t_s)
        history.note(status, t_s)
        history.keep()
    return history


@pytest.mark.parametrize(("restart_s", "gap_s"), [(1100, 1000), (-5000, 1)], ids=["on", "behind"])
def test_the_history_outlives_a_restart_with_its_gap_whatever_the_clock_says(
    tmp_path, status, monkeypatch, restart_s, gap_s
):
    path = tmp_path / "history.jsonl"
    run_history(path, status, monkeypatch, 1e9, 100).keep(last_chance=True)
    after = run_history(path, status, monkeypatch, 1e9 + restart_s, 1).columns()
    assert after["t_s"] == sorted(after["t_s"])
    assert (after["t_s"][0], after["t_s"][-2:]) == (pytest.approx(-100 - gap_s, abs=0.2), [0, 1])
    assert [value is None for value in after["board_c"]] == [False] * 101 + [True, False, False]


def test_a_power_cut_loses_five_minutes_of_history_at_most_and_nothing_before_a_fault(
    tmp_path, status, monkeypatch
):
    path = tmp_path / "history.jsonl"
    history = run_history(path, status, monkeypatch, 1e9, 1190, every_s=10)
    with path.open("a") as file:
        file.write("[1000001")
    assert History(GROUPS, path).columns()["t_s"][-2] == pytest.approx(-290, abs=1)
    history.note(replace(status, faults=("ntc-open",)), 1191)
    history.keep()
    assert History(GROUPS, path).columns()["t_s"][-2] == pytest.approx(-1, abs=0.2)


def test_a_day_of_history_is_one_rewrite_and_small_additions(tmp_path, status, monkeypatch):
    writes = []
    monkeypatch.setattr(KeptFile, "save", lambda _, data, append=False: writes.append(len(data)))
    run_history(tmp_path / "history.jsonl", status, monkeypatch, 1e9, 86_400, every_s=30)
    assert len(writes) == 24 * 12
    assert max(writes) < 4096, "one page of flash"


def test_a_stall_is_a_gap_in_the_history(status):
    history = History(GROUPS)
    for t_s, stale in enumerate([False, True, False]):
        history.note(replace(status, stale=stale), t_s)
    assert [value is None for value in history.columns()["luminance"]] == [False, True, False]


def test_what_another_board_cannot_do_is_dropped_from_the_setting_and_from_presets(tmp_path):
    for board, change in (("honeywell-rgbw", {"white_share": 0.3}), ("pico", {"strobe": "blink"})):
        light = Light(tmp_path, board)
        light.http(**change)
        light.daemon.presets.save(board, light.daemon.seen_setting)
        light.restart()
        light = Light(tmp_path)
        status = light.wait(1)
        assert (status.strobe, status.white_share, status.faults) == ("off", None, ())
        assert light.store.dropped == next(iter(change))
    assert light.http(preset="honeywell-rgbw").preset == "honeywell-rgbw"
    assert Presets(tmp_path / "presets.json").by_name["honeywell-rgbw"].white_share == 0.3
