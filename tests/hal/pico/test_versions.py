"""The strip's driver over the wire, with either version of the firmware at the other end."""

import pytest

from backlight.bringup.board_file import Answers, write_board
from boards.load import load_board
from controller import Drive, GroupDrive
from hal.bus import HardwareError
from hal.drivers.pico import PicoStripDriver
from hal.link.link import Link
from hal.link.messages import Greeting
from hal.link.server import Server
from sim.rig import Rig
from tests.backlight.hil.desk import Wire

PERIOD_S = 6144 / 125e6


def started(board, version):
    rig, wire = Rig(board), Wire()
    rig.stage.firmware_version = version
    wire.far_end = Server(rig.buses, Greeting.of(board), wire.reply).feed
    buses = Link(wire, wire, board).buses
    driver = PicoStripDriver(board, buses, buses.i2c, None)
    driver.start(())
    return rig, driver


@pytest.mark.parametrize(("version", "most", "every"), [(1, 1, 1), (2, 256, 4)])
def test_periods_are_skipped_if_the_firmware_can_and_the_light_is_the_same(version, most, every):
    rig, driver = started(load_board("pico-strip"), version)
    assert driver.max_every == most
    driver.write(Drive((GroupDrive((4000,), (), 0.0, 4),) * 3, (0, 0, 0)), 0.0)
    pulses = rig.plant.groups[0].pulses
    assert pulses.period_s == pytest.approx(every * PERIOD_S)
    assert pulses.on_s[0] / pulses.period_s == pytest.approx(1000 / 6144, rel=0.08)


def test_five_groups_on_version_1_are_told_to_update(tmp_path):
    write_board(tmp_path / "five.toml", Answers("pico", "rgb+cct"))
    board = load_board(tmp_path / "five.toml")
    assert started(board, 2)[1].max_every == 256
    with pytest.raises(HardwareError, match="backlight pico install"):
        started(board, 1)
