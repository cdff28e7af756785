"""Brings a state that an earlier release saved in a recording to today's names."""

from typing import Any

_RENAMED = {
    "handover_k": "bumpless_offset_k",
    "doubt": "fault_count",
    "chasing": "converging",
    "share": "factor",
    "wanted": "on",
}
_MOVED = {
    "heat": "thermal",
    "ntcs": "thermometers",
    "trims": "feedback.trims",
    "leans": "feedback.regulator",
    "room": "setpoint.auto",
    "target": "setpoint.setpoint",
    "condition": "supervisor.condition",
    "faults": "supervisor.faults",
    "protection": "supervisor.derating",
    "fan": "supervisor.fan",
    "reported": "supervisor.reported",
    "clipping": "clipper.clipping",
    "derating": "clipper.derating",
    "layout": "stagger.layout",
    "restless_s": "stagger.setpoint_changed_s",
    "streaming": "stagger.streaming",
}


def upgrade_state(saved: Any) -> Any:
    """Both the argument and the result are plain data. A state of today's is returned as it is."""
    if not isinstance(saved, dict) or "modulator" in saved:
        return saved
    state = _group_by_stage(saved) if "heat" in saved else dict(saved)
    state["quantiser"] = {"open_outputs": state.pop("open_outputs", ())}
    parts = state.keys() & {"stagger", "strobe", "quantiser"}
    state["modulator"] = {name: state.pop(name) for name in parts}
    return state


def _group_by_stage(saved: dict[str, Any]) -> dict[str, Any]:
    """The first release kept one flat state."""
    state: dict[str, Any] = {"wear": {}, "strobe": {}}
    for key, value in _rename(saved).items():
        stage, _, name = _MOVED.get(key, key).rpartition(".")
        (state.setdefault(stage, {}) if stage else state)[name] = value
    state["sensors"] = [{"health": health} for health in state.pop("trusts", ())]
    state["thermal"]["sensor_c"] = state["thermal"]["board_c"]
    return state


def _rename(value: Any) -> Any:
    if isinstance(value, dict):
        return {_RENAMED.get(key, key): _rename(each) for key, each in value.items()}
    return [_rename(each) for each in value] if isinstance(value, list | tuple) else value
