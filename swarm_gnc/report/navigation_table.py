"""navigation.csv: each estimate's error and 1σ, for a fleet on sensors."""

import csv
import math
from pathlib import Path

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.evaluation.navigation_errors import USED, WIDTH
from swarm_gnc.report.files import whole_lines
from swarm_gnc.scenario import ScenarioError
from swarm_gnc.scenario.resolve.mission import Setup

NAVIGATION = "navigation.csv"

_AXES = "x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"
_COLUMNS = [f"{kind}_{axis}" for kind in ("error", "sigma") for axis in _AXES]
HEADER = ",".join(["time_s", "satellite", "measurements", *_COLUMNS, "nees"])


def append_rows(folder: Path, setup: Setup, first_step: int, rows: Floats) -> None:
    """Append (K, N, 14) rows from a step on, but for those without an estimate."""
    with (folder / NAVIGATION).open("a", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [
                float(step * setup.step_s),
                name,
                int(used),
                *("" if math.isnan(x) else x for x in rest),
            ]
            for step, fleet in enumerate(rows.tolist(), first_step)
            for name, (used, *rest) in zip(setup.names, fleet, strict=True)
            if not math.isnan(used)
        )


def is_ours(path: Path) -> bool:
    """Say whether a file is such a table."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline(1000).strip() == HEADER.encode()


def read_rows(folder: Path, setup: Setup, samples: int) -> Floats | None:
    """Return the (K, N, 14) rows of so many samples, if it has sensors. Raises ScenarioError."""
    if not setup.scenario.navigation.sensors:
        return None
    path, index = folder / NAVIGATION, {name: i for i, name in enumerate(setup.names)}
    rows, lines = np.full((samples, len(index), WIDTH), np.nan), csv.reader(whole_lines(path))
    try:
        if ",".join(next(lines, [HEADER])) != HEADER:
            raise ValueError(f"the first line must be {HEADER}")
        for line in lines:
            if len(line) != WIDTH + 2 or line[1] not in index:
                raise ValueError(f"expected a time, a satellite's name and {WIDTH} cells")
            numbers = [*map(float, line[2:-1]), float(line[-1] or "nan")]
            if not math.isfinite(sum(numbers[USED:-1]) + float(line[0])):
                raise ValueError("a number is not finite")
            if 0 <= (step := setup.model.steps(float(line[0]))) < samples:
                rows[step, index[line[1]]] = numbers
    except ScenarioError:
        raise
    except (ValueError, csv.Error) as error:
        raise ScenarioError(str(path), "", f"is damaged: {error}", lines.line_num) from None
    return rows
