"""A study's rows as a reader should take them: outcomes, the figures that count, and warnings."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from swarm_gnc.report.readout import legs_over_runs, several_legs
from swarm_gnc.report.studies.conditions import BY_DRAG, Conditions
from swarm_gnc.report.studies.digits import digits_for, written
from swarm_gnc.safety.constraint import ROUNDING_M
from swarm_gnc.scenario.schema.destinations import Safety
from swarm_gnc.words import some

Row = Mapping[str, Any]

ON_TIME, LATE, FAILED, NOT_FLOWN = "on time", "late", "not achieved", "not flown"
_ROUNDING = 1e-6  # in any of the units: runs that differ by less are alike
_MAX_WARNINGS = 5  # kinds, in a summary


@dataclass(frozen=True)
class Quantity:
    """One figure of a row."""

    key: str
    name: str
    unit: str = ""
    worst: Callable[..., Any] = max
    floor: str = ""  # the key of its lower bound
    signed: bool = False

    @property
    def heading(self) -> str:
        """Its name and unit."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def of(self, row: Row) -> float | None:
        """Return its value, unless that would mislead.

        A fleet without thrust has no ΔV to compare. The arrival and error of some of a fleet say
        nothing of the rest; a row of an older version does not say whether it has them all.
        """
        if self in (TRANSFER, TOTAL) and row["controller"] == BY_DRAG:
            return None
        doubtful = row["warnings"] is None and not row["achieved"]
        if self in (ARRIVED, ERROR) and (row["partial_arrival"] or doubtful):
            return None
        value = row[self.key]
        return value if value is not None and math.isfinite(value) else None

    def shortfall(self, row: Row) -> str | None:
        """Return how many arrived, if that stands in place of its value."""
        return arrivals(row) if self in (ARRIVED, ERROR) else None

    def worst_of(self, rows: Sequence[Row]) -> Row:
        """Return the worst of the rows that have a value, or that in which fewest arrived."""
        if short := list(filter(self.shortfall, rows)):
            return min(short, key=lambda row: row["partial_arrival"][0])
        return self.worst((row for row in rows if self.of(row) is not None), key=self.of)

    def cells(self, rows: Sequence[Row], *limits: float) -> list[str | None]:
        """Return each row's value, with the digits to differ from the others and from limits."""
        values = list(map(self.of, rows))
        if self is COMPUTE:
            return [None if value is None else f"{value:.2f}" for value in values]
        digits, zeros = digits_for([*values, *limits]), self.unit != "s"
        return [None if value is None else written(value, digits, zeros) for value in values]


TRANSFER = Quantity("transfer_delta_v_m_s", "Transfer ΔV", "m/s", floor="lower_bound_m_s")
FLOOR = Quantity("lower_bound_m_s", "Floor", "m/s")
RATIO = Quantity("ratio_to_lower_bound", "Ratio to the floor")
TOTAL = Quantity("total_delta_v_m_s", "ΔV of the whole run", "m/s")
HIGH_DRAG = Quantity("transfer_high_drag_s", "Time at high drag", "s", floor="least_high_drag_s")
DRAG_FLOOR = Quantity("least_high_drag_s", "Floor of high drag", "s")
TOTAL_DRAG = Quantity("total_high_drag_s", "High drag in the whole run", "s")
ARRIVED = Quantity("arrived_s", "Last arrival", "s")
ERROR = Quantity("position_error_m", "Final position error", "m")
CLOSEST = Quantity("min_separation_m", "Closest approach", "m", min)
ABORT = Quantity("abort_margin_m", "Abort margin", "m", min, signed=True)
COMPUTE = Quantity("compute_s", "Computing time", "s")
QUANTITIES = (
    *(TRANSFER, FLOOR, RATIO, TOTAL, HIGH_DRAG, DRAG_FLOOR, TOTAL_DRAG),
    *(ARRIVED, ERROR, CLOSEST, ABORT, COMPUTE),
)


def measured(rows: Sequence[Row], among: Sequence[Quantity] = QUANTITIES) -> list[Quantity]:
    """Return the quantities that any row has."""
    return [each for each in among if any(each.of(row) is not None for row in rows)]


def costs(rows: Sequence[Row]) -> list[Quantity]:
    """Return what the rows are ranked by: ΔV before drag, and with several legs the whole run."""
    return measured(rows, (TOTAL, TOTAL_DRAG) if several_legs(rows) else (TRANSFER, HIGH_DRAG))


