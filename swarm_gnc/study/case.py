"""Fly one case of a study, and measure it."""

import time
from typing import Any

from swarm_gnc.evaluation.flight_log import FlightLog
from swarm_gnc.evaluation.verdict import judge, last_leg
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
_OF_DRAG = ("transfer_high_drag_s", "least_high_drag_s", "total_high_drag_s")
LAST_KEYS = ("warnings", "partial_arrival", *_OF_DRAG)
"""Keys after those, which older folders lack too, and which many studies leave empty."""


def measure(scenario_text: str) -> Row:
    """Return the figures of a scenario's flight, or why there are none. It never raises."""
    try:
        setup = Setup(load_scenario(parse_yaml(scenario_text, "scenario")[0]))
        log, began_s = FlightLog(setup), time.thread_time()
        for frame in fly(setup):
            log.add(frame)
        compute_s = time.thread_time() - began_s
        run = judge(setup, log.flight())
    except ScenarioError as error:
        return not_flown(f"does not apply: {cause_of(error)}")
    except Exception as error:  # A user's controller can raise anything.
        return not_flown(f"crashed: {type(error).__name__}: {error}")
    summary = run.summary
    flying = [each for each in summary["satellites"] if each["destination"] is not None]
    arrivals = [each["arrived_s"] for each in flying]
    arrived = len(arrivals) - arrivals.count(None)
    due = min(len(setup.names), len(last_leg(setup, run).goals))
    return {key: summary[key] for key in _FROM_SUMMARY + _LATER_FROM_SUMMARY} | {
        "abort_margin_m": summary["abort"] and summary["abort"]["margin_m"],
        "arrived_s": None if None in arrivals else max(arrivals, default=None),
        "position_error_m": max((each["position_error_m"] for each in flying), default=None),
        "compute_s": compute_s,
        "warnings": summary["warnings"],
        "partial_arrival": [arrived, due] if arrived < due else None,
        **_drag_figures(summary["drag"]),
    }


def _drag_figures(drag: dict[str, Any] | None) -> Row:
    if drag is None:
        return dict.fromkeys(_OF_DRAG)
    total_s = sum(each["high_drag_s"] for each in drag["satellites"])
    figures = drag | {"total_high_drag_s": total_s}
    return {key: figures[key] for key in _OF_DRAG}


def not_flown(reason: str) -> Row:
    """Return the same keys for a case that did not fly."""
    measured = "arrived_s", "position_error_m", "compute_s"
    row: Row = dict.fromkeys(_FROM_SUMMARY + WHOLE_RUN + measured + LAST_KEYS)
    return row | {"achieved": False, "on_time": False, "reason": reason}


def cause_of(error: ScenarioError) -> str:
    """Return the first fault's key and cause."""
    return ": ".join(filter(None, [error.key, error.cause]))
