"""The drive's history, against which a sensor's windows are read."""

import pytest

from controller import GroupDrive, Readings
from controller.sensing.history import DriveHistory, mean_over, since
from controller.tff import look_up
from tests.controller.test_core import COMMAND, CONFIG

LOOKUP = look_up(CONFIG, None, (25.0,) * 3, COMMAND.white, None)


def history_of(*changes):
    history = DriveHistory(CONFIG, ())
    for at_s, duty in changes:
        history.append(at_s, (GroupDrive((1,), (), duty),), LOOKUP)
    return history


def test_a_window_weighs_each_drive_by_its_time():
    records = since(history_of((0, 0.9), (1, 0.2), (1.25, 0.6), (2, 0.1)).state, 1.1)
    duties = [[record.groups[0].duty] for record in records]
    assert mean_over(records, duties, 1.1, 1.6) == pytest.approx([0.3 * 0.2 + 0.7 * 0.6])


def test_an_unchanged_drive_adds_no_record():
    assert len(history_of((0, 0.5), (1, 0.5)).state) == 1


def test_the_last_two_seconds_are_kept_and_the_distant_past_is_not():
    history = history_of(*((n / 10, n) for n in range(101))).state
    assert since(history, 8.0)
    assert not since(history, 5.0)


def test_a_flood_of_changes_is_bounded():
    assert len(history_of(*((n / 1e4, n) for n in range(2000))).state) < 600


def test_an_interruption_of_the_light_ends_it():
    history = history_of((0, 0.5))
    assert history.before(Readings())
    assert not history.before(Readings(interrupted=True))
