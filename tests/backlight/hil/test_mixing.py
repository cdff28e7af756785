"""Simulated parts among real ones. The `sim` bus's unit stands in for what is real."""

import os
from contextlib import ExitStack

import pytest

from backlight.hil.buses import connect
from backlight.hil.mixing import mix
from backlight.hil.parts import parse_parts
from backlight.hil.temperature import Temperature
from backlight.loop import Loop
from boards.errors import InputError
from boards.load import load_board
from controller import Command, Controller
from hal.hardware import Hardware
from sim.faults import Faults
from sim.rig import Rig
from tests.backlight.hil.desk import D65, Desk, config, delta_uv

ADC, SENSOR = 0x48, 0x44


class Mixed:
    def __init__(self, *simulate, board="reference", room_c=25.0, absent=()):
        loaded = load_board(board)
        self.real, self.twin = Rig(loaded, 1, room_c), Rig(loaded, 1)
        for address in absent:
            del self.real.i2c.chips[address]
        buses, guard = mix(loaded, self.real.buses, parse_parts(loaded, simulate), self.twin)
        hardware, command = Hardware(loaded, buses, guard), Command(brightness=0.8, white=D65)
        self.loop = Loop(Controller(config(board)), hardware, buses.clock, command)
        hardware.start()

    def run(self, duration_s):
        self.loop.run_until(self.real.timeline.time_s + duration_s)
        return self.loop.controller.status()


def names(status):
    return {fault.name for fault in status.faults}


def test_a_scripted_ntc_derates_and_then_shuts_down_a_cool_board(tmp_path):
    script = tmp_path / "oven.csv"
    script.write_text("seconds,celsius\n0,25\n10,25\n100,98\n130,98\n140,110\n")
    mixed = Mixed(f"ntc={script}")
    assert not mixed.run(10).derating
    status = mixed.run(119)
    assert status.board_c == pytest.approx(98, abs=0.5)
    assert status.derating
    assert 0 < mixed.real.plant.xyz[1] < 750
    assert mixed.real.plant.heat.board_c < 50
    assert mixed.run(15).state == "fault"
    assert mixed.real.plant.xyz[1] == 0


@pytest.mark.parametrize("parts", [["ntc=25"], ["ntc"], ["adc", "ntc=25"], ["sensor,adc"]])
def test_a_cool_simulated_ntc_never_hides_a_hot_real_one(parts):
    mixed = Mixed(*parts, room_c=105)
    status = mixed.run(3)
    assert status.board_c < 30
    assert (status.state, mixed.real.plant.xyz[1]) == ("fault", 0)


@pytest.mark.parametrize(("fault", "name"), [("ntc-open", "ntc-open"), ("supply-high",) * 2])
def test_the_real_ntc_and_supply_are_still_watched_beside_a_simulated_ntc(fault, name):
    mixed = Mixed("ntc=25")
    assert mixed.run(3).state == "running"
    Faults(mixed.real).begin(fault)
    assert name in names(mixed.run(3))


def test_a_missing_real_adc_is_a_fault_unless_the_user_has_said_so(caplog):
    assert "ntc-open" in names(Mixed("ntc=25", absent=[ADC]).run(3))
    assert Mixed("adc", absent=[ADC]).run(3).state == "running"
    assert "no real ADC" in caplog.text


@pytest.mark.parametrize("board", ["reference", "minimal"])
def test_real_drivers_are_mirrored_to_a_plant_that_supplies_the_sensors(board):
    mixed = Mixed("sensor", "adc", board=board, absent=[ADC, SENSOR])
    mixed.twin.plant.set_age(20_000)
    assert mixed.run(20).state == "running"
    assert delta_uv(mixed.twin.plant.xyz, D65) < 0.003
    for rig in (mixed.real, mixed.twin):
        rig.timeline.sleep(0.003)  # The last frame takes hold in each group's next period.
    real, twin = ([leds.duty for leds in rig.plant.groups] for rig in (mixed.real, mixed.twin))
    assert real == pytest.approx(twin)


