"""Light that follows vsync: blinking against motion blur, or one colour after another.

A group is lit for a whole number of PWM periods in each frame. Its pulses are widened by the same
factor that this takes away, so the stages before this one deal only in the mean over a frame.
"""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from controller.output.dither import dark
from controller.stage import Stage
from controller.values import PHASE_STEPS, Command, Drive, Fault, GroupDrive, Windows

MIN_VSYNC_HZ, MAX_VSYNC_HZ = 47.9, 240.5
"""48 to 240 Hz, with room for the 1000/1001 of television rates. Slower flashes are a hazard."""
_RETIME = 0.005
"""New windows cost a dark frame, so a smaller change of the frame rate is left to feedback."""
_GUARD = 0.01
"""The share of a frame, at its end, in which the driver gets ready for the next vsync."""


class StrobeState(Struct, frozen=True):
    windows: Windows | None = None
    vsync_hz: float = 0.0
    """The rate that the windows were laid out for."""
    fault: str = ""
    codes: tuple[GroupDrive, ...] = ()
    """The codes that are showing, each with its duty within the window."""


class Strobe(Stage[StrobeState]):
    @property
    def faults(self) -> list[Fault]:
        return [Fault(self.state.fault)] if self.state.fault else []

    @property
    def lit_share(self) -> float:
        windows, period_s = self.state.windows, self.config.strobe_period_s
        return windows.periods * period_s / windows.frame_s if windows and period_s else 1.0

    def update(self, command: Command, vsync_hz: float | None, drive: Drive) -> Drive:
        """Lay the windows out, and return the drive to carry on from, as it is within them."""
        last, period_s = self.state, self.config.strobe_period_s
        if command.strobe == "off" and not (last.windows or last.fault):
            return drive
        if vsync_hz is None or abs(vsync_hz - last.vsync_hz) < _RETIME * last.vsync_hz:
            vsync_hz = last.vsync_hz
        windows, fault = None, ""
        if command.strobe != "off":
            if period_s and MIN_VSYNC_HZ <= vsync_hz <= MAX_VSYNC_HZ:
                windows = _lay_out(command, 1 / vsync_hz, period_s, len(drive.groups))
            fault = "" if windows else "vsync-out-of-range" if vsync_hz else "vsync-lost"
        self.state = StrobeState(windows, vsync_hz, fault, last.codes)
        if windows == last.windows:
            return replace(drive, groups=last.codes) if windows else drive
        return Drive(tuple(map(dark, drive.groups)), drive.phases)

    def limit(self, ceilings: Sequence[float]) -> Sequence[float]:
        """The highest mean duties that fit in the windows."""
        return [each * self.lit_share for each in ceilings] if self.state.windows else ceilings

    def widen(self, duties: Sequence[float]) -> Sequence[float]:
        """The duties within the windows that give these means."""
        return [each / self.lit_share for each in duties] if self.state.windows else duties

    def apply(self, drive: Drive) -> Drive:
        """Add the windows. Pulses stand still in them, since a move could add one to a frame."""
        if not self.state.windows:
            return drive
        self.state = replace(self.state, codes=drive.groups)
        share, count = self.lit_share, len(drive.groups)
        groups = tuple([replace(codes, duty=codes.duty * share) for codes in drive.groups])
        spacing = 0 if self.config.pulses == "aligned" else PHASE_STEPS // count
        phases = tuple([index * spacing for index in range(count)])
        return Drive(groups, phases, drive.fan, drive.moving, self.state.windows, share)


def _lay_out(command: Command, frame_s: float, period_s: float, groups: int) -> Windows | None:
    """None if not even one period fits. A delay that would run into the next slot is shortened."""
    slots = groups if command.strobe == "sequential" else 1
    slot_s = frame_s / slots
    # PWM runs free of vsync, so a group's last pulse may end up to a period after its window.
    room_s = slot_s - _GUARD * frame_s - period_s
    periods = min(max(round(command.persistence * slot_s / period_s), 1), int(room_s / period_s))
    if periods < 1:
        return None
    delay_s = min(command.strobe_delay_s, room_s - periods * period_s)
    return Windows(frame_s, periods, tuple(delay_s + n % slots * slot_s for n in range(groups)))
