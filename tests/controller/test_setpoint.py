"""What the core makes of commands: fades, automatic brightness, and the warnings about them."""

import pytest
from msgspec.structs import replace

from controller import Command, Controller, Readings, State
from tests.controller.test_core import AT_25_C, CONFIG, run

D65, WARM, COOL = (0.3127, 0.3290), (0.4599, 0.4106), (0.287, 0.296)
HALF = Command(brightness=0.5, white=D65)
AUTO = replace(HALF, auto=True)


class Light:
    """A caller that passes its command at every step, ten times a second."""

    def __init__(self, command, lux=None, state=None):
        self.controller, self.lux, self.ohms = Controller(CONFIG, state), lux, AT_25_C
        self.ticks = 0
        self.hold(command, 0.1)

    def hold(self, command, duration_s):
        self.command = command
        for _ in range(round(duration_s * 10)):
            readings = Readings(ntc_ohms=(self.ohms,), ambient_lux=self.lux)
            self.controller.step(readings, command, self.ticks / 10)
            self.ticks += 1
        return self.controller.status()

    def ask(self, duration_s=0.1, **request):
        return self.hold(self.command.updated(**request), duration_s)


@pytest.mark.parametrize(("change", "level"), [({"on": False}, 0), ({"brightness": 0.1}, 0.1)])
def test_a_new_fade_time_takes_over_a_fade_to_the_same_level(change, level):
    light, slow = Light(HALF), replace(HALF, fade_s=600, **change)
    assert light.hold(slow, 5).level > 0.48
    assert level < light.hold(replace(slow, fade_s=2), 1).level < 0.4
    assert light.hold(replace(slow, fade_s=2), 1.2).level == level


def test_a_new_fade_time_takes_over_a_fade_to_the_same_white():
    light, slow = Light(HALF), replace(HALF, white=WARM, fade_s=600)
    assert light.hold(slow, 5).xy == pytest.approx(D65, abs=0.003)
    assert light.hold(replace(slow, fade_s=0), 0.1).xy == pytest.approx(WARM, abs=0.001)


@pytest.mark.parametrize("change", [{"white": WARM}, {"white_share": 0.2}])
def test_a_change_of_white_leaves_a_fade_of_level_alone(change):
    light, slow = Light(HALF), replace(HALF, on=False, fade_s=10)
    light.hold(slow, 1)
    assert light.hold(replace(slow, fade_s=0, **change), 4.1).level == pytest.approx(0.5 / 8)


def test_a_request_takes_over_only_what_it_names():
    light = Light(HALF)
    light.ask(1, on=False, fade_s=10)
    light.ask(white=D65)
    assert light.ask(4).level == pytest.approx(0.5 / 8)
    assert light.ask(on=False).level == 0


def test_two_requests_in_one_step_keep_their_own_fades():
    both = HALF.updated(on=False, fade_s=10).updated(white=WARM)
    status = Light(HALF).hold(both, 5.1)
    assert status.level == pytest.approx(0.5 / 8)
    assert status.xy == pytest.approx(WARM, abs=0.001)


# The reference board's curve passes through these points.
@pytest.mark.parametrize(("lux", "level"), [(0, 0.001), (10, 0.05), (5000, 1.0)])
def test_automatic_mode_reads_the_room_before_it_lights(lux, level):
    light = Light(AUTO)
    status = light.hold(AUTO, 0.4)
    assert (status.state, status.luminance, status.warnings) == ("starting", 0, ())
    light.lux = lux
    assert light.hold(AUTO, 0.1).level == pytest.approx(level)


def test_automatic_mode_lights_without_a_room_sensor_that_stays_silent():
    assert Light(AUTO).hold(AUTO, 1.5).level == 0.5


def test_switching_on_into_automatic_mode_goes_straight_to_the_rooms_level():
    light = Light(replace(HALF, on=False), lux=10)
    assert light.ask(on=True, auto=True).level == pytest.approx(0.05)


def test_the_room_does_not_cut_a_fade_short():
    light = Light(HALF, lux=10)
    light.ask(auto=True)
    light.ask(0.8, on=False, fade_s=1)
    assert light.ask(1, on=True, fade_s=60).level < 0.02


def test_the_same_brightness_can_be_set_by_hand_again():
    light = Light(AUTO, lux=10)
    assert light.ask(20, brightness=0.5).level == pytest.approx(0.5)


def test_a_brightness_set_before_the_room_is_read_is_kept():
    light = Light(HALF)
    light.hold(HALF.updated(auto=True).updated(brightness=0.2), 0.3)
    light.lux = 10
    assert light.ask(20).level == pytest.approx(0.2)


def test_a_brightness_set_by_hand_outlives_a_restart():
    light = Light(AUTO, lux=300)
    light.ask(brightness=0.05)
    state = State.new(CONFIG, light.controller.learnt)
    restarted = Light(replace(AUTO, brightness=0.05), 300, state)
    assert restarted.ask(20).level == pytest.approx(0.05)


def test_low_headroom_is_about_the_setting_in_use():
    light = Light(replace(HALF, white=WARM, brightness=0.3))
    assert light.ask().groups[0].headroom < 0
    assert light.ask().warnings == ()
    assert light.ask(brightness=1.0).warnings == ("low-headroom",)
    assert light.ask(on=False).warnings == ()


def test_wear_is_not_reported_while_the_light_is_off():
    controller, command = Controller(CONFIG), replace(HALF, white=COOL, brightness=0.3)
    run(controller, (0.85, 0.6, 0.7), command=command)
    assert controller.status().warnings == ("low-headroom", "touch-up-due")
    run(controller, rounds=1, command=replace(command, on=False))
    assert controller.status().warnings == ()


@pytest.mark.parametrize(
    ("request_", "warnings"),
    [
        ({"brightness": 0.0}, ("zero-brightness",)),
        ({"brightness": 0.0, "on": False}, ()),
    ],
)
def test_status_says_why_a_light_that_is_on_is_dark(request_, warnings):
    status = Light(HALF).ask(**request_)
    assert (status.luminance, status.warnings) == (0, warnings)


def test_a_slow_fade_up_is_lit_from_its_start_with_no_warning():
    status = Light(replace(HALF, on=False)).ask(0.2, on=True, fade_s=600)
    assert status.luminance == pytest.approx(1000 / 10_000, rel=0.3)
    assert status.warnings == ()


def test_status_says_when_derating_has_left_no_light():
    controller = Controller(CONFIG)
    controller.step(Readings(ntc_ohms=(1000.0,)), HALF, 0.0)  # 99 °C, a kelvin under the limit.
    assert controller.status().luminance == 0
    assert controller.status().warnings == ("derated-to-dark",)


@pytest.mark.parametrize("white", ["6500K", "D6", 6500, None, (0.3, 0.3, 0.4), ("0.3", "0.3")])
def test_a_white_that_is_not_a_pair_is_told_what_is_wanted(white):
    with pytest.raises(ValueError, match=r"pair \(x, y\).*parse_white"):
        Command(brightness=0.5, white=white)


def test_a_brightness_that_is_not_a_number_is_told_what_is_wanted():
    with pytest.raises(ValueError, match="brightness is '50%', but must be a number from 0 to 1"):
        Command(brightness="50%", white=D65)
