"""Whether measurements can be believed. Each is judged as it comes, so a bad run ends early.

A board file may be far out on how much light reaches the sensor or leaves the panel. So the
limits compare groups with each other, and colours with colours, wherever they can.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from backlight.calibration.data.model import GroupModel
from backlight.calibration.data.stored import Calibration
from backlight.calibration.measuring.instrument import ImplausibleError, MeterReading
from backlight.calibration.measuring.measurements import Measurements, Point
from backlight.calibration.measuring.readings import Reading, mean_counts
from boards.driver import timing_of
from boards.observer import Array
from boards.schema import Board
from boards.sensors import datasheet_of
from controller.colorimetry import uv_of_xyz, xy_of_xyz

_ROOM_LIGHT_AT_METER, _ROOM_LIGHT = 0.005, {"lcd": 0.015, "bare": 0.1}
"""Limits as shares of the full light. Less is subtracted, but more is an open cavity, or sun."""
_ROOM_LIGHT_CHANGE = 0.001
_DEAD = 0.1
"""A group is dead below this share of the best group's light, each relative to its datasheet."""
_WRONG_SCALE, _BARE_SCALE = 50.0, 2000.0
"""A bare light has no one luminance: the nearer the meter is held, the more it reads."""
_WRONG_BALANCE, _WRONG_BALANCE_UNSEEN = 2.0, 5.0
_WRONG_COLOUR_UV = 0.12
"""A deep blue's peak moves about 15 nm for this. A named part may be twice as far out."""
_SAME_COLOUR = 0.04
_HOT_COLOUR_UV = 0.015
_HOT_LIGHT_XYZ, _HOT_LIGHT_RGB = 1.05, 1.15
"""An XYZ sensor follows the meter closely as the wavelength moves."""
_HOT_LIGHT_UNSEEN = 1.5
_MISFIT = 0.025
_RETYPE = "Check the reading, and that the meter lies flat on the panel."


