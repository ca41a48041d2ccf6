"""Which variant of a comparison to take, and what speaks against those that cost less."""

from collections.abc import Sequence
from dataclasses import dataclass

from swarm_gnc.report.readout import days
from swarm_gnc.report.studies.conditions import ARRIVAL, DEADLINE, LIMITS, Conditions
from swarm_gnc.report.studies.digits import digits_for, written
from swarm_gnc.report.studies.results import (
    ABORT,
    CLOSEST,
    ON_TIME,
    TOTAL,
    TOTAL_DRAG,
    Row,
    costs,
    outcome,
)
from swarm_gnc.safety.constraint import ROUNDING_M
from swarm_gnc.scenario.schema.destinations import Safety

_MAX_PASSED_OVER = 3


@dataclass(frozen=True)
class Variant:
    """A row, with its own conditions if it has a valid scenario, and those of the comparison."""

    row: Row
    own: Conditions | None
    base: Conditions

    def warnings(self) -> list[str]:
        """Return the run's warnings, and the hazards that its own limits let pass."""
        found = list(self.row["warnings"] or ())
        if not (self.own and self.row["achieved"]):
            return found
        closest_m, margin_m = CLOSEST.of(self.row), ABORT.of(self.row)
        # Where nobody has set a limit, the default of the key says what is close.
        limit_m = self.base.separation_m or self.own.separation_m or Safety().min_separation_m
        if closest_m is not None and closest_m < limit_m - ROUNDING_M:
            why = "with no separation limit set"
            if self.base.separation_m:
                why = f"inside the scenario's limit of {limit_m:g} m"
            distance = written(closest_m, digits_for([closest_m, limit_m]))
            found.append(f"two satellites pass at {distance} m, {why}")
        if margin_m is not None and margin_m < -ROUNDING_M:
            found.append(f"it is not passively safe: the abort margin is {written(margin_m)} m")
        return found

    def changes(self) -> dict[str, str]:
        """Return those of its conditions that are not the scenario's."""
        words = self.own.words if self.own else {}
        return {key: text for key, text in words.items() if text != self.base.words[key]}

    def notices(self) -> list[str]:
        """Return what loading it noted, beyond the scenario's notices and its own warnings."""
        known = *self.base.notices, *self.warnings()
        return [text for text in (self.own.notices if self.own else ()) if text not in known]


def recommendation(variants: Sequence[Variant]) -> list[str]:
    """Name the cheapest that is on time and has no warning, and then any that are cheaper."""
    rows = [each.row for each in variants]
    paid = costs(rows)
    digits = {cost: digits_for(map(cost.of, rows)) for cost in paid}

    def price(variant: Variant) -> list[float]:
        return [float(written(cost.of(variant.row) or 0, digits[cost])) for cost in paid]

    def priced(variant: Variant) -> str:
        amounts = [
            f"{written(value, digits[cost])} {cost.unit}"
            + f" ({days(value)}) at high drag" * (cost.unit == "s")
            for cost in paid
            if (value := cost.of(variant.row)) is not None
        ]
        whole = " in the whole run" * (TOTAL in paid or TOTAL_DRAG in paid)
        return f"{variant.row['label']}, with {' and '.join(amounts)}{whole}"

    ranked = sorted((each for each in variants if outcome(each.row) == ON_TIME), key=price)
    if not ranked:
        return []
    if (best := next((each for each in ranked if not each.warnings()), None)) is None:
        return [
            "None is recommended, since each that is on time has a warning.",
            f"The cheapest of them is {priced(ranked[0])}: {'; '.join(ranked[0].warnings())}.",
        ]
    cheaper = [each for each in ranked if price(each) < price(best)]
    ties = sum(price(each) == price(best) and not each.warnings() for each in ranked) - 1
    first = f"Cheapest on time{' without a warning' * bool(cheaper)}: {priced(best)}."
    if (closest_m := CLOSEST.of(best.row)) is not None:
        first += f" Its closest approach is {written(closest_m)} m."
    for key, text in best.changes().items():
        first += f" {key}: {text}." * (key in (DEADLINE, ARRIVAL, LIMITS))
    first += f" Others that cost the same: {ties}." * (ties > 0)
    rest = len(cheaper) - _MAX_PASSED_OVER
    return [
        first,
        *(
            f"Cheaper, but not recommended: {priced(each)}: {'; '.join(each.warnings())}."
            for each in cheaper[:_MAX_PASSED_OVER]
        ),
        *[f"Others that are cheaper and have warnings: {rest}."] * (rest > 0),
    ]
