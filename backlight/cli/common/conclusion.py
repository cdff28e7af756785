"""How a command with a verdict ends."""

import json
import sys
from pathlib import Path
from typing import Any

import typer

from backlight.simulation.junit import stamped, write_junit


def conclude(document: dict[str, Any], words: str | None, junit: Path | None) -> None:
    """Print the words, or else the JSON, and exit with 1 unless the run passed."""
    if junit:
        write_junit(junit, document)
    for line in document.get("stderr", ()):
        print(stamped(line), file=sys.stderr)
    print(json.dumps(document, allow_nan=False) if words is None else words)
    if not document["passed"]:
        if words is None:
            print(*document["failures"], sep="\n", file=sys.stderr)
        elif document["problem"] and not sys.stdout.isatty():
            print(document["problem"], file=sys.stderr)
        raise typer.Exit(1)
