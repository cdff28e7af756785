"""Real files. The expected colours were computed with colour-science or stated by the meter."""

import json

import pytest

from backlight.cli.inspect import command as inspect
from backlight.instruments import read_file, read_primaries, read_spectrum
from backlight.instruments.report import describe
from boards.errors import InputError

EXPECTED = {
    "benkner_red_1.ISD": [0.6975, 0.3022],
    "benkner_green_1.ISD": [0.1530, 0.7152],
    "benkner_blue_1.ISD": [0.1526, 0.0263],
    "benkner_blue_010mA.ISD": [0.1485, 0.0316],
    "benkner_blue_100mA.ISD": [0.1513, 0.0279],
    "norlux_red.txt": [0.7062, 0.2932],
    "norlux_green.txt": [0.1366, 0.7226],
    "norlux_blue.txt": [0.1357, 0.0537],
    "dell_up2516d_i1pro2.ccss": [0.3194, 0.3194, 0.6754, 0.3122, 0.2128, 0.7063, 0.1544, 0.0371],
    "argyll_office.sp": [0.3855, 0.3998],
    "sekonic_3262K.csv": [0.4159, 0.3889],
    "tm27_fluorescent.spdx": [0.3882, 0.4375],
}


@pytest.mark.parametrize("name", EXPECTED)
def test_inspect_gives_each_files_known_colour(samples, capsys, name):
    inspect(samples / name, as_json=True)
    readings = json.loads(capsys.readouterr().out)["readings"]
    assert [r[key] for r in readings for key in "xy"] == pytest.approx(EXPECTED[name], abs=0.001)


def test_the_figures_agree_with_those_the_sekonic_meter_states(samples):
    (reading,) = describe(samples / "sekonic_3262K.csv")["readings"]
    assert reading["cct_k"] == pytest.approx(3262, abs=5)
    assert reading["dominant_nm"] == pytest.approx(583, abs=0.5)
    figures = [reading[key] for key in ("duv", "u_prime", "v_prime")]
    assert figures == pytest.approx([-0.0029, 0.2434, 0.5121], abs=0.0002)
    assert reading["luminance_cd_m2"] is None


@pytest.mark.parametrize(
    ("label", "expected"),
    [("2700K", [93.4, 61.3, 92.7, 97.2]), ("6500K", [86.9, 50.9, 89.1, 99.8])],
)
def test_a_phosphor_white_has_its_known_rendering(samples, label, expected):
    (reading,) = describe(samples / f"benkner_white_{label}.ISD")["readings"]
    keys = ("cri_ra", "cri_r9", "tm30_rf", "tm30_rg")
    assert [reading[key] for key in keys] == pytest.approx(expected, abs=0.2)
    assert reading["spectrum"] == "measured"


def test_only_a_spectrum_near_white_has_a_rendering(samples):
    readings = describe(samples / "dell_up2516d_i1pro2.ccss")["readings"]
    assert ["cri_ra" in reading for reading in readings] == [True, False, False, False]
    patches = describe(samples / "spyder3_three_patches.ti3")["readings"]
    assert not any("cri_ra" in patch for patch in patches)


def test_raw_counts_warn_until_the_dark_is_taken_off(samples, capsys):
    raw = samples / "spectrasuite_red_raw.txt"
    inspect(raw, as_json=True)
    out, err = capsys.readouterr()
    assert "no dark level" in err
    assert "no dark level" in json.loads(out)["warnings"][0]
    corrected = read_file(raw, samples / "spectrasuite_red_dark.txt")
    assert corrected.readings[0].xy == pytest.approx((0.716, 0.283), abs=0.001)
    assert "no dark level" not in str(corrected.warnings)
    with pytest.warns(UserWarning, match="dark level|detector"):
        read_spectrum(raw)


def test_a_ti3_gives_primaries_and_absolute_white(samples):
    found = describe(samples / "dell_up2516d.ti3")["primaries"]
    colours = [found[name][key] for name in ("red", "green", "blue") for key in "xy"]
    assert colours == pytest.approx([0.6786, 0.3093, 0.2021, 0.7286, 0.1521, 0.0414], abs=0.001)
    assert found["white"]["luminance_cd_m2"] == pytest.approx(115.0, abs=0.05)


def test_three_grey_patches_read(samples):
    assert len(read_file(samples / "spyder3_three_patches.ti3").readings) == 3


def test_an_ntc_table_shows_resistances(samples, capsys):
    inspect(samples / "ntc_murata_ncp18xh103.csv")
    assert "50 °C 4161 Ω" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("reader", "name", "cause"),
    [
        (describe, "spectrasuite_red_dark.txt", "no peak"),
        (describe, "spectrasuite_green_long.txt", "saturated: 163 pixels"),
        (describe, "tcs34725_response.csv", "sensor's response"),
        (read_primaries, "spyder3_three_patches.ti3", "no primaries"),
        (read_spectrum, "dell_up2516d_i1pro2.ccss", "not one spectrum"),
    ],
)
def test_unfit_files_are_refused_with_the_cause(samples, reader, name, cause):
    with pytest.raises(InputError, match=cause):
        reader(samples / name)
