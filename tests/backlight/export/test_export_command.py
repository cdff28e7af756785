"""What `backlight export` writes, keeps and refuses."""

import json

import pytest

from backlight.calibration.data.files import save_calibration
from backlight.export import writing
from backlight.export.unit import load_unit
from backlight.simulation.calibration_cache import calibration_of
from boards.errors import InputError
from boards.load import load_board

SIMULATED = ("--bus", "sim")
SLOWER = {"rate_limit": 0.01}


@pytest.fixture(scope="module")
def unit():
    return load_unit(load_board(), "sim", 1, None, None)


def write(folder, unit, tables_only=False, **changes):
    header = writing.header_of(unit.figures | changes, unit.remarks)
    return writing.write_project(folder, header, tables_only)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_second_export_renews_all_but_the_edited_files(unit, tmp_path, monkeypatch):
    write(tmp_path, unit)
    (tmp_path / "main.c").write_text("mine")
    (tmp_path / "fade.c").write_bytes((tmp_path / "fade.c").read_bytes().replace(b"\n", b"\r\n"))
    monkeypatch.setattr(writing, "_sources", lambda: {"main.c": b"newer", "fade.c": b"newer"})
    for _ in range(2):
        assert write(tmp_path, unit, **SLOWER) == ["main.c"]
    found = contents(tmp_path)
    assert (found["main.c"], found["fade.c"]) == (b"mine", b"newer")
    assert b"#define RATE_LIMIT (10486)" in found["tables.h"]  # That is 0.01 × 2²⁰.


def test_the_tables_can_be_renewed_alone(unit, tmp_path):
    write(tmp_path, unit)
    (tmp_path / "port_link.c").unlink()
    before = contents(tmp_path)
    write(tmp_path, unit, tables_only=True, **SLOWER)
    changed = {name for name, data in contents(tmp_path).items() if data != before.get(name)}
    assert changed == {"tables.h", ".exported.json"}


@pytest.mark.parametrize(
    ("name", "text"), [("tables.h", "mine"), (".exported.json", "[1]"), (".exported.json", "")]
)
def test_tables_that_may_have_been_edited_stop_it(unit, tmp_path, name, text):
    write(tmp_path, unit)
    (tmp_path / name).write_text(text)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="not as it was exported"):
        write(tmp_path, unit, **SLOWER)
    assert contents(tmp_path) == before


def test_a_name_cannot_leave_its_comment(unit):
    header = writing.header_of(unit.figures, unit.remarks | {"board": "a */ b\n#error ??/\\"})
    assert "Board:       a __ b__error ____\n" in header


def test_a_figure_beyond_the_fixed_point_is_refused(unit):
    with pytest.raises(InputError, match="board_rise_k holds 600"):
        writing.header_of(unit.figures | {"board_rise_k": 600.0}, unit.remarks)


def test_json_gives_the_tables_and_writes_nothing(backlight, tmp_path):
    status, output, _ = backlight("export", tmp_path / "fw", *SIMULATED, "--json")
    tables = json.loads(output)
    assert (status, tables["version"], list(tmp_path.iterdir())) == (0, 1, [])
    red_y = [row[1] * tables["luminance_unit_cd_m2"] for row in tables["tff_xyz"]["rows"]]
    stored = calibration_of(load_board(), 1).groups["red"].xyz
    assert red_y == pytest.approx([y for _, y, _ in stored])


def test_a_real_unit_needs_its_own_calibration(backlight, tmp_path):
    arguments = "export", tmp_path / "fw", "--state-dir", tmp_path
    status, _, errors = backlight(*arguments)
    assert (status, "has no calibration" in errors) == (2, True)
    save_calibration(tmp_path / "calibration.json", calibration_of(load_board(), 1))
    status, _, errors = backlight(*arguments)
    assert (status, "but this is real hardware" in errors) == (0, True)


@pytest.mark.parametrize(
    ("board", "missing"),
    [
        ("honeywell-rgbw", "three colours, but this board has 4"),
        ("pico-strip", "through a Pico"),
        ("tlc59711", "driver is tlc59711"),
        ("ccfl", "driver is lamp"),
        ("tianma", "one OPT4048, but this board has tcs34725"),
    ],
)
def test_another_board_is_told_what_it_lacks(backlight, tmp_path, board, missing):
    status, _, errors = backlight("export", tmp_path / "fw", "--board", board, *SIMULATED)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert missing in errors
