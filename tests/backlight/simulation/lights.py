"""A plant that gives whatever light a test says, so that the scorer's answer is known."""

import math
from dataclasses import asdict
from functools import cache
from types import SimpleNamespace

from backlight.simulation.results.scoring import Score, Scorer
from backlight.simulation.verdict import Limits, judge
from boards.load import load_board
from controller import Command
from controller.setpoint.fade import Setpoint
from sim.physics.pulses import Pulses

WHITE, WARM = (1 / 3, 1 / 3), (0.44, 0.40)
PULSES = Pulses(0.0, 0.001, (0.0003,), (1.0,))
reference = cache(load_board)


def xyz(level, white=WHITE):
    """The reference board is rated at 1000 cd/m²."""
    x, y = white
    return 1000 * level * x / y, 1000 * level, 1000 * level * (1 - x - y) / y


def delta_uv(first, second):
    """From CIE 15."""
    uvs = [(4 * x / (12 * y - 2 * x + 3), 9 * y / (12 * y - 2 * x + 3)) for x, y in (first, second)]
    return math.dist(*uvs)


class Stage:
    """It starts with half of the rated white, asked for and given."""

    def __init__(self, board=None, groups=3):
        self.groups = [
            SimpleNamespace(duty=0.3, load=0.3, pulses=PULSES, light=1.0, per_light=(0, 100))
            for _ in range(groups)
        ]
        self.plant = SimpleNamespace(
            timeline=SimpleNamespace(time_s=0.0),
            board=board or reference(),
            heat=SimpleNamespace(board_c=40.0),
            junctions_c=[50.0],
            groups=self.groups,
            xyz=xyz(0.5),
            watchers=[],
        )
        self.faults = SimpleNamespace(active=frozenset())
        self.scorer = Scorer(self.plant, self.faults, Setpoint.dark(WHITE))
        self.ask(0.5)

    def at(self, time_s):
        """Step as the plant does, ten times a second at least."""
        timeline = self.plant.timeline
        while timeline.time_s + 0.15 < time_s:
            timeline.time_s += 0.1
            self._changed()
        timeline.time_s = time_s
        return self

    def ask(self, level, white=WHITE, **keys):
        command = Command(brightness=level, white=white, **keys)
        self.scorer.command(self.scorer.wanted.target.follow(command, self.plant.timeline.time_s))
        return self

    def give(self, level, white=WHITE):
        self.plant.xyz = xyz(level, white)
        self._changed()
        return self

    def heat(self, board_c=40.0, junction_c=50.0):
        self.plant.heat.board_c, self.plant.junctions_c = board_c, [junction_c]
        self._changed()
        return self

    def inject(self, *faults):
        self.faults.active = frozenset(faults)
        self._changed()
        return self

    def _changed(self):
        for watcher in self.plant.watchers:
            watcher()

    def until(self, time_s):
        return self.at(time_s).scorer.score()


def verdict_on(score, named=(), problem=None, **limits):
    figures = asdict(score) | {"faults": named}
    return judge(figures, Limits(**limits), 30.0, problem)


def unit_figures(worst, problem=None, dark_s=0.0, **limits):
    score = Score(worst, judged_share=0.9, dark_s=dark_s)
    return asdict(score) | {"faults": []} | verdict_on(score, (), problem, **limits).document()
