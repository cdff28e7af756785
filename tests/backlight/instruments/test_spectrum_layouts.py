"""Every layout of one light must give that light's colour: CIE illuminant A, from Planck's law."""

import json
import math
import subprocess
import sys

import pytest

from backlight.instruments import read_file
from boards.errors import InputError

A_XY, E_XY = (0.44757, 0.40745), (1 / 3, 1 / 3)  # CIE 015
NM = range(380, 781, 5)


def energy(nm):
    return (
        100 * (560 / nm) ** 5 * math.expm1(1.435e7 / 2848 / 560) / math.expm1(1.435e7 / 2848 / nm)
    )


def rows(form, head=""):
    """`form` may use nm, e for energy, q for photons, and raw for e on a dark level of 500."""
    values = ({"nm": nm, "e": energy(nm), "q": energy(nm) * nm / 119.6} for nm in NM)
    return head + "".join(form.format(**v, raw=500 + v["e"] * 9) + "\n" for v in values)


def across(separator, label, values):
    return separator.join([label, *(f"{value:g}" for value in values)]) + "\n"


def padded(text, length):
    return "".join(line.ljust(length, "\0") for line in text.splitlines(keepends=True))


FLICKER = "".join(f"{sample},{50 + sample % 7}\n" for sample in range(1000))
ONE_LIGHT = {
    "µmol in a heading": rows("{nm},{q}", "nm,Flux (µmol m-2 s-1 nm-1)\n"),
    "µE in the preamble": rows("{nm};{q}", "Irradiance [µE/m2/s/nm]\nTime;12:00\n"),
    "quanta in a row of units": rows("{nm}\t{q}", "Wavelength\tFlux\n[nm]\t[quanta/s]\n"),
    "QNTM": rows(" {nm}  {q}", '"FILE:A"\n"REM: lamp 40W/230 (QNTM)"\n"INT:  5NM"\n'),
    "photons after each wavelength": rows("{nm}(umol/m2/s/nm),{q}"),
    "photons on a handheld": rows("{nm}nm\t{q}", "Unit\tumol/m2/s/nm\n"),
    "a total in photons": rows("{nm},{e}", "PPFD (umol/m2/s),129.8\nPAR 12.5 µmol/m²/s\nnm,S\n"),
    "both kinds in columns": rows("{nm},{q},{e}", "nm,umol/m2/s/nm,W/m2/nm\n"),
    "photons above energy": rows("{nm},{q}", "[µE/m2/s/nm]\n") + rows("{nm},{e}", "[µW/cm2/nm]\n"),
    "energy above photons": rows("{nm},{e}", "[µW/cm2/nm]\n") + rows("{nm},{q}", "\n[µE/m2/nm]\n"),
    **{f"rows padded to {n}": padded(rows("{nm},{e:.1f}", "Meter,7\n"), n) for n in (13, 24, 199)},
    "padding before the line end": rows("{nm}(uW/cm2/nm),{e}\0\0\0\r", "Meter,7\0\r\n"),
    "a last table with no values": rows("{nm};{e}", "nm;Le\n") + rows("{nm};", "\nnm;\n"),
    "a first table with no values": rows("{nm},0;;", "nm;;\n") + rows("{nm};{e}", "\nnm;Le\n"),
    "a last table of NaN": rows("{nm},{e}", "nm,Le\n") + rows("{nm},NaN", "\nnm,Le\n"),
    "flicker samples below": rows("{nm},{e}") + "Flicker\n" + FLICKER,
    "NUL padding": rows("{nm},{e}", "Model,X\0\0\0\0\n\0\0\0\nnm,power\n"),
    "a unit after each wavelength": rows("{nm} [nm];{e}"),
    "wavelengths last": rows("{e},{nm}nm"),
    "Ocean's columns": rows("{nm}\t500\t{raw}\t{e}", ">>>>>Begin Spectral Data<<<<<\nW\tD\tS\tP\n"),
    "sample and dark": rows("{nm},{raw},500", "Wavelength,Sample,Dark\n"),
    "notes": rows("{nm},{e}", "nm,power,,Notes\n").replace("\n385", ",,Scans,25\n385"),
    "an empty last column": rows("{nm},{q},", "nm,photons,Comment\n"),
    "an empty middle column": rows("{nm},,{e}", "nm,,power\n"),
    "a row": across(";", "nm", NM) + across(";", "lamp", map(energy, NM)).replace(".", ","),
    "a row of photons": across(",", "", NM) + across(",", "umol", (energy(n) * n for n in NM)),
    "no white reference": rows("{nm},{e}", "Data is not compared to a white reference\n"),
    "a reflector lamp": rows("{nm},{e}", "Reflector lamp\nReflectance mode: off\n"),
}


