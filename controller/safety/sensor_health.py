"""Whether a colour sensor can be believed.

LEDs change slowly, and each colour in its own way. So a reading near what feed-forward predicts
is believed. One that is not must first repeat itself, and then look like something LEDs can do.
"""

import math
from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from controller.config import Config, Sensor
from controller.sensing.unmixing import Signal, Unmixed
from controller.values import Sample

_WIDEBAND_EXCESS = 0.02
"""The excess on the wideband channel that no mix of our LEDs explains."""
_COMMON_MODE = 0.06
"""Losses that differ by less than this share of themselves are one loss, not three."""
_ZERO_GAIN, _MIN_GAIN, _MAX_GAIN = 0.02, 0.25, 1.25
_FAINT_SIGMAS = 10.0
_COVERED_GAIN = 0.62
"""Ageing never takes this much from every colour at once."""
_LOOSE_FACTOR = 5.0
"""How much wider the tolerances are without a calibration or a temperature."""

# A bad sample adds to the sensor's fault count, and a good one takes _RECOVERY off. The sensor is
# out of use from when the count reaches _FAILED_COUNT until it is back at 0.
_FAILED_COUNT, _MAX_FAULT_COUNT, _RECOVERY = 3.0, 4.0, 0.5
_UNCONFIRMED = "sensor-noise"


class SensorHealth(Struct, frozen=True):
    fault: str = ""
    fault_count: float = 0.0
    signals: tuple[Signal, ...] = ()
    """The signals of the last sample."""
    acquired: bool = False
    """The loop has once been on target since power-up."""
    converging: bool = False
    """A change has been found real, and the regulator has not yet made up for it."""
    scale: float | None = None
    """Without a calibration, the sensor's gain as first found: only the colour can be judged."""

    def is_settled(self, unmixed: Unmixed) -> bool:
        """The loop was on target, and the drive gives no reason for this sample to differ."""
        return self.acquired and not self.converging and not unmixed.revealing


def problem_of(sensor: Sensor, sample: Sample) -> str:
    """What the chip's own checks found, or the sample's figures show."""
    if sample.problem:
        return sample.problem
    counts, windows_s = sample.counts, sample.windows_s
    for value, (start_s, end_s) in zip(counts, windows_s):
        if not (0 <= value < 1e12 and 1e-6 < end_s - start_s < 10):
            return "sensor-noise"
    sound = (
        len(counts) == len(windows_s) == len(sensor.dark)
        and windows_s[0][0] < windows_s[-1][1]
        and 0 <= sample.range < len(sensor.range_gains)
        and 0 <= sample.slack_s < 10
        and 0 <= sample.resolution < math.inf
    )
    return "" if sound else "sensor-noise"


def reject_sample(health: SensorHealth, problem: str) -> SensorHealth:
    """Count a sample that was unusable. A bad CRC or a reset is proof by itself."""
    proven = problem in ("sensor-noise", "sensor-reset")
    return _count_fault(health, problem, _FAILED_COUNT if proven else 2.0, ())


def judge(
    config: Config, health: SensorHealth, unmixed: Unmixed, errors: Sequence[float], blind: bool
) -> tuple[SensorHealth, bool]:
    """Update the health by a readable sample. Also return whether the regulator may act on it.

    `blind` says that the temperature is not known well.
    """
    signals, threshold = unmixed.signals, config.tuning.residual_threshold
    on_target, near = True, bool(signals)
    for signal, error in zip(signals, map(abs, errors)):
        on_target = on_target and error < threshold + 4 * signal.noise
        near = near and error < threshold / 4
    if not on_target:
        if not _is_repeated(signals, health.signals, threshold):
            return _count_fault(
                health, _UNCONFIRMED, 1.0 if health.acquired else 0.5, signals
            ), False
        if fault := _diagnose(config, unmixed, errors, health.is_settled(unmixed), blind):
            return _count_fault(health, fault, 2.0, signals), False
    fault_count = max(health.fault_count - _RECOVERY, 0.0)
    fault = health.fault if fault_count else ""
    converging = not on_target or (health.converging and not near)
    return SensorHealth(
        fault,
        fault_count,
        signals,
        health.acquired or near,
        converging,
        unmixed.scale or health.scale,
    ), not fault


def _is_repeated(signals: Sequence[Signal], before: Sequence[Signal], threshold: float) -> bool:
    gains = {signal.group: signal for signal in before}
    pairs = [(signal, gains[signal.group]) for signal in signals if signal.group in gains]
    return bool(pairs) and all(
        abs(a.gain - b.gain) < max(a.gain, 1.0) * (threshold + 3 * (a.noise + b.noise))
        for a, b in pairs
    )


def _diagnose(
    config: Config, unmixed: Unmixed, errors: Sequence[float], settled: bool, blind: bool
) -> str:
    """Name the fault behind a lasting residual, or nothing if the LEDs really have changed."""
    gains = [signal.gain for signal in unmixed.signals]
    delivered = [1 - error for error in errors]
    noise, most = max(signal.noise for signal in unmixed.signals), max(delivered)
    if max(gains) < _ZERO_GAIN:
        return "sensor-zero"
    if not config.calibrated:
        if not settled:
            return ""  # Nothing is known of the parts, so only a change can be judged.
        gains = delivered
    loose = blind or not config.calibrated
    excess = unmixed.wideband > 1 + (_LOOSE_FACTOR if loose else 1) * _WIDEBAND_EXCESS + 3 * noise
    # A faint group's gain takes up the others' shifts of colour. Its noise shows how faint it is.
    highest = max(gain - _FAINT_SIGMAS * each.noise for gain, each in zip(gains, unmixed.signals))
    if (excess and most > 1) or highest > _MAX_GAIN ** (2 if loose else 1):
        return "stray-light"
    if any(config.groups[signal.group].white for signal in unmixed.signals):
        covered = sum(delivered) / len(delivered) < _COVERED_GAIN  # White LEDs do age alike.
    else:
        # As the regulator closes a gap, what is left of it grows alike in every colour.
        common_mode = most < min(delivered) * (1 + _COMMON_MODE * (1 - most) + 4 * noise)
        covered = common_mode and most < (1.0 if settled and len(gains) > 1 else _COVERED_GAIN)
    if covered or (min(gains) < _MIN_GAIN and most < _COVERED_GAIN):
        return "sensor-covered"
    return "group-dark" if min(gains) < _MIN_GAIN else ""


def _count_fault(
    health: SensorHealth, fault: str, weight: float, signals: tuple[Signal, ...]
) -> SensorHealth:
    fault_count = min(health.fault_count + weight, _MAX_FAULT_COUNT)
    failed = health.fault or fault_count >= _FAILED_COUNT
    return replace(health, fault=fault if failed else "", fault_count=fault_count, signals=signals)