def test_simulated_drivers_leave_the_real_ones_dark():
    mixed = Mixed("drivers", "sensor")
    assert mixed.run(5).state == "running"
    assert mixed.twin.plant.xyz[1] == pytest.approx(800, rel=0.03)
    assert not any(pin.high for pin in mixed.real.buses.outputs.values())


def test_a_real_lamp_is_still_sensed_beside_a_simulated_ntc():
    mixed = Mixed("ntc=25", board="ccfl")
    assert mixed.run(5).state == "running"
    Faults(mixed.real).begin("led-open")
    assert "lamp-open" in names(mixed.run(10))


def test_parts_can_be_simulated_among_those_at_the_end_of_a_cable():
    desk = Desk()
    parts = parse_parts(desk.board, ["ntc=30", "sensor"])
    buses, guard = mix(desk.board, desk.link.buses, parts, Rig(desk.board, 1))
    desk.loop.hardware = Hardware(desk.board, buses, guard)
    desk.loop.hardware.start()
    desk.run(10)
    assert (desk.status.state, round(desk.status.board_c)) == ("running", 30)
    assert desk.xyz[1] == pytest.approx(800, rel=0.05)


def test_connect_gives_a_guard_only_when_the_ntc_is_simulated():
    board = load_board("reference")
    with connect(board, "sim", real_time=False, simulate=["ntc=40"]) as connection:
        assert connection.guard_i2c is not None
    with connect(board, "sim", 3, real_time=False, simulate=["sensor"]) as connection:
        assert (connection.guard_i2c, connection.unit) == (None, 3)


def test_the_columns_of_a_temperature_file_go_by_their_headings(tmp_path):
    (tmp_path / "oven.csv").write_text("board_c,t_s\n20,0\n40,100\n")
    temperature = Temperature(str(tmp_path / "oven.csv"))
    assert [temperature.at(now_s) for now_s in (0, 50, 500)] == [20, 30, 40]


def test_a_temperature_file_is_followed_as_it_changes_and_a_bad_edit_is_ignored(tmp_path, caplog):
    file = tmp_path / "now.txt"
    file.write_text("40\n")
    temperature = Temperature(str(file))
    assert temperature.at(100) == 40
    for stamp, (text, now_s, value_c) in enumerate(
        [("s;°C\n0;50,5\n10;60,5\n", 101, 50.5), ("warm", 106, 55.5)]
    ):
        file.write_text(text)
        os.utime(file, (stamp, stamp))
        assert temperature.at(now_s) == value_c
    assert "goes on as before" in caplog.text


@pytest.mark.parametrize(
    ("board", "option", "words"),
    [
        ("reference", "oven", "must be one of drivers, sensor"),
        ("reference", "", "must be one of"),
        ("reference", "sensor=3", "only the NTC takes a value"),
        ("reference", "ntc=", "only the NTC takes a value"),
        ("reference", "ntc=nan", "from -40 to 150"),
        ("reference", "ntc=400", "from -40 to 150"),
        ("reference", "ntc=nowhere.csv", "nowhere.csv"),
        ("ccfl", "adc", "real inverter"),
    ],
)
def test_a_bad_part_is_refused_before_any_bus_is_opened(board, option, words):
    with ExitStack() as stack, pytest.raises(InputError, match=words):
        stack.enter_context(connect(load_board(board), "serial:/no/such", simulate=[option]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,c\n0,25\n0,30\n", "line 3.*not after"),
        ("t,c\n0,25\n5,900\n", "line 3"),
        ("1\n2", "one"),
        ("minutes,°C\n0,25\n", "Give seconds"),
        ("s,°F\n0,77\n", "Give seconds"),
    ],
)
def test_a_bad_temperature_file_is_refused_with_its_line(tmp_path, text, words):
    (tmp_path / "oven.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        Temperature(str(tmp_path / "oven.csv"))
