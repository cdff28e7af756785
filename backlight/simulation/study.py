"""What one `simulate` command runs: a unit, a fleet or a sweep."""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

from msgspec.structs import replace
from rich.console import Console
from rich.progress import Progress

from backlight.simulation import outputs, text
from backlight.simulation.choices import PARAMETER, REGULATOR, Settings, split
from backlight.simulation.comparing import Files, compare
from backlight.simulation.firmware import MODE, Firmware
from backlight.simulation.fleet import run_fleet
from backlight.simulation.results.observer import Result
from backlight.simulation.scenario import load_scenario
from backlight.simulation.setup import Setup, choose_calibration, read_shapes
from backlight.simulation.sweep import run_sweep
from backlight.simulation.verdict import Verdict, with_options
from boards.errors import InputError
from boards.settings import load_with
from hal.bus import HardwareError
from hal.termination import interruptible

Document = dict[str, Any]
_BESIDE = ("tff", "open")


class Study:
    """Making one checks every input. `common` and `points` are those of `read_choices`."""

    def __init__(
        self,
        board: str,
        scenario: str,
        calibration: str,
        common: Settings,
        points: list[Settings],
        *,
        seed: int,
        units: int | None,
        spectra: Sequence[str],
        firmware: Firmware | None,
        limits: Sequence[str],
        files: Files,
    ) -> None:
        self._common, self._points, self._files, self._units = common, points, files, units
        self._seeds = range(seed, seed + (units or 1))
        self.inputs = [scenario, board, calibration, *(each.partition("=")[2] for each in spectra)]
        """The files that it reads."""
        first = load_with(board, split(common | points[0])[0])[0]
        shapes, doubts = read_shapes(first, spectra) if spectra else ({}, [])
        for doubt in doubts:
            print(f"Warning: {doubt}", file=sys.stderr)
        how = choose_calibration(calibration, first, self._seeds[-1])
        self.setups = []
        for point in points:
            keys, regulator, parameters = split(common | point)
            believed, unit = load_with(board, keys)
            script = load_scenario(scenario, believed)
            script = replace(script, limits=with_options(script.limits, limits, bool(units)))
            self.setups.append(
                Setup(believed, script, how, shapes, unit, regulator, parameters, firmware)
            )
        for problem in self._contradictions():
            raise InputError(problem)
        if firmware:
            for each in self._seeds if "{seed}" in firmware.command else [seed]:
                self.inputs += firmware.arguments(each)
        self._head: Document = {
            "simulated": True,
            "board": first.name,
            "scenario": scenario,
            "duration_s": self.setups[0].scenario.duration_s,
            "calibration": calibration,
            "mode": MODE if firmware else first.control.mode,
        }

    def run(self) -> tuple[Document, dict[str, Result]]:
        """The document of `--json`, and the result of each mode or point."""
        console = Console(stderr=True)
        progress = Progress(console=console, transient=True, disable=not console.is_terminal)
        with interruptible(), progress:
            try:
                found, results = self._sweep(progress) if self._points[0] else self._run(progress)
            except HardwareError as error:
                found, results = Verdict(problem=str(error)).document(), {}
        return {"passed": found["passed"]} | self._head | found, results

    def _run(self, progress: Progress) -> tuple[Document, dict[str, Result]]:
        setup, files, seed = self.setups[0], self._files, self._seeds[0]
        fleet: Document = {}
        if self._units:
            units = progress.add_task(f"{self._units} units", total=self._units)
            fleet = run_fleet(setup, self._seeds, lambda: progress.advance(units)).summary()
            if not (files.trace or files.keep_series or files.vcd):
                return fleet, {}
            seed = next((u["seed"] for u in fleet["failed_units"] + fleet["worst_units"]), seed)
        task, modes = progress.add_task("Simulating", total=1), self._modes()
        figures, results = compare(setup, seed, modes, files, lambda n: progress.advance(task, n))
        for mode, result in results.items():
            figures[mode]["rendering"] = outputs.rendering(result)
        return {"seed": seed, "modes": figures} | (fleet or figures[modes[0]]), results

    def _sweep(self, progress: Progress) -> tuple[Document, dict[str, Result]]:
        task = progress.add_task("Sweeping", total=len(self.setups) * len(self._seeds))
        done = run_sweep(self.setups, self._seeds, lambda: progress.advance(task))
        points: list[Document] = [
            {"settings": point} | figures for point, (figures, _) in zip(self._points, done)
        ]
        problems = [f"{text.label(p)}: {p['problem']}" for p in points if p["problem"]]
        failures = [f"{text.label(p)}: {failure}" for p in points for failure in p["failures"]]
        limits = [
            c | {"text": f"{text.label(p)}: {c['text']}"} for p in points for c in p["limits"]
        ]
        verdict = {"passed": not failures, "problem": next(iter(problems), None)}
        document = verdict | {"failures": failures, "limits": limits, "sweep": points}
        return document, {str(index): result for index, (_, result) in enumerate(done)}

    def _modes(self) -> list[str]:
        """The one that is judged comes first."""
        setup, chosen = self.setups[0], "control.mode" in self._common
        ours: str = setup.board.control.mode
        if setup.firmware:
            return [MODE, ours] if chosen or self._files.keep_series else [MODE]
        return list(dict.fromkeys([ours, *(() if chosen else _BESIDE)]))

    def _contradictions(self) -> Iterator[str]:
        """Options that would be ignored, so that the figures would not be what they claim."""
        swept, keys = self._points[0], self._common | self._points[0]
        if swept and (self._files.trace or self._files.vcd):
            yield "--trace and --vcd show one run. Use --set for it, in place of --sweep."
        law = [key for key in keys if key.startswith(("control.", PARAMETER))]
        if self.setups[0].firmware:
            if REGULATOR in keys:
                yield "--firmware is the whole controller, and takes no regulator. Keep one."
            if law and (swept or self._units or len(self._modes()) == 1):
                yield f"{law[0]} changes our controller, and not a --firmware. Leave it out."
        elif REGULATOR in keys and not any(
            each.board.sensors and each.board.control.mode.startswith("ofb") for each in self.setups
        ):
            yield "No regulator runs without feedback. It needs a colour sensor and an OFB mode."
