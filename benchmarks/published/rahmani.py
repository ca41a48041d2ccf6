"""Rahmani, Hadaegh and Agrawal: assignment by the Hungarian method.

The paper prints no positions and no costs, so none of its numbers can be reproduced. Its claims are
checked on `formation_keeping`, which has its orbit and its number of satellites.
"""

from swarm_gnc import assign, load_scenario, simulate
from swarm_gnc.mission.planning import Decision


def rows() -> list[dict]:
    """Check that flight time changes the assignment, that replicas agree, and that `lqr` holds."""
    choices = {minutes: _assign({"arrive_by_s": 60 * minutes}) for minutes in (10, 30, 70, 110)}
    table = [
        _row(
            f"{minutes} min",
            "two-burn total, m/s",
            choice.total_delta_v_m_s,
            floor=choice.lower_bound_m_s,
            note=f"{' '.join(choice.assignment.values())}. Impulses can undercut the floor's "
            "finite burns."
            if choice.total_delta_v_m_s < choice.lower_bound_m_s
            else " ".join(choice.assignment.values()),
        )
        for minutes, choice in choices.items()
    ]
    different = len({tuple(choice.assignment.values()) for choice in choices.values()})
    table.append(_row("those four", "distinct assignments", different, "over 1", different > 1))
    same = _assign({"assignment.method": "replicated"}).assignment == choices[110].assignment
    table.append(_row("`replicated`", "equals the central choice", str(same), "True", same))
    summary = simulate(load_scenario("formation_keeping")).summary
    spent = summary["transfer_delta_v_m_s"], "achieved", summary["achieved"]
    return [*table, _row("`lqr`", "transfer ΔV, m/s", *spent, floor=summary["lower_bound_m_s"])]


def _assign(changes: dict) -> Decision:
    return assign(load_scenario("formation_keeping", set=changes))


def _row(*values: object, **named: object) -> dict:
    keys = "case", "quantity", "ours", "target", "met", "note", "floor", "published"
    return dict.fromkeys(keys) | dict(zip(keys, values, strict=False)) | named
