import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backlight.simulation.run import Run
from backlight.simulation.scenario import Scenario
from boards.errors import InputError
from boards.load import SHIPPED, load_board
from boards.schema import Board
from tests.boards.editing import GONE, edited, edits_of, shipped

REFERENCE = (SHIPPED / "reference.toml").read_text("utf-8")


def refusal(path):
    with pytest.raises(InputError) as caught:
        load_board(path)
    assert str(caught.value).startswith(f"{path}: ")
    return str(caught.value)


@pytest.mark.parametrize(
    ("key", "value", "cure"),
    [
        ("groups.red.curent_ma", 40, "Did you mean current_ma?"),
        ("pannel", {}, "Did you mean panel?"),
        ("supply.zzz", 1, "Use one of: voltage_v"),
        ("groups.red.peak_nm", GONE, "Add it, as a number from 400 to 720"),
        ("groups.red.outputs", "16", "must be a whole number from 1 to 1024"),
        ("groups.red.outputs", 1.5, "must be a whole number"),
        ("groups.red.outputs", True, "must be a whole number"),
        ("groups.red.current_ma", -40, "must be a number from 0.1 to 5000"),
        ("groups.red.current_ma", float("nan"), "must be a number"),
        ("supply.max_w", 10**30, "must be a number"),
        ("tlc5940.heartbeat", "yes", "must be true or false"),
        ("tlc5940.levels", 256.0, "must be one of 256, 512"),
        ("control.mode", "pid", 'must be one of "ofb", "ofb+tff", "open", "tff"'),
        ("ntc.steinhart_hart", [1, 2], "must be a list of 3 numbers"),
        ("ntc.adc_inputs", [], "must be a list of 1 to 3 entries"),
        ("sensors.cavity", 4, "must be a table"),
        ("panel.white", "warm", 'Give a temperature such as "6500K"'),
        ("version", 4, "Upgrade"),
    ],
)
def test_a_bad_key_is_named_with_its_file_and_cure(tmp_path, key, value, cure):
    message = refusal(edited(tmp_path / "panel.toml", shipped("reference"), {key: value}))
    assert key in message
    assert cure in message


def test_a_bad_entry_of_a_list_is_counted_from_one(tmp_path):
    path = edited(tmp_path / "panel.toml", shipped("reference"), {"ntc.adc_inputs": [0, 9]})
    assert "ntc.adc_inputs[2] is 9" in refusal(path)


@pytest.mark.parametrize(
    ("old", "new", "cure"),
    [
        ("voltage_v = 11.0", "voltage_v = 11,0", "Write decimals with a point"),
        ("current_ma = 60", "current_ma = 60mA", "without a unit"),
        ('name = "reference"', "name = “mine”", "straight"),
        ('name = "reference"', 'name = "mine”', "curly quotes"),
        ("columns = 4", "columns =\u00a04", "no-break"),
        ("columns = 4", "\u00a0\u00a0columns = 4", "no-break"),
        ("version = 1", "```toml\nversion = 1", "code fence"),
        ("columns = 4", "columns = −4", "minus sign"),
        ("columns = 4", "columns = 4x  # “four”", "without a unit"),
        ("columns = 4", 'columns = "4"', "with no quotes"),
        ("[ntc]", '[ntc]\ntable = "C:\\Users\\ntc.csv"', "backslash"),
        ("[groups.red]", '[groups."=red,"]', "Start with a letter"),
        ("columns = 4", "columns = " + "[" * 5000, "nested more than 16 deep"),
        ("columns = 4", "columns = " + "[1," * 5000, "nested more than 16 deep"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_a_slip_of_the_keyboard_gets_its_cure(tmp_path, old, new, cure):
    path = tmp_path / "panel.toml"
    path.write_text(REFERENCE.replace(old, new), "utf-8")
    assert cure in refusal(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(tmp_path, encoding):
    path = tmp_path / "panel.toml"
    path.write_text(REFERENCE, encoding, newline="\r\n")
    assert load_board(path) == load_board("reference")


def test_an_unknown_name_lists_the_shipped_boards():
    with pytest.raises(InputError, match=r"luxeon: no such file.*luxeon-dcc.*reference"):
        load_board("luxeon")


@pytest.mark.parametrize("name", ["x" * 5000, "a\0b"], ids=["long", "null"])
def test_a_name_that_no_file_can_have_is_bad_input(name):
    with pytest.raises(InputError, match="no such file"):
        load_board(name)


@pytest.mark.parametrize("name", ["reference", "tianma", "ccfl", "two-colour"])
def test_any_edit_is_refused_by_name_or_runs(tmp_path, name):
    @settings(max_examples=25)
    @given(edits_of(shipped(name), Board))
    def edit(edits):
        path = edited(tmp_path / "panel.toml", shipped(name), edits)
        try:
            board = load_board(path)
        except InputError:
            refusal(path)
            return
        run = Run(board, None, Scenario(duration_s=0.3))
        run.advance()
        assert all(0 <= duty <= 1 for duty in run.observer.row().duties)

    edit()


def test_any_damage_to_the_text_is_refused_by_name_or_loads(tmp_path):
    @given(
        st.integers(0, len(REFERENCE)),
        st.integers(0, 40),
        st.text("[]{}=.,\"'#\n\r0a ", max_size=4),
    )
    def damage(at, length, typed):
        path = tmp_path / "panel.toml"
        path.write_text(REFERENCE[:at] + typed + REFERENCE[at + length :], "utf-8")
        try:
            assert load_board(path).groups
        except InputError:
            refusal(path)

    damage()
