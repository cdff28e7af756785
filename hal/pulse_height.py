"""What each colour sensor should see of a drive, by the datasheets: the mean, and the pulses."""

from itertools import compress
from operator import mul

from boards.driver import driver_of
from boards.schema import Board
from boards.sensors import datasheet_of, response
from boards.spectra import spectrum
from controller.values import Drive, GroupDrive
from hal.chips.auto_range import Light


class PulseHeights:
    """The groups' pulses are taken to overlap, which is the worst case."""

    def __init__(self, board: Board) -> None:
        self._driver = driver_of(board)
        self._timing = self._driver.timing
        self._absorbed_periods = [
            datasheet_of(sensor.chip).absorbed_s * self._timing.frequency_hz
            for sensor in board.sensors.values()
        ]
        self._counts_per_output = [
            [
                float((spectrum(group, 25.0) @ response(board, sensor, name)).max()) / group.outputs
                for name, group in board.groups.items()
            ]
            for sensor in board.sensors.values()
        ]

    def predict(self, drive: Drive) -> list[Light]:
        """The light that each sensor should see of these codes."""
        means, heights = zip(*map(self._outputs_lit, drive.groups))
        lights = []
        for weights, absorbed in zip(self._counts_per_output, self._absorbed_periods):
            mean, height = sum(map(mul, weights, means)), sum(map(mul, weights, heights))
            height = min(height, mean / absorbed) if absorbed else height
            lights.append(Light(mean * drive.lit_share, height))
        return lights

    def _outputs_lit(self, codes: GroupDrive) -> tuple[float, float]:
        """A group's mean and pulse height, in outputs that are fully on."""
        full = self._driver.current_steps or 1
        currents = codes.dot_correction or (full,) * len(codes.greyscale)
        height = sum(compress(currents, codes.greyscale)) / full
        counts = sum(map(mul, currents, codes.greyscale)) / full
        mean = max(counts + height * self._timing.on_time_error, 0.0) / self._timing.period_counts
        return mean / codes.every, height if self._driver.pulsed else mean
