"""A host, a cable and a plant on one simulated clock, so that every mishap can be repeated."""

import heapq
import itertools
import math
from functools import cache, partial

from backlight.configure import configure
from backlight.hil.buses import over_link
from backlight.hil.plant import PlantServer
from backlight.loop import Loop
from backlight.simulation.calibration_cache import calibration_of
from backlight.simulation.scenario import Event, Scenario
from benchmarks.cable import PAUSE_S
from boards.load import load_board
from controller import Command, Controller
from hal.hardware import Hardware
from hal.link.link import Link

D65 = (0.3127, 0.3290)
STILL = Scenario(duration_s=3600)
RAMP = Scenario(
    duration_s=3600, event=(Event(at_s=0, ambient_c=25), Event(at_s=10, over_s=20, ambient_c=70))
)


@cache
def config(board, seed=1):
    loaded = load_board(board)
    return configure(loaded, calibration_of(loaded, seed, two_point=False))


def delta_uv(xyz, white):
    """From CIE 15's formulae, and none of ours."""
    (big_x, big_y, big_z), (x, y) = xyz, white
    light, aim = big_x + 15 * big_y + 3 * big_z, 12 * y - 2 * x + 3
    return math.hypot(4 * big_x / light - 4 * x / aim, 9 * big_y / light - 9 * y / aim)


class Wire:
    """The host's `Line` and its `Clock`. `far_end` is given whatever reaches the other side."""

    name = "wire"

    def __init__(self, baud=115_200, true_baud=None, latency_s=0.0002):
        self.baud, self._byte_s, self._latency_s = baud, 10 / (true_baud or baud), latency_s
        self.time_s = 0.0
        self.far_end = lambda data: None
        self.outward = self.homeward = lambda data: [data]
        self._events, self._order = [], itertools.count()
        self._free_s = {"out": 0.0, "home": 0.0}
        self._arrived = b""

    def tamper(self, how):
        self.outward = self.homeward = how

    def now_s(self):
        return self.time_s

    def sleep(self, duration_s):
        end_s = self.time_s + duration_s
        while self._step(end_s):
            pass

    def send(self, data):
        self._carry("out", self.outward(data), self.time_s, lambda piece: self.far_end(piece))

    def reply(self, data, after_s=0.0):
        self._carry("home", self.homeward(data), self.time_s + after_s, self._arrive)

    def receive(self):
        end_s = self.time_s + 0.005
        while not self._arrived and self._step(end_s):
            pass
        data, self._arrived = self._arrived, b""
        return data

    def _arrive(self, piece):
        self._arrived += piece

    def _carry(self, way, pieces, start_s, deliver):
        for index, piece in enumerate(pieces):
            start_s = max(start_s, self._free_s[way]) + index * PAUSE_S
            self._free_s[way] = start_s + len(piece) * self._byte_s
            due_s = self._free_s[way] + self._latency_s
            heapq.heappush(self._events, (due_s, next(self._order), partial(deliver, piece)))

    def _step(self, end_s):
        if not self._events or self._events[0][0] > end_s:
            self.time_s = max(end_s, self.time_s)
            return False
        self.time_s, _, action = heapq.heappop(self._events)
        action()
        return True


class Follower:
    """Keeps a plant level with the wire's clock."""

    def __init__(self, wire, timeline):
        self._wire, self._timeline, self._origin_s = wire, timeline, wire.time_s

    def now_s(self):
        self._timeline.run_until(self._wire.time_s - self._origin_s)
        return self._timeline.time_s

    def sleep(self, duration_s):
        self._timeline.sleep(duration_s)

    @property
    def ahead_s(self):
        return self.now_s() + self._origin_s - self._wire.time_s


class Desk:
    def __init__(self, scenario=STILL, board="reference", **wire):
        self.wire, self._name, self.board = Wire(**wire), board, load_board(board)
        self.start_plant(scenario)
        self.start_host()

    def start_plant(self, scenario=STILL, board=None):
        def send(data):
            self.wire.reply(data, self.server.clock.ahead_s)

        pace = partial(Follower, self.wire)
        self.server = PlantServer(board or self.board, 1, scenario, send, pace)
        self.wire.far_end = self.server.feed

    def start_host(self):
        self.link = Link(self.wire, self.wire, self.board)
        connection = over_link(self.link)
        hardware, controller = (
            Hardware(self.board, connection.buses),
            Controller(config(self._name)),
        )
        command = Command(brightness=0.8, white=D65)
        self.loop = Loop(controller, hardware, connection.buses.clock, command)
        connection.attach(self.loop)
        hardware.start()

    def run(self, duration_s):
        self.loop.run_until(self.wire.time_s + duration_s)

    @property
    def xyz(self):
        self.server.clock.now_s()
        return self.server.rig.plant.xyz

    @property
    def worst(self):
        return self.server.observer.result().worst_delta_uv

    @property
    def status(self):
        return self.loop.controller.status()
