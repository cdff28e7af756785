"""The source stays a house that a newcomer can find their way in."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[1]


def test_backlight_has_at_most_13_packages_and_4_loose_modules():
    assert len([*ROOT.glob("backlight/*/__init__.py")]) <= 13
    assert len([*ROOT.glob("backlight/[!_]*.py")]) <= 4


def test_every_part_of_backlight_has_a_layer_in_the_import_rules():
    layers = (ROOT / "pyproject.toml").read_text("utf-8").partition("layers = [")[2]
    named = set(re.findall(r"\w+", layers.partition("]")[0]))
    packages = {path.parent.name for path in ROOT.glob("backlight/*/__init__.py")}
    assert packages | {path.stem for path in ROOT.glob("backlight/[!_]*.py")} <= named


def test_no_module_imports_itself_by_any_route():
    graph = grimp.build_graph("backlight", "boards", "controller", "hal", "sim", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len([*TopologicalSorter(imports).static_order()]) == len(imports)
