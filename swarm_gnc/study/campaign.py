"""Monte Carlo over a scenario's dispersions and noise."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import betaincinv

from swarm_gnc.report.studies.conditions import guidance_of
from swarm_gnc.report.studies.results import ABORT, CLOSEST, ERROR, HIGH_DRAG, TRANSFER
from swarm_gnc.scenario import Scenario
from swarm_gnc.study.batch import Batch
from swarm_gnc.study.case import Row
from swarm_gnc.study.draws import Draws
from swarm_gnc.study.folder import StudyFolder

_SPREAD = (TRANSFER, ERROR, CLOSEST, ABORT, HIGH_DRAG)
_PERCENTS = (5, 50, 95)
_TAIL = 0.025  # on each side of a 95 % interval


def campaign(
    draws: Draws, runs: int, study: StudyFolder, batch: Batch, on_run: Callable[[int], None]
) -> list[Row]:
    """Fly those of the runs 1 to `runs` that the study lacks, and return a row for each."""
    scenario, numbers = draws.scenario, range(1, runs + 1)
    missing = [run for run in numbers if not is_flown(study, scenario, run)]
    cases = ((run, draws.text(run)) for run in missing)
    study.fly(cases, batch, lambda done: on_run(runs - len(missing) + done))
    shared = {"controller": guidance_of(scenario), "method": scenario.assignment.method}
    return [
        {"run": run, "seed": draws.seed(run), "label": f"run {run}", **shared, "settings": {}}
        | study.figures[run]
        | {"replay": study.replay(run)}
        for run in numbers
    ]


def is_flown(study: StudyFolder, scenario: Scenario, run: int) -> bool:
    """Say whether a run need not be flown. A row without `legs` was judged on the last alone."""
    row = study.figures.get(run)
    return row is not None and (row["legs"] is not None or not scenario.later_formations)


def statistics_of(rows: Sequence[Row], separation_limit_m: float) -> dict[str, Any]:
    """Return the success rate, and percentiles over all runs that flew and over the achieved."""
    achieved = [row for row in rows if row["achieved"]]
    successes = len(achieved)
    return {
        "runs": len(rows),
        "successes": successes,
        "success_rate": successes / len(rows),
        "interval": clopper_pearson(successes, len(rows)),
        "separation_limit_m": separation_limit_m,
        "percentiles": _percentiles({q.key: [row[q.key] for row in rows] for q in _SPREAD}),
        "achieved_percentiles": _percentiles({q.key: list(map(q.of, achieved)) for q in _SPREAD}),
    }


def _percentiles(columns: dict[str, list[float | None]]) -> dict[str, dict[str, float]]:
    return {
        key: {str(p): float(np.percentile(known, p)) for p in _PERCENTS}
        for key, values in columns.items()
        if (known := [value for value in values if value is not None])
    }


def clopper_pearson(successes: int, runs: int) -> list[float]:
    """Return the ends of an interval that holds the true rate at least 95 times in 100."""
    failures = runs - successes
    low = betaincinv(successes, failures + 1, _TAIL) if successes else 0.0
    high = betaincinv(successes + 1, failures, 1 - _TAIL) if failures else 1.0
    return [float(low), float(high)]