def limit_of(quantity: Quantity, conditions: Conditions) -> float | None:
    """Return the value beyond which a run is late or unsafe, if there is one."""
    limits = {ARRIVED: conditions.deadline_s, CLOSEST: conditions.separation_m or None, ABORT: 0.0}
    return limits.get(quantity)


def flew(row: Row) -> bool:
    """Whether the row has figures."""
    return row["compute_s"] is not None


def outcome(row: Row) -> str:
    """Return the verdict on a case, in a word or two."""
    if not row["achieved"]:
        return FAILED if flew(row) else NOT_FLOWN
    return ON_TIME if row["on_time"] else LATE


def arrivals(row: Row) -> str | None:
    """Return how many arrived, if some did not."""
    return "{} of {} arrived".format(*row["partial_arrival"]) if row["partial_arrival"] else None


def hazards(row: Row, own: Conditions, base: Conditions) -> list[str]:
    """Return what an achieved case's own limits let pass. `base` is the study's scenario."""
    if not row["achieved"]:
        return []
    found, closest_m, margin_m = [], CLOSEST.of(row), ABORT.of(row)
    # Where nobody has set a limit, the default of the key says what is close.
    limit_m = base.separation_m or own.separation_m or Safety().min_separation_m
    if closest_m is not None and max(closest_m + ROUNDING_M, own.separation_m) < limit_m:
        why = "with no separation limit set"
        if base.separation_m:
            why = f"inside the scenario's limit of {limit_m:g} m"
        distance = written(closest_m, digits_for([closest_m, limit_m]))
        found.append(f"two satellites pass at {distance} m, {why}")
    if margin_m is not None and margin_m < -ROUNDING_M:
        found.append(f"it is not passively safe: the abort margin is {written(margin_m)} m")
    return found


def with_hazards(rows: Sequence[Row], conditions: Conditions) -> list[Row]:
    """Return a campaign's rows, with their `hazards` among their warnings."""
    found = ((row, hazards(row, conditions, conditions)) for row in rows)
    return [{**r, "warnings": [*(r["warnings"] or ()), *more]} if more else r for r, more in found]


def close_start(result: Row, limit_m: float) -> str:
    """Return why a row or a summary is achieved inside its separation limit, or "" if it is not."""
    closest_m = result[CLOSEST.key]
    if not result["achieved"] or closest_m is None or closest_m >= limit_m - ROUNDING_M:
        return ""
    return f"a pair starts inside the limit of {limit_m:g} m, and comes no nearer than it started"


def leg_results(rows: Sequence[Row]) -> list[list[Any]]:
    """Return each leg's number, its count of each outcome, and the achieved runs' median ΔV."""
    medians = {leg[0]: leg[-1] for leg in legs_over_runs([row for row in rows if row["achieved"]])}
    return [[*leg[:-1], medians.get(leg[0])] for leg in legs_over_runs(rows)]


def worst_runs(rows: Sequence[Row]) -> dict[Quantity, Row]:
    """Return the worst of all that flew, failed or not, by each measure in which they differ."""
    worst = {}
    for each in (*costs(rows), ARRIVED, ERROR, CLOSEST, ABORT):
        values = [value for row in rows if (value := each.of(row)) is not None]
        short = set(map(each.shortfall, filter(flew, rows)))
        if len(short) > 1 or (values and max(values) - min(values) > _ROUNDING):
            worst[each] = each.worst_of(rows)
    return worst


def campaign_warnings(rows: Sequence[Row]) -> list[str]:
    """Return a line for each of the commonest warnings. Those alike but for numbers are one."""
    kinds: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for row in rows:
        for text in row["warnings"] or ():
            kinds[re.sub(r"\d+(\.\d+)?", "", text)].setdefault(row["run"], text)
    lines = []
    for texts in sorted(kinds.values(), key=len, reverse=True)[:_MAX_WARNINGS]:
        run, text = next(iter(texts.items()))
        who = f"{len(texts)} of {len(rows)} runs, such as " * (len(texts) > 1)
        lines.append(f"Warning in {who}run {run}: {text}")
    if len(kinds) > _MAX_WARNINGS:
        lines.append(f"Other kinds of warning: {len(kinds) - _MAX_WARNINGS}. Each row has its own.")
    if older := [str(row["run"]) for row in rows if flew(row) and row["warnings"] is None]:
        lines.append(f"An older version kept no warnings of these runs: {some(older)}.")
    return lines
