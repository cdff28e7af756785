"""The measurements of a calibration, in order. The same on any buses."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from backlight.calibration.data.model import GroupModel
from backlight.calibration.measuring import warming
from backlight.calibration.measuring.bench import Bench, Xyz
from backlight.calibration.measuring.instrument import Instrument
from backlight.calibration.measuring.measurements import GroupMeasurements, Measurements, Point
from backlight.calibration.measuring.progress import Step
from backlight.calibration.steps import crosstalk, matching, on_times, sweeping
from backlight.calibration.steps.outputs import MAX_OUTPUTS, luminance_exponent, sweep_outputs
from backlight.calibration.steps.plausibility import PlausibilityCheck
from controller import GroupDrive

_MAIN_DUTY = 0.75
"""Near what a group runs at, and long enough for the sensor's window to hold little ripple."""
_ROUNDS = 6
_APART = 0.9
"""Pulses that take this share of the period between them never meet."""
_SETTLE_S, _LONGEST_SETTLE_S = 1.0, 10.0
_COOL_DOWN_S, _LOOK_SETTLE_S = 45.0, 0.1
_ROUND_S, _AIM_S = 0.45, 5.0
"""Typical durations, which serve only to estimate the time left."""


@dataclass(frozen=True)
class Plan:
    instrument: Instrument | None = None
    colours: Mapping[str, Xyz] = field(default_factory=dict)
    """The groups' colours from files, for when there is no instrument."""
    two_point: bool = True
    match: bool = False
    """Read each output with the instrument, to match them."""
    luminances: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """A table of the outputs' luminances, to match them by in place of the instrument."""
    places: int = 1
    """At how many places along a bare strip the instrument reads it."""
    judged: bool = True
    """Refuse what is implausible. Only a simulated unit, known to be sound, can do without."""


