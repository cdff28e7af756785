"""Converts the thermometers' readings to temperatures, and decides which of them to believe.

The NTCs, a digital thermometer and the guard NTCs report on different ticks. Each of these sources
keeps its own value and age, so that one can neither erase another nor hide its silence.
"""

import math
from collections.abc import Sequence

from msgspec import Struct, field
from msgspec.structs import replace

from controller.stage import Stage
from controller.values import Fault, Readings

_MIN_C, _MAX_C = -55.0, 155.0
_TIMEOUT_S = 1.2
_NTC, _DIGITAL, _GUARD = "NTC", "digital thermometer", "guard NTC"


class Source(Struct, frozen=True):
    read_s: float
    """When it was last read; at first, when the core started."""
    values_c: tuple[float, ...] = ()
    """The believable temperatures. With neither these nor a fault, it is still awaited."""
    faults: tuple[Fault, ...] = ()


class ThermometerState(Struct, frozen=True):
    known: bool = False
    """Every source has been read, or waited for long enough."""
    hottest_c: float | None = None
    guard_c: float | None = None
    faults: tuple[Fault, ...] = ()
    sources: dict[str, Source] = field(default_factory=dict)

    @property
    def protecting_c(self) -> float | None:
        """The temperature to protect the board by; None if there is no believable one."""
        return max((c for c in (self.hottest_c, self.guard_c) if c is not None), default=None)


class Thermometers(Stage[ThermometerState | None]):
    def update(self, readings: Readings, now_s: float) -> Sequence[float] | None:
        """Return the believable temperatures of the board, or None if nothing has changed."""
        last = self.state = self.state or ThermometerState(known=not self.config.has_thermometer)
        if not self.config.has_thermometer:
            return None
        sources = dict(last.sources)
        for name, values_c in self._new_c(readings).items():
            source = sources.setdefault(name, Source(now_s))
            if values_c:
                sources[name] = _judged(name, values_c, now_s)
            elif now_s - source.read_s > _TIMEOUT_S:
                sources[name] = Source(source.read_s, faults=(Fault("ntc-missing", name),))
        if sources == last.sources:
            return None
        if not all(source.values_c or source.faults for source in sources.values()):
            self.state = replace(last, sources=sources)
            return None

        valid_c = [c for name, each in sources.items() if name != _GUARD for c in each.values_c]
        hottest_c, guard_c = max(valid_c, default=None), None
        if _GUARD in sources and (guard_c := max(sources[_GUARD].values_c, default=None)) is None:
            hottest_c = None  # The others are simulated, and say nothing about the real board.
        faults = tuple([fault for source in sources.values() for fault in source.faults])
        self.state = ThermometerState(True, hottest_c, guard_c, faults, sources)
        return valid_c

    def _new_c(self, readings: Readings) -> dict[str, Sequence[float]]:
        """What each of the board's sources has just reported, which may be nothing."""
        curve = self.config.steinhart_hart
        if curve is None:
            return {_DIGITAL: readings.board_c}
        new_c: dict[str, Sequence[float]] = {_NTC: [ntc_c(curve, r) for r in readings.ntc_ohms]}
        if self.config.digital_thermometer:
            new_c[_DIGITAL] = readings.board_c
        else:  # A program may convert the NTCs' readings itself.
            new_c[_NTC] = [*new_c[_NTC], *readings.board_c]
        if readings.guard_ohms or (self.state and _GUARD in self.state.sources):
            new_c[_GUARD] = [ntc_c(curve, ohms) for ohms in readings.guard_ohms]
        return new_c


def _judged(name: str, values_c: Sequence[float], now_s: float) -> Source:
    faults = [
        Fault("ntc-open" if value_c < 0 else "ntc-short", f"{name} {number}")
        for number, value_c in enumerate(values_c, 1)
        if not _MIN_C < value_c < _MAX_C
    ]
    return Source(now_s, tuple([c for c in values_c if _MIN_C < c < _MAX_C]), tuple(faults))


def ntc_c(steinhart_hart: tuple[float, float, float], ohms: float) -> float:
    """An open NTC reads infinitely cold, and a shorted one infinitely hot."""
    if not ohms < 1e8:
        return -math.inf
    if ohms < 1:
        return math.inf
    a, b, c = steinhart_hart
    log_ohms = math.log(ohms)
    per_kelvin = a + b * log_ohms + c * log_ohms**3
    return 1 / per_kelvin - 273.15 if per_kelvin > 0 else math.inf
