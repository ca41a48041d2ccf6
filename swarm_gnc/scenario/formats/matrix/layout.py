"""Split a file with a ΔV matrix into its header, its columns, and the remarks around them."""

import re
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from swarm_gnc.scenario.formats.csv_table import Row, looks_numeric, parses
from swarm_gnc.scenario.formats.matrix.labels import Names, is_positional
from swarm_gnc.scenario.formats.matrix.units import is_unit

INFINITY = {"inf", "+inf", ".inf", "infinity", "∞"}

_SAMPLED = 50  # rows, or cells of a row, that show the layout
_NO_CORNER = re.compile(r"rows?\b|(satellites|destinations)\b", re.IGNORECASE)
_PROSE = re.compile(
    r"an?|the|of|in|on|at|by|for|from|to|with|and|is|are|per|matrix|costs?|"
    r"delta.?v|δv|dv|.*[ :].*|[\d.]+"
)

Axes = tuple[Names, Names]


class Column(NamedTuple):
    """One of the file's columns, counted from 1, with the unit from a row under the header."""

    number: int
    heading: str
    unit: str
    cells: list[str]

    @property
    def numeric(self) -> bool:
        """Whether it holds numbers."""
        return any(map(is_number, self.cells[:_SAMPLED]))


@dataclass(frozen=True)
class Layout:
    """Every cell of the file is in a column or in a remark."""

    delimiter: str
    header_line: int | None
    lines: list[int]  # of the rows
    columns: list[Column]  # those that are not empty
    remarks: list[tuple[int, str]]  # titles, comments and footnotes, with their lines


def is_number(cell: str) -> bool:
    """Say whether a cell is a number or infinity."""
    return looks_numeric(cell) or cell.lower() in INFINITY


def layout_of(path: Path, axes: Axes) -> Layout:
    """Return the layout of a file about satellites and destinations. Raises ScenarioError."""
    # Under the wrong delimiter, digits end up in cells that are not numbers.
    delimiter, rows = max(parses(path), key=lambda table: _digits_in_numbers(table[1]))
    rows = [row for row in rows if "".join(row.cells).strip("-=:+ ")]  # not the rules of a table
    header = _named_header(rows, delimiter, axes)
    begins = header.line if header else next((r.line for r in rows if _is_data(r, axes)), 0)
    above = [row for row in rows if row.line < begins or not begins]
    below = [row for row in rows[len(above) :] if not header or row.line > header.line]
    if not header and below and _is_numeric_header(below, axes):
        header = below.pop(0)
    elif not header and above and (header := _unmatched_header(above[-1], delimiter, axes)):
        above.pop()

    written = next((row.cells for row in rows if header and row.line == header.line), None)
    below = [row for row in below if row.cells != written]
    units = below.pop(0).cells if header and below and _is_row_of_units(below[0]) else []
    is_remark = [not _is_data(r, axes) and (_is_comment(r) or len(r.cells) < 3) for r in below]
    body = [row for row, remark in zip(below, is_remark, strict=True) if not remark]
    above += [row for row, remark in zip(below, is_remark, strict=True) if remark]
    cells = [list(each) for each in zip_longest(*(row.cells for row in body), fillvalue="")]
    headings = _aligned(header.cells, cells) if header else []
    columns = [
        Column(at + 1, heading or "", unit or "", column or [""] * len(body))
        for at, (heading, unit, column) in enumerate(zip_longest(headings, units, cells))
        if heading or any(column or ())
    ]
    remarks = [(row.line, " ".join(row.cells)) for row in above]
    return Layout(delimiter, header and header.line, [row.line for row in body], columns, remarks)


def _named_header(rows: list[Row], delimiter: str, axes: Axes) -> Row | None:
    """Return the last row before the numbers that has names: two, or in free text all."""
    found = None
    for row in rows[:_SAMPLED]:
        if _is_data(row, axes):
            if found:
                break
            continue
        cells = _heading_cells(row, delimiter)
        is_free_text = _is_comment(row) or delimiter == " "
        least = max(len(cells) - 1 if is_free_text else 0, 1)
        if _NO_CORNER.match(cells[0]) and (is_free_text or " " in cells[0]):
            continue  # a sentence that lists them
        if any(axis.count(cells) >= max(min(2, len(axis)), least) for axis in axes):
            found = Row(row.line, cells)
    earlier = [row for row in rows[:_SAMPLED] if found and row.line < found.line]
    return None if any(_is_data(r, axes) and len(r.cells) > 2 for r in earlier) else found


def _unmatched_header(row: Row, delimiter: str, axes: Axes) -> Row | None:
    """Return a row that has the shape of a header, so that its labels are checked."""
    cells = _heading_cells(row, delimiter)
    labels, width = [cell for cell in cells if cell and not is_unit(cell)], min(map(len, axes))
    if len(labels) < max(width, 2) or _NO_CORNER.match(labels[0]):
        return None
    if delimiter == " " or _is_comment(row):  # Any sentence has several cells.
        fits = any(len(labels) - len(axis) in (0, 1) for axis in axes)
        in_prose = any(_PROSE.fullmatch(each.lower()) for each in labels[-width:])
        if not fits or in_prose:
            return None
    return Row(row.line, cells)


def _heading_cells(row: Row, delimiter: str) -> list[str]:
    """numpy and MATLAB write a header as a comment, with whatever delimiter it was given."""
    cells = [re.sub(r"^[#% ]*(columns: *)?", "", cell) for cell in row.cells[:2]]
    cells += row.cells[2:]
    if delimiter != " " and not (_is_comment(row) and len(cells) == 1):
        return cells
    return re.findall(r"[^,;\s]+(?:\s+[(\[][^)\]]*[)\]])?", " ".join(cells)) or [""]


def _is_numeric_header(rows: list[Row], axes: Axes) -> bool:
    """Say whether the first row is one too many, and counts, names or has an empty corner."""
    cells, count = rows[0].cells, sum(_is_data(row, axes) for row in rows)
    for down, across in (axes, axes[::-1]):
        corner, labels = cells[: -len(across)], cells[-len(across) :]
        if count != len(down) + 1 or len(labels) < len(across) or down.count(corner):
            continue
        counts = is_positional(labels) and (labels[0] == "0" or bool(corner))
        bare = corner == [""] and all(row.cells[0] for row in rows[1:])
        if counts or bare or across.count(labels) == len(labels):
            return True
    return False


def _aligned(headings: list[str], columns: list[list[str]]) -> list[str]:
    """R, and a header that is separated by spaces, have no cell above the labels of the rows."""
    lacks_corner = len(headings) == len(columns) - 1 and headings[0]
    if lacks_corner and (is_positional(columns[0]) or not any(map(is_number, columns[0]))):
        return ["", *headings]
    return headings


def _is_data(row: Row, axes: Axes) -> bool:
    first, *rest = [cell for cell in row.cells if cell][:_SAMPLED]
    if _is_comment(row):
        return False
    if any(axis.count([first]) for axis in axes) and not is_number(first):
        return any(is_number(cell) or is_number(cell.partition(" ")[0]) for cell in rest)
    return 2 * sum(map(is_number, [first, *rest])) > len(rest)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("#", "%"))


def _is_row_of_units(row: Row) -> bool:
    cells = [cell for cell in row.cells[1:] if cell]
    return not _is_comment(row) and len(cells) > 1 and all(map(is_unit, cells))


def _digits_in_numbers(rows: list[Row]) -> int:
    cells = (cell for row in rows[-_SAMPLED:] for cell in row.cells if is_number(cell))
    return sum(character.isalnum() for cell in cells for character in cell)