def read(tmp_path, text, name="lamp.csv", **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return [reading.xy for reading in read_file(tmp_path / name, **options).readings]


def near(*colours):
    return [pytest.approx(xy, abs=1e-4) for xy in colours]


@pytest.mark.parametrize("layout", ONE_LIGHT)
def test_one_light(tmp_path, layout):
    assert read(tmp_path, ONE_LIGHT[layout]) == near(A_XY)


@pytest.mark.parametrize(
    "text",
    [
        rows("{nm} {e} 1.5"),
        rows("{nm},{e}", "First\n") + rows("{nm},1.5", "Second\n"),
        across(",", "id", NM) + across(",", "a", map(energy, NM)) + across(",", "b", [2] * 81),
    ],
)
def test_several_lights(tmp_path, text):
    assert read(tmp_path, text) == near(A_XY, E_XY)


@pytest.mark.parametrize(
    ("name", "head"),
    [
        ("a.csv", "nm,Reflectance (%)\n"),
        ("a.csv", "nm,%T\n"),
        ("a.csv", "Mode: Transmission, no smoothing\nnm,value\n"),
        ("a.csv", "Data is compared to a white reference:\n"),
        ("leaf_Rfr.csv", ""),
        ("filterTransmittance.txt", ""),
    ],
)
def test_what_is_not_a_light_is_refused_unless_the_user_says_that_it_is(tmp_path, name, head):
    with pytest.raises(InputError, match=r"not a light.*--units"):
        read(tmp_path, rows("{nm},{e}", head), name)
    assert read(tmp_path, rows("{nm},{e}", head), name, units="energy") == near(A_XY)


def test_flags_settle_an_ambiguous_file(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(rows("{nm},7,{q}", "W/m2/nm\numol/m2/s/nm\nnm,Index,Value\n"))

    def inspect(*flags):
        command = [sys.executable, "-c", "from backlight.cli.main import main; main()"]
        return subprocess.run([*command, "inspect", path, *flags], capture_output=True, text=True)

    assert "--column" in inspect().stderr
    assert "--units" in inspect("--column", "value").stderr
    settled = inspect("--column", "3", "--units", "photons", "--json")
    (reading,) = json.loads(settled.stdout)["readings"]
    assert [(reading["x"], reading["y"])] == near(A_XY)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows("{nm},{e}").replace("\n600", "\n\0\0\0\0\n600"), "damaged"),
        (padded(rows("{nm},{e}"), 64)[:2048] + "\0" * 512 + "\n700,1\n", "damaged"),
        (rows("{nm};", "nm;\n") + rows("{nm};", "\nnm;\n"), "no table of numbers"),
        (rows("{nm},{e:.3f}").replace(".", ","), "decimal commas"),
        (across(",", "nm", NM) + across(",", "a", [1] * 70), "line 2 has 70 values"),
    ],
)
def test_damage_is_not_read_past(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("preamble", ["Name;{}\nSeconds;{}\n\nnm;{}\n", "Name;{}\n"])
def test_lights_that_are_named_by_a_wavelength_are_still_columns(tmp_path, preamble):
    names = [f"{nm}nm" for nm in range(430, 650, 10)]
    head = preamble.format(";".join(names), ";".join("1" * 22), ";".join(["Ee"] * 22))
    (tmp_path / "f.csv").write_text(rows("{nm}" + ";{e}" * 22, head))
    readings = read_file(tmp_path / "f.csv").readings
    assert [reading.label for reading in readings] == names
    assert [reading.xy for reading in readings] == near(*[A_XY] * 22)


def test_named_lights_may_have_their_wavelengths_on_the_right(tmp_path):
    head = across(";", "Name", range(430, 650, 10)) + "Ee [W];" * 22 + "Wavelength [nm]\n"
    (tmp_path / "f.csv").write_text(rows("{e};" * 22 + "{nm}", head))
    assert [reading.xy for reading in read_file(tmp_path / "f.csv").readings] == near(*[A_XY] * 22)


def test_spectra_in_numbered_rows_are_still_rows(tmp_path):
    body = "".join(across(",", str(number), map(energy, NM)) for number in range(400, 420))
    (tmp_path / "f.csv").write_text(across(",", "id", NM) + body)
    assert [reading.xy for reading in read_file(tmp_path / "f.csv").readings] == near(*[A_XY] * 20)
