"""Monte Carlo over a scenario's dispersions and noise."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import betaincinv

from swarm_gnc.scenario import Scenario
from swarm_gnc.study.batch import Batch
from swarm_gnc.study.case import Row
from swarm_gnc.study.draws import Draws
from swarm_gnc.study.folder import StudyFolder

_COLUMNS = ("transfer_delta_v_m_s", "position_error_m", "min_separation_m", "abort_margin_m")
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
    shared = {"controller": scenario.controller.type, "method": scenario.assignment.method}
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
    """Return the success rate, and percentiles over all runs that have a figure, failed or not."""
    successes, percentiles = sum(row["achieved"] for row in rows), {}
    for column in _COLUMNS:
        if values := [row[column] for row in rows if row[column] is not None]:
            percentiles[column] = {str(p): float(np.percentile(values, p)) for p in _PERCENTS}
    return {
        "runs": len(rows),
        "successes": successes,
        "success_rate": successes / len(rows),
        "interval": clopper_pearson(successes, len(rows)),
        "separation_limit_m": separation_limit_m,
        "percentiles": percentiles,
    }


def clopper_pearson(successes: int, runs: int) -> list[float]:
    """Return the ends of an interval that holds the true rate at least 95 times in 100."""
    failures = runs - successes
    low = betaincinv(successes, failures + 1, _TAIL) if successes else 0.0
    high = betaincinv(successes + 1, failures, 1 - _TAIL) if failures else 1.0
    return [float(low), float(high)]
