"""Everything that the core remembers between steps, gathered from its stages."""

from msgspec import Struct, field

from controller.clipping import ClipperState
from controller.config import REFERENCE_C, Config, Vector
from controller.ofb import FeedbackState
from controller.output.modulator import ModulatorState
from controller.pulses import StaggerState
from controller.safety.supervisor import Limits, SupervisorState
from controller.safety.wear import WearState
from controller.sensing.history import DriveRecord, History
from controller.sensing.sensors import SensorState
from controller.sensing.thermal import ThermalEstimate
from controller.sensing.thermometers import ThermometerState
from controller.setpoint.auto_brightness import AutoBrightness
from controller.setpoint.generator import SetpointState, Wanted
from controller.tff import Lookup
from controller.values import Drive, GroupDrive

_LONG_AGO_S = -1e18


class Learnt(Struct, frozen=True):
    """The part of the state that should outlive a restart."""

    trims: Vector
    curve_shift: float = 1.0
    """What the user's last brightness multiplies the automatic brightness curve by."""


class State(Struct, frozen=True, kw_only=True):
    """One value, which msgspec can save. Its fields are private to `controller`."""

    time_s: float | None = None
    drive: Drive
    asked: tuple[Wanted | None, Limits | None] = (None, None)
    """What that drive was worked out for."""
    thermometers: ThermometerState | None = None
    thermal: ThermalEstimate
    history: History
    sensors: tuple[SensorState, ...]
    feedback: FeedbackState
    setpoint: SetpointState
    supervisor: SupervisorState = field(default_factory=SupervisorState)
    lookup: Lookup | None = None
    clipper: ClipperState = field(default_factory=ClipperState)
    losses: Vector = ()
    modulator: ModulatorState
    wear: WearState = field(default_factory=WearState)

    @classmethod
    def new(
        cls, config: Config, learnt: Learnt | None = None, junction_rises_k: Vector = ()
    ) -> "State":
        """For a dark panel. `junction_rises_k` is for one that is still warm from being lit."""
        groups, count = config.groups, len(config.groups)
        learnt = learnt or Learnt((1.0,) * count)
        dark = tuple(GroupDrive((0,) * len(g.flux), g.dot_correction, 0.0) for g in groups)
        luminances = tuple(group.xyz.at(REFERENCE_C)[1] for group in groups)
        return cls(
            drive=Drive(dark, (0,) * count),
            thermal=ThermalEstimate(
                junctions_c=(REFERENCE_C,) * count,
                junction_rises_k=junction_rises_k or (0.0,) * count,
            ),
            history=(DriveRecord(_LONG_AGO_S, dark, luminances),),
            sensors=(SensorState(),) * len(config.sensors),
            feedback=FeedbackState(learnt.trims),
            setpoint=SetpointState(AutoBrightness(shift=learnt.curve_shift)),
            modulator=ModulatorState(StaggerState((0,) * count)),
        )
