"""How true the light was: the plant's truth against what was commanded, in constant memory.

The scorer takes nobody's word. It sees the commands, the plant and the scenario's faults, and
nothing that the controller says about itself.
"""

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field

from backlight.simulation.results.excuses import Excuses
from backlight.simulation.results.wanted import Wanted
from boards.driver import driver_of
from controller.setpoint.fade import Setpoint
from sim.faults import Faults
from sim.physics.plant import Plant

STARTS_AT_S = 10.0
EYE_S = 0.02
"""Colour and luminance are averaged over this long."""
SETTLED_UV, SETTLED_LUMINANCE, SETTLED_FOR_S = 0.01, 0.05, 1.0
_FRAMES_S = 0.004
"""A step may take several frames to the drivers, which are at most this far apart."""
_MIXES_S = 0.04
"""No more than this is left out for one step, and never more than half of the time."""
_FLASHES_S = 0.025
"""Pulses that are further apart than this are seen one by one, and not as their mean."""
_DARK = 0.02
"""Less than this share of the light that was asked for is darkness."""
_SHORT = 0.01
"""A smaller shortfall needs no excuse, and is judged like any other error."""


@dataclass
class Score:
    """A figure is None if nothing was judged for it. Luminance errors are shares."""

    worst_delta_uv: float | None = None
    worst_at_s: float = 0.0
    rms_delta_uv: float | None = None
    worst_luminance_error: float = 0.0
    worst_luminance_at_s: float = 0.0
    rms_luminance_error: float | None = None
    settling_s: float | None = None
    """The longest that the light took to settle after a step, or after the end of a fade."""
    settling_at_s: float = 0.0
    judged_share: float = 0.0
    """The share of the run in which the light had to be just what was asked for."""
    excused_s: dict[str, float] = field(default_factory=dict)
    """The rest of the run, by its cause."""
    dark_s: float = 0.0
    """How long it was dark with no excuse, while light was asked for."""
    dark_at_s: float | None = None
    blackouts: int = 0
    """How often it went dark while light was asked for, with an excuse or without."""
    max_board_c: float = -math.inf
    max_board_at_s: float = 0.0
    max_junction_c: float = -math.inf
    max_junction_at_s: float = 0.0


