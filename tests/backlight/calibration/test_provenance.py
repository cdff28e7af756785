import json
import zlib

import pytest
from msgspec.structs import replace

from backlight.calibration.data.files import (
    fingerprint,
    load_calibration,
    load_for_board,
    save_calibration,
)
from backlight.calibration.data.model import from_board_file
from backlight.calibration.data.provenance import made_for, misfit, renewable, vetted
from boards.load import load_board

BOARD = load_board("pico-strip")
TABLES = replace(from_board_file(BOARD), method="two-point", instrument="i1 DisplayPro")


def made(unit, board=BOARD):
    return replace(TABLES, made_for=made_for(board, unit))


def with_red(**figures):
    return replace(BOARD, groups=BOARD.groups | {"red": replace(BOARD.groups["red"], **figures)})


@pytest.mark.parametrize("unit", [None, 0, 7])
def test_a_calibration_fits_its_own_unit_after_it_was_saved(tmp_path, unit):
    save_calibration(tmp_path / "c.json", made(unit))
    assert vetted(load_calibration(tmp_path / "c.json", BOARD), BOARD, unit) == (made(unit), "")


@pytest.mark.parametrize(
    ("then", "now", "reason", "renewed"),
    [
        (1, 2, "for simulated unit 1, but this is simulated unit 2", True),
        (0, None, "for simulated unit 0, but this is real hardware", False),
        (None, 1, "for real hardware, but this is simulated unit 1", False),
    ],
)
def test_another_unit_is_named_and_only_a_simulated_one_is_renewed(then, now, reason, renewed):
    assert reason in misfit(made(then), BOARD, now)
    assert renewable(made(then), now) == renewed


@pytest.mark.parametrize("unit", [None, 1])
@pytest.mark.parametrize(
    ("board", "reason"),
    [
        (replace(BOARD, supply=replace(BOARD.supply, voltage_v=24)), "voltage_v was 12 and is 24"),
        (with_red(strings=40), "groups.red.strings was 20 and is 40"),
        (with_red(peak_nm=660.0), "groups.red.peak_nm"),
        (replace(BOARD, ntc=None), "ntc was given and is left out"),
    ],
)
def test_an_edit_that_changes_the_light_is_named(board, reason, unit):
    assert reason in misfit(made(unit), board, unit)


def test_with_no_unit_in_hand_an_edit_is_still_warned_of(tmp_path, capsys):
    save_calibration(tmp_path / "c.json", made(7))
    assert not load_for_board(tmp_path / "c.json", BOARD).doubted
    assert load_for_board(tmp_path / "c.json", with_red(strings=40)).doubted
    assert capsys.readouterr().err.count("strings was 20 and is 40") == 1


def test_a_choice_of_use_is_no_edit():
    board = replace(
        BOARD,
        name="kitchen",
        panel=replace(BOARD.panel, white="2700K", rated_cd_m2=10.0),
        control=replace(BOARD.control, mode="tff"),
        thermal=replace(BOARD.thermal, board_max_c=60.0),
    )
    assert misfit(made(None), board, None) == ""


def test_a_key_that_only_one_release_knows_is_no_edit():
    record = made_for(BOARD, None)
    record = replace(record, figures=(*record.figures[1:], "panel.retired = 3"))
    assert misfit(replace(TABLES, made_for=record), BOARD, None) == ""


def test_a_unit_of_another_simulator_is_renewed():
    old = replace(TABLES, made_for=replace(made_for(BOARD, 1), simulator="0"))
    assert "another release" in misfit(old, BOARD, 1)
    assert renewable(old, 1)


def test_a_file_with_no_record_is_judged_by_its_instrument():
    simulated = replace(TABLES, instrument="simulated colorimeter")
    assert misfit(TABLES, BOARD, None) == ""
    assert "real hardware" in misfit(simulated, BOARD, None)
    assert all("another release" in misfit(each, BOARD, 1) for each in (TABLES, simulated))
    assert (renewable(TABLES, 1), renewable(simulated, 1)) == (False, True)


def test_an_uncalibrated_board_keeps_the_fingerprint_that_released_state_files_hold():
    assert zlib.crc32(fingerprint(load_board("reference").groups)) == 2932968367


def test_doubt_is_not_saved_and_does_not_cost_the_trims(tmp_path):
    doubted, _ = vetted(made(1), BOARD, 2)
    save_calibration(tmp_path / "c.json", doubted)
    assert doubted.doubted
    assert "doubted" not in json.loads((tmp_path / "c.json").read_text())
    assert fingerprint(doubted) == fingerprint(TABLES)
