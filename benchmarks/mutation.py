"""Break the protection, the feedback law, the clipping and the score, one small edit at a time.

`python -m benchmarks.mutation [FILE]...` lets mutmut make the edits in a copy of the project, and
runs only the direct tests against each. It fails if an edit survives them and `mutation.toml` does
not say why.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from difflib import ndiff
from pathlib import Path

import libcst

ROOT = Path(__file__).parents[1]
PLAN = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
PACKAGES = ["backlight", "boards", "controller", "hal", "sim"]


def run_mutmut(folder: Path, files: list[str]) -> None:
    for name in [*PACKAGES, "tests"]:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    tests = sorted({test for file in files for test in PLAN["tests"][file]})
    (folder / "pyproject.toml").write_text(
        f"[tool.mutmut]\nsource_paths = {PACKAGES}\nonly_mutate = {files}\n"
        f"pytest_add_cli_args_test_selection = {tests}\n"
        "[tool.pytest.ini_options]\naddopts = '--import-mode=importlib'\npythonpath = ['.']\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "mutmut", "run"], cwd=folder, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stdout[-3000:] + done.stderr[-3000:])


def bodies(path: Path) -> dict[str, list[str]]:
    """The lines of each function in a file that mutmut wrote, without the line that names it."""
    module = libcst.parse_module(path.read_text("utf-8"))
    nodes = list(module.body)
    classes = [node for node in nodes if isinstance(node, libcst.ClassDef)]
    nodes += [method for each in classes for method in each.body.body]
    return {
        node.name.value: module.code_for_node(node).replace(node.name.value, "", 1).splitlines()
        for node in nodes
        if isinstance(node, libcst.FunctionDef)
    }


def outcomes(folder: Path, file: str) -> tuple[int, list[str]]:
    """The number of edits to a file, and the edited line of each that no test noticed."""
    mutated = folder / "mutants" / file
    exits = json.loads(mutated.with_suffix(".py.meta").read_text())["exit_code_by_key"]
    functions, survivors = bodies(mutated), []
    for key, exit_code in exits.items():
        if exit_code in (0, 33, None):  # The tests passed, or none reaches the function.
            name = key.rpartition(".")[2]
            changes = list(ndiff(functions[name.rpartition("_")[0] + "_orig"], functions[name]))
            added = [line[1:].strip() for line in changes if line[0] == "+"]
            removed = [f"without {line[1:].strip()}" for line in changes if line[0] == "-"]
            survivors.append(" ".join(added or removed))
    return len(exits), survivors


def main() -> None:
    files, unexplained = sys.argv[1:] or list(PLAN["tests"]), Counter()
    explained = {line for group in PLAN["survivors"] for line in group["lines"]}
    print("| File | Edits | Caught | Explained |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        run_mutmut(Path(folder), files)
        for file in files:
            count, survivors = outcomes(Path(folder), file)
            known = sum(line in explained for line in survivors)
            print(f"| `{file}` | {count} | {count - len(survivors)} | {known} |")
            unexplained.update(f"{file}: {line}" for line in survivors if line not in explained)
    if unexplained:
        sys.exit("\nThese edits survived, with no reason given:\n" + "\n".join(unexplained))


if __name__ == "__main__":
    main()
