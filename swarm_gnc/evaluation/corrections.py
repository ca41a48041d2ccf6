"""When and how much the safety filter acted, by the pilots' own reports."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from swarm_gnc.evaluation.flight_log import Event, Flight
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.words import some


def corrections_of(flight: Flight) -> dict[str | None, list[Event]]:
    """Return the events of each satellite whose commands were changed, in order of time."""
    found = defaultdict(list)
    for event in flight.events:
        if event.kind == "correction":
            found[event.satellite].append(event)
    return found


def filter_summary(setup: Setup, flight: Flight) -> dict[str, Any] | None:
    """Return the summary's `filter`: the fleet's totals, and those of each corrected satellite."""
    if not setup.rules.safety_filter:
        return None
    found = corrections_of(flight)
    satellites = [{"name": name} | _totals(found[name]) for name in setup.names if name in found]
    return _totals([each for own in found.values() for each in own]) | {"satellites": satellites}


def filter_hint(setup: Setup) -> list[str]:
    """Return the advice for a run that broke a limit, if the filter could have acted."""
    names = [repr(name) for name, traits in setup.controllers.items() if not traits.avoids]
    if setup.rules.safety_filter or not names:
        return []
    whose = f"the plans of {some(names)} do not keep the safety limits"
    return [f"{whose}; `safety.filter: true` corrects them"]


def _totals(events: Sequence[Event]) -> dict[str, Any]:
    changes_m_s, times_s = [each.change_m_s or 0.0 for each in events], [e.time_s for e in events]
    return {
        "commands": len(events),
        "change_m_s": float(sum(changes_m_s)),
        "largest_m_s": max(changes_m_s, default=0.0),
        "first_s": min(times_s, default=None),
        "last_s": max(times_s, default=None),
    }
