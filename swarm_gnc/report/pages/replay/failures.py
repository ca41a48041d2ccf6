"""When a satellite was dead: unable to thrust, for whatever reason."""

from typing import NamedTuple

import numpy as np

from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.onboard.monitor import DEAD_SCALE, DROPPED_OUT
from swarm_gnc.scenario.resolve.mission import Setup

_DROPPED = "dropped out"
_DEAD_FAULTS = {DROPPED_OUT: _DROPPED, "controller_silent": "silent"}


class Failure(NamedTuple):
    """A time for which a satellite was dead."""

    start_s: float
    end_s: float | None  # None if it lasted
    cause: str


def failures_of(setup: Setup, run: Run) -> list[list[Failure]]:
    """Return each satellite's failures, the earliest first."""
    found: dict[str | None, list[Failure]] = {name: [] for name in setup.names}
    for event in run.events:
        if (own := found.get(event.satellite)) is None or event.text not in _DEAD_FAULTS:
            continue
        lasting = bool(own) and own[-1].end_s is None
        if event.kind == "fault" and not lasting:
            own.append(Failure(event.time_s, None, _DEAD_FAULTS[event.text]))
        elif event.kind == "recovery" and lasting:
            own[-1] = own[-1]._replace(end_s=event.time_s)
    for craft, true in zip(setup.crafts, setup.hardware, strict=True):
        empty_s = run.time_s[run.reserves_m_s[:, craft.index] <= 0]
        since_s = {
            _DROPPED: true.dropout_s,
            "thruster dead": true.weakens[0] if true.weakens[1] < DEAD_SCALE else np.inf,
            "out of fuel": np.inf if craft.drag else empty_s.min(initial=np.inf),
        }
        found[craft.name] += [
            Failure(float(start_s), None, cause)
            for cause, start_s in since_s.items()
            if start_s <= run.time_s[-1]
        ]
    return [sorted(own, key=lambda each: each.start_s) for own in found.values()]
