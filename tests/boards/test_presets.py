"""Short board files: named parts, photometric figures, and every problem at once."""

import math
import tomllib
from pathlib import Path

import colour
import pytest

from backlight.configure import as_calibrated
from backlight.simulation.calibrating import calibrate_unit
from backlight.simulation.run import Run
from boards.errors import InputError
from boards.load import SHIPPED, board_of, load_board
from boards.observer import WAVELENGTHS_NM, xyz_of
from boards.spectra import spectrum
from sim.physics.unit import Unit
from tests.system.runs import scenario

STRIP = (SHIPPED / "strip.toml").read_text("utf-8")


def strip_with(text):
    return board_of(tomllib.loads(f"{STRIP}\n{text}"), Path("mine.toml"))


def xy_by_colour_science(group):
    curve = colour.SpectralDistribution(spectrum(group, 25), WAVELENGTHS_NM)
    return colour.XYZ_to_xy(colour.sd_to_XYZ(curve, method="Integration"))


@pytest.mark.parametrize(("name", "nm"), [("red", 620), ("green", 530), ("blue", 470)])
def test_a_dominant_wavelength_is_met(name, nm):
    group = strip_with(f"[groups.{name}]\ndominant_nm = {nm}").groups[name]
    found = colour.dominant_wavelength(xy_by_colour_science(group), (1 / 3, 1 / 3))[0]
    assert found == pytest.approx(nm, abs=1)


@pytest.mark.parametrize("cct_k", [2700, 4000, 6500])
def test_a_white_has_its_cct(cct_k):
    text = STRIP.replace('"rgb"', '"rgbw"') + f"[groups.white]\ncct_k = {cct_k}"
    white = board_of(tomllib.loads(text), Path("mine.toml")).groups["white"]
    found = colour.xy_to_CCT(xy_by_colour_science(white), "McCamy 1992")
    assert found == pytest.approx(cct_k, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "lumens"), [("lumens = 3", 3), ("candelas = 1\nbeam_deg = 120", math.pi)]
)
def test_lumens_and_a_lambertian_leds_candelas_set_the_flux(keys, lumens):
    group = strip_with(f"[groups.green]\n{keys}").groups["green"]
    assert xyz_of(spectrum(group, 25))[1] / group.led_count == pytest.approx(lumens, rel=0.001)


@pytest.mark.parametrize(("version", "share"), [(1, 0.4), (2, 0.4), (3, None)])
def test_rgbw_keeps_the_fixed_share_that_its_version_meant(version, share):
    document = tomllib.loads(STRIP.replace('"rgb"', '"rgbw"')) | {"version": version}
    board = board_of(document, Path("mine.toml"))
    assert board.groups["white"].share == share
    assert len(board.groups_seen_by(board.sensors["cavity"])) == (3 if share else 4)


@pytest.mark.parametrize(
    ("colours", "names"), [("rgb+cct", "red green blue warm cool"), ("white", "white")]
)
def test_one_sensor_measures_every_group_and_none_has_a_fixed_share(colours, names):
    board = board_of(tomllib.loads(STRIP.replace('"rgb"', f'"{colours}"')), Path("mine.toml"))
    assert board.groups_seen_by(board.sensors["cavity"]) == tuple(names.split())
    assert {group.share for group in board.groups.values()} == {None}


def test_any_figure_can_be_overridden():
    board = strip_with("[groups.red]\nforward_v = 2.2\n[panel]\nrated_cd_m2 = 90")
    assert (board.groups["red"].forward_v, board.panel.rated_cd_m2) == (2.2, 90)
    assert not board.panel.rated_by_calibration


def test_all_problems_are_listed_at_once():
    with pytest.raises(InputError) as caught:
        strip_with("[groups.red]\nwidth_nm = 0\n[groups.blue]\nforward_v = 0\n[buses]\nspi = 1")
    for key in ("groups.red.width_nm", "groups.blue.forward_v", "buses.spi"):
        assert key in str(caught.value)


def test_units_of_a_named_part_are_far_from_the_preset():
    board = load_board("strip")
    reds = [Unit(board, seed, {}).groups[0].emitter for seed in range(60)]
    fluxes = [red.figures.radiant_mw / board.groups["red"].radiant_mw for red in reds]
    assert min(fluxes) < 0.6
    assert max(fluxes) > 1.7
    assert max(abs(red.bin_nm) for red in reds) > 9


@pytest.mark.parametrize("name", ["strip", "tlc59711", "starter"])
@pytest.mark.sampled(3)
def test_calibration_finds_the_heat_sink_and_a_luminance_that_can_be_held(name, unit_seed):
    board = load_board(name)
    calibration = calibrate_unit(board, unit_seed, judged=True)
    found, true = as_calibrated(board, calibration), Unit(board, unit_seed, {}).thermal
    assert found.thermal.still_k_per_w == pytest.approx(true.still_k_per_w, rel=0.3)
    script = scenario(
        300, {"at_s": 0, "brightness": 1, "ambient_c": 30}, {"at_s": 280, "brightness": 0.05}
    )
    run = Run(board, calibration, script, unit_seed)
    run.advance(279)
    assert run.rig.plant.xyz[1] == pytest.approx(found.panel.rated_cd_m2, rel=0.03)
    run.advance()
    assert (run.clipped_s, run.faults_seen) == (0, {})
    assert run.observer.result().worst_delta_uv <= (0.004 if name == "starter" else 0.002)
