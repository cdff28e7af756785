"""The law Dᵢ = L_C − Kᵢ·Sᵢ, and what the core does around any regulator."""

import math

import pytest
from msgspec.structs import replace

from controller import Fault, Tuning
from controller.ofb import FeedbackState, OpticalFeedback, differences
from controller.regulators import FixedStepRegulator, IntegralRegulator
from controller.sensing.unmixing import Signal
from controller.tff import look_up
from tests.controller.lamps import RGB

D65, TRIMS = (0.3127, 0.329), (1.0, 2.0, 1.25)
LOOKUP = look_up(RGB, None, [25.0] * 3, D65, None)
GREEN = [Signal(1, 0.4, 0.001)]


class Scripted:
    """A regulator that gives one answer, and notes what it was given."""

    def __init__(self, answer, state=()):
        self.answer, self.calls, self.state = answer, [], state
        self.tuning = self.acquiring = None

    def update(self, trims, errors, noise, dt_s):
        self.calls.append((trims, errors, noise, dt_s, self.acquiring))
        if isinstance(self.answer, Exception):
            raise self.answer
        return self.answer


def feedback(own, state=None, **changes):
    return OpticalFeedback(replace(RGB, **changes), state or FeedbackState(TRIMS), own)


def test_the_error_is_the_share_of_its_light_that_a_trimmed_group_lacks():
    signals = [Signal(2, 0.6, 0.001), *GREEN]
    assert feedback(None).errors(signals, LOOKUP) == pytest.approx([0.25, 0.2])


def test_a_group_that_has_just_left_the_mix_is_judged_alike():
    lookup = replace(LOOKUP, shares=(1.0, 0.0, 0.0), duties=(0.5, 0.0, 0.0))
    assert differences(RGB, lookup, TRIMS, GREEN) == pytest.approx([0.2])


def test_with_feedback_alone_the_error_includes_the_light_that_heat_has_taken():
    config = replace(RGB, mode="ofb")
    hot, red = look_up(config, None, [80.0] * 3, D65, None), RGB.groups[0].xyz
    lost = 1 - red.at(80)[1] / red.at(25)[1]
    assert differences(config, hot, TRIMS, [Signal(0, 1.0, 0.001)]) == pytest.approx([lost])


def test_without_feedback_there_is_no_error_and_no_trim():
    regulator = Scripted(TRIMS)
    off = feedback(regulator, mode="tff")
    off.update(GREEN, [0.2], False, 1.0)
    assert (off.errors(GREEN, LOOKUP), off.applied_trims, regulator.calls) == ([0], (1, 1, 1), [])
    assert feedback(None).applied_trims == TRIMS
    assert feedback(None).errors(GREEN, None) == [0]


def test_the_regulator_is_given_every_group_and_the_time_since_its_last_call():
    regulator = Scripted(TRIMS)
    loop = feedback(regulator)
    loop.update(GREEN, [0.2], True, 5.0)
    loop.update([], [], True, 5.25)
    loop.update([Signal(0, 0.9, 0.002)], [0.1], False, 5.5)
    assert regulator.tuning is RGB.tuning
    assert regulator.calls == [
        (TRIMS, [0, 0.2, 0], [math.inf, 0.001, math.inf], 0, True),
        (TRIMS, [0.1, 0, 0], [0.002, math.inf, math.inf], 0.5, False),
    ]
    assert loop.state.errors == (0.1, 0.2, 0)
    assert loop.faults == []


@pytest.mark.parametrize(
    ("answer", "acquiring", "trims"),
    [
        ((1.01, 1.98, 1.25), False, (1.01, 1.98, 1.25)),
        ((1.1, 1.6, 1.25), False, (1.01, 1.96, 1.25)),
        ((1.3, 1.8, 1.25), True, (1.15, 1.9, 1.25)),
        ((1e308, -1e308, 1.25), False, (1.02, 1.96, 1.25)),
    ],
)
def test_all_trims_are_rate_limited_by_one_factor(answer, acquiring, trims):
    loop = feedback(Scripted(answer))
    loop.update(GREEN, [0.2], acquiring, 0.0)
    assert loop.trims == pytest.approx(trims)


def test_trims_stay_within_their_bounds():
    loop = feedback(Scripted((0.99, 2.02, 1.25)), tuning=Tuning(trim_min=0.995, trim_max=2.01))
    loop.update(GREEN, [0.2], False, 0.0)
    assert loop.trims == pytest.approx((0.995, 2.01, 1.25))


@pytest.mark.parametrize(
    ("answer", "failure"),
    [
        ((1.0, 1.0), "ValueError: it returned [1.0, 1.0], and not 3 finite trims"),
        ((1, 1, math.inf), "ValueError: it returned [1.0, 1.0, inf], and not 3 finite trims"),
        (OSError("x" * 300), "OSError: " + "x" * 191),
    ],
)
def test_a_regulator_that_fails_is_named_and_not_called_again(answer, failure):
    regulator = Scripted(answer)
    loop = feedback(regulator)
    for now_s in (0.0, 0.4):
        loop.update(GREEN, [0.2], False, now_s)
    assert (loop.faults, loop.trims) == ([Fault("regulator-failed", failure)], TRIMS)
    assert (len(regulator.calls), loop.errors(GREEN, LOOKUP)) == (1, [0])


@pytest.mark.parametrize(("own", "saved"), [((0.5,), (0.5,)), ([0.5], ()), (("text",), ())])
def test_a_regulator_s_state_is_saved_if_it_is_a_tuple_of_floats(own, saved):
    loop = feedback(Scripted(TRIMS, own))
    loop.update(GREEN, [0.2], False, 0.0)
    restored = Scripted(TRIMS, "its own")
    feedback(restored, loop.state)
    assert (loop.state.regulator, restored.state) == (saved, saved or "its own")


def test_a_regulator_needs_nothing_but_update():
    class Bare:
        def update(self, trims, errors, noise, dt_s):
            return trims

    loop = feedback(bare := Bare())
    loop.update(GREEN, [0.2], False, 0.0)
    assert (vars(bare), loop.faults, loop.state.regulator) == ({}, [], ())


def test_the_board_names_the_regulator():
    loop = feedback(None, regulator="fixed-step")
    loop.update(GREEN, [0.2], False, 0.0)
    assert loop.trims == pytest.approx((1, 2.004, 1.25))


@pytest.mark.parametrize(("error", "gain"), [(1e-5, 0.02), (0.008, 0.27), (0.5, 0.52)])
def test_the_integral_gain_rises_as_the_filtered_error_exceeds_the_noise(error, gain):
    (trim,) = IntegralRegulator().update([2.0], [error], [0.001], 0.4)
    assert (trim / 2 - 1) / error == pytest.approx(gain, rel=0.001)


def test_a_fixed_step_is_not_taken_for_noise():
    trims = FixedStepRegulator().update([1.0] * 2, [0.0005, -0.1], [0.001] * 2, 0.4)
    assert trims == pytest.approx([1, 0.998])
