"""Commands by every route, waits and restarts, against a model of what the user expects."""

import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from backlight.daemon.core import FADE_IN_S
from backlight.daemon.mqtt import home_assistant
from boards.load import load_board
from boards.white import parse_white
from tests.backlight.daemon.light import Light

BOARD = load_board()
FADES_S = st.sampled_from([0, 0, 1, 600])
LEVELS = st.sampled_from([0, 0.2, 0.4])
WHITES = st.sampled_from([(0.3127, 0.329), (0.38, 0.38)])


class Model:
    """A request starts a fade of what it names, unless it only repeats the last such request."""

    def __init__(self):
        self.on, self.brightness, self.lit, self.white = (
            True,
            0.5,
            0.5,
            parse_white(BOARD.panel.white),
        )
        self.asked, self.white_due_s, self.fade = None, 0, ([0, 0], [0, 0])

    def level(self, now_s):
        return np.interp(now_s, *self.fade) ** 3

    def ask_level(self, now_s, fade_s, **named):
        vars(self).update(named)
        self.lit = self.brightness or self.lit
        if self.asked != (asked := (self.on, self.brightness, fade_s)):
            ends = np.cbrt([self.level(now_s), self.brightness * self.on])
            self.asked, self.fade = asked, ([now_s - 1e-9, now_s + fade_s], ends)

    def ask_white(self, now_s, fade_s, white):
        self.white, self.white_due_s = white, now_s + fade_s


class CommandSequences(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.light, self.model = Light(Path(self.folder.name)), Model()
        self.fade_in()

    def teardown(self):
        self.folder.cleanup()

    def fade_in(self):
        self.model.asked, self.model.white_due_s, self.model.fade = None, 0, ([0, 0], [0, 0])
        self.model.ask_level(self.light.now_s, FADE_IN_S)

    @rule(route=st.sampled_from(["http", "serial", "mqtt"]), on=st.booleans(), fade_s=FADES_S)
    def switch(self, route, on, fade_s):
        named = {"on": on}
        if route == "http":
            self.light.http(on=on, fade_s=fade_s)
        elif route == "serial":
            self.light.serial(f"{'on' if on else 'off'} {fade_s}")
        else:
            self.light.mqtt(state="ON" if on else "OFF", transition=fade_s)
            named |= {"brightness": self.model.lit} if on else {}
        self.model.ask_level(self.light.now_s, fade_s, **named)

    @rule(route=st.sampled_from(["http", "serial", "mqtt"]), brightness=LEVELS, fade_s=FADES_S)
    def dim(self, route, brightness, fade_s):
        if route == "http":
            self.light.http(brightness=brightness, fade_s=fade_s)
        elif route == "serial":
            self.light.serial(f"brightness {brightness} {fade_s}")
        else:
            self.light.mqtt(brightness=round(255 * brightness), transition=fade_s)
        self.model.ask_level(self.light.now_s, fade_s, brightness=brightness)

    @rule(route=st.sampled_from(["http", "serial", "mqtt"]), white=WHITES, fade_s=FADES_S)
    def tint(self, route, white, fade_s):
        if route == "http":
            self.light.http(white=list(white), fade_s=fade_s)
        elif route == "serial":
            self.light.serial(f"white {white[0]},{white[1]} {fade_s}")
        else:  # Home Assistant repeats the state of a light that is on.
            state = {"state": "ON"} if self.model.on and self.model.brightness else {}
            self.light.mqtt(color=dict(zip("xy", white)), transition=fade_s, **state)
        self.model.ask_white(self.light.now_s, fade_s, white)

    @rule(duration_s=st.sampled_from([0.3, 1.2]))
    def wait(self, duration_s):
        self.light.wait(duration_s)

    @rule()
    def restart(self):
        self.light.restart()
        self.fade_in()

    @invariant()
    def the_light_is_what_the_user_expects(self):
        model, light, asked_s = self.model, self.light, self.light.now_s
        light.wait(0.1)  # The drivers latch.
        status, (x, y, z) = light.daemon.snapshot(), light.rig.plant.xyz
        assert (status.on, status.brightness) == (model.on, model.brightness)
        assert status.level == pytest.approx(model.level(light.now_s), abs=1e-6)
        lit = model.on and model.brightness > 0
        assert home_assistant.state_of(status, light.daemon.gamut)["state"] == (
            "ON" if lit else "OFF"
        )
        if asked_s >= max(model.fade[0][1], model.white_due_s) and status.state != "starting":
            assert y == pytest.approx(1000 * model.brightness * model.on, rel=0.03)
            assert not lit or math.dist((x / (x + y + z), y / (x + y + z)), model.white) < 0.005
            assert status.warnings == (("zero-brightness",) if model.on and not lit else ())


TestCommandSequences = CommandSequences.TestCase
TestCommandSequences.settings = settings(max_examples=20, stateful_step_count=20)


@pytest.mark.parametrize("brightness", [0.08, 0.5], ids=["another", "the same as before"])
def test_a_brightness_set_by_hand_in_automatic_mode_outlives_a_restart(tmp_path, brightness):
    light = Light(tmp_path, lux=10)
    light.http(auto=True)
    light.wait(3)
    light.http(brightness=brightness)
    light.restart()
    levels = []
    light.rig.plant.watchers.append(lambda: levels.append(light.rig.plant.xyz[1] / 1000))
    light.wait(10)
    assert (max(levels), levels[-1]) == pytest.approx((brightness, brightness), rel=0.05)


def test_stopping_takes_over_a_slow_switch_off(tmp_path):
    light = Light(tmp_path)
    light.wait(1)
    light.http(on=False, fade_s=600)
    light.daemon.stop()
    light.wait(0.8)
    assert light.rig.plant.xyz[1] == 0
