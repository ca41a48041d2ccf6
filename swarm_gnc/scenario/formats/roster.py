"""Satellites or destinations from a CSV file, one to a row."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel

from swarm_gnc.scenario.errors import ScenarioError, quote
from swarm_gnc.scenario.formats.state_table import Column, StateTable, as_key

_VECTORS = ("position_m", "velocity_m_s")  # with a column for each axis
_NOT_IN_A_CELL = (
    *_VECTORS,
    "no_thrust_s",
    "duty_cycle",
    "ballistic_range_kg_m2",
    "controller",
    "weakens",
    "cone",
    "roe_m",
    "path",
)
_SUMMARIES = ("total", "totals", "grand_total", "subtotal", "sum", "summe", "average", "mean")


def read_roster(path: Path, model: type[BaseModel]) -> list[tuple[int, dict[str, Any]]]:
    """Return each row's line, and its keys as a YAML entry of `model` would give them."""
    table = StateTable(path, "name")
    known = {key: Column(key) for key in model.model_fields if key not in _NOT_IN_A_CELL}
    if "name" not in map(as_key, table.header.cells):
        kind = model.__name__.lower()
        known |= dict.fromkeys((kind, f"{kind}_name", "id"), Column("name"))
    entries = table.entries(known)
    for line, entry in entries:
        if as_key(entry["name"]) in _SUMMARIES:
            cause = f"{quote(entry['name'])} looks like a summary row; delete or rename it"
            raise ScenarioError(str(path), "name", cause, line)
    return entries