class Scorer:
    """The light is piecewise constant, so the worst 20 ms begins or ends at one of its changes.

    Colours mix on the u'v' diagram in proportion to X + 15Y + 3Z, so the error of an average is
    the average of the errors with that weight.
    """

    def __init__(self, plant: Plant, faults: Faults, target: Setpoint) -> None:
        self._plant, self._rated = plant, plant.board.panel.rated_cd_m2
        driver = driver_of(plant.board)
        self._passing_s = driver.settle_s + _FRAMES_S
        self._chooses_colour = len(plant.groups) > 1
        self.wanted = Wanted(target, driver.settle_s, driver.start_s)
        self._excuses = Excuses(plant, faults)
        self.starts_at_s = STARTS_AT_S
        self.recent = self.latest = 0.0
        """The worst Δu'v' since someone set `recent` to 0, and the last one, from power-up on."""
        self._score = Score()
        self._since_s = self._stepping_until_s = self._dark_from_s = 0.0
        self._xyz, self._cause = plant.xyz, ""
        self._flashing_cd_m2 = self._cycle_s = 0.0
        """The light that is missing between slow pulses, and the longest cycle of skipping."""
        self._spare_s, self._stepped_s = _MIXES_S, 0.0
        """How much more may be left out for the latest step, and when that came."""
        self._strobing = False
        self._pieces: deque[tuple[float, float, float, float, float, float]] = deque()
        """Start, end, weight, Δu', Δv' and the luminance's error."""
        self._lit_s = self._uv_squares = self._judged_s = self._luminance_squares = 0.0
        self._excused_s: defaultdict[str, float] = defaultdict(float)
        self._step_s: float | None = None
        """When the step came that the light has yet to settle after."""
        self._settled_s: float | None = None
        plant.watchers.append(self.catch_up)

    def command(self, target: Setpoint) -> None:
        """From now on this is wanted."""
        self.catch_up()
        now_s, wanted, last = self._since_s, self.wanted, self.wanted.target
        wanted.change(target, now_s)
        if _steps(last, target, now_s):
            self._spare_s = min(self._spare_s + (now_s - self._stepped_s) / 2, _MIXES_S)
            self._stepped_s, self._stepping_until_s = now_s, wanted.grace_until_s
        if now_s >= self.starts_at_s:
            if self._step_s is None or self._settled_s is not None or self._step_s > now_s:
                self._step_s = max(now_s, wanted.fade_end_s)
            self._settled_s = None
        self._strobing = target.command is not None and target.command.strobe != "off"
        self.catch_up()

    def score(self) -> Score:
        """The figures so far."""
        self.catch_up()
        score = Score(**vars(self._score))
        if self._lit_s:
            score.worst_delta_uv = score.worst_delta_uv or 0.0
            score.rms_delta_uv = math.sqrt(self._uv_squares / self._lit_s)
        if self._judged_s:
            score.rms_luminance_error = math.sqrt(self._luminance_squares / self._judged_s)
            score.judged_share = self._judged_s / self._since_s
        score.excused_s = {cause: round(time_s, 3) for cause, time_s in self._excused_s.items()}
        return score

    def catch_up(self) -> None:
        """Score the light that has been on since the last change, and look at the plant anew."""
        plant, score, wanted = self._plant, self._score, self.wanted
        start_s, now_s = self._since_s, plant.timeline.time_s
        if now_s > start_s:
            span_s, passing_s = now_s - start_s, min(self._passing_s + self._cycle_s, self._spare_s)
            if span_s <= passing_s and start_s < self._stepping_until_s:
                # The groups latch one after another, so a step passes through mixes of both.
                self._excused_s["step" if start_s >= self.starts_at_s else "start"] += span_s
                self._spare_s -= span_s
            else:
                for cut_s in sorted((self.starts_at_s, wanted.grace_until_s)):
                    if start_s < cut_s < now_s:
                        self._judge(start_s, cut_s)
                        start_s = cut_s
                self._judge(start_s, now_s)
        self._since_s, self._xyz = now_s, plant.xyz
        self._flashing_cd_m2 = self._cycle_s = 0.0
        for leds in plant.groups:
            pulses = leds.pulses
            if (pulses.window.frame_s if pulses.window else pulses.period_s) > _FLASHES_S:
                self._flashing_cd_m2 += leds.light * leds.per_light[1] * (1 - leds.duty)
            elif pulses.every > 1:  # It takes a new drive only when its cycle ends.
                self._cycle_s = max(self._cycle_s, pulses.period_s)

        board_c, junction_c = plant.heat.board_c, max(plant.junctions_c)
        if board_c > score.max_board_c:
            score.max_board_c, score.max_board_at_s = board_c, now_s
        if junction_c > score.max_junction_c:
            score.max_junction_c, score.max_junction_at_s = junction_c, now_s
        self._excuses.update(board_c, junction_c)
        self._cause, level = "", plant.xyz[1] / self._rated
        if now_s < wanted.steady_from_s or level < (1 - _SHORT) * wanted.goal.low:
            dark = level < _DARK * wanted.target.level_at(now_s) or not level
            self._cause = self._excuses.cause(dark, self._strobing)

    def _judge(self, start_s: float, end_s: float) -> None:
        (x, y, z), span_s = self._xyz, end_s - start_s
        allowed = self.wanted.at(start_s + span_s / 2)
        weight, du, dv = x + 15 * y + 3 * z, 0.0, 0.0
        if y > 0:
            du, dv = allowed.colour_error(4 * x / weight, 9 * y / weight)
        error = allowed.level_error(y / self._rated)
        dark, cause = error < _DARK - 1, self._cause if error < -_SHORT else ""
        if self._flashing_cd_m2 > y * (0.0 if cause else abs(error)):
            error, cause = -self._flashing_cd_m2 / y, ""
        if start_s < self.starts_at_s:
            dark, cause = False, "start"
        elif y > 0:
            self._lit_s += span_s
            self._uv_squares += (du * du + dv * dv) * span_s
        if cause:
            self._excused_s[cause] += span_s
            error = 0.0
        else:
            self._judged_s += span_s
            self._luminance_squares += error * error * span_s
        if dark:
            self._note_darkness(start_s, end_s, excused=bool(cause))
        else:
            self._dark_from_s = end_s
        if self._step_s is not None and end_s > self._step_s:
            self._time_settling(self._step_s, start_s, end_s)
        self._blend(start_s, end_s, weight, du, dv, error)

    def _note_darkness(self, start_s: float, end_s: float, excused: bool) -> None:
        """Darkness that is too short to see as such shows only in the luminance."""
        score = self._score
        if end_s - self._dark_from_s < EYE_S:
            return
        if start_s - self._dark_from_s < EYE_S:
            score.blackouts, start_s = score.blackouts + 1, self._dark_from_s
        if not excused:
            score.dark_s += end_s - start_s
            score.dark_at_s = start_s if score.dark_at_s is None else score.dark_at_s

    def _time_settling(self, step_s: float, start_s: float, end_s: float) -> None:
        (x, y, z), goal, score = self._xyz, self.wanted.goal, self._score
        error, weight = goal.level_error(y / self._rated), x + 15 * y + 3 * z
        near = abs(error) <= SETTLED_LUMINANCE or (error < 0 and bool(self._cause))
        if near and y > 0 and self._chooses_colour:
            near = math.dist(goal.uv, (4 * x / weight, 9 * y / weight)) <= SETTLED_UV
        if not near:
            self._settled_s = None
        elif self._settled_s is None:
            self._settled_s = max(start_s, step_s)
        took_s = (end_s if self._settled_s is None else self._settled_s) - step_s
        if score.settling_s is None or took_s > score.settling_s:
            score.settling_s, score.settling_at_s = took_s, step_s
        if self._settled_s is not None and end_s - self._settled_s >= SETTLED_FOR_S:
            self._step_s = None

    def _blend(
        self, start_s: float, end_s: float, weight: float, du: float, dv: float, error: float
    ) -> None:
        """Note the errors of each window of `EYE_S` that could be the worst."""
        pieces = self._pieces
        if end_s - start_s >= EYE_S and (not pieces or pieces[-1][1] - pieces[-1][0] >= EYE_S):
            # A mix of two long pieces is no worse than the worse of them.
            pieces.clear()
            pieces.append((start_s, end_s, weight, du, dv, error))
            self._note(math.hypot(du, dv), abs(error), end_s)
            return
        pieces.append((start_s, end_s, weight, du, dv, error))
        ends_s = [piece[0] + EYE_S for piece in pieces if start_s < piece[0] + EYE_S < end_s]
        for window_end_s in (*ends_s, end_s):
            self._note(*self._errors_until(window_end_s), window_end_s)
        while pieces[0][1] < end_s - EYE_S:
            pieces.popleft()

    def _errors_until(self, end_s: float) -> tuple[float, float]:
        seen_s = lit_s = total = total_u = total_v = total_error = 0.0
        for from_s, to_s, weight, du, dv, error in self._pieces:
            if (overlap_s := min(to_s, end_s) - max(from_s, end_s - EYE_S)) > 0:
                seen_s += overlap_s
                lit_s += overlap_s if weight else 0.0
                total += weight * overlap_s
                total_u += weight * overlap_s * du
                total_v += weight * overlap_s * dv
                total_error += error * overlap_s
        # A window that is mostly dark holds only the staggered edge of switching on or off.
        delta_uv = math.hypot(total_u, total_v) / total if lit_s > EYE_S / 2 else 0.0
        return delta_uv, abs(total_error) / max(seen_s, EYE_S / 2)

    def _note(self, delta_uv: float, luminance_error: float, at_s: float) -> None:
        score, self.latest = self._score, delta_uv
        if delta_uv > self.recent:
            self.recent = delta_uv
        if at_s > self.starts_at_s:
            if delta_uv > (score.worst_delta_uv or 0.0):
                score.worst_delta_uv, score.worst_at_s = delta_uv, at_s
            if luminance_error > score.worst_luminance_error:
                score.worst_luminance_error, score.worst_luminance_at_s = luminance_error, at_s


def _steps(last: Setpoint, target: Setpoint, now_s: float) -> bool:
    """Whether the drive has to jump."""
    before, after = ((each.level_at(now_s), *each.white_at(now_s)) for each in (last, target))
    return _strobe(last) != _strobe(target) or not all(map(math.isclose, before, after))


def _strobe(target: Setpoint) -> tuple[str, float, float] | None:
    asked = target.command
    return None if asked is None else (asked.strobe, asked.persistence, asked.strobe_delay_s)
