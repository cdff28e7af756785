"""Which calibration the daemon starts with, and a plant that comes back otherwise."""

from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from backlight.calibration.data.files import load_calibration, save_calibration
from backlight.calibration.data.provenance import made_for
from backlight.daemon.running import _calibration
from backlight.hil.lockstep import LockstepServer
from boards.load import load_board
from tests.backlight.hil.desk import STILL, Desk
from tests.standins.daemon import calibration

BOARD = load_board()


def start(folder, saved, unit, board=BOARD):
    save_calibration(folder / "calibration.json", saved)
    options = SimpleNamespace(bus="linux" if unit is None else "sim", simulate=())
    return _calibration(folder, board, unit, options)


@pytest.mark.parametrize("why", ["an earlier release", "another seed", "another board"])
def test_a_simulated_calibration_that_does_not_fit_is_renewed_and_kept(tmp_path, why):
    saved = {
        "an earlier release": lambda: replace(calibration(), made_for=None),
        "another seed": lambda: replace(calibration(), made_for=made_for(BOARD, 2)),
        "another board": lambda: calibration("ccfl"),
    }[why]()
    used, warnings = start(tmp_path, saved, 1)
    assert (used.made_for, warnings) == (made_for(BOARD, 1), {})
    assert load_calibration(tmp_path / "calibration.json", BOARD).made_for == used.made_for
    assert (tmp_path / "calibration.previous.json").exists()


@pytest.mark.parametrize(("made", "unit"), [(1, None), (None, 1)], ids=["on hardware", "of it"])
def test_any_other_misfit_is_warned_of_and_left_alone(tmp_path, made, unit):
    used, warnings = start(tmp_path, replace(calibration(), made_for=made_for(BOARD, made)), unit)
    assert used.doubted
    assert "real hardware" in warnings["calibration-mismatch"]
    assert not (tmp_path / "calibration.previous.json").exists()


def test_a_host_in_lock_step_relights_when_the_plant_returns_in_real_time():
    desk = Desk()
    desk.wire.far_end = LockstepServer(desk.board, 1, STILL, desk.wire.reply).feed
    desk.start_host()

    def run(ticks):
        for _ in range(ticks):
            due_s, clock = desk.loop.tick(), desk.loop.clock
            clock.sleep(max(due_s - clock.now_s(), 0.001))

    run(20)
    assert desk.link.lockstep.in_step
    desk.start_plant()
    run(100)
    assert desk.xyz[1] == pytest.approx(800, rel=0.05)
