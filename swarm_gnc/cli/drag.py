"""The console's lines and columns on satellites that steer by drag."""

from collections.abc import Iterator
from typing import Any

from swarm_gnc.cli.terminal import seconds
from swarm_gnc.report.readout import days
from swarm_gnc.scenario.checks.drag_reach import in_days, planned_moves
from swarm_gnc.scenario.resolve.drag_fleet import FleetMoves
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.vehicle.burns import DAY_S

_SPARED = 1 / 1.15  # of the time there is: a suggested reference leaves the rest for errors
_WORTH = 0.9  # it is suggested if it needs less than this share of the time at high drag


def drag_lines(setup: Setup) -> Iterator[tuple[str, str]]:
    """Yield the labels and lines of `swarm-gnc check`."""
    ranges = [craft.drag for craft in setup.crafts if craft.drag]
    if not ranges:
        return
    least, most = min(r.high_drag_kg_m2 for r in ranges), max(r.low_drag_kg_m2 for r in ranges)
    reference_kg_m2, legs = ranges[0].reference_kg_m2, list(planned_moves(setup))
    yield (
        "drag",
        f"{least:g} to {most:g} kg/m², and no thrust; the reference has {reference_kg_m2:.4g}",
    )
    model, believed = legs[0][1].model, setup.scenario.navigation.density_kg_m3
    begins = f"; guidance begins with {believed:.3g}" if believed else ""
    yield "  density", f"{model.density_kg_m3:.3g} kg/m³ around the first orbit{begins}"
    rates = (f"{model.decay_m_s * DAY_S / each:.3g}" for each in (most, reference_kg_m2, least))
    text = "{} m a day at low drag, {} for the reference, {} at high drag".format(*rates)
    differential = setup.scenario.plant.model != "high_fidelity"
    yield "  decay", text + "; this plant has only the differences" * differential
    yield "  cannot", "change the cross-track motion, or hold a radial offset"
    for leg, moves in legs:
        since = f"from {seconds(leg.start_s)} s: " * bool(leg.start_s)
        ratio = (
            f"; the deadline is {moves.left_s / least_s:.3g} times that"
            if (least_s := moves.least_time_s) > setup.step_s
            else ""
        )
        yield "  least time", f"{since}{in_days(least_s)}{ratio}"
        yield "  high drag", since + _high_drag(moves, reference_kg_m2)


def _high_drag(moves: FleetMoves, reference_kg_m2: float) -> str:
    own_s = moves.high_drag_s(reference_kg_m2)
    text = f"{days(own_s)} in all until the deadline"
    if (other := moves.least_high_drag(_SPARED)) and other[0] < _WORTH * own_s:
        text += f"; {days(other[0])} with vehicle.ballistic_coefficient_kg_m2: {other[1]:.3g}"
    return text


def with_drag_columns(
    columns: dict[str, list[str]], drag: dict[str, Any], count: int
) -> dict[str, list[str]]:
    """Return the closing table of a fleet of so many, with the summary's `drag` added."""
    rows = {each["name"]: each for each in drag["satellites"]}
    if len(rows) == count:
        columns = {header: cells for header, cells in columns.items() if "m/s" not in header}
    for header, key in (("high drag\ns", "high_drag_s"), ("altitude\nlost, m", "altitude_lost_m")):
        values = [rows.get(name, {}).get(key) for name in columns["satellite"]]
        if any(each is not None for each in values):
            columns[header] = ["-" if each is None else f"{each:.0f}" for each in values]
    return columns
