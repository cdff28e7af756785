"""Which boards the C firmware can run, and which of their settings it does not follow."""

from collections.abc import Iterator

from boards.errors import InputError
from boards.schema import Board

_LAW = {
    "mode": ("ofb+tff",),
    "clipping": ("keep-white",),
    "pulses": ("packed", "aligned"),
    "regulator": ("integral",),
    "below_lowest_level": ("lit",),
}


def check_supported(board: Board) -> None:
    if missing := list(_missing(board)):
        raise InputError(
            f"Board {board.name!r} cannot be exported. The C firmware needs:\n"
            + "".join(f"- {each}\n" for each in missing)
            + "Boards `reference` and `strip` have all of that. `backlight run` runs any board."
        )


def ignored_settings(board: Board) -> Iterator[str]:
    for key, followed in _LAW.items():
        if (value := getattr(board.control, key)) not in followed:
            yield f'control.{key} is "{value}", but the C firmware uses "{followed[0]}".'


def _missing(board: Board) -> Iterator[str]:
    if len(board.groups) != 3:
        yield f"three colours, but this board has {len(board.groups)}: {', '.join(board.groups)}"
    elif any(group.share is not None for group in board.groups.values()):
        yield "three colours that it may mix freely, but a group here has a fixed share"
    driver = board.driver["chip"] if board.driver else "lamp" if board.lamp else "tlc5940"
    if board.on_pico:
        yield "TLC5940s or a PCA9685 on its own buses, but this board is driven through a Pico"
    elif driver not in ("tlc5940", "pca9685"):
        yield f"TLC5940s or a PCA9685, but this board's driver is {driver}"
    sensors = list(board.sensors.values())
    if [sensor.chip for sensor in sensors] != ["opt4048"]:
        chips = ", ".join(sensor.chip for sensor in sensors) or "no colour sensor"
        yield f"one OPT4048, but this board has {chips}"
    elif len(board.groups_seen_by(sensors[0])) < len(board.groups):
        yield "an OPT4048 that sees every colour, but this one sees only some"
    if board.thermometer and board.thermometer.chip != "tmp117":
        yield f"an NTC or a TMP117, but this board has {board.thermometer.chip}"
    elif not board.has_thermometer:
        yield "an NTC or a TMP117, but this board has no thermometer"
