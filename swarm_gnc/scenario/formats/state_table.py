"""CSV files with a Hill state in each row, under a header that names the columns and units."""

import re
from collections.abc import Mapping
from decimal import Decimal
from itertools import zip_longest
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from swarm_gnc.scenario.errors import ScenarioError, quote, suggest
from swarm_gnc.scenario.formats.csv_table import NOTE_COLUMNS, Numbers, Row, is_comment, parses
from swarm_gnc.scenario.schema.values import MAX_ENTRIES

_LENGTHS = {"m": 0, "km": 3}
_SPEEDS = {"m_s": 0, "km_s": 3, "cm_s": -2, "mm_s": -3}
_TEXT_KEYS = ("name", "destination", "thrusters", "motion")
_TITLE_ROWS = 100


class Column(NamedTuple):
    """What a column holds: a key, or one axis of it, in units of 10**exponent of the key's."""

    key: str
    axis: int | None = None
    exponent: int = 0


class StateTable:
    """A file's header and rows. `first` is the key that each row needs beside its position."""

    def __init__(self, path: Path, first: str) -> None:
        self._source, self._first = str(path), first
        self._delimiter, self.header, rows = _split(path, first)
        self._rows = [row for row in rows if row.cells != self.header.cells and not is_comment(row)]
        if not 0 < len(self._rows) <= MAX_ENTRIES:
            cause = f"has {len(self._rows)} rows under its header; it needs 1 to {MAX_ENTRIES}"
            raise ScenarioError(self._source, "", cause, self.header.line)

    def entries(
        self, known: Mapping[str, Column], all_axes: bool = False
    ) -> list[tuple[int, dict[str, Any]]]:
        """Return each row's line and keys, given the columns that may stand beside the state's.

        A velocity's missing columns are 0, or with `all_axes` an error.
        """
        header, rows, source = self.header, self._rows, self._source
        columns = _columns(header, dict(known), self._first, source)
        axes = {column.axis for column in columns.values() if column.key == "velocity_m_s"}
        if all_axes and 0 < len(axes) < 3:
            missing = "xyz"[min({0, 1, 2} - axes)]
            cause = "this column is required beside the other velocities"
            raise ScenarioError(source, f"v{missing}_m_s", cause, header.line)
        numeric = [index for index, column in columns.items() if column.key not in _TEXT_KEYS]
        cells = (row.cells[index] for row in rows for index in numeric if index < len(row.cells))
        numbers = Numbers(cells, self._delimiter)
        needed = {self._first, "position_m"}
        return [(row.line, _entry(row, header, columns, numbers, needed, source)) for row in rows]


def as_key(cell: str) -> str:
    """Return a header as a key: `Vx (km/s)` is vx_km_s."""
    label = "_".join(re.findall(r"[^\W_]+", cell.lower().replace("²", "2")))
    label = re.sub(r"^(pos|position)_(?=[xyz])", "", label)
    return re.sub(r"^(v|vel|velocity)_(?=[xyz])", "v", label)


def _split(path: Path, first: str) -> tuple[str, Row, list[Row]]:
    """Return the delimiter, the first of the rows that look most like a header, and the rest."""
    candidates = [
        (_header_score(row), delimiter, rows, index)
        for delimiter, rows in parses(path)
        for index, row in enumerate(rows[:_TITLE_ROWS])
        if delimiter != " " or first not in _TEXT_KEYS  # names may hold spaces
    ]
    score, delimiter, rows, index = max(candidates, key=itemgetter(0), default=(0, "", [], 0))
    if score < 2:
        raise ScenarioError(str(path), "", f"has no header row such as: {first}, x_m, y_m, z_m")
    header = rows[index]
    if delimiter == " " and header.cells[0] in "#%":  # as numpy and MATLAB mark a header
        header = Row(header.line, header.cells[1:])
    rows = rows[index + 1 :]
    if rows and {as_key(cell) for cell in rows[0].cells} <= {"", "s", *_LENGTHS, *_SPEEDS}:
        cells = zip_longest(header.cells, map(as_key, rows.pop(0).cells), fillvalue="")
        header = Row(header.line, [_with_unit(*each) for each in cells])
    return delimiter, header, rows


def _with_unit(cell: str, unit: str) -> str:
    """Return a header's cell with the unit from a row of units under it, unless it has that."""
    return cell if not unit or as_key(cell).endswith(f"_{unit}") else f"{cell} ({unit})"


def _header_score(row: Row) -> int:
    """Count the cells that name an axis, and again those that give its unit."""
    labels = {as_key(cell) for cell in row.cells[:100]}
    patterns = ("[xyz](_.*)?", "[xyz]_k?m")
    return sum(bool(re.fullmatch(pattern, label)) for label in labels for pattern in patterns)


def _columns(header: Row, known: dict[str, Column], first: str, source: str) -> dict[int, Column]:
    for axis, letter in enumerate("xyz"):
        known |= {f"{letter}_{unit}": Column("position_m", axis, e) for unit, e in _LENGTHS.items()}
        known |= {f"v{letter}_{u}": Column("velocity_m_s", axis, e) for u, e in _SPEEDS.items()}
    columns: dict[int, Column] = {}
    for index, cell in enumerate(header.cells):
        label = as_key(cell)
        if not cell or label in NOTE_COLUMNS:
            continue
        if label not in known:
            cause = f"unknown column; {suggest(label, known)}"
            if re.fullmatch("v?[xyz]", label):
                per = "_s" * label.startswith("v")
                cause = f"the column needs its unit, as in {label}_m{per} or {label}_km{per}"
            elif f"{label}_s" in known:
                cause = f"the column needs its unit, as in {label}_s"
            raise ScenarioError(source, quote(cell), cause, header.line)
        for earlier, column in columns.items():
            if column[:2] == known[label][:2]:
                cause = f"repeats the column {quote(header.cells[earlier])}"
                raise ScenarioError(source, quote(cell), cause, header.line)
        columns[index] = known[label]
    present = {column[:2] for column in columns.values()}
    for label in (first, "x_m", "y_m", "z_m"):
        if known[label][:2] not in present:
            raise ScenarioError(source, label, "this column is required", header.line)
    return columns


def _entry(
    row: Row,
    header: Row,
    columns: dict[int, Column],
    numbers: Numbers,
    needed: set[str],
    source: str,
) -> dict[str, Any]:
    for index, cell in enumerate(row.cells):
        if cell and not "".join(header.cells[index : index + 1]):
            cause = f"{quote(cell)} in column {index + 1} has no header"
            hint = "if a cell holds the delimiter, put it in quotes"
            raise ScenarioError(source, "", f"{cause}; {hint}", row.line)
    cells = dict(enumerate(row.cells))
    filled = {column.key for index, column in columns.items() if cells.get(index)}
    entry: dict[str, Any] = {}
    for index, (key, axis, exponent) in columns.items():
        cell = cells.get(index, "")
        try:
            if not cell and key in filled | needed:
                raise ValueError("the cell is empty")
            if not cell:
                continue
            if key in _TEXT_KEYS:
                entry[key] = cell if key in ("name", "destination") else as_key(cell)
            elif axis is None:
                entry[key] = numbers.read(cell)
            else:
                # In decimal, so that 1.1 km is the same number as 1100 m.
                value = Decimal(repr(numbers.read(cell))).scaleb(exponent)
                entry.setdefault(key, [0.0] * 3)[axis] = float(value)
        except ValueError as error:
            raise ScenarioError(source, header.cells[index], str(error), row.line) from None
    return entry
