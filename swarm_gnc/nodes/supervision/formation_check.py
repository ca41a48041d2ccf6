"""Check a formation that a user has published, as the scenario file's would be. No ROS here."""

import math
from typing import Any

from swarm_gnc.scenario.checks.cross_block import cross_faults
from swarm_gnc.scenario.checks.drag import drag_leg_faults
from swarm_gnc.scenario.checks.geometry import formation_faults
from swarm_gnc.scenario.checks.passive_safety import passive_formation_faults
from swarm_gnc.scenario.errors import Fault, Refusal, ScenarioError, quote, refuse
from swarm_gnc.scenario.formats.yaml_text import parse_yaml
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.schema.tasking import LaterFormation
from swarm_gnc.scenario.validation import locate, validate

_SOURCE = "/formation"


def accept_formation(setup: Setup, message: Any, step: int) -> LaterFormation:
    """Return a swarm_gnc/Formation as the formation from a step on. Raises ScenarioError."""
    data: dict[str, Any] = {"at_s": step * setup.step_s}
    if message.formation.strip():
        data["formation"], _ = parse_yaml(message.formation, _SOURCE)
    if message.destinations:
        data["destinations"] = [
            {
                "name": each.name or f"d{number}",
                "position_m": list(map(float, each.position_m)),
                "velocity_m_s": list(map(float, each.velocity_m_s)),
                "motion": each.motion or "fixed",
            }
            for number, each in enumerate(message.destinations, start=1)
        ]
    try:
        data["arrive_by_s"] = _deadline_s(setup, message, data["at_s"])
        formation = validate(LaterFormation, data)
        extended = setup.scenario.model_copy(update={"later_formations": (formation,)})
        refuse(Fault(path[2:], cause) for path, cause in cross_faults(extended))
        refuse(drag_leg_faults(formation, ()) if setup.scenario.by_drag else ())
        refuse(formation_faults(setup, formation, ()))
        refuse(passive_formation_faults(setup, formation, ()))
    except Refusal as refusal:
        raise locate(refusal.faults, data, {}, _SOURCE) from None
    return formation


def _deadline_s(setup: Setup, message: Any, now_s: float) -> float:
    """Return the deadline, rounded down to a step."""
    if bool(message.arrive_by_s) == bool(message.arrive_in_s):
        raise ScenarioError(_SOURCE, "", "give one of arrive_by_s and arrive_in_s")
    key = "arrive_by_s" if message.arrive_by_s else "arrive_in_s"
    deadline_s, end_s = (
        message.arrive_by_s or now_s + message.arrive_in_s,
        setup.scenario.duration_s,
    )
    if not now_s + setup.step_s - 1e-9 <= deadline_s <= end_s + 1e-9:
        span = f"between the next step ({now_s + setup.step_s:g} s) and the run's end ({end_s:g} s)"
        raise ScenarioError(_SOURCE, key, f"must fall {span}, got {quote(getattr(message, key))}")
    return math.floor(deadline_s / setup.step_s + 1e-7) * setup.step_s
