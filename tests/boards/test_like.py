"""Board files that say only how they differ from a shipped board."""

import tomllib

import pytest
from msgspec.structs import replace

from boards.errors import InputError
from boards.load import SHIPPED, load_board
from boards.presets.like import whole_text
from boards.settings import load_with

NO_FAN = """# Mine.
name = "no-fan"
like = "minimal"
without = ["thermal.fan_k_per_w", "pins.fan"]
groups.red.peak_nm = 625
thermometer = {chip = "mcp9808"}

[panel]
rated_cd_m2 = 600  # dimmer
"""


def written(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text, "utf-8")
    return tmp_path / "mine.toml"


def test_what_is_not_said_is_inherited(tmp_path):
    mine, base = load_board(written(tmp_path, NO_FAN)), load_board("minimal")
    assert mine.groups == base.groups | {"red": replace(base.groups["red"], peak_nm=625)}
    assert mine.panel == replace(base.panel, rated_cd_m2=600)
    assert mine.thermal == replace(base.thermal, fan_k_per_w=None)


@pytest.mark.parametrize("name", ["mine", "pico", "breakout", "ccfl-low-current"])
def test_written_out_whole_it_is_the_same_board(tmp_path, name):
    path = written(tmp_path, NO_FAN) if name == "mine" else SHIPPED / f"{name}.toml"
    board, opening, text = load_board(path), path.read_text("utf-8")[:7], whole_text(path)
    assert not {"like", "without"} & set(tomllib.loads(text))
    assert text.startswith(opening)
    assert load_board(written(tmp_path, text)) == board


def test_comments_are_kept(tmp_path):
    text = whole_text(written(tmp_path, NO_FAN))
    assert "600  # dimmer" in text
    assert "# junction to board" in text


def test_an_inherited_key_can_be_set():
    board, unit = load_with("pico", {"supply.max_w": 20, "plant.groups.red.peak_nm": 620})
    assert (board.supply.max_w, board.supply.voltage_v) == (20, 11)
    assert (board.groups["red"].peak_nm, unit.groups["red"].peak_nm) == (630, 620)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ('like = "../shipped/pico"', "like must name a shipped board"),
        ('without = ["pins"]', "like must name a shipped board"),
        ("like = [1]", "like"),
        ('like = "pico"\nwithout = "pins"', "without"),
        ('like = "pico"\nwithout = ["pins"]', "'pins', which pico does not have"),
        ('like = "pico"\nwithout = ["name.a.b"]', "'name.a.b', which pico does not have"),
        ('like = "pico"\npanel = 3', "panel"),
    ],
)
def test_a_bad_likeness_is_named(tmp_path, text, says):
    with pytest.raises(InputError, match=rf"mine\.toml: .*{says}"):
        load_board(written(tmp_path, text))
