import json
import subprocess
import sys

import pytest
from msgspec.structs import replace

from backlight.calibration.data.files import load_calibration, save_calibration
from backlight.calibration.job.colours import read_colours
from backlight.calibration.job.luminances import read_luminances
from boards.errors import InputError
from tests.backlight.calibration.desk import BOARD, calibrated

RED = [80.5 + output for output in range(16)]
GREEN = [300.25 - output for output in range(16)]
ROWS = list(enumerate(zip(RED, GREEN)))
WIDE = "output,red,green\n" + "".join(f"{n},{r},{g}\n" for n, (r, g) in ROWS)
LONG = "".join(f"Red,{n + 1},{r}\nGreen,{n + 1},{g}\n" for n, (r, g) in reversed(ROWS))


def test_a_saved_calibration_reads_back_and_the_one_before_is_kept(tmp_path):
    path, first = tmp_path / "calibration.json", replace(calibrated(), date="2020-01-01")
    assert save_calibration(path, first) is None
    previous = save_calibration(path, calibrated())
    assert load_calibration(path, BOARD) == calibrated()
    assert load_calibration(previous, BOARD) == first


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda d: d.update(version=3), "Upgrade"),
        (lambda d: d.pop("groups"), "groups is missing"),
        (lambda d: d["groups"].pop("blue"), "made for board"),
        (lambda d: d["groups"]["red"].update(current_ma=20), "red at 20 mA"),
        (lambda d: d["groups"]["red"]["dot_correction"].pop(), "do not fit"),
        (lambda d: d["groups"]["red"].update(on_time_error=float("nan")), "on_time_error"),
        (lambda d: d["groups"]["red"].update(edge_errors=[-99, 0]), "do not fit"),
        (lambda d: d["groups"]["red"].update(edge_errors=[99, 0]), "do not fit"),
        (lambda d: d["groups"].update(blue=d["groups"]["red"]), "same colour"),
        (lambda d: d["sensors"]["cavity"]["weights"].pop("red"), "do not fit"),
    ],
)
def test_a_damaged_or_foreign_calibration_is_refused_with_the_cause(tmp_path, damage, cause):
    path = tmp_path / "calibration.json"
    save_calibration(path, calibrated())
    document = json.loads(path.read_text())
    damage(document)
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        load_calibration(path, BOARD)


def test_reading_a_calibration_loads_no_heavy_library():
    code = "import sys, backlight.configure; sys.exit(bool({'scipy', 'colour'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    "data",
    [
        WIDE.encode(),
        LONG.encode(),
        ("group,output,luminance\n" + LONG).encode(),
        "".join(["Green (cd/m²)\tRed (cd/m²)\n", *(f"{g}\t{r}\n" for _, (r, g) in ROWS)]).encode(
            "cp1252"
        ),
        ("My panel\n\n" + WIDE.replace(",", ";").replace(".", ",").replace("\n", "\r\n")).encode(
            "utf-16"
        ),
    ],
    ids=["wide", "long", "headed", "unnumbered", "spreadsheet"],
)
def test_a_luminance_table_reads_in_any_layout(tmp_path, data):
    (tmp_path / "t.csv").write_bytes(data)
    assert read_luminances(tmp_path / "t.csv", BOARD) == {"red": RED, "green": GREEN}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (WIDE.replace("15,95.5,285.25\n", ""), "15 luminances for red"),
        (WIDE.replace("\n3,", "\n2,"), "line 5: red has output 2 but no 3"),
        (WIDE.replace("83.5", "8.35"), "line 5: 8.35 is no luminance for red"),
        (WIDE.replace("83.5", "-83.5"), "line 5"),
        (WIDE.replace("83.5", "n/a"), "line 5"),
        (WIDE.replace("green", "gren"), "'gren' is no group"),
        (WIDE.replace("green", "red"), "2 columns are headed red"),
        (WIDE.partition("\n")[2], "cannot tell"),
        (LONG.replace("Green,3,", "Lime,3,"), "'Lime' is no group"),
    ],
)
def test_a_doubtful_luminance_table_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_luminances(tmp_path / "t.csv", BOARD)


def test_colours_come_from_a_file_of_primaries_or_one_file_a_group(samples):
    def xy(source, name):
        x, y, z = read_colours([source], BOARD, print)[name]
        return x / (x + y + z), y / (x + y + z)

    assert xy(f"{samples}/dell_up2516d.ti3", "green") == pytest.approx((0.2021, 0.7286), abs=0.001)
    assert xy(f"blue={samples}/norlux_blue.txt", "blue") == pytest.approx(
        (0.1357, 0.0537), abs=1e-3
    )


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("{}/spyder3_three_patches.ti3", "no primaries"),
        ("red={}/norlux_blue.txt", "colour of blue"),
        ("red={}/dell_up2516d.ti3", "not one reading"),
        ("green={}/spectrasuite_green_long.txt", "saturated"),
        ("amber={}/norlux_red.txt", "the board has red, green, blue"),
    ],
)
def test_a_file_that_cannot_be_a_groups_colour_is_refused(samples, source, cause):
    with pytest.raises(InputError, match=cause):
        read_colours([source.format(samples)], BOARD, print)


def test_a_calibration_with_its_keys_sorted_is_the_same(tmp_path):
    path = tmp_path / "calibration.json"
    save_calibration(path, calibrated())
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True), "utf-16")
    assert list(load_calibration(path, BOARD).groups.items()) == list(calibrated().groups.items())
