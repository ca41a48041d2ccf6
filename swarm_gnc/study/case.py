"""Fly one case of a study, and measure it."""

import time
from typing import Any

from swarm_gnc.evaluation.flight_log import FlightLog
from swarm_gnc.evaluation.verdict import judge
from swarm_gnc.scenario import ScenarioError, load_scenario
from swarm_gnc.scenario.formats.yaml_text import parse_yaml
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.simulation import fly

Row = dict[str, Any]

_FROM_SUMMARY = (
    "achieved",
    "on_time",
    "reason",
    "transfer_delta_v_m_s",
    "lower_bound_m_s",
    "ratio_to_lower_bound",
    "min_separation_m",
)
_LATER_FROM_SUMMARY = ("total_delta_v_m_s", "legs", "closest")
WHOLE_RUN = (*_LATER_FROM_SUMMARY, "abort_margin_m")
"""Keys that come last in a row, and that older study folders lack."""


def measure(scenario_text: str) -> Row:
    """Return the figures of a scenario's flight, or why there are none. It never raises."""
    try:
        setup = Setup(load_scenario(parse_yaml(scenario_text, "scenario")[0]))
        log, began_s = FlightLog(setup), time.thread_time()
        for frame in fly(setup):
            log.add(frame)
        compute_s = time.thread_time() - began_s
        summary = judge(setup, log.flight()).summary
    except ScenarioError as error:
        return not_flown(f"does not apply: {cause_of(error)}")
    except Exception as error:  # A user's controller can raise anything.
        return not_flown(f"crashed: {type(error).__name__}: {error}")
    flying = [each for each in summary["satellites"] if each["destination"] is not None]
    arrivals = [each["arrived_s"] for each in flying]
    return {key: summary[key] for key in _FROM_SUMMARY + _LATER_FROM_SUMMARY} | {
        "abort_margin_m": summary["abort"] and summary["abort"]["margin_m"],
        "arrived_s": None if None in arrivals else max(arrivals, default=None),
        "position_error_m": max((each["position_error_m"] for each in flying), default=None),
        "compute_s": compute_s,
    }


def not_flown(reason: str) -> Row:
    """Return the same keys for a case that did not fly."""
    measured = "arrived_s", "position_error_m", "compute_s"
    row: Row = dict.fromkeys(_FROM_SUMMARY + WHOLE_RUN + measured)
    return row | {"achieved": False, "on_time": False, "reason": reason}


def flew(row: Row) -> bool:
    """Whether the row has figures."""
    return row["compute_s"] is not None


def cause_of(error: ScenarioError) -> str:
    """Return the first fault's key and cause."""
    return ": ".join(filter(None, [error.key, error.cause]))
