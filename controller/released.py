"""Released names that the core itself does not use. `install` puts each where it was released."""

from collections.abc import Sequence

from msgspec.structs import replace

from controller import ofb, tff
from controller.config import Config, Vector
from controller.sensing.thermometers import ntc_c
from controller.sensing.unmixing import Signal


def regulate(
    config: Config,
    trims: Vector,
    leans: Vector,
    signals: Sequence[Signal],
    shorts: Sequence[float],
    acquiring: bool,
) -> tuple[Vector, Vector]:
    """One update as a plain function. `shorts` are the errors and `leans` the filtered errors."""
    state = ofb.FeedbackState(trims, leans)
    feedback = ofb.OpticalFeedback(replace(config, mode="ofb+tff"), state, None)
    feedback.update(signals, shorts, acquiring, 0.0)
    return feedback.trims, feedback.state.regulator or leans


def install() -> None:
    vars(ofb).update(regulate=regulate)
    vars(tff).update(ntc_c=ntc_c)
