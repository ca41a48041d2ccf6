"""Judge a flight from its true trajectory alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swarm_gnc.arrays import Ints
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.evaluation.burn_count import burn_warnings, burns_made, spent_burns
from swarm_gnc.evaluation.corrections import filter_hint, filter_summary
from swarm_gnc.evaluation.drag import drag_summary
from swarm_gnc.evaluation.flight_log import Flight
from swarm_gnc.evaluation.legs import LegJudge, LegVerdict, delta_v_m_s
from swarm_gnc.evaluation.navigation_errors import (
    arrival_hint,
    navigation_summary,
    navigation_warnings,
)
from swarm_gnc.safety.flown import FlownPaths, Passes
from swarm_gnc.safety.passive import passive_separation
from swarm_gnc.scenario.checks.geometry import model_warnings
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.testbed.interlock import LATCHING
from swarm_gnc.words import first_few, some

_LEAST_FLOOR_M_S = 1e-6  # below this a floor is the solver's rounding, and a ratio to it is noise


@dataclass(frozen=True, eq=False)
class Run(Flight):
    """A flight with its verdict. `summary` is the content of `summary.json`."""

    summary: dict[str, Any]


def judge(setup: Setup, flight: Flight) -> Run:
    """Return the flight with its summary. A flight that was cut short is never achieved."""
    legs, burns = LegJudge(setup, flight), burns_made(setup, flight)
    verdicts = [legs.judge(leg) for leg in legs.legs]
    last = verdicts[-1]
    if last.leg not in legs.assigned:  # The fleet flew on toward an earlier formation.
        last = legs.judge(last_leg(setup, flight), to_the_end=True)
    counted = [each for each in verdicts if each.achieved is not None]
    failures = []
    if len(flight.time_s) <= setup.last_step:
        planned_s = setup.scenario.duration_s
        failures.append(f"the run was interrupted at {flight.time_s[-1]:g} s of {planned_s:g} s")
    on_time = not failures and all(each.on_time for each in counted)
    missed = [(n, each) for n, each in enumerate(verdicts, start=1) if each.achieved is False]
    numbered = any(each.replaced and each.misses for _, each in missed)
    failures += first_few(
        [f"leg {n}: " * numbered + "; ".join(each.misses) for n, each in missed if each.misses]
    )
    missing = {
        i
        for _, each in missed
        for i, j in enumerate(each.destinations.tolist())
        if j != SPARE and each.arrived_s[i] is None
    }
    failures += first_few(spent_burns(setup, burns, sorted(missing))) + first_few(legs.breaches)
    remarks = first_few([text for each in counted for text in each.lateness])

    satellites, taken = _satellites(setup, flight, last, burns), set(last.destinations.tolist())
    transfer = sum(each["transfer_delta_v_m_s"] for each in satellites)
    passes = legs.paths.passes(setup.limits.separation_m)
    summary: dict[str, Any] = {
        "format": 1,
        "achieved": not failures,
        "on_time": on_time,
        "reason": "; ".join(failures + remarks) or None,
        "total_delta_v_m_s": sum(each["delta_v_m_s"] for each in satellites),
        "transfer_delta_v_m_s": transfer,
        "lower_bound_m_s": last.lower_bound_m_s,
        "ratio_to_lower_bound": ratio(transfer, last.lower_bound_m_s) if on_time else None,
        "min_separation_m": float(passes.distances_m.min()) if len(passes.steps) else None,
        "passive_separation_m": _passive_separation_m(setup, flight),
        "unfilled_destinations": [n for j, n in enumerate(last.leg.names) if j not in taken],
        "warnings": _warnings(setup, flight, legs.shortfall(last.leg), last, verdicts, burns),
        "satellites": satellites,
        "legs": [_leg(each) for each in verdicts],
        "closest": _closest(setup, passes),
        "abort": _abort(setup, legs.paths),
    }
    summary["filter"] = filter_summary(setup, flight)
    summary["plume"] = _plume(setup, legs.paths)
    summary["drag"] = drag_summary(setup, flight, last)
    summary["warnings"] += filter_hint(setup) if legs.breaches else []
    summary["navigation"] = navigation_summary(setup.names, flight.navigation)
    summary["warnings"] += navigation_warnings(summary["navigation"])
    tolerance_m = setup.scenario.arrival.position_m
    summary["warnings"] += arrival_hint(
        sorted(missing), setup.names, flight.navigation, tolerance_m
    )
    return Run(**{key: getattr(flight, key) for key in Flight.__annotations__}, summary=summary)


def warnings_of(setup: Setup, run: Run) -> list[str]:
    """Return a run's warnings, and one more if an older summary passes a flight that fails.

    A summary without `legs` judged only the last, and moved coasting bodies on the linear model.
    """
    warnings = list(run.summary["warnings"])
    if "legs" not in run.summary and run.summary["achieved"]:
        afresh = judge(setup, run).summary
        if not afresh["achieved"]:
            warnings.append(
                "this summary is of an older version; judged afresh, the run is not achieved: "
                f"{afresh['reason']}. Delete summary.json, and `swarm-gnc report` replaces it"
            )
    return warnings


def last_leg(setup: Setup, flight: Flight) -> Leg:
    """Return the formation that was assigned at the end."""
    formations = [event.formation for event in flight.events if event.kind == "assignment"]
    return setup.leg(formations[-1] if formations else None)


def ratio(transfer_m_s: float, floor_m_s: float | None) -> float | None:
    """Return a transfer's ΔV over its floor, if it has one."""
    return transfer_m_s / floor_m_s if floor_m_s and floor_m_s > _LEAST_FLOOR_M_S else None


