"""The one command path, the host's line protocol and the log, with no process and no waiting."""

import logging

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from backlight.configure import configure
from backlight.daemon import core
from backlight.daemon.core import BusyError, Daemon
from backlight.daemon.host.protocol import LineProtocol
from backlight.daemon.journal import Journal
from backlight.daemon.problems import Problem
from backlight.daemon.setting import first_setting
from backlight.hil.buses import connect
from boards.errors import InputError
from boards.load import load_board
from controller import Controller

BOARD = load_board()


@pytest.fixture(scope="module")
def idle():
    with connect(BOARD, "sim") as connection:
        yield Daemon(BOARD, connection, Controller(configure(BOARD)), first_setting(BOARD))


def test_a_flood_on_one_route_is_refused_and_leaves_the_others_open(idle, monkeypatch):
    monkeypatch.setattr(core, "CHANGES_PER_S", 1e-9)  # However slow this machine is.
    for _ in range(core.CHANGES_AT_ONCE):
        idle.change({"brightness": 0.1}, "flooded")
    with pytest.raises(BusyError, match="Too many"):
        idle.change({"brightness": 0.9}, "flooded")
    assert idle.setting.brightness == 0.1
    idle.change({"brightness": 0.2}, "another")
    assert idle.setting.brightness == 0.2


def test_the_last_line_of_a_flood_on_the_serial_port_is_obeyed(idle):
    flood = b"brightness 0.1\n" * 3 * core.CHANGES_AT_ONCE + b"brightness 0.7\n"
    assert b"error" not in LineProtocol(idle).hear(flood)
    assert idle.setting.brightness == 0.7


SCALARS = st.none() | st.booleans() | st.floats() | st.floats(0, 1) | st.integers() | st.text()
KEYS = st.sampled_from(["on", "brightness", "white", "white_share", "auto", "fade_s", "version"])


@given(st.dictionaries(KEYS, SCALARS | st.lists(SCALARS, max_size=3), max_size=3))
def test_any_change_is_taken_whole_or_refused_whole(idle, document):
    before = idle.setting
    try:
        idle.change(document, "any")
    except InputError:
        assert idle.setting == before
    else:
        assert idle.setting.brightness == document.get("brightness", before.brightness)


def test_a_host_may_cut_and_end_its_lines_anyhow_and_rub_out_mistakes(idle):
    conversation = LineProtocol(idle)
    typed = b"BRIGHTNESS 45\x7f0% 2\r\n\r\nwhite D65\nbrightness\rwhite\n"
    answers = b"".join(conversation.hear(bytes([byte])) for byte in typed)
    assert answers == b"ok\r\nok\r\nok 0.4\r\nok 0.31270,0.32900\r\n"
    assert conversation.hear(answers) == b"", "an echo of its own answers"


def test_a_space_after_the_comma_of_x_and_y_is_not_taken_for_a_fade(idle):
    assert LineProtocol(idle).hear(b"white 0.31, 0.33 2\nwhite\n").endswith(b"0.31000,0.33000\r\n")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"dim", b"Use one of"),
        (b"brightness 40", b"from 0 to 1"),
        (b"brightness nan", b"from 0 to 1"),
        (b"brightness 0.1 soon", b"seconds"),
        (b"off inf", b"fade_s"),
        (b"off 1 2", b"Use one of"),
        (b"white 5K", b"from 1000K"),
        (b"off\xfe", b"baud rate"),
        (b"off" + b" " * 100_000, b"over 80 bytes"),
    ],
    ids=range(9),
)
def test_a_bad_line_gets_one_error_and_the_next_line_works(idle, line, words):
    before, conversation = idle.setting, LineProtocol(idle)
    assert conversation.hear(line) == b""
    error, ok = conversation.hear(b"\nbrightness\n").splitlines()
    assert (error[:6], ok[:3], idle.setting) == (b"error ", b"ok ", before)
    assert words in error


def test_the_log_has_a_line_for_each_change_and_none_for_a_tick(idle, caplog):
    journal, well = Journal(), replace(idle.snapshot(), state="running", faults=(), details=())
    problem = Problem(name="led-open", where="red output 3", fatal=False, seen="Dark.", cure="Fix.")
    ill = replace(well, state="degraded", faults=("led-open",), details=(problem,))
    journal.note(well)
    with caplog.at_level(logging.INFO, "backlight"):
        caplog.clear()
        for status in (well, ill, well):
            for tick in range(100):
                journal.note(replace(status, board_c=tick))
    assert caplog.messages == [
        "Fault: led-open (red output 3). Dark. Fix.",
        "State: degraded.",
        "Cleared: led-open (red output 3).",
        "State: running.",
    ]
