"""The released names of `backlight`: instrument files, reports, waveforms and the dashboard."""

import math

import pytest
from aiohttp import web

from backlight.configure import load_config
from backlight.daemon.core import Daemon
from backlight.daemon.setting import first_setting
from backlight.dashboard import add_routes
from backlight.hil.buses import connect
from backlight.instruments import (
    XYZ,
    Measurement,
    Reading,
    read_file,
    read_primaries,
    read_spectrum,
)
from backlight.report import write_report
from backlight.simulation.run import Run
from backlight.simulation.scenario import Event, Scenario
from backlight.vcd import Capture
from boards.load import load_board
from controller import Controller

SRGB = {"red": (41.24, 21.26, 1.93), "green": (35.76, 71.52, 11.92), "blue": (18.05, 7.22, 95.05)}


def test_a_spectrum_is_read(tmp_path):
    path = tmp_path / "green.csv"
    rows = (f"{nm},{5 * math.exp(-(((nm - 525) / 20) ** 2)):.6f}\n" for nm in range(380, 781))
    path.write_text("".join(rows))
    wavelengths_nm, power = read_spectrum(path)
    assert (wavelengths_nm[power.argmax()], power.max()) == (525, 1)
    (reading,) = read_file(path, dark=None).readings
    assert reading.xy[1] > 0.7


def test_primaries_are_read(tmp_path):
    path = tmp_path / "spotread.txt"
    lines = (
        f" Result is XYZ: {x} {y} {z}, Yxy: {y} {x / (x + y + z):.6f} {y / (x + y + z):.6f}\n"
        for x, y, z in SRGB.values()
    )
    path.write_text("".join(lines))
    assert read_primaries(path) == SRGB


def test_a_measurement_is_made_by_hand():
    reading = Reading(XYZ((1.0, 1.0, 2.0)), True, "patch", None, (100, 100, 100))
    assert Measurement("own", (reading,), ()).readings[0].xy == (0.25, 0.25)


def test_a_run_is_written_as_a_report_and_as_a_vcd_file(tmp_path):
    board, events = load_board(), (Event(at_s=0, brightness=0.5),)
    run = Run(board, None, Scenario(duration_s=0.1, event=events))
    run.observer.keep_series(0.1)
    capture = Capture(run.rig, 0.1, 0.09)
    run.advance()
    capture.write(tmp_path / "wires.vcd")
    write_report(tmp_path / "run.html", board, "mine", 1, {"tff": run.observer.result()}, events)

    assert "Scenario mine" in (tmp_path / "run.html").read_text("utf-8")
    lines = (tmp_path / "wires.vcd").read_text().splitlines()
    wires = {line.split()[4] for line in lines if line.startswith("$var wire 1 ")}
    assert {"SCLK", "MOSI", "MISO", "SCL", "SDA", "BLANK_red", "XLAT_red", "ON_red"} <= wires


@pytest.mark.parametrize("path", ["/", "/api/v1/stream", "/api/v1/plant"])
def test_add_routes_adds_the_dashboard_to_an_application(path):
    board, app = load_board(), web.Application()
    with connect(board, "sim") as connection:
        add_routes(app, Daemon(board, connection, Controller(load_config()), first_setting(board)))
    assert path in {resource.canonical for resource in app.router.resources()}