def _leg(verdict: LegVerdict) -> dict[str, Any]:
    return {
        "at_s": float(verdict.leg.start_s),
        "arrive_by_s": float(verdict.leg.deadline_s),
        "achieved": verdict.achieved,
        "on_time": verdict.on_time,
        "transfer_delta_v_m_s": sum(verdict.transfer_m_s.tolist()),
        "holding_delta_v_m_s": sum(verdict.holding_m_s.tolist()),
        "lower_bound_m_s": verdict.lower_bound_m_s,
    }


def _satellites(
    setup: Setup, flight: Flight, last: LegVerdict, burns: list[Ints]
) -> list[dict[str, Any]]:
    spent = delta_v_m_s(setup, flight.accelerations[:-1])
    return [
        {
            "name": setup.names[i],
            "destination": None if j == SPARE else last.leg.names[j],
            "delta_v_m_s": float(spent[:, i].sum()),
            "transfer_delta_v_m_s": float(last.transfer_m_s[i]),
            "reserve_m_s": float(flight.reserves_m_s[-1, i]),
            "arrived_s": last.arrived_s[i],
            "position_error_m": last.errors_m[i],
            "burns": len(burns[i]),
        }
        for i, j in enumerate(last.destinations.tolist())
    ]


def _closest(setup: Setup, passes: Passes) -> dict[str, Any] | None:
    if not len(passes.steps):
        return None
    nearest = passes.distances_m.argmin()
    names = [setup.names[i] for i in sorted(passes.pairs[nearest])]
    return {"satellites": names, "time_s": float(passes.times_s[nearest])}


def _abort(setup: Setup, paths: FlownPaths) -> dict[str, Any] | None:
    if setup.limits.passive is None:
        return None
    worst = setup.limits.passive.worst(paths)
    keys = "margin_m", "satellite", "other", "failure_s"
    return {key: worst and getattr(worst, key) for key in keys}


def _plume(setup: Setup, paths: FlownPaths) -> dict[str, Any] | None:
    if setup.limits.plume is None:
        return None
    worst = setup.limits.plume.margins(paths).worst
    keys = "margin_m", "satellite", "other", "time_s"
    return {key: worst and getattr(worst, key) for key in keys}


def _passive_separation_m(setup: Setup, flight: Flight) -> float | None:
    """Return the least radial and cross-track distance if all thrust stopped at the end."""
    if len(setup.names) < 2:
        return None
    step = len(flight.time_s) - 1
    try:
        roe = setup.roe_map.to_roe(step, flight.states[-1])
        least_m = passive_separation(setup.roe_map.chief(step), roe)
    except ValueError:  # the reference is equatorial under J2, or somebody is on no closed orbit
        return None
    return least_m if np.isfinite(least_m) else None


def _warnings(
    setup: Setup,
    flight: Flight,
    shortfall: str,
    last: LegVerdict,
    verdicts: list[LegVerdict],
    burns: list[Ints],
) -> list[str]:
    # Only the paths of satellites that are being guided need to be within the model's range.
    warnings = model_warnings(setup, flight.states * (flight.destinations != SPARE)[:, :, None])
    if shortfall and shortfall not in last.misses:
        warnings.append(shortfall)
    if unsolved := [f"{each.leg.start_s:g} s" for each in verdicts if np.isnan(each.floor_m_s)]:
        warnings.append(f"the solver failed on the floor from {some(unsolved)}, so it is unknown")
    warnings += first_few(burn_warnings(setup, burns))
    texts = [event.text for event in flight.events if event.kind == "warning"]
    return warnings + first_few(sorted(texts, key=lambda text: not text.startswith(LATCHING)))
