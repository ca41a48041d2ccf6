"""swarm-gnc assign"""

import math
import sys
from argparse import Namespace
from contextlib import redirect_stdout

from swarm_gnc.cli.locations import scenario_of
from swarm_gnc.cli.terminal import MAX_ROWS, figure, notify, say, show_table
from swarm_gnc.report.files import strict_json
from swarm_gnc.scenario import read_matrix
from swarm_gnc.scenario.schema.formations import Bounded
from swarm_gnc.tasking.preflight import Decision, Matrix, assign
from swarm_gnc.words import some

_MAX_COLUMNS = 8


def execute(options: Namespace) -> int:
    """Print who goes where. The status is 1 if too few pairs are made, or not all agree."""
    with redirect_stdout(sys.stderr):  # A user's controller may print.
        scenario, matrix = scenario_of(options), None
        if options.delta_v is not None:
            rows = [satellite.name for satellite in scenario.satellites]
            columns = [slot.name for slot in scenario.slots()]
            matrix = read_matrix(options.delta_v, (len(rows), len(columns)), (rows, columns))
        decision = assign(scenario, matrix)
    if options.json:
        sys.stdout.write(strict_json(decision.to_json()))
    else:
        _show(decision)
        if scenario.by_drag and matrix is None:
            say("The price of a move by drag is the ΔV that high drag takes. It uses no fuel.")
        if isinstance(scenario.formation, Bounded):
            say("The formation is bounded: it has no slots, and so no prices and no choice.")
    if decision.reason:
        notify(f"The assignment is not complete: {decision.reason}")
        return 1
    return 0


def _show(decision: Decision) -> None:
    names, rows, matrix = decision.destinations, [], decision.first_rows(MAX_ROWS)
    beside = range(len(names) if len(names) <= _MAX_COLUMNS else 0)
    for i, satellite in enumerate(decision.satellites[:MAX_ROWS]):
        chosen = decision.assignment[satellite]
        cost = "-" if chosen is None else _entry(matrix, i, names.index(chosen))
        others = [_entry(matrix, i, j) for j in beside]
        rows.append([satellite, chosen or "(none)", cost, *others])
    headers = ["satellite", "destination", "ΔV m/s", *(f"to {names[j]}" for j in beside)]
    show_table(headers, rows, words=2)
    if len(decision.satellites) > MAX_ROWS:
        say(f"These are {MAX_ROWS} of {len(decision.satellites)}. --json gives them all.")
    say("")
    say(f"Transfer ΔV: {figure(decision.total_delta_v_m_s)} m/s")
    if decision.lower_bound_m_s is not None:
        say(f"The floor: {figure(decision.lower_bound_m_s)} m/s")
    if decision.order is not None:
        say(f"Order of choosing: {some(decision.order)}")
    taken = set(decision.assignment.values())
    if unfilled := [name for name in names if name not in taken]:
        say(f"Unfilled destinations: {some(unfilled)}")


def _entry(matrix: Matrix, i: int, j: int) -> str:
    delta_v = float(matrix[0][i, j])
    if not math.isfinite(delta_v):
        return "-" if math.isnan(delta_v) else "inf"
    return "≥" * (not matrix[1][i, j]) + figure(delta_v)