class Procedure:
    """Run its `steps` on started hardware to fill `found`."""

    def __init__(self, bench: Bench, plan: Plan) -> None:
        self._bench, self._plan, self._board = bench, plan, bench.board
        self._models = {name: GroupModel.nominal(bench.board, name) for name in bench.board.groups}
        self.found = Measurements(
            {
                name: GroupMeasurements(
                    dark.dot_correction, luminance_exponent(model), plan.colours.get(name)
                )
                for (name, model), dark in zip(self._models.items(), bench.dark)
            }
        )
        self.found.log = bench.log
        self._white_ranges: list[int] = []
        """Each group is measured on these, so that no mismatch of two ranges passes for colour."""
        self.judge = PlausibilityCheck(bench.board, self.found) if plan.judged else None
        # Without an NTC there is no telling how hot the second point is.
        self._two_point = plan.two_point and bench.board.has_thermometer
        # The NTC is read a moment before each sample, which matters while the board moves fast.
        self._settle_s = min(_SETTLE_S + 2 * bench.board.thermal.board_lag_s, _LONGEST_SETTLE_S)

    def steps(self) -> Iterator[Step]:
        board, plan = self._board, self._plan
        meter = plan.instrument.meter if plan.instrument else None
        reading_s = meter.reading_s if meter else 0.0
        point_s = self._settle_s + _ROUNDS * _ROUND_S * (1 + 2 * self._bench.sees_room)
        measured_s = point_s + reading_s * (meter.repeats if meter else 0)
        few = sum(group.outputs for group in board.groups.values()) <= MAX_OUTPUTS

        yield Step("dark", 8 + reading_s, self._dark)
        if board.sensors:
            yield Step("each group's colour", 2 + 5 * len(board.groups), self._check_colours)
        if self._two_point:
            yield Step("cooling, if it is warm", 0, partial(warming.cool, self._bench), True)
        for name, group in board.groups.items():
            if group.outputs > 1 and (plan.match or name in plan.luminances or few):
                each_s = _ROUND_S + plan.match * (_AIM_S + reading_s)
                step = partial(self._outputs, name)
                yield Step(f"{name}, each output", group.outputs * each_s, step, not plan.match)
        for name in board.groups:
            yield Step(f"{name}, cold", measured_s + point_s, partial(self._cold, name))
        sweep = sweeping.Sweep(self._bench, plan.instrument)
        for name in board.groups if sweep.lengths else ():
            yield Step(f"{name}, short pulses", sweep.duration_s, partial(self._sweep, sweep, name))
        if crosstalk.applies(board):
            yield Step("all groups together", crosstalk.DURATION_S, self._crosstalk)
        if pairs := on_times.pair_count(board):
            yield Step("each output's shortest pulse", pairs * on_times.PAIR_S, self._on_times)
        if self._two_point:
            yield Step("warming up", warming.expected_s(board), self._warm_up, True)
            for name in board.groups:
                yield Step(f"{name}, hot", measured_s + 30, partial(self._hot, name))
            if board.sensors and self._bench.driver.pulsed:
                yield Step("cooling down", _COOL_DOWN_S, self._cool_down)
        if not self._bench.sees_room:
            yield Step("dark again", 5, self._dark_again)

    def _dark(self) -> None:
        bench, instrument = self._bench, self._plan.instrument
        bench.show({}, 0.3)
        if instrument:
            instrument.aim(None)
            judge = self.judge.dark_spot if self.judge else lambda spot: None
            self.found.dark_xyz = instrument.read("the dark panel", judge).xyz
        bench.read_sensors(2)  # The range and the window settle.
        self.found.dark = bench.read_sensors(3)

    def _check_colours(self) -> None:
        """Find a fault in seconds, and learn what matching needs: how light follows current."""
        bench, points = self._bench, {}
        for index, name in enumerate(self._models):
            counts = self._main_counts(index) // 2
            lit = {index: self._even(index, counts)}
            points[name] = Point(counts, 1.0, bench.read_light(lit, _SETTLE_S, 3))
        if self.judge:
            self.judge.check_colours(points)
        for index, (name, full) in enumerate(points.items()):
            if self._bench.driver.current_steps:
                self._find_exponent(index, name, full)
        bench.show(self._all_on(), 0.2)
        bench.read_sensors(2)  # It must not saturate on white either.
        self._white_ranges = bench.hardware.ranges

    def _find_exponent(self, index: int, name: str, full: Point) -> None:
        # Twice the time at half the current leaves the heat and the sensor's level as they were.
        model, found, steps = self._models[name], self.found, self._bench.driver.current_steps
        half_current = (steps + 1) // 2 / steps
        lit = {index: self._even(index, 2 * full.counts, half_current)}
        half = self._bench.read_light(lit, _SETTLE_S, 3)
        sensors = range(len(self._board.sensors))
        sensor = max(sensors, key=lambda each: found.signal(full.readings, each)[3])
        seen = found.signal(half, sensor)[3] / found.signal(full.readings, sensor)[3] / 2
        due = model.at(half[-1].junctions_c[index], half_current) / model.at(
            full.readings[-1].junctions_c[index]
        )
        if 0 < seen < math.inf:
            found.groups[name].current_exponent = luminance_exponent(
                model, seen / due[6 + 4 * sensor]
            )

    def _outputs(self, name: str) -> None:
        plan, group = self._plan, self.found.groups[name]
        instrument = plan.instrument if plan.match else None
        group.outputs, measured = sweep_outputs(self._bench, name, instrument, self.found.dark_xyz)
        group.luminances = measured or list(plan.luminances.get(name, ())) or None
        if group.luminances and group.dot_correction:
            group.dot_correction = matching.match(
                group.luminances, group.current_exponent, self._bench.driver.current_steps
            )

    def _cold(self, name: str) -> None:
        if not self.found.board_c:
            if self._plan.instrument and self._plan.match:
                self._bench.show({}, 0.0)
                self._plan.instrument.aim(None)
            self.found.board_c.append(self._bench.board_c)
        self._point(name, f"{name}, cold")
        if self._bench.driver.current_steps and self._board.sensors:
            self._point(name, None, 0.5)

    def _sweep(self, sweep: sweeping.Sweep, name: str) -> None:
        index = self._index(name)
        most = self._within_supply([index], self._bench.timing.max_counts)
        sweep.measure(name, self.found.groups[name], most)

    def _crosstalk(self) -> None:
        lit = self._all_on(_APART / len(self._models))
        self.found.crosstalk = crosstalk.measure(self._bench, lit)

    def _on_times(self) -> None:
        currents = [group.dot_correction for group in self.found.groups.values()]
        self.found.patterns = on_times.measure(self._bench, currents)

    def _sample_each_group(self) -> None:
        """Light each group alone for one round. Its flux tells the thermal fit its temperature."""
        bench = self._bench
        with bench.hardware.ranges_at_least(self._white_ranges):
            bench.read_room()
            for index in range(len(self._models)) if self._board.sensors else ():
                bench.show({index: self._even(index, self._main_counts(index))}, _LOOK_SETTLE_S)
                bench.read_sensors(1)
            bench.read_room()

    def _cool_down(self) -> None:
        """The NTC falls behind a board that cools fast, which shows its lag."""
        bench = self._bench
        end_s = bench.clock.now_s() + _COOL_DOWN_S
        while bench.clock.now_s() < end_s:
            bench.show({}, 4.0, fan=True)
            self._sample_each_group()

    def _warm_up(self) -> None:
        warming.warm(self._bench, self._all_on(), self._sample_each_group)
        self.found.board_c.append(self._bench.board_c)

    def _hot(self, name: str) -> None:
        warming.warm_again(self._bench, self._all_on(), self.found.board_c[-1])
        self._point(name, f"{name}, hot")

    def _dark_again(self) -> None:
        self._bench.show({}, 0.3)
        self._bench.read_sensors(1)
        if self.judge:
            self.judge.dark_again(self._bench.read_sensors(1))

    def _point(self, name: str, what: str | None, current: float = 1.0) -> None:
        """Measure one group with the sensors, and with the instrument too if `what` names it."""
        bench, index, group = self._bench, self._index(name), self.found.groups[name]
        counts, instrument = self._main_counts(index), self._plan.instrument
        codes = self._even(index, counts, current)
        share = sum(codes.dot_correction) / sum(group.dot_correction) if current < 1 else 1.0
        readings = bench.read_light({index: codes}, self._settle_s, _ROUNDS, self._white_ranges)
        point = Point(counts, share, readings)
        group.points.append(point)
        if instrument and what:
            judge = partial(self.judge.group_spot, name, point) if self.judge else lambda spot: None
            with bench.hardware.ranges_at_least(self._white_ranges):
                bench.relight({index: codes})
                for _ in range(instrument.meter.repeats):
                    point.add(instrument.read(what, judge), index)
                bench.read_room()

    def _all_on(self, duty: float = 1.0) -> dict[int, GroupDrive]:
        indices = range(len(self._models))
        counts = self._within_supply(indices, round(duty * self._bench.timing.max_counts))
        return {index: self._even(index, counts) for index in indices}

    def _main_counts(self, index: int) -> int:
        return self._within_supply([index], round(_MAIN_DUTY * self._bench.timing.max_counts))

    def _within_supply(self, indices: Sequence[int], counts: int) -> int:
        """These counts, or as many as the supply can carry."""
        board, groups = self._board, list(self._board.groups.values())
        share = board.supply.max_w / sum(board.power_w(groups[index]) for index in indices)
        return max(min(counts, int(share * self._bench.timing.period_counts)), 2)

    def _even(self, index: int, counts: int, current: float = 1.0) -> GroupDrive:
        matched = list(self.found.groups.values())[index].dot_correction
        greyscale = [counts] * len(self._bench.dark[index].greyscale)
        return self._bench.codes(greyscale, [round(code * current) for code in matched])

    def _index(self, name: str) -> int:
        return list(self._models).index(name)
