"""CSV files as spreadsheets save them: any delimiter, and either decimal mark."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from swarm_gnc.scenario.errors import ScenarioError, quote
from swarm_gnc.scenario.formats.text import read_text

NOTE_COLUMNS = ("note", "notes", "comment", "comments", "description", "remark", "remarks")

_DELIMITERS = ",;\t| "
_GROUP_MARKS = " '’\u202f\u2009"
"""Marks between thousands that are never decimal marks."""
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?[0-9])([0-9]*|[1-9][0-9]{{0,2}}([{other}{_GROUP_MARKS}][0-9]{{3}})+)"
        rf"([{mark}][0-9]*)?([eE][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}


class Row(NamedTuple):
    """One line of a table, without the empty cells at its end."""

    line: int
    cells: list[str]


def parses(path: Path) -> Iterator[tuple[str, list[Row]]]:
    """Yield each delimiter that the file might use, and the rows that are not empty under it."""
    text = read_text(path)
    for delimiter in [mark for mark in _DELIMITERS if mark in text] or [","]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = []
        try:
            for cells in reader:
                cells = [cell.strip().strip("\u200b\ufeff") for cell in cells]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    rows.append(Row(reader.line_num, cells))
        except csv.Error as error:
            raise ScenarioError(str(path), "", f"is not CSV: {error}", reader.line_num) from None
        yield delimiter, rows


def is_comment(row: Row) -> bool:
    """Whether the row is a `# comment`."""
    return row.cells[0].startswith("# ") or (len(row.cells) == 1 and row.cells[0].startswith("#"))


def looks_numeric(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return bool(_marks(_tidy(cell)))


class Numbers:
    """Reads the numbers of one file, whose cells together show which decimal mark it uses."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        unambiguous = {cell: marks for cell in map(_tidy, cells) if len(marks := _marks(cell)) == 1}
        self._examples = {marks: cell for cell, marks in unambiguous.items()}
        usual = "," if delimiter == ";" else "."
        self._mark = next(iter(unambiguous.values()), usual)
        self._groups_thousands = any(cell.count(".") + cell.count(",") > 1 for cell in unambiguous)

    def read(self, cell: str) -> float:
        """Return the cell's value. Raises ValueError if it has none, or could have two."""
        text = _tidy(cell)
        marks = _marks(text)
        other = "." if self._mark == "," else ","
        if not marks:
            raise ValueError(f"must be a number, got {quote(cell)}")
        if self._mark not in marks:
            example = quote(self._examples.get(self._mark))
            raise ValueError(f"{quote(cell)} has another decimal mark than {example} in this file")
        if other in text and len(marks) == 2 and not self._groups_thousands:
            whole, decimal = text.replace(other, ""), text.replace(other, self._mark)
            raise ValueError(f"{quote(cell)} is ambiguous: write {whole} or {decimal}")
        return float(re.sub(f"[{other}{_GROUP_MARKS}]", "", text).replace(",", "."))


def _tidy(cell: str) -> str:
    """Undo a typographic minus, and the two ways in which spreadsheets mark a cell as text."""
    return re.sub(r"""^="(.*)"$|^'(.*)$""", r"\1\2", cell.replace("−", "-").replace("–", "-"))


def _marks(cell: str) -> str:
    """Return the decimal marks under which the cell is a number."""
    return "".join(mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell))
