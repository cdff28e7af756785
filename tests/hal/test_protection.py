"""What the drivers and `Hardware` pass on to the core, which protects the board by it."""

import pytest

from backlight.configure import configure
from boards.load import board_of, load_board
from controller import Command, Controller, Fault, Readings
from hal.hardware import Hardware
from sim.rig import Rig

HALF = Command(brightness=0.5, white=(0.31, 0.33))


def lit(board):
    rig = Rig(board)
    hardware = Hardware(board, rig.buses)
    hardware.start()
    drive = Controller(configure(board)).step(Readings(ntc_ohms=(10_000.0,)), HALF, 0.0)
    return rig, hardware, drive


def readings_over(duration_s, rig, hardware, drive):
    end_s, found = rig.timeline.time_s + duration_s, []
    while rig.timeline.time_s < end_s:
        found.append(hardware.read())
        hardware.write(drive)
        rig.timeline.run_until(hardware.due_s)
    return found


@pytest.mark.parametrize("board", ["reference", "pico"])
def test_a_tlc5940s_thermal_error_flag_names_that_chip(board):
    rig, hardware, drive = lit(load_board(board))
    assert not any(each.faults for each in readings_over(1, rig, hardware, drive))
    rig.stage.chain.chips[1].flags = lambda: (0, True)
    faults = {fault for each in readings_over(1, rig, hardware, drive) for fault in each.faults}
    assert faults == {Fault("driver-hot", "TLC5940 2")}


@pytest.mark.parametrize(
    ("board", "driver_saw_it", "interrupted"),
    [("reference", False, True), ("minimal", False, False), ("minimal", True, True)],
)
def test_a_stall_interrupts_a_light_with_a_heartbeat_and_hides_no_other_interruption(
    board, driver_saw_it, interrupted
):
    rig, hardware, drive = lit(load_board(board))
    readings_over(1, rig, hardware, drive)
    hardware._driver.interrupted = driver_saw_it
    rig.timeline.sleep(0.3)
    readings = hardware.read()
    assert Fault("loop-stall") in readings.faults
    assert readings.interrupted == interrupted


@pytest.fixture
def two_thermometers(tmp_path):
    strip = {"version": 2, "name": "both", "leds": {"part": "5050-strip", "count": 60}}
    tmp117 = {"chip": "tmp117", "address": 0x49}
    parts = {"driver": {"chip": "pca9685"}, "ntc": {}, "thermometer": tmp117}
    board = board_of(strip | parts | {"supply": {"voltage_v": 12}}, tmp_path / "both.toml")
    return board, Controller(configure(board))


def faults_and_light(rig, hardware, controller, duration_s):
    end_s, seen = rig.timeline.time_s + duration_s, set()
    while rig.timeline.time_s < end_s:
        hardware.write(controller.step(hardware.read(), HALF, rig.timeline.time_s))
        rig.timeline.run_until(hardware.due_s)
        seen.add((controller.status().faults, rig.plant.xyz[1] > 0))
    return seen


def test_a_board_with_both_thermometers_stays_dark_while_it_is_too_hot(two_thermometers):
    board, controller = two_thermometers
    rig = Rig(board, 1, board.thermal.board_max_c + 3)
    (hardware := Hardware(board, rig.buses)).start()
    seen = faults_and_light(rig, hardware, controller, 5)
    assert seen - {((), False)} == {((Fault("over-temperature", fatal=True),), False)}


def test_an_unplugged_tmp117_is_named_and_the_ntc_carries_on(two_thermometers):
    board, controller = two_thermometers
    rig = Rig(board)
    (hardware := Hardware(board, rig.buses)).start()
    faults_and_light(rig, hardware, controller, 1)
    del rig.i2c.chips[board.thermometer.address]
    faults_and_light(rig, hardware, controller, 1.5)
    missing = (Fault("ntc-missing", "digital thermometer"),)
    assert faults_and_light(rig, hardware, controller, 2) == {(missing, True)}
