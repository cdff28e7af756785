"""Whether the sensors saw the light that the board file says each group gives."""

import math
from collections.abc import Iterator

import numpy as np

from backlight.bringup.probe.driver import probe_of
from backlight.bringup.probe.findings import Finding, failed, ok, skipped, warning
from backlight.bringup.probe.i2c_scan import sensor_part
from backlight.bringup.probe.led_test import LedTest
from boards import sensors
from boards.observer import Array
from boards.schema import Board
from boards.spectra import spectrum

_FAINTEST = 0.005
"""Below this share of the expected light, a sensor is taken to see none."""
_USUAL = (0.2, 5.0)
"""No board file knows better than this how much light reaches its sensor."""
_FOREIGN_DEGREES = 20.0
"""Between the counts seen and those expected. Red, green and blue are over 30 apart."""
_STRAY = 0.02
"""The room light that earns a warning, as a share of the light with every group at full duty."""
_ROOM = "the sensor's shading, if the room's light was changing"


class LightCheck:
    def __init__(self, board: Board, lit: dict[str, LedTest]) -> None:
        self._board, self._lit = board, lit

    def fails(self, group: str) -> bool:
        return bool(self._judge_group(group).problem)

    def share(self, sensor: str, group: str) -> float:
        """What it saw, over what it would see of a group in full view; 0 if lost in the noise."""
        chip, test = self._board.sensors[sensor].chip, self._lit[group]
        seen = float(np.linalg.norm(self._seen(sensor, group)))
        noise = sensors.datasheet_of(chip).noise_floor + test.resolutions[sensor]
        noise += float(np.linalg.norm(np.ptp(self._darks(sensor, group), axis=0)))
        expected = test.duty * self._full(sensor, group, test.current)
        share = seen / float(np.linalg.norm(expected))
        return share if seen > 3 * noise and share > _FAINTEST else 0.0

    def findings(self) -> Iterator[Finding]:
        board = self._board
        shares = [self.share(sensor, group) for sensor in board.sensors for group in board.groups]
        if shares and not any(shares):
            yield probe_of(board).no_light(board)
            return
        yield from map(self._judge_group, board.groups)
        for sensor in board.sensors:
            yield from self._judge_sensor(sensor)

    def _darks(self, sensor: str, group: str) -> Array:
        return np.array([dark.counts[sensor] for dark in self._lit[group].darks])

    def _seen(self, sensor: str, group: str) -> Array:
        rise = self._lit[group].counts[sensor] - self._darks(sensor, group).mean(axis=0)
        return np.asarray(np.maximum(rise, 0.0))

    def _full(self, sensor: str, group: str, current: float = 1.0) -> Array:
        """The counts at full duty, with no baffle in the way."""
        board, fitted = self._board, self._board.sensors[sensor]
        response = sensors.response(board, fitted, board.groups_seen_by(fitted)[0])
        return np.asarray(spectrum(board.groups[group], 25.0, current) @ response)

    def _judge_group(self, group: str) -> Finding:
        board, part = self._board, f"group {group}"
        if not any(group in board.groups_seen_by(each) for each in board.sensors.values()):
            return skipped(part, "It was lit in its turn, but no sensor could confirm it.")
        sensor = max(board.sensors, key=lambda sensor: self.share(sensor, group))
        share, path = self.share(sensor, group), probe_of(board).path_to(board, group)
        if not share:
            return failed(
                part, "group-dark", "No sensor sees it, though others light.", *path, _ROOM
            )
        seen, current = self._seen(sensor, group), self._lit[group].current
        degrees = {name: _degrees(seen, self._full(sensor, name, current)) for name in board.groups}
        likest = min(degrees, key=degrees.__getitem__)
        if degrees[likest] < min(degrees[group] / 2, _FOREIGN_DEGREES):
            message = f"Its outputs light the {likest} LEDs."
            return failed(part, "groups-swapped", message, *path)
        if degrees[group] > _FOREIGN_DEGREES:
            message = f"Its light is not the colour that groups.{group} describes."
            return failed(part, "wrong-colour", message, f"{path[0]}, for LEDs of another colour")
        return ok(part, f"Sensor {sensor} sees its colour, at {share:.0%} of the expected level")

    def _judge_sensor(self, sensor: str) -> Iterator[Finding]:
        board, part = self._board, sensor_part(sensor)
        groups = board.groups_seen_by(board.sensors[sensor])
        shares = [share for group in groups if (share := self.share(sensor, group))]
        if not shares:
            message = f"It sees nothing of {', '.join(groups)}."
            yield failed(part, "sensor-blind", message, "its window, and where it sits")
            return
        share = float(np.median(shares))
        if not _USUAL[0] < share < _USUAL[1]:
            lux = share * board.sensors[sensor].lux_per_cd_m2
            message = (
                f"It sees {share:.0%} of the expected light. If the LEDs looked right, set "
                f"sensors.{sensor}.lux_per_cd_m2 to about {lux:.2g}."
            )
            current = probe_of(board).sets_the_current(board)
            yield warning(part, "level-unexpected", message, "its window", current)
        full = share * sum(self._full(sensor, group)[3] for group in groups)
        if (stray := self._darks(sensor, groups[0])[:, 3].max() / full) > _STRAY:
            message = f"With the light off it sees {stray:.0%} of full light."
            yield warning(part, "stray-light", message, "gaps that let the room's light in")


def _degrees(first: Array, second: Array) -> float:
    cosine = float(first @ second / np.linalg.norm(first) / np.linalg.norm(second))
    return math.degrees(math.acos(min(cosine, 1.0)))
