import pytest

from backlight.instruments.report import describe
from boards.errors import InputError
from boards.ntc_table import read_ntc_table


def read(tmp_path, text):
    (tmp_path / "ntc").write_text(text, encoding="utf-8")
    return read_ntc_table(tmp_path / "ntc")


@pytest.mark.parametrize(
    "text",
    [
        "50,4160\n25,10000\n0,27220",
        "10 kΩ part\nT;R\n0;27220\n25;10000\n50;4160",
        "Temp (°C);R (kΩ)\n0;27,22\n25;10\n50;4,16",
        "Temp,R\n°C,kohm\n0,27.22\n25,10\n50,4.16",
        "T (°F),T (°C),Rmin,Rnom,Rmax\n32,0,2,27220,3\n77,25,2,10000,3\n122,50,2,4160,3",
        "0,27900,27220,26500\n25,10100,10000,9900\n50,4200,4160,4100",
        "0 26500 27220 27900 2.5\n25 9900 10000 10100 1\n50 4100 4160 4200 1.2",
        "温度;上;中;下\n0;27,9;27,22;26,5\n25;10,1;10;9,9\n50;4,2;4,16;4,1",
        "0,32,27220\n25,77,10000\n50,122,4160",
        "0,27.22\n25,10\n50,4.16",
        "R (ohm),Temp (°F)\n27220,32\n10000,77\n4160,122",
    ],
)
def test_makers_layouts_give_celsius_and_ohms(tmp_path, text):
    assert read(tmp_path, text) == ((0, 27220), (25, 10000), (50, 4160))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,27220\n25,10000\n50,41600", "line 3.*falls"),
        ("0,2.72\n25,1\n50,0.416", "Ω, kΩ or a ratio"),
        ("0,3,4\n25,2,3\n50,1,2", "nominal"),
        ("0,2722,27220,272200\n25,1000,10000,100000\n50,416,4160,41600", "nominal"),
        ("0,27220\n25,10000", "at least 3"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("room", [2.2, 10, 100, 470])
def test_a_small_bare_number_is_in_kilohms_and_the_user_is_told(tmp_path, caplog, room):
    table = dict(read(tmp_path, f"0,{3 * room}\n25,{room}\n50,{0.4 * room}"))
    assert table[25] == pytest.approx(1000 * room)
    assert "read as kΩ" in caplog.text
    assert "read as kΩ" in describe(tmp_path / "ntc")["warnings"][0]
    overruled = describe(tmp_path / "ntc", units="ohm")
    assert (overruled["resistances"][1]["ohm"], overruled["warnings"]) == (room, [])


@pytest.mark.parametrize(
    "text",
    [
        "T,R (ohm)\n0,272\n25,100\n50,41.6",
        "Resistance in ohm\n0,272\n25,100\n50,41.6",
        "140,272\n150,200\n160,155",  # The hot end of a 10 kΩ part's table.
    ],
)
def test_ohms_stay_ohms_where_the_table_shows_that(tmp_path, caplog, text):
    assert read(tmp_path, text)[0][1] == 272
    assert not caplog.text


def test_muratas_table_gives_its_datasheet_values(samples):
    table = dict(read_ntc_table(samples / "ntc_murata_ncp18xh103.csv"))
    assert (table[50], table[100]) == (4161, 974)
