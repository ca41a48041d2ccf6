"""drag.csv: the ballistic coefficient of each satellite that steers by drag, at each step."""

import csv
import math
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.evaluation.flight_log import Flight
from swarm_gnc.report.files import whole_lines
from swarm_gnc.scenario import ScenarioError
from swarm_gnc.scenario.resolve.mission import Setup

DRAG_TABLE, DRAG_HEADER = "drag.csv", "time_s,satellite,ballistic_coefficient_kg_m2"


def append_drag(folder: Path, setup: Setup, first: int, ballistic_kg_m2: Floats) -> None:
    """Write the rows of the fleet's (K, N) coefficients from a step on."""
    by_drag = setup.scenario.by_drag
    with (folder / DRAG_TABLE).open("a", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [float(step * setup.step_s), setup.names[i], held[i]]
            for step, held in enumerate(ballistic_kg_m2.tolist(), start=first)
            for i in by_drag
        )


def is_drag_table(path: Path) -> bool:
    """Say whether a file begins as a run's does."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline(200).rstrip() == DRAG_HEADER.encode()


def with_drag(folder: Path, setup: Setup, flight: Flight) -> Flight:
    """Return a flight with the folder's coefficients, if it has any. Raises ScenarioError."""
    if not (by_drag := setup.scenario.by_drag):
        return flight
    path, samples = folder / DRAG_TABLE, len(flight.time_s)
    held = np.tile([float(each.ballistic_kg_m2) for each in setup.hardware], (samples, 1))
    rows, count = csv.reader(whole_lines(path)), 0
    try:
        if ",".join(next(rows, [])) != DRAG_HEADER:
            raise ValueError(f"the first line must be {DRAG_HEADER}")
        for count, row in enumerate(islice(rows, samples * len(by_drag)), start=1):
            step, n = divmod(count - 1, len(by_drag))
            name, time_s = setup.names[by_drag[n]], step * setup.step_s
            if (
                len(row) != 3
                or row[1] != name
                or not abs(float(row[0]) - time_s) < setup.step_s / 2
            ):
                raise ValueError(f"expected the row of {name} at {time_s:g} s")
            held[step, by_drag[n]] = value = float(row[2])
            if not 0 < value < math.inf:
                raise ValueError("a coefficient is not positive and finite")
        if count < samples * len(by_drag):
            raise ValueError("it ends before trajectory.csv does")
    except ScenarioError:
        raise
    except (ValueError, csv.Error) as error:
        raise ScenarioError(str(path), "", f"is damaged: {error}", rows.line_num) from None
    return replace(flight, ballistic_kg_m2=held)
