"""Give each column of a file its meaning. A label or a unit is used or refused, never dropped."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.scenario.errors import ScenarioError, quote, suggest
from swarm_gnc.scenario.formats.csv_table import NOTE_COLUMNS, Numbers
from swarm_gnc.scenario.formats.matrix.labels import Names, is_positional
from swarm_gnc.scenario.formats.matrix.layout import INFINITY, Column, layout_of
from swarm_gnc.scenario.formats.matrix.units import is_unit, speed_units, states_other_unit

Label = tuple[int | None, str]  # its line, and its text


def read_matrix(
    path: str | os.PathLike[str],
    shape: tuple[int, int],
    names: tuple[Sequence[str], Sequence[str]] | None = None,
) -> Floats:
    """Return the file's ΔV in m/s, (satellites, destinations), with `inf` where unreachable.

    Given the `names` of the satellites and of the destinations, the file may label its rows
    and columns with them, in any order and either way round. Raises ScenarioError.
    """
    satellites, destinations = names or ([""] * shape[0], [""] * shape[1])
    return _Matrix(path, Names(satellites, "satellite"), Names(destinations, "destination")).read()


class _Matrix:
    """`_down` are the names of the file's rows, and `_across` those of its columns."""

    def __init__(self, path: str | os.PathLike[str], down: Names, across: Names) -> None:
        self._source, self._layout = os.fspath(path), layout_of(Path(path), (down, across))
        columns = self._layout.columns
        heading = [each.heading for each in columns]
        labels = [cell for each in columns if not each.numeric for cell in each.cells]
        as_given = across.count(heading) + down.count(labels)
        self._transposed = down.count(heading) + across.count(labels) > as_given
        self._down, self._across = (across, down) if self._transposed else (down, across)
        self._is_labelled = self._transposed or as_given > 0

    def read(self) -> Floats:
        """Return the values, in the order of the names."""
        lines, height = self._layout.lines, len(self._down)
        values = self._value_columns() if lines else []
        numbers = {each.number for each in values}
        others = [each for each in self._layout.columns if each.number not in numbers]
        order = self._row_order(others)
        if len(lines) != height:
            cause = f"needs {height} rows of numbers, one per {self._down.kind}, got {len(lines)}"
            turned = (len(lines), len(values)) == (len(self._across), height)
            raise self._error(cause + "; if it is transposed, label its rows or columns" * turned)
        self._check_orientation(others)
        matrix = (self._values(values) * self._units(values, others))[order]
        return matrix.T if self._transposed else matrix

    def _value_columns(self) -> list[Column]:
        """Return the column of each name. Without a header, there may be too many or too few."""
        line, across = self._layout.header_line, self._across
        columns = [each for each in self._layout.columns if not self._is_note(each)]
        values = [each for each in columns if each.numeric or across.count([each.heading])]
        if len(values) > len(across):
            under_the_corner = line is not None and not values[0].heading
            values = values[under_the_corner or self._labels_rows(values[0]) :]
        headings = [each.heading for each in values]
        counted = is_positional(headings) and across.count(headings) < len(across)
        if line is None or counted:
            self._check_order(across)
            return values
        return [
            values[at] for at in self._positions([(line, h) for h in headings], across, "column")
        ]

    def _row_order(self, others: list[Column]) -> list[int]:
        """Return the row of each name. Without names, any other text would be a dropped label."""
        down, lines = self._down, self._layout.lines
        candidates = [
            each.cells
            for each in others
            if down.count(each.cells) == len(down)
            or not (self._is_note(each) or is_positional(each.cells) or _has_only_units(each))
        ]
        if not candidates:
            self._check_order(down)
            return list(range(len(lines)))
        labels = list(zip(lines, max(candidates, key=down.count), strict=True))
        return self._positions(labels, down, "row")

    def _positions(self, labels: Sequence[Label], axis: Names, what: str) -> list[int]:
        """Return where each name stands, if the labels are the names and nothing else."""
        found = [axis.find(text) for _, text in labels]
        places = {index: at for at, index in enumerate(found)}
        missing = [name for index, name in enumerate(axis.names) if index not in places]
        lack = f", and no {what} is labelled {quote(missing[0])}" if missing else ""
        for at, ((line, text), index) in enumerate(zip(labels, found, strict=True)):
            if index is None:
                hint = suggest(text, missing) if missing else f"delete that {what}"
                cause = f"the {what} label {quote(text)} names no {axis.kind}"
                raise self._error(
                    f"{cause if text else f'a {what} has no label'}{lack}; {hint}", line
                )
            if places[index] != at:
                cause = f"two {what}s are labelled {quote(axis.names[index])}{lack}"
                raise self._error(cause, labels[places[index]][0])
        if missing:
            raise self._error(lack.removeprefix(", and "), labels[-1][0] if labels else None)
        return [places[index] for index in range(len(axis))]

    def _values(self, columns: list[Column]) -> Floats:
        lines, width = self._layout.lines, len(self._across)
        for at, line in enumerate(lines):
            filled = [each.number for each in columns if each.cells[at]]
            # An empty cell before the last is named by its column instead.
            count = sum(each.number <= max(filled, default=0) for each in columns)
            if count != width:
                cause = f"needs {width} numbers, one per {self._across.kind}, got {len(filled)}"
                raise self._error(cause, line)
        numbers = Numbers((cell for each in columns for cell in each.cells), self._layout.delimiter)
        return np.array(
            [
                [self._value(c.cells[at], numbers, c.number, line) for c in columns]
                for at, line in enumerate(lines)
            ]
        )

    def _value(self, cell: str, numbers: Numbers, column: int, line: int) -> float:
        try:
            value = math.inf if cell.lower() in INFINITY else numbers.read(cell)
            if value < 0:
                raise ValueError(f"must not be negative, got {quote(cell)}")
        except ValueError as error:
            raise ScenarioError(self._source, f"column {column}", str(error), line) from None
        return value

    def _units(self, values: list[Column], others: list[Column]) -> Floats:
        """Return each value's unit: its column's or its row's, or else a corner's or a remark's."""
        layout, line = self._layout, self._layout.header_line
        labelling = [each for each in others if not self._is_note(each)]
        corners = [(line, text) for each in labelling for text in (each.heading, each.unit)]
        across = np.array(
            [self._unit([(line, each.heading), (line, each.unit)]) for each in values]
        )
        down = np.array(
            [
                [self._unit([(row_line, each.cells[at]) for each in others], strict=False)]
                for at, row_line in enumerate(layout.lines)
            ]
        )
        own = np.fmax(across, down)
        if (np.fmin(across, down) < own).any():
            raise self._error("a row and a column state different units", line)
        if np.isfinite(own).all():
            return own
        shared = self._unit([*corners, *layout.remarks])
        if math.isnan(shared) and (own[np.isfinite(own)] != 1).any():
            raise self._error("some labels state a unit and some do not; give each its own", line)
        return np.nan_to_num(own, nan=np.nan_to_num(shared, nan=1.0))

    def _unit(self, texts: Sequence[Label], strict: bool = True) -> float:
        """Return the unit that texts state, or NaN. Unless `strict`, they may mention others."""
        units: set[float] = set()
        for line, text in texts:
            if len(units := units | speed_units(text)) > 1:
                raise self._error("the text about the numbers names more than one unit", line)
        for line, text in texts if not units else ():
            is_name = self._down.count([text]) + self._across.count([text])
            if not is_name and states_other_unit(text) and (strict or is_unit(text)):
                raise self._error(f"{quote(text)} is not in m/s, km/s, cm/s, mm/s or ft/s", line)
        return units.pop() if units else math.nan

    def _check_order(self, axis: Names) -> None:
        for line, text in self._layout.remarks:
            if axis.out_of_order(text):
                cause = f"names {axis.kind}s in another order than the scenario, but labels nothing"
                raise self._error(f"{cause}; make it a header, or delete it", line)

    def _check_orientation(self, others: list[Column]) -> None:
        """Refuse a matrix without names whose corner or remarks say that it is transposed."""
        corners = [(self._layout.header_line, f"rows: {each.heading}") for each in others]
        for line, text in () if self._is_labelled else (*corners, *self._layout.remarks):
            turned = self._across.said_to_be("row", text) or self._down.said_to_be("column", text)
            if turned or "transposed" in text.lower():
                cause = "says that the matrix is transposed; label its rows or its columns by name"
                raise self._error(cause, line)

    def _is_note(self, column: Column) -> bool:
        return column.heading.lower() in NOTE_COLUMNS and not self._across.count([column.heading])

    def _labels_rows(self, column: Column) -> bool:
        return is_positional(column.cells) or self._down.count(column.cells) == len(column.cells)

    def _error(self, cause: str, line: int | None = None) -> ScenarioError:
        return ScenarioError(self._source, "", cause, line)


def _has_only_units(column: Column) -> bool:
    return all(is_unit(cell) for cell in column.cells if cell)
