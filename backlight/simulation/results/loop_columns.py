"""The trace's columns that come from the control loop, and not from the plant."""

import math

from controller import Config, Controller, Readings, Sample
from controller.signals import signals_of


class SignalTap:
    """Give `watch` every step's readings."""

    def __init__(self, config: Config) -> None:
        groups, sensors = [g.name for g in config.groups], [s.name for s in config.sensors]
        kinds = ("signal", "error", "trim", "estimated_junction_c")
        self.names = [f"{kind}_{group}" for kind in kinds for group in groups]
        self.names.append("estimated_board_c")
        for sensor in sensors:
            self.names += [
                *(f"counts_{sensor}_{channel}" for channel in range(4)),
                f"range_{sensor}",
            ]
        self._samples: list[Sample | None] = [None] * len(sensors)

    def watch(self, readings: Readings, *_: object) -> None:
        for sample in readings.samples:
            if len(sample.counts) == 4 and 0 <= sample.sensor < len(self._samples):
                self._samples[sample.sensor] = sample

    def values(self, controller: Controller) -> list[float]:
        *vectors, board_c = signals_of(controller.config, controller.state)
        values = [value for vector in vectors for value in vector] + [board_c]
        for sample in self._samples:
            values += [*sample.counts, sample.range] if sample else [math.nan] * 5
        return values
