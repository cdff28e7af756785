"""Limits, and whether a run kept them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import msgspec
from msgspec import Meta, Struct, field

from boards.errors import InputError
from boards.reading.validation import validate
from boards.schema import Fraction

Bound = Annotated[float, Meta(ge=0, le=1_000_000)]
Celsius = Annotated[float, Meta(ge=-40, le=1000)]


class FlickerLimits(Struct, frozen=True, kw_only=True, omit_defaults=True):
    percent: Bound | None = None
    svm: Bound | None = None
    worst_share_of_limit: Bound | None = None


class Limits(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Upper bounds by the score's own keys, but for the last three."""

    worst_delta_uv: Bound | None = None
    rms_delta_uv: Bound | None = None
    worst_luminance_error: Bound | None = None
    rms_luminance_error: Bound | None = None
    settling_s: Bound | None = None
    dark_s: Bound | None = None
    blackouts: Bound | None = None
    clipped_s: Bound | None = None
    max_board_c: Celsius | None = None
    max_junction_c: Celsius | None = None
    final_luminance_cd_m2: Bound | None = None
    final_power_w: Bound | None = None
    flicker: FlickerLimits | None = None
    min_judged_share: Fraction | None = None
    faults: tuple[Annotated[str, Meta(max_length=40)], ...] | None = None
    """The faults that the controller may name."""
    min_yield: Fraction | None = field(default=None, name="yield")
    """The share of a fleet's units that must pass."""

    @property
    def given(self) -> dict[str, Any]:
        """The limits of one unit that are set, by their keys."""
        given: dict[str, Any] = msgspec.to_builtins(self)
        given |= {f"flicker.{key}": limit for key, limit in given.pop("flicker", {}).items()}
        given.pop("yield", None)
        return given


def with_options(limits: Limits, options: Sequence[str], fleet: bool) -> Limits:
    """A scenario's limits, with those of `--limit KEY=VALUE` in place of its own."""
    document, seen = msgspec.to_builtins(limits), set()
    if limits.faults is not None:
        document["faults"] = list(limits.faults)
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        if not (key and equals) or key in seen:
            raise InputError(
                f"--limit is {option[:80]!r}, but must be like worst_delta_uv=0.004, "
                "once for each key."
            )
        if key == "yield" and not fleet:
            raise InputError("A yield is a share of a fleet, and needs `simulate --units`.")
        seen.add(key)
        value: object
        if key == "faults":
            names = [name.strip(" []\"'") for name in text.split(",")]
            value = [name for name in names if name not in ("", "none")]
        else:
            try:
                value = float(text)
            except ValueError:
                value = text
        if key.startswith("flicker."):
            document.setdefault("flicker", {})[key.removeprefix("flicker.")] = value
        else:
            document[key] = value
        validate(document, Limits, 1, Path("--limit"))
    return msgspec.convert(document, Limits)


class _Figure(NamedTuple):
    title: str
    form: str
    time_key: str = ""
    """The figure that says when it was reached. Without one, it is of the run's end."""


_FIGURES = {
    "worst_delta_uv": _Figure("Worst Δu'v'", "{:.3g}", "worst_at_s"),
    "rms_delta_uv": _Figure("Typical Δu'v' (RMS)", "{:.3g}"),
    "worst_luminance_error": _Figure("Worst luminance error", "{:.2%}", "worst_luminance_at_s"),
    "rms_luminance_error": _Figure("Typical luminance error (RMS)", "{:.2%}"),
    "settling_s": _Figure("Settling time", "{:.3g} s", "settling_at_s"),
    "dark_s": _Figure("Time in the dark", "{:.4g} s", "dark_at_s"),
    "blackouts": _Figure("Blackouts", "{:g}"),
    "clipped_s": _Figure("Time clipped", "{:.4g} s"),
    "max_board_c": _Figure("Hottest board", "{:.4g} °C", "max_board_at_s"),
    "max_junction_c": _Figure("Hottest junction", "{:.4g} °C", "max_junction_at_s"),
    "final_luminance_cd_m2": _Figure("Luminance at the end", "{:.4g} cd/m²"),
    "final_power_w": _Figure("Power at the end", "{:.4g} W"),
    "flicker.percent": _Figure("Percent flicker", "{:.3g} %"),
    "flicker.svm": _Figure("SVM", "{:.3g}"),
    "flicker.worst_share_of_limit": _Figure("Flicker against IEEE 1789", "{:.3g}"),
    "min_judged_share": _Figure("Share of the run that was judged", "{:.1%}"),
    "yield": _Figure("Units that passed", "{:.1%}"),
    "faults": _Figure("Faults named", "{}"),
}
_SCORED = ("worst_luminance_error", "dark_s", "blackouts")
"""These are 0 in a run that was too short to score, which must not pass for good light."""


