"""The tables of a study's page. studies.css puts a case's notes on lines below its figures."""

from collections.abc import Mapping, Sequence
from html import escape

from swarm_gnc.report.pages.document import MAX_ROWS, Html
from swarm_gnc.report.studies.conditions import Conditions
from swarm_gnc.report.studies.results import (
    ERROR,
    QUANTITIES,
    Row,
    arrivals,
    limit_of,
    measured,
    outcome,
)

Columns = Mapping[str, Sequence[str | None]]
"""Each heading, and the text of its cells."""

REPLAY = "Replay"
_SCROLLS_FROM = 31  # rows


def figure_columns(rows: Sequence[Row], conditions: Conditions) -> Columns:
    """Return the outcome and every figure that any row has."""
    columns: dict[str, Sequence[str | None]] = {"Outcome": list(map(outcome, rows))}
    present = measured(rows) + [ERROR] * any(map(arrivals, rows))
    for each in filter(present.__contains__, QUANTITIES):
        cells = each.cells(rows, limit_of(each, conditions) or 0.0)
        if each is ERROR:
            cells = [arrivals(row) or cell for row, cell in zip(rows, cells, strict=True)]
        columns[each.heading] = cells
    return columns


def case_table(figures: Columns, notes: Columns, marks: Sequence[str]) -> Html:
    """Return a row for each mark, which is "bad", "warning", "muted" or "".

    The first of the `figures` names the row. A kind of note that no row has is left out.
    """
    notes = {heading: cells for heading, cells in notes.items() if any(cells)}
    head = "".join(f"<th>{escape(each)}</th>" for each in figures)
    head += "".join(f'<th class="note">{escape(each)}</th>' for each in notes)
    lines = []
    for n, mark in enumerate(marks[:MAX_ROWS]):
        cells = [
            _cell(heading, column[n] or "–", "" if column[n] else "none")
            for heading, column in figures.items()
        ]
        cells += [_cell(heading, column[n] or "", "note") for heading, column in notes.items()]
        lines.append(f'<tr class="{mark}">{"".join(cells)}</tr>')
    longest = max(len(each or "") for each in next(iter(figures.values())))
    style = f"--figures:{len(figures) - 1};--name:{min(max(longest + 3, 11), 28)}ch"
    rest = f"<p>And {len(marks) - MAX_ROWS} more, in results.csv.</p>" * (len(marks) > MAX_ROWS)
    return Html(
        f'<div class="cases{" long" * (len(marks) >= _SCROLLS_FROM)}" style="{style}"><table>'
        f"<thead><tr>{head}</tr></thead><tbody>{''.join(lines)}</tbody></table>{rest}</div>"
    )


def facts(words: Mapping[str, str]) -> Html:
    """Return each text that is not empty beside its heading."""
    pairs = (
        f"<dt>{escape(key)}</dt><dd>{escape(text)}</dd>" for key, text in words.items() if text
    )
    return Html(f'<dl class="facts">{"".join(pairs)}</dl>')


def _cell(heading: str, text: str, kind: str) -> str:
    content = f"<code>{escape(text)}</code>" if text and heading == REPLAY else escape(text)
    return f'<td class="{kind}" data-label="{escape(heading)}">{content}</td>'
