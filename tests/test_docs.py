"""The docs' examples run, their links lead somewhere, and their tables match the code."""

import html
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from backlight.bringup.netlist import parts_of
from backlight.simulation.scenario import SHIPPED, load_scenario
from boards import schema
from boards.load import load_board
from boards.reading.validation import shipped_names
from controller import Tuning

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
BACKLIGHT = [sys.executable, "-c", "from backlight.cli.main import main; main()"]


def text(page):
    return PAGES[page].read_text("utf-8")


def blocks(page, tag):
    return re.findall(rf"^ *```{tag}\n(.*?)^ *```", text(page), re.S | re.M)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("backlight ")]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python") or commands(p)])
@pytest.mark.slow
def test_the_examples_run(page, tmp_path):
    examples = [[*BACKLIGHT, *arguments] for arguments in commands(page)]
    for number, code in enumerate(blocks(page, "python")):
        file = tmp_path / f"test_example_{number}.py"
        file.write_text(code, "utf-8")
        examples.append([sys.executable, *(["-m", "pytest"] if "def test_" in code else []), file])
    for example in examples:
        environment = os.environ | {"XDG_STATE_HOME": str(tmp_path)}
        done = subprocess.run(
            example, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, (example, done.stdout, done.stderr)


@pytest.mark.parametrize("page", PAGES)
def test_the_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page)):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readme_leads_to_every_page():
    assert [page for page in PAGES if f"docs/{page}" not in text("README.md")] == ["README.md"]


def test_the_scenario_page_lists_the_shipped_ones_and_its_example_loads(tmp_path):
    assert all(f"| `{name}` |" in text("simulation.md") for name in shipped_names(SHIPPED))
    (tmp_path / "s.toml").write_text(blocks("simulation.md", "toml")[0])
    assert len(load_scenario(tmp_path / "s.toml", load_board()).event) == 3


def test_the_short_board_file_loads_with_its_override(tmp_path):
    (tmp_path / "b.toml").write_text(blocks("boards.md", "toml")[0])
    red = load_board(tmp_path / "b.toml").groups["red"]
    assert red.strings * red.leds_per_output == 60
    assert red.peak_nm != load_board("strip").groups["red"].peak_nm


def test_the_table_of_board_keys_is_that_of_the_schema_and_explains_every_key():
    assert schema.Tuning.__struct_fields__ == Tuning.__struct_fields__
    page = text("boards.md")
    assert runpy.run_path(str(ROOT / "docs/board_keys.py"))["rewritten"](page) == page
    assert not re.findall(r"^.*\|  \|$", page, re.M)
    assert "| `groups.NAME.current_ma` | mA | 0.1 to 5,000 | required |" in page


@pytest.mark.parametrize("board", ["pico", "pico-strip"])
def test_the_parts_of_a_pico_board_are_those_of_its_wiring_table(board):
    picture = (ROOT / f"docs/images/wiring-{board}.svg").read_text("utf-8")
    for title, nets in parts_of(load_board(board)):
        assert all(html.escape(each, quote=False) in picture for each in (title, *nets))
