"""The colour sensors as one stage: it unmixes each sample, and keeps each sensor's health."""

from collections.abc import Sequence

from msgspec import Struct, field
from msgspec.structs import replace

from controller.config import Config, Vector
from controller.safety.sensor_health import SensorHealth, judge, problem_of, reject_sample
from controller.sensing.estimator import Estimate
from controller.sensing.history import History
from controller.sensing.thermal import ThermalEstimate
from controller.sensing.unmixing import Signal, Unmixed, Unmixer
from controller.stage import Stage
from controller.values import Fault, Sample

_TRIM_ROOM = 1.15
"""Without a calibration, the strongest group's trim is kept this far above its lower bound."""
_TINT_GAIN, _MAX_TINTS = 0.5, (0.1, 0.5)
"""Each sample takes a white's tint this share of the way to the estimate, within these bounds."""


class SensorState(Struct, frozen=True):
    health: SensorHealth = field(default_factory=SensorHealth)
    estimate: Estimate | None = None
    tints: dict[int, Vector] = {}
    """The colour shift of each white group that it measures, as the mixer has been told it."""


class Sensors(Stage[tuple[SensorState, ...]]):
    def __init__(self, config: Config, state: tuple[SensorState, ...]) -> None:
        super().__init__(config, state)
        self._unmixers = [Unmixer(config, index) for index in range(len(config.sensors))]

    @property
    def faults(self) -> list[Fault]:
        pairs = zip(self.config.sensors, self.state)
        return [Fault(own.health.fault, sensor.name) for sensor, own in pairs if own.health.fault]

    @property
    def tints(self) -> tuple[tuple[int, float, float], ...]:
        """Each white group that is measured, with the shifts of its X and its Z."""
        return tuple([(group, x, z) for own in self.state for group, (x, z) in own.tints.items()])

    def is_acquiring(self, sample: Sample) -> bool:
        return not self.state[sample.sensor].health.acquired

    def measure(
        self, sample: Sample, history: History, thermal: ThermalEstimate, trims: Vector
    ) -> Unmixed:
        """One signal for each group that this sample shows."""
        index = sample.sensor
        if not 0 <= index < len(self.state):
            return Unmixed(())
        if problem := problem_of(self.config.sensors[index], sample):
            return Unmixed((), problem=problem)
        own = self.state[index]
        unmixed = self._unmixers[index].unmix(sample, history, thermal, trims, own.estimate)
        return unmixed if self.config.calibrated else self._rescale(own, unmixed, trims)

    def accept(
        self, sample: Sample, unmixed: Unmixed, errors: Sequence[float], thermal: ThermalEstimate
    ) -> bool:
        """Update the sensor's health, and return whether the regulator may act on this sample."""
        if not 0 <= sample.sensor < len(self.state):
            return False
        config, index, own = self.config, sample.sensor, self.state[sample.sensor]
        if unmixed.problem:
            health, accepted = reject_sample(own.health, unmixed.problem), False
        else:
            blind = thermal.sources < 1 or thermal.bumpless_offset_k != 0
            health, accepted = judge(config, own.health, unmixed, errors, blind)
        estimate, tints = own.estimate, own.tints
        if accepted and unmixed.estimate:
            estimate = unmixed.estimate
            if any(errors):  # They are all 0 while feedback is off.
                found = self._unmixers[index].tints(estimate)
                tints = {g: _approach(tints.get(g, (0.0, 0.0)), to) for g, to in found.items()}
        states = list(self.state)
        states[index] = SensorState(health, estimate, tints)
        self.state = tuple(states)
        return accepted

    def _rescale(self, own: SensorState, unmixed: Unmixed, trims: Vector) -> Unmixed:
        """Without a calibration only the colour can be judged, so the gains are scaled to suit.

        The light is kept about as bright as it first was, unless a trim would meet its bound.
        """
        signals = unmixed.signals
        if not signals:
            return unmixed
        found = sum(signal.gain * trims[signal.group] for signal in signals) / len(signals)
        least = _TRIM_ROOM * self.config.tuning.trim_min * max(signal.gain for signal in signals)
        scale = own.health.scale or found
        if not own.health.is_settled(unmixed):
            scale = max(scale, least, 1e-9)
        scaled = tuple([Signal(s.group, s.gain / scale, s.noise / scale) for s in signals])
        return replace(unmixed, signals=scaled, scale=scale)


def _approach(tint: Vector, goal: Vector) -> Vector:
    return tuple(
        at + _TINT_GAIN * (min(max(to, -most), most) - at)
        for at, to, most in zip(tint, goal, _MAX_TINTS)
    )
