"""The current that the LEDs draw from their supply."""

from sim.physics.plant import Plant

_EPSILON_S = 1e-10


def current_ma(plant: Plant, time_s: float) -> float:
    """The supply current at one instant of a period in which every group has its pulse."""
    board, total_ma = plant.board, 0.0
    for leds in plant.groups:
        if board.lamp:
            low, high = board.lamp.efficiency
            total_ma += (
                leds.power_w / (low + (high - low) * leds.load) / plant.world.supply_v * 1000
            )
            continue
        pulses = leds.pulses.unskipped
        into_s = pulses.into_period_s(time_s)
        lit = sum(
            current
            for output, (on_s, current) in enumerate(zip(pulses.on_s, pulses.currents))
            if into_s < on_s and output not in leds.open_outputs
        )
        full_ma = board.power_w(leds.figures) / board.supply.voltage_v * 1000
        total_ma += lit / len(pulses.on_s) * full_ma * leds.sag
    return total_ma


def peak_ma(plant: Plant) -> float:
    """The current only rises when a group turns on, so the peak is at one of those instants."""
    now_s = plant.timeline.time_s
    starts_s = [at_s for leds in plant.groups if leds.duty for at_s in leds.pulses.starts_s(now_s)]
    return max((current_ma(plant, start_s + _EPSILON_S) for start_s in starts_s), default=0.0)


def mean_w(plant: Plant) -> float:
    """An inverter's losses are counted; those of external LED drivers are not."""
    if plant.board.lamp:
        return current_ma(plant, 0.0) * plant.world.supply_v / 1000
    return sum(leds.power_w for leds in plant.groups)
