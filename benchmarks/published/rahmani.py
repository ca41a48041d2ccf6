"""Rahmani, Hadaegh and Agrawal: assignment by the Hungarian method.

The paper prints no positions and no costs, so none of its numbers can be reproduced. Its claims are
checked on `formation_keeping`, which has its orbit and its number of satellites.
"""

from common import published_row

from swarm_gnc import assign, load_scenario, simulate
from swarm_gnc.mission.planning import Decision


def rows() -> list[dict]:
    """Check that flight time changes the assignment, that replicas agree, and that `lqr` holds."""
    choices = {minutes: _assign({"arrive_by_s": 60 * minutes}) for minutes in (10, 30, 70, 110)}
    table = [
        published_row(
            f"{minutes} min",
            "two-burn total, m/s",
            None,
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
    table.append(
        published_row(
            "those four", "distinct assignments", None, different, None, "over 1", different > 1
        )
    )
    same = _assign({"assignment.method": "replicated"}).assignment == choices[110].assignment
    table.append(
        published_row(
            "`replicated`", "equals the central choice", None, str(same), None, "True", same
        )
    )
    summary = simulate(load_scenario("formation_keeping")).summary
    spent = summary["transfer_delta_v_m_s"], summary["lower_bound_m_s"]
    return [
        *table,
        published_row("`lqr`", "transfer ΔV, m/s", None, *spent, "achieved", summary["achieved"]),
    ]


def _assign(changes: dict) -> Decision:
    return assign(load_scenario("formation_keeping", set=changes))
