"""A summary's figures, legs and closest approach in words, for the console and the pages."""

from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from swarm_gnc.evaluation.verdict import ratio
from swarm_gnc.safety.constraint import ROUNDING_M
from swarm_gnc.scenario.schema.scenario import Scenario
from swarm_gnc.vehicle.burns import DAY_S
from swarm_gnc.words import some

LegRow = Mapping[str, Any]  # one of a summary's `legs`

LAST_LEG_ONLY = (
    "This summary judges only the last of several legs. "
    "Delete summary.json, and `swarm-gnc report` judges them all."
)
OF_THE_LAST_LEG = (
    "The verdict covers all legs. Transfer ΔV, floor, arrival and miss are those of the last."
)
OUTCOMES = "on time", "late", "failed", "replaced"


def shown(value: object, unit: str = "") -> str:
    """Return a value as a reader wants it: numbers to four digits, and a dash for None."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        value = f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{value} {unit}" if unit else str(value)


def leg_outcome(leg: LegRow) -> str:
    """Return the verdict on a leg, in a word or two."""
    if leg["achieved"] is None:
        return "replaced"
    return "failed" if not leg["achieved"] else "on time" if leg["on_time"] else "late"


def summed(legs: Sequence[LegRow], key: str) -> float | None:
    """Return the sum of a figure over legs, if each has it."""
    values = [leg[key] for leg in legs]
    return None if None in values else sum(values)


def ratio_to_floors(legs: Sequence[LegRow]) -> float | None:
    """Return the transfer ΔV of legs over the sum of their floors, if each was on time."""
    transfer, floor = (summed(legs, key) for key in ("transfer_delta_v_m_s", "lower_bound_m_s"))
    return ratio(transfer or 0.0, floor) if all(leg["on_time"] for leg in legs) else None


def leg_totals(legs: Sequence[LegRow]) -> str:
    """Return what all legs spent together."""
    transfer, holding = (summed(legs, f"{part}_delta_v_m_s") for part in ("transfer", "holding"))
    over = ratio_to_floors(legs)
    against = "" if over is None else f" ({over:.3f} × the sum of their floors)"
    return f"transfer {transfer:.4g} m/s{against}, holding {holding:.4g} m/s"


def several_legs(rows: Sequence[Mapping[str, Any]]) -> bool:
    """Say whether a study's transfer ΔV, floor and arrival cover only the last of several legs."""
    return any(len(row.get("legs") or ()) > 1 for row in rows)


def legs_over_runs(rows: Sequence[Mapping[str, Any]]) -> list[list[Any]]:
    """Return each campaign leg's number, the count of each outcome, and its median transfer ΔV."""
    lines = []
    by_run = [row["legs"] for row in rows if row.get("legs")]
    for number, legs in enumerate(zip(*by_run, strict=True)):
        counts = Counter(map(leg_outcome, legs))
        spent = median(leg["transfer_delta_v_m_s"] for leg in legs)
        lines.append([number + 1, *(counts[each] for each in OUTCOMES), spent])
    return lines


def closest_pair(summary: Mapping[str, Any]) -> str:
    """Return who came closest and when, or "" if the summary does not say."""
    closest = summary.get("closest")
    return f"{' and '.join(closest['satellites'])} at {closest['time_s']:.0f} s" if closest else ""


def passive_safety(scenario: Scenario, summary: Mapping[str, Any]) -> str:
    """Return the promise and its least margin, or "" if the summary has none."""
    abort, promise = summary.get("abort"), scenario.safety.passive
    if not abort or not promise:
        return ""
    if abort["margin_m"] is None:
        return "there is no obstacle or separation to keep"
    kept = "kept" if abort["margin_m"] >= -ROUNDING_M else "broken"
    return (
        f"{kept} for coasts of {promise.horizon_s:g} s{' (not enforced)' * (not promise.enforce)}; "
        f"the least margin is {shown(abort['margin_m'], 'm')}, to {abort['other']}, "
        f"if {abort['satellite']} loses its thrust at {abort['failure_s']:.0f} s"
    )


def over_the_floor(scenario: Scenario, summary: Mapping[str, Any]) -> tuple[str, str] | None:
    """Return the transfer ΔV over the floor, with a remark, if an enforced promise was kept."""
    promise, margin_m = scenario.safety.passive, (summary.get("abort") or {}).get("margin_m")
    if not promise or not promise.enforce or margin_m is None or margin_m < -ROUNDING_M:
        return None
    legs = [leg for leg in summary.get("legs", ()) if leg["achieved"] is not None]
    if (over := ratio_to_floors(legs)) is None:
        return None
    extra_m_s = sum(leg["transfer_delta_v_m_s"] - leg["lower_bound_m_s"] for leg in legs)
    remark = "for safety, and for whatever the controller, errors and faults add"
    return shown(
        round(extra_m_s, 6) + 0.0, "m/s"
    ), f"({round(100 * (over - 1), 2) + 0.0:.2f} %) {remark}"


def filter_totals(totals: Mapping[str, Any]) -> str:
    """Return what the safety filter did, from a summary's `filter`."""
    if not (count := totals["commands"]):
        return "changed no command"
    whose = some([each["name"] for each in totals["satellites"]])
    first, last = (f"{totals[key]:.10g} s" for key in ("first_s", "last_s"))
    when = f"at {first}" if first == last else f"from {first} to {last}"
    whole, largest = (shown(totals[key], "m/s") for key in ("change_m_s", "largest_m_s"))
    much = whole if count == 1 else f"{whole} in all and {largest} at most"
    return f"changed {count} command{'s' * (count > 1)} {when}, by {much} ({whose})"


def drag_totals(drag: Mapping[str, Any] | None) -> list[str]:
    """Return what steering by drag took, from a summary's `drag`."""
    if not drag:
        return []
    taken_s, least_s, floor_s = (
        drag[key] for key in ("transfer_s", "least_transfer_s", "least_high_drag_s")
    )
    time = f"did not end; the least time is {days(least_s)}"
    if taken_s is not None:
        time = f"took {days(taken_s)}"
        time += f", {taken_s / least_s:.3f} × the least time of {days(least_s)}" if least_s else ""
    high = f"Time at high drag in the transfer: {days(drag['transfer_high_drag_s'])} in all"
    if floor_s is not None:
        high += f"; the floor, beside the reference with the least drag, is {days(floor_s)}"
    lost_m = [each["altitude_lost_m"] for each in drag["satellites"]]
    lost = "not known, since only the plant high_fidelity has the drag that all share"
    if None not in lost_m:
        lost = " to ".join(dict.fromkeys(shown(each, "m") for each in (min(lost_m), max(lost_m))))
    return [f"The transfer by drag {time}", high, f"Altitude lost: {lost}"]


def days(time_s: float) -> str:
    """Return a time in days."""
    return f"{time_s / DAY_S:.4g} days"
