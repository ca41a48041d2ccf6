"""A matrix of ΔV from a CSV file. A label is matched or refused, and never dropped."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.scenario.errors import ScenarioError, quote, suggest
from swarm_gnc.scenario.formats.csv_table import (
    NOTE_COLUMNS,
    Numbers,
    Row,
    is_comment,
    looks_numeric,
    parses,
)
from swarm_gnc.scenario.formats.matrix_labels import (
    Names,
    has_other_unit,
    is_blank,
    is_positional,
    speed_unit,
)

_INFINITY = {"inf", "+inf", ".inf", "infinity", "∞"}
_SAMPLED = 50  # rows, or cells of a row, that show the layout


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
    # Under the wrong delimiter, digits end up in cells that are not numbers.
    delimiter, rows = max(parses(Path(path)), key=lambda table: _digits_in_numbers(table[1]))
    axes = Names(satellites, "satellite"), Names(destinations, "destination")
    return _Table(os.fspath(path), delimiter, rows, *axes).matrix()


class _Table:
    """A file, split into the text above the table, the header, and the rows of numbers."""

    def __init__(
        self, source: str, delimiter: str, rows: list[Row], down: Names, across: Names
    ) -> None:
        self._source, self._delimiter, self._axes = source, delimiter, (down, across)
        rows = [_tidy(row, delimiter) for row in rows if "".join(row.cells).strip("-=:+ ")]
        first = next((at for at, row in enumerate(rows) if self._is_data(row)), len(rows))
        self._above, self._rows = rows[:first], [r for r in rows[first:] if not is_comment(r)]
        self._header = self._take_header()
        while self._rows and len(self._rows[-1].cells) == 1 and not self._is_data(self._rows[-1]):
            self._above.append(self._rows.pop())  # a footnote
        heading = self._header.cells if self._header else []
        firsts = (next(filter(None, row.cells)) for row in self._rows)
        labels = [cell for cell in firsts if not _is_number(cell)]
        as_given = across.count(heading) + down.count(labels)
        self._transposed = down.count(heading) + across.count(labels) > as_given
        self._down, self._across = (across, down) if self._transposed else (down, across)

    def matrix(self) -> Floats:
        """Return the values, in the order of the names."""
        rows, height = self._rows, len(self._down.names)
        columns, others = self._columns() if rows else ([], [])
        order = self._row_order(others)
        if len(rows) != height:
            cause = f"needs {height} rows of numbers, one per {self._down.kind}, got {len(rows)}"
            turned = len(rows) == len(columns) and all(len(row.cells) == height for row in rows)
            hint = "; if it is transposed, label its rows or columns" * bool(rows and turned)
            raise self._error(cause + hint)
        cells = (row.cells[at] for row in rows for at in columns if at < len(row.cells))
        numbers = Numbers(cells, self._delimiter)
        matrix = np.array([self._values(row, columns, others, numbers) for row in rows])
        matrix = (matrix * self._units(columns, others))[order]
        return matrix.T if self._transposed else matrix

    def _is_data(self, row: Row) -> bool:
        cells = [cell for cell in row.cells[:_SAMPLED] if cell]
        numbers = sum(map(_is_number, cells))
        named = any(axis.find(cells[0]) is not None for axis in self._axes)
        return not is_comment(row) and numbers > 0 and (named or 2 * numbers >= len(cells))

    def _take_header(self) -> Row | None:
        """Remove the header from the rows or from the text above them, and return it."""
        if self._rows and self._is_numeric_header(self._rows[0].cells):
            return self._rows.pop(0)
        for row in reversed(self._above):
            cells = self._heading_cells(row)
            least = max(len(cells) - 1, 1) if is_comment(row) else 0  # else it is a sentence
            if any(axis.count(cells) >= max(min(2, len(axis.names)), least) for axis in self._axes):
                self._above.remove(row)
                self._rows = [each for each in self._rows if each.cells != row.cells]
                return Row(row.line, cells)
        width = len(self._axes[1].names)
        for row in [r for r in self._above if not is_comment(r) and not _has_only_units(r)][-1:]:
            cells = [cell for cell in row.cells if cell]
            if self._delimiter == " ":  # Any title has several cells.
                cells = [cell for cell in cells if any(map(str.isdigit, cell))]
            if len(cells) >= max(min(width, len(self._axes[0].names)), 2):
                self._above.remove(row)
                return row
        return None

    def _heading_cells(self, row: Row) -> list[str]:
        """numpy and MATLAB write a header as a comment, with whatever delimiter it was given."""
        cells = [row.cells[0].lstrip("#% "), *row.cells[1:]]
        if not row.cells[0].startswith(("#", "%")) or (len(cells) > 1 and self._delimiter != " "):
            return cells
        return _tidy(Row(0, re.split(r"[,;\s]+", " ".join(cells).strip())), " ").cells

    def _is_numeric_header(self, cells: list[str]) -> bool:
        """Names that are numbers, or pandas' count, make a row too many or have a corner cell."""
        cells = cells[next(at for at, cell in enumerate(cells) if cell) :]
        for down, across in (self._axes, self._axes[::-1]):
            labels = cells[-len(across.names) :]
            if len(self._rows) == len(down.names) + 1 and len(labels) == len(across.names):
                corner = self._rows[0].cells[: -len(labels)]
                counts = is_positional(labels) and (labels[0] == "0" or bool(corner))
                if counts or across.count(labels) == len(labels):
                    return not corner or down.find(corner[-1]) is None
        return False

    def _columns(self) -> tuple[list[int], list[int]]:
        """Return the column of each name, and the other columns that are not notes."""
        width, rows = len(self._across.names), self._rows
        start = min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
        longest = max(len(row.cells) for row in rows)
        if self._header is None:
            self._check_mentions(self._across)
            texts = [at for at in range(start, longest) if not self._has_numbers(at)]
            counted = longest - start - len(texts) == width + 1 and self._labels_rows(start)
            others = sorted({*texts, *[start] * counted})
            columns = [at for at in range(start, longest) if at not in others]
            return (columns + list(range(longest, longest + width)))[:width], others

        cells, line = self._header.cells, self._header.line
        if (
            len(cells) > start
            and cells[start]
            and len(cells) < longest
            and self._labels_rows(start)
        ):
            cells[:0] = [""] * (self._across.find(cells[start]) is not None or is_positional(cells))
        notes = [at for at, cell in enumerate(cells) if self._is_note(cell)]
        kept = [at for at in range(start, len(cells)) if at not in notes]
        last = [cells[at] for at in kept[-width:]]
        if self._across.count(cells) < width == len(last) and is_positional(last):
            return kept[-width:], kept[:-width] + notes
        labels = {at: cells[at] for at in kept if self._has_numbers(at) and cells[at]}
        labels |= {at: cells[at] for at in kept if self._across.find(cells[at]) is not None}
        if len(labels) > width and self._across.find(cells[start]) is None:
            labels.pop(start, None)  # the corner, over labels that are numbers
        columns = self._positions(labels, self._across, "column", dict.fromkeys(labels, line))
        return columns, [at for at in range(start, len(cells)) if at not in columns]

    def _row_order(self, others: list[int]) -> list[int]:
        """Return the row of each name. Columns of labels must name the rows, or count them."""
        down, heading = self._down, self._header.cells if self._header else []
        columns = [self._column(at) for at in others if not self._is_note(_cell(heading, at))]
        labels = max(columns, key=down.count, default=[])
        if down.count(labels) < len(down.names):
            leading = [each for each in columns[:1] if not self._has_values_before(others[0])]
            named = [each for each in leading if any(each) and not is_positional(each)]
            labels = labels if down.count(labels) and not is_positional(labels) else [*named, []][0]
        if not labels:
            self._check_mentions(down)
            return list(range(len(self._rows)))
        lines = {at: row.line for at, row in enumerate(self._rows)}
        return self._positions(dict(enumerate(labels)), down, "row", lines)

    def _positions(
        self, labels: dict[int, str], axis: Names, what: str, lines: dict[int, int]
    ) -> list[int]:
        """Return where each name stands, if the labels are the names and nothing else."""
        found = {at: axis.find(label) for at, label in labels.items()}
        places = {index: at for at, index in found.items()}
        missing = [name for index, name in enumerate(axis.names) if index not in places]
        lack = f", and no {what} is labelled {quote(missing[0])}" if missing else ""
        for at, index in found.items():
            if index is None:
                cause = f"the {what} label {quote(labels[at])} names no {axis.kind}{lack}"
                hint = suggest(labels[at], missing) if missing else f"delete that {what}"
                raise self._error(f"{cause}; {hint}", lines[at])
            if places[index] != at:
                cause = f"two {what}s are labelled {quote(axis.names[index])}{lack}"
                raise self._error(cause, lines[places[index]])
        if missing:
            raise self._error(lack.removeprefix(", and "), max(lines.values(), default=None))
        return [places[index] for index in range(len(axis.names))]

    def _units(self, columns: list[int], others: list[int]) -> Floats:
        """Return each value's unit: its column's or row's, or else the corner's or a title's."""
        header = self._header or Row(0, [])
        under = [row for row in self._above if _has_only_units(row) and len(row.cells) > 1]
        corner = Row(header.line, [_cell(header.cells, at) for at in others])
        for row in (corner, *under):
            if cell := next(filter(_is_other_unit, row.cells), ""):
                cause = f"{quote(cell)} is not in m/s, km/s, cm/s, mm/s or ft/s"
                raise self._error(cause, row.line)
        line = header.line or self._rows[0].line
        try:
            titles = [" ".join(row.cells) for row in self._above if row not in under]
            heads = [" ".join(_cell(row.cells, at) for row in (header, *under)) for at in columns]
            across = np.array([speed_unit(each) or np.nan for each in heads])
            sides = [" ".join(_cell(row.cells, at) for at in others[:1]) for row in self._rows]
            down = np.array([[speed_unit(each) or np.nan] for each in sides])
            beside = [_cell(row.cells, at) for row in (header, *under) for at in others]
            shared = speed_unit(" ".join(titles + beside))
            if np.isfinite(across).any() and np.isfinite(down).any() and (across != down).any():
                raise ValueError("names more than one unit of speed")
        except ValueError as error:
            raise self._error(f"the text about the numbers {error}", line) from None
        units = np.fmax(across, down)
        stated = set(units[np.isfinite(units)].tolist())
        if np.isnan(units).any() and not shared and stated - {1.0}:
            raise self._error("some labels state a unit and some do not; give each its own", line)
        return np.nan_to_num(units, nan=shared or 1.0)

    def _values(
        self, row: Row, columns: list[int], others: list[int], numbers: Numbers
    ) -> list[float]:
        values = []
        for at in (at for at in columns if at < len(row.cells)):
            cell = row.cells[at]
            try:
                values.append(math.inf if cell.lower() in _INFINITY else numbers.read(cell))
                if values[-1] < 0:
                    raise ValueError(f"must not be negative, got {quote(cell)}")
            except ValueError as error:
                raise ScenarioError(
                    self._source, f"column {at + 1}", str(error), row.line
                ) from None
        count = sum(map(bool, row.cells)) - sum(bool(_cell(row.cells, at)) for at in others)
        if count != len(columns):
            cause = f"needs {len(columns)} numbers, one per {self._across.kind}, got {count}"
            raise self._error(cause, row.line)
        return values

    def _check_mentions(self, axis: Names) -> None:
        for row in self._above:
            if axis.out_of_order(" ".join(row.cells)):
                cause = f"names {axis.kind}s in another order than the scenario, but labels nothing"
                raise self._error(f"{cause}; make it a header, or delete it", row.line)

    def _is_note(self, heading: str) -> bool:
        return heading.lower() in NOTE_COLUMNS and self._across.find(heading) is None

    def _column(self, at: int) -> list[str]:
        return [_cell(row.cells, at) for row in self._rows]

    def _has_numbers(self, at: int) -> bool:
        return any(map(_is_number, self._column(at)[:_SAMPLED]))

    def _has_values_before(self, column: int) -> bool:
        return any(map(self._has_numbers, range(column)))

    def _labels_rows(self, at: int) -> bool:
        labels = self._column(at)
        named = self._down.count(labels) == len(labels)
        return named or is_positional(labels) or not self._has_numbers(at)

    def _error(self, cause: str, line: int | None = None) -> ScenarioError:
        return ScenarioError(self._source, "", cause, line)


def _tidy(row: Row, delimiter: str) -> Row:
    """Where spaces separate the cells, a unit in brackets belongs to the cell before it."""
    cells: list[str] = []
    for cell in row.cells:
        if delimiter == " " and cells and cell.startswith(("(", "[")) and not is_blank(cells[-1]):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return Row(row.line, cells)


def _cell(cells: list[str], at: int) -> str:
    return cells[at] if at < len(cells) else ""


def _has_only_units(row: Row) -> bool:
    return all(is_blank(cell) or (_is_other_unit(cell) and len(cell) < 8) for cell in row.cells)


def _is_other_unit(cell: str) -> bool:
    return has_other_unit(cell) or has_other_unit(f"({cell})")


def _is_number(cell: str) -> bool:
    return looks_numeric(cell) or cell.lower() in _INFINITY


def _digits_in_numbers(rows: list[Row]) -> int:
    cells = (cell for row in rows[-_SAMPLED:] for cell in row.cells if _is_number(cell))
    return sum(character.isalnum() for cell in cells for character in cell)
