"""From the core's status to the one that the daemon shows."""

from collections.abc import Mapping

from msgspec.structs import asdict, replace

from backlight.daemon import problems
from backlight.daemon.gamut import Gamut
from backlight.daemon.setting import Setting
from backlight.daemon.snapshot import Snapshot, Timing, finite
from backlight.hil.buses import Connection
from backlight.loop import Loop
from boards.driver import driver_of
from boards.schema import Board
from boards.white import cct_duv
from controller import Config, Status

_FROM_THE_CORE = (set(Status.__struct_fields__) & set(Snapshot.__struct_fields__)) - {
    "faults",
    "warnings",
    *Setting.__struct_fields__,
}
_TOO_DIM = ("below-lowest-level", "white-not-held")


class Reporter:
    """It reads only frozen values of the loop's, so any thread may use it."""

    def __init__(self, board: Board, connection: Connection, loop: Loop, timing: Timing) -> None:
        self._board, self._link, self._loop, self._timing = board, connection.link, loop, timing
        self._heartbeat = driver_of(board).heartbeat
        self.gamut = Gamut(loop.controller.config)

    def snapshot(self, setting: Setting, status: Status, warnings: Mapping[str, str]) -> Snapshot:
        """`warnings` are the daemon's own, each with its place or cause."""
        if any(map(problems.has_hung, status.faults)):  # The daemon has put the light out.
            held = [replace(f, fatal=f.fatal or problems.has_hung(f)) for f in status.faults]
            status = replace(status, state="fault", faults=tuple(held))
        controller, stale = self._loop.controller, problems.is_stalled(status)
        config, telemetry = controller.config, controller.telemetry()
        flashing = telemetry.drive.windows is not None and status.luminance > 0 and not stale
        # A fade passes through the lowest levels, which is no cause to warn of the setting.
        passing = self.fade_left_s(level_only=True) > 0
        named = [name for name in status.warnings if not (passing and name in _TOO_DIM)]
        warnings = {**dict.fromkeys(named, ""), **warnings}
        details = problems.explain(
            status.faults,
            warnings,
            problems.describe_light(config, status, telemetry.sensing, self._heartbeat),
            {"low-headroom": problems.cure_for_headroom(status, flashing)},
            link_lost=self._link is not None and not self._link.client.connected,
        )
        nearest = self.gamut.nearest(setting.white, [group.junction_c for group in status.groups])
        cct_k, duv = (status.xy and cct_duv(status.xy)) or (None, None)
        faults = {fault.name for fault in status.faults}
        snapshot = Snapshot(
            board=self._board.name,
            stale=stale,
            **{key: value for key, value in asdict(setting).items() if key != "lit_brightness"},
            **{key: getattr(status, key) for key in _FROM_THE_CORE},
            auto_shift=controller.learnt.curve_shift,
            mode=config.mode,
            fade_left_s=self.fade_left_s(),
            flashing=flashing,
            rated_luminance=config.rated_luminance,
            cct_k=cct_k,
            duv=duv,
            nearest_white=None if nearest == setting.white else nearest,
            white_share_reached=_white_share(config, status),
            faults=tuple(dict.fromkeys(each.name for each in details if each.name in faults)),
            warnings=tuple(warnings),
            details=details,
            loop=self._timing,
        )
        return finite(snapshot)

    def fade_left_s(self, level_only: bool = False) -> float:
        telemetry = self._loop.controller.telemetry()
        if (setpoint := telemetry.setpoint) is None or telemetry.time_s is None:
            return 0.0
        fades = [setpoint.lightness] if level_only else [setpoint.lightness, setpoint.colour]
        return max(0.0, *(fade.end_s - telemetry.time_s for fade in fades))


def _white_share(config: Config, status: Status) -> float | None:
    lights = [
        group.duty * (1 - group.ageing) * figures.xyz.at(group.junction_c)[1]
        for group, figures in zip(status.groups, config.groups)
    ]
    if not (config.whites and any(lights)):
        return None
    return sum(lights[index] for index in config.whites) / sum(lights)