@dataclass(frozen=True)
class Check:
    """One limit. `found` is None if the run gave no such figure."""

    key: str
    limit: Any
    found: Any
    at_s: float | None
    passed: bool
    note: str = ""
    """What was found instead, if that is not the figure."""

    @property
    def title(self) -> str:
        return _FIGURES[self.key].title

    @property
    def wanted_text(self) -> str:
        if self.key == "faults":
            return f"only {', '.join(self.limit)}" if self.limit else "none"
        bound = "at least" if self.key in ("min_judged_share", "yield") else "at most"
        return f"{bound} {self._shown(self.limit)}"

    @property
    def found_text(self) -> str:
        when = "" if self.at_s is None else f" at {self.at_s:.1f} s"
        return (self.note or self._shown(self.found)) + when

    @property
    def text(self) -> str:
        return f"{self.key}: wanted {self.wanted_text}, found {self.found_text}."

    def _shown(self, value: Any) -> str:
        if self.key == "faults":
            return ", ".join(value) or "none"
        return _FIGURES[self.key].form.format(value).replace("%", " %").replace("  ", " ")


@dataclass(frozen=True)
class Verdict:
    checks: tuple[Check, ...] = ()
    problem: str | None = None
    """Why the run did not happen as it was asked to."""

    @property
    def failures(self) -> list[str]:
        broken = [check.text for check in self.checks if not check.passed]
        return [self.problem, *broken] if self.problem else broken

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def headline(self) -> str:
        if self.problem:
            return f"Failed. {self.problem}"
        if not self.checks:
            return "The run was completed. No limits were set."
        if self.passed:
            return "Passed: every limit was kept."
        return f"Failed: {len(self.failures)} of {len(self.checks)} limits broken."

    def document(self) -> dict[str, Any]:
        limits = [
            asdict(check) | {"found_text": check.found_text, "text": check.text}
            for check in self.checks
        ]
        failures = {"problem": self.problem, "failures": self.failures}
        return {"passed": self.passed, **failures, "limits": limits}


def judge(figures: Mapping[str, Any], limits: Limits, end_s: float, problem: str | None) -> Verdict:
    """`figures` are those of `simulate --json`."""
    return Verdict(tuple(_checks(figures, limits, round(end_s, 3))), problem)


def was_scored(figures: Mapping[str, Any]) -> bool:
    """Whether the run got past its start."""
    return bool(figures["judged_share"] or figures["excused_s"].keys() - {"start"})


def _checks(figures: Mapping[str, Any], limits: Limits, end_s: float) -> Iterator[Check]:
    for key, limit in limits.given.items():
        if key == "faults":
            names = list(dict.fromkeys(fault["name"] for fault in figures["faults"]))
            at_s = next((f["at_s"] for f in figures["faults"] if f["name"] not in limit), None)
            yield Check(key, limit, names, at_s, at_s is None)
            continue
        table, _, name = key.removeprefix("min_").rpartition(".")
        found = (figures[table] if table else figures)[name]
        at_s = figures.get(_FIGURES[key].time_key, end_s)
        if key.endswith("delta_uv") and figures["dark_s"]:
            # Darkness has no colour, and must not pass for a true one.
            note = f"{figures['dark_s']:.4g} s of darkness, first"
            yield Check(key, limit, found, figures["dark_at_s"], False, note)
        elif key == "settling_s" and found is None and was_scored(figures):
            yield Check(key, limit, None, None, True, "no step")
        elif found is None or (key in _SCORED and not was_scored(figures)):
            yield Check(key, limit, None, None, False, "nothing to judge")
        else:
            kept = found >= limit if key.startswith("min_") else found <= limit
            yield Check(key, limit, found, at_s, kept)
