"""What the probe says of each part."""

from dataclasses import dataclass
from typing import Literal

from boards.schema import Board


@dataclass(frozen=True)
class Finding:
    part: str
    result: Literal["ok", "warning", "failed", "skipped"]
    message: str
    problem: str = ""
    """A lasting name for the symptom."""
    look_at: tuple[str, ...] = ()
    """The wires that can cause it, the likeliest first."""


def ok(part: str, message: str) -> Finding:
    return Finding(part, "ok", message)


def skipped(part: str, why: str) -> Finding:
    return Finding(part, "skipped", why)


def warning(part: str, problem: str, message: str, *look_at: str) -> Finding:
    return Finding(part, "warning", message, problem, look_at)


def failed(part: str, problem: str, message: str, *look_at: str) -> Finding:
    return Finding(part, "failed", message, problem, look_at)


def wire(board: Board, pin: str, name: str = "") -> str:
    """One of the board file's pins, as a person would look for it."""
    return f"{name or pin.upper()} from GPIO {getattr(board.pins, pin)}"