class PlausibilityCheck:
    """Every method raises `ImplausibleError`, or does nothing."""

    def __init__(self, board: Board, found: Measurements) -> None:
        self._board, self._found = board, found
        self._models = {name: GroupModel.nominal(board, name) for name in board.groups}
        self._sensors = list(board.sensors)
        self._period_counts = timing_of(board).period_counts
        self._on_time_error = timing_of(board).on_time_error
        self._full: list[float] = []
        """What each sensor's colour channels add up to with every group at full duty."""

    def dark_spot(self, spot: MeterReading) -> None:
        if abs(spot.xyz[1]) > _ROOM_LIGHT_AT_METER * self._board.panel.rated_cd_m2:
            raise ImplausibleError(
                f"The meter reads {spot.xyz[1]:.4g} cd/m² with every LED off, so room light is "
                "reaching it. Lay it flat on the panel, and darken the room."
            )

    def check_colours(self, points: Mapping[str, Point]) -> None:
        """By the sensors alone: is every group alight and the right colour, and the cavity dark?"""
        sensors = range(len(self._sensors))
        signals = {
            name: [self._found.signal(p.readings, s) / self._duty(p) for s in sensors]
            for name, p in points.items()
        }
        for index, (sensor, figures) in enumerate(self._board.sensors.items()):
            self._full.append(sum(float(each[index][:3].sum()) for each in signals.values()))
            dark = float(mean_counts(self._found.dark, index)[:3].sum())
            if self._full[index] < 100 * datasheet_of(figures.chip).noise_floor + dark / 20:
                raise ImplausibleError(
                    f"Sensor {sensor} sees no light from any group. Check that the LEDs light, "
                    "that the sensor faces them, and that room light does not swamp them."
                )
            if dark > _ROOM_LIGHT[self._board.panel.optics] * self._full[index]:
                raise ImplausibleError(
                    f"With every LED off, sensor {sensor} sees {dark / self._full[index]:.1%} of "
                    "the LEDs' full light, so room light is reaching it. Shade the sensor, or "
                    "darken the room."
                )
        gains = {name: [self._gain(name, p, s) for s in sensors] for name, p in points.items()}
        best = max(gain for name in points for gain in self._own(name, gains[name]))
        for name in points:
            if max(gains[name]) > _DEAD * best:
                index = int(np.argmax([signal[3] for signal in signals[name]]))
                due = {g: m.at(25.0)[3 + 4 * index :][:3] for g, m in self._models.items()}
                shares = {group: tuple(each / each.sum()) for group, each in due.items()}
                seen = np.maximum(signals[name][index][:3], 1e-9)
                _refuse_a_swap(name, tuple(seen / seen.sum()), shares, "the sensor")
        for name in points:
            if (gain := max(self._own(name, gains[name]), default=best)) < _DEAD * best:
                raise ImplausibleError(
                    f"Group {name} is dead: the sensor sees {max(gain / best, 0):.0%} of the light "
                    "that it should give. Check its LEDs, its driver and their wires."
                )

    def dark_again(self, readings: Sequence[Reading]) -> None:
        for index, (sensor, full) in enumerate(zip(self._sensors, self._full)):
            if abs(self._found.signal(readings, index)[:3].sum()) > _ROOM_LIGHT_CHANGE * full:
                raise ImplausibleError(
                    f"The dark level of sensor {sensor} has changed since the start, so room light "
                    "is reaching it. Close the cavity, or keep the room dark throughout."
                )

    def group_spot(self, name: str, point: Point, spot: MeterReading) -> None:
        """The instrument's reading of one group, against all that is known by then."""
        junction_c = spot.junctions_c[list(self._models).index(name)]
        light = self._light(point, spot.xyz)
        due = self._models[name].at(junction_c)[:3]
        gain = float(light.sum() / due.sum())
        most = _BARE_SCALE if self._board.panel.optics == "bare" else _WRONG_SCALE
        if not 1 / _WRONG_SCALE < gain < most:
            cause = "The group is dead, or the meter is off the panel" if gain < 1 else ""
            raise ImplausibleError(
                f"Group {name} reads {spot.xyz[1]:.4g} cd/m², where the board file predicts "
                f"{due[1] * self._duty(point):.4g}. {cause or 'The reading may not be in cd/m²'}; "
                "or else panel.cd_m2_per_lm is wrong."
            )
        self.colour(name, light.tolist(), "the meter")
        cold = self._found.groups[name].points[0]
        if cold is point:
            self._balance(name, point, gain)
            return
        # How the light changes with heat is known far better than the light itself.
        expected = due * self._meter_gains(name, cold)
        ratio = light.sum() / expected.sum() / self._seen(name, point) * self._seen(name, cold)
        limits = [
            _HOT_LIGHT_XYZ if datasheet_of(sensor.chip).sees_xyz else _HOT_LIGHT_RGB
            for sensor in self._board.sensors.values()
        ]
        limit = max(self._own(name, limits), default=_HOT_LIGHT_UNSEEN)
        if math.dist(uv_of_xyz(light.tolist()), uv_of_xyz(expected.tolist())) > _HOT_COLOUR_UV:
            raise ImplausibleError(f"Group {name} reads another colour hot than cold. {_RETYPE}")
        if not 1 / limit < ratio < limit:
            raise ImplausibleError(
                f"Group {name} reads {ratio:.0%} of the light that its cold reading predicts. "
                + _RETYPE
            )

    def colour(self, name: str, xyz: Sequence[float], source: str) -> None:
        due = {group: model.at(25.0)[:3].tolist() for group, model in self._models.items()}
        colours = {group: uv_of_xyz(each) for group, each in due.items()}
        _refuse_a_swap(name, uv_of_xyz(xyz), colours, source)
        limit = _WRONG_COLOUR_UV * (1 + self._board.groups[name].preset)
        if math.dist(uv_of_xyz(xyz), colours[name]) > limit:
            raise ImplausibleError(
                "By {}, group {} is at x, y = {:.3f}, {:.3f}, but the board file puts it near "
                "{:.3f}, {:.3f}. Check the reading, and the group's peak_nm.".format(
                    source, name, *xy_of_xyz(xyz), *xy_of_xyz(due[name])
                )
            )

    def fit(self, calibration: Calibration) -> None:
        """Refuse readings that lie far from the fitted table, since no real LED would give them."""
        for name, group in calibration.groups.items():
            for point in self._found.groups[name].points:
                for xyz, junction_c in point.xyz:
                    light = np.array(xyz) - self._found.dark_xyz
                    light /= group.duty(point.counts, self._period_counts)
                    misfit = np.abs(light - group.xyz_at(junction_c)).max() / light.max()
                    if misfit > _MISFIT:
                        raise ImplausibleError(
                            f"The readings of group {name} disagree by {misfit:.0%} with each "
                            "other or the sensor. The meter moved, room light changed, or a "
                            "number was mistyped."
                        )

    def _balance(self, name: str, point: Point, gain: float) -> None:
        # Several sensors each have a gain of their own, so they cannot compare groups.
        one = len(self._sensors) == 1
        limit = _WRONG_BALANCE if one else _WRONG_BALANCE_UNSEEN
        limit *= 1 + self._board.groups[name].preset  # A named part's figures are rougher.
        for other, group in self._found.groups.items():
            if other != name and group.points and group.points[0].xyz:
                first = group.points[0]
                xyz, junction_c = first.xyz[0]
                due = self._models[other].at(junction_c)[:3]
                ratio = gain * due.sum() / self._light(first, xyz).sum()
                if one:
                    ratio *= self._seen(other, first) / self._seen(name, point)
                if not 1 / limit < ratio < limit:
                    raise ImplausibleError(
                        f"Group {name} reads {ratio:.2g} times what the reading of {other} "
                        f"predicts. One of the two readings is wrong, or a group is dying."
                    )

    def _meter_gains(self, name: str, point: Point) -> Array:
        xyz, junction_c = point.xyz[0]
        return self._light(point, xyz) / np.maximum(self._models[name].at(junction_c)[:3], 1e-3)

    def _light(self, point: Point, xyz: Sequence[float]) -> Array:
        return np.asarray(np.maximum(np.array(xyz) - self._found.dark_xyz, 0) / self._duty(point))

    def _duty(self, point: Point) -> float:
        return (point.counts + self._on_time_error) / self._period_counts

    def _gain(self, name: str, point: Point, sensor: int) -> float:
        """What a sensor's colour channels read, over what the board file says that they should."""
        junction_c = point.readings[-1].junctions_c[list(self._models).index(name)]
        due = self._models[name].at(junction_c)[3 + 4 * sensor :][:3].sum() * self._duty(point)
        return float(self._found.signal(point.readings, sensor)[:3].sum() / due)

    def _own(self, name: str, values: Sequence[float]) -> list[float]:
        """Of one value for each sensor, those of the sensors that are meant for this group."""
        board = self._board
        return [
            v for v, s in zip(values, board.sensors.values()) if name in board.groups_seen_by(s)
        ]

    def _seen(self, name: str, point: Point) -> float:
        gains = [self._gain(name, point, sensor) for sensor in range(len(self._sensors))]
        return max(max(self._own(name, gains), default=1.0), 1e-9)


def _refuse_a_swap(
    name: str, seen: Sequence[float], due: Mapping[str, Sequence[float]], source: str
) -> None:
    nearest = min(due, key=lambda group: math.dist(seen, due[group]))
    if math.dist(seen, due[name]) > max(3 * math.dist(seen, due[nearest]), _SAME_COLOUR):
        doubt = "" if source == "the sensor" else "the reading is of another light, or "
        raise ImplausibleError(
            f"By {source}, group {name} has the colour of {nearest}: {doubt}the colours are "
            "swapped. The board file must list the groups in the order of the outputs that "
            "they are wired to."
        )
