"""trajectory.csv: one row per satellite per step, with every digit."""

import csv
import math
from array import array
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.evaluation.flight_log import Event, Flight
from swarm_gnc.report.files import text_cell, whole_lines
from swarm_gnc.report.navigation_table import read_rows
from swarm_gnc.scenario import ScenarioError
from swarm_gnc.scenario.errors import quote
from swarm_gnc.scenario.resolve.mission import Setup

HEADER = (
    "time_s,satellite,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,"
    "ax_m_s2,ay_m_s2,az_m_s2,reserve_m_s,destination"
)
_COLUMNS = HEADER.count(",") + 1


def destination_cells(setup: Setup, events: Sequence[Event], step: int) -> list[str]:
    """Return the cell for each destination in force at a step, and last the one for a spare."""
    past = (e for e in reversed(events) if e.kind == "assignment" and _step(setup, e) <= step)
    formation = next((event.formation for event in past), None)
    return [*map(text_cell, setup.leg(formation).names), ""]


def write_sample(
    file: TextIO,
    setup: Setup,
    step: int,
    arrays: tuple[Floats, Floats, Floats],
    destinations: Iterable[int],
    events: Sequence[Event],
) -> None:
    """Write a step's rows, from its (N, 6) states, (N, 3) accelerations and (N,) reserves."""
    time_s, cells = float(step * setup.step_s), destination_cells(setup, events, step)
    rows = zip(setup.names, np.column_stack(arrays).tolist(), destinations, strict=True)
    csv.writer(file, lineterminator="\n").writerows(
        [time_s, name, *numbers, cells[j]] for name, numbers, j in rows
    )


def read_flight(path: Path, setup: Setup, events: Sequence[Event]) -> Flight:
    """Return the steps that the file holds in full, with their events. Raises ScenarioError."""
    numbers, destinations, count = array("d"), [], len(setup.names)
    rows = csv.reader(whole_lines(path))
    try:
        if ",".join(next(rows, [HEADER])) != HEADER:
            raise ValueError(f"the first line must be {HEADER}")
        for index, row in enumerate(rows):
            step, i = divmod(index, count)
            if i == 0:
                cells = destination_cells(setup, events, step)
                places = {cell: j for j, cell in enumerate(cells)} | {"": SPARE}
            _check(row, setup, step, i)
            if row[-1] not in places:
                raise ValueError(f"there is no destination {quote(row[-1])}")
            numbers.extend(map(float, row[2:-1]))
            if not math.isfinite(sum(numbers[-len(row[2:-1]) :])):
                raise ValueError("a number is not finite")
            destinations.append(places[row[-1]])
    except ScenarioError:
        raise
    except (ValueError, csv.Error) as error:
        raise ScenarioError(str(path), "", f"is damaged: {error}", rows.line_num) from None
    samples = len(destinations) // count
    if not samples:
        raise ScenarioError(str(path), "", "holds no step: the run ended before its first")
    table = np.frombuffer(numbers).reshape(len(destinations), -1)[: samples * count]
    table = table.reshape(samples, count, -1)
    return Flight(
        setup.scenario,
        setup.step_s * np.arange(samples, dtype=float),
        table[..., :6].copy(),
        table[..., 6:9].copy(),
        table[..., 9].copy(),
        np.array(destinations[: samples * count]).reshape(samples, count),
        tuple(event for event in events if _step(setup, event) < samples),
        navigation=read_rows(path.parent, setup, samples),
    )


def _check(row: list[str], setup: Setup, step: int, i: int) -> None:
    if len(row) != _COLUMNS:
        raise ValueError(f"expected {_COLUMNS} cells, got {len(row)}")
    if step > setup.last_step:
        raise ValueError("it goes on after the end of the run")
    name, time_s = setup.names[i], step * setup.step_s
    if row[1] != name or not abs(float(row[0]) - time_s) < setup.step_s / 2:
        raise ValueError(f"expected the row of {name} at {time_s:g} s")


def _step(setup: Setup, event: Event) -> float:
    return round(event.time_s / setup.step_s, 0)
