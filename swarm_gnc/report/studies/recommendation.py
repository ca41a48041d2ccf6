"""Which variant of a comparison to take, and what speaks against those that cost less."""

from collections.abc import Sequence
from dataclasses import dataclass

from swarm_gnc.report.readout import days
from swarm_gnc.report.studies.conditions import ARRIVAL, DEADLINE, LIMITS, Conditions
from swarm_gnc.report.studies.digits import digits_for, written
from swarm_gnc.report.studies.results import (
    CLOSEST,
    ON_TIME,
    TOTAL,
    TOTAL_DRAG,
    Row,
    close_start,
    costs,
    hazards,
    outcome,
)

_MAX_PASSED_OVER = 3


@dataclass(frozen=True)
class Variant:
    """A row, with its own conditions if it has a valid scenario, and those of the comparison."""

    row: Row
    own: Conditions | None
    base: Conditions

    def warnings(self) -> list[str]:
        """Return the run's warnings, and the hazards that its own limits let pass."""
        found = hazards(self.row, self.own, self.base) if self.own else []
        return [*(self.row["warnings"] or ()), *found]

    def changes(self) -> dict[str, str]:
        """Return those of its conditions that are not the scenario's."""
        words = self.own.words if self.own else {}
        return {key: text for key, text in words.items() if text != self.base.words[key]}

    def notices(self) -> list[str]:
        """Return what else is to be known, beyond the scenario's notices and its own warnings."""
        if not self.own:
            return []
        noted = *self.own.notices, close_start(self.row, self.own.separation_m)
        known = *self.base.notices, *self.warnings()
        return [text for text in noted if text and text not in known]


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

    on_time = [each for each in variants if outcome(each.row) == ON_TIME]
    ranked = sorted(on_time, key=lambda each: (price(each), len(each.changes())))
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
        why = close_start(best.row, best.own.separation_m) if best.own else ""
        first += f" Its closest approach is {written(closest_m)} m{': ' * bool(why)}{why}."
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
