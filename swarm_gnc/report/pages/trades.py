"""The pages that set many runs side by side. docs/studies.md describes them."""

import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from swarm_gnc.report.pages.document import (
    NOTHING,
    Html,
    banner,
    card,
    document,
    section,
    table,
    tiles,
)
from swarm_gnc.report.readout import OF_THE_LAST_LEG, OUTCOMES, several_legs
from swarm_gnc.report.studies import charts
from swarm_gnc.report.studies.conditions import Conditions
from swarm_gnc.report.studies.digits import digits_for, written
from swarm_gnc.report.studies.recommendation import Variant, recommendation
from swarm_gnc.report.studies.results import (
    ABORT,
    CLOSEST,
    DRAG_FLOOR,
    FAILED,
    FLOOR,
    HIGH_DRAG,
    LATE,
    NOT_FLOWN,
    ON_TIME,
    TRANSFER,
    Quantity,
    Row,
    campaign_warnings,
    close_start,
    leg_results,
    limit_of,
    measured,
    outcome,
    with_hazards,
    worst_runs,
)
from swarm_gnc.report.studies.tables import REPLAY, Columns, case_table, facts, figure_columns

_MARKS = {FAILED: "bad", NOT_FLOWN: "muted", LATE: "warning", ON_TIME: ""}  # the worst first
_LATE = "Achieved, but late: {}."
_HOW_TO_REPLAY = (
    "Each command flies its run again exactly, with its draws, and writes a full report."
)


def comparison_page(variants: Sequence[Variant], source: str, settings: Sequence[str]) -> str:
    """Return a comparison's page: curves for a numeric sweep, else bars."""
    rows, base = [each.row for each in variants], variants[0].base
    counts, warnings = Counter(map(outcome, rows)), [each.warnings() for each in variants]
    unflown, achieved = counts[NOT_FLOWN], counts[ON_TIME] + counts[LATE]
    verdict = f"{achieved} of {len(rows) - unflown} variants achieved the formation"
    verdict += f"; {unflown} more not flown" * bool(unflown)
    remarks = [_LATE.format(counts[LATE])] * bool(counts[LATE]) + recommendation(variants)
    if warned := sum(map(bool, warnings)):
        remarks.append(f"Variants with warnings: {warned}. The table has them.")
    remarks += [OF_THE_LAST_LEG] * several_legs(rows)
    key = charts.swept_key(rows)
    symbols = charts.SYMBOLS * bool(warned or counts[ON_TIME] < len(rows) - unflown)
    cards = [
        card(each.heading, f"{symbols} {_left_out(rows, each)}", charts.curves(variants, key, each))
        if key
        else card(each.heading, "", charts.bars(variants, each))
        for each in _charted(rows)
    ]
    changes = (each.changes().items() for each in variants)
    listed = case_table(
        {"Variant": [row["label"] for row in rows], **figure_columns(rows, base)},
        {
            "Reason": [row["reason"] for row in rows],
            "Warnings": ["; ".join(each) for each in warnings],
            "Changed": [". ".join(f"{key}: {text}" for key, text in each) for each in changes],
            "Notices": ["; ".join(each.notices()) for each in variants],
            REPLAY: [row["replay"] for row in rows],
        },
        [_mark(row, bool(each)) for row, each in zip(rows, warnings, strict=True)],
    )
    title, status = f"Comparison: {base.name}", _status(rows, bool(warned))
    return document(
        title,
        banner(title, verdict if unflown < len(rows) else "No variant was flown", status, remarks),
        _scenario(base, source, settings),
        section("Variants", card("", "", listed, wide=True)),
        section("Results", *cards),
    )


def campaign_page(
    rows: Sequence[Row],
    statistics: Mapping[str, Any],
    conditions: Conditions,
    source: str,
    settings: Sequence[str],
) -> str:
    """Return a campaign's page: the success rate, the worst runs, and how each result is spread."""
    rows = with_hazards(rows, conditions)
    shares = statistics["success_rate"], *statistics["interval"]
    rate, low, high = (written(100 * each, digits_for([100 * each, 100])) for each in shares)
    figures = [("Success rate", f"{rate} %", f"95 % confidence interval {low} to {high} %")]
    cards = []
    for each in _charted(rows):
        levels = statistics["achieved_percentiles"].get(each.key, {})
        digits = digits_for(levels.values())
        texts = {level: written(value, digits) for level, value in levels.items()}
        if texts and each in (TRANSFER, HIGH_DRAG, CLOSEST, ABORT):
            spread = f"median of the achieved; 5 % to 95 %: {texts['5']} to {texts['95']}"
            figures.append((each.heading, texts["50"], spread))
        spread = ", ".join(f"{level}th {text}" for level, text in texts.items())
        caption = f"Percentiles of the achieved runs: {spread}. " * bool(texts)
        drawn = charts.histogram(rows, each, [*levels.values()], limit_of(each, conditions))
        cards.append(card(each.heading, caption + _left_out(rows, each), drawn))
    counts, warnings = Counter(map(outcome, rows)), campaign_warnings(rows)
    verdict = f"{statistics['successes']} of {statistics['runs']} runs succeeded"
    remarks = [
        text.format(counts[kind])
        for kind, text in {
            FAILED: "Flown, but not achieved: {}. They are left out of the percentiles.",
            NOT_FLOWN: "Not flown: {}. They have no figures, and count against the success rate.",
            LATE: _LATE,
        }.items()
        if counts[kind]
    ]
    for text, count in Counter(close_start(row, conditions.separation_m) for row in rows).items():
        remarks += [f"In {count} of the achieved runs, {text}."] * bool(text)
    remarks += warnings + [OF_THE_LAST_LEG] * several_legs(rows)
    worst, title = worst_runs(rows), f"Campaign: {conditions.name}"
    return document(
        title,
        banner(title, verdict, _status(rows, bool(warnings)), remarks),
        tiles(figures),
        _scenario(
            conditions,
            source,
            settings,
            Controller=rows[0]["controller"],
            Assignment=rows[0]["method"],
        ),
        _worst(rows, worst, conditions),
        _legs(rows),
        section("Spread", *cards),
        _runs(rows, worst, conditions),
    )


def _status(rows: Sequence[Row], warned: bool) -> str:
    if not any(row["achieved"] for row in rows):
        return "bad"
    return "good" if not warned and all(outcome(row) == ON_TIME for row in rows) else "warning"


def _mark(row: Row, notable: bool) -> str:
    return _MARKS[outcome(row)] or "warning" * notable


def _charted(rows: Sequence[Row]) -> list[Quantity]:
    return [each for each in measured(rows) if each not in (FLOOR, DRAG_FLOOR)]


def _left_out(rows: Sequence[Row], quantity: Quantity) -> str:
    count = sum(bool(quantity.shortfall(row)) for row in rows)
    return f"Not drawn: {count} in which some did not arrive." * bool(count)


def _scenario(conditions: Conditions, source: str, settings: Sequence[str], **more: str) -> Html:
    given = {"Source": source, "Set": shlex.join(settings)}
    words = given | conditions.words | more | {"Notices": "; ".join(conditions.notices)}
    return section("Scenario", card("", "", facts(words), wide=True))


def _legs(rows: Sequence[Row]) -> Html:
    if not several_legs(rows):
        return NOTHING
    headings = ["Leg", *map(str.capitalize, OUTCOMES)]
    headings += ["Median transfer ΔV of the achieved runs (m/s)"] * bool(measured(rows, [TRANSFER]))
    listed = table(headings, [leg[: len(headings)] for leg in leg_results(rows)])
    return section("Legs", card("", "How many runs had each result.", listed, True))


def _worst(rows: Sequence[Row], worst: Mapping[Quantity, Row], conditions: Conditions) -> Html:
    if not worst:
        return NOTHING
    chosen = list(worst.values())
    figures: Columns = {
        "Worst in": [each.heading for each in worst],
        "Value": [
            each.shortfall(row)
            or each.cells(rows, limit_of(each, conditions) or 0.0)[rows.index(row)]
            for each, row in worst.items()
        ],
        "Run": [str(row["run"]) for row in chosen],
        "Outcome": list(map(outcome, chosen)),
    }
    notes = {REPLAY: [row["replay"] for row in chosen]}
    listed = case_table(figures, notes, [_mark(row, True) for row in chosen])
    caption = f"Of all that flew, failed or not. {_HOW_TO_REPLAY}"
    return section("Worst runs", card("", caption, listed, wide=True))


def _runs(rows: Sequence[Row], worst: Mapping[Quantity, Row], conditions: Conditions) -> Html:
    def worst_in(row: Row) -> str:
        return ", ".join(each.name for each, which in worst.items() if which is row)

    def rank(row: Row) -> tuple[bool, bool, int, bool]:
        place = list(_MARKS).index(outcome(row))
        return row["achieved"], not worst_in(row), place, not row["warnings"]

    rows = sorted(rows, key=rank)
    listed = case_table(
        {"Run": [str(row["run"]) for row in rows], **figure_columns(rows, conditions)},
        {
            "Worst in": list(map(worst_in, rows)),
            "Reason": [row["reason"] for row in rows],
            "Warnings": ["; ".join(row["warnings"] or ()) for row in rows],
            "Notices": [close_start(row, conditions.separation_m) for row in rows],
            REPLAY: [row["replay"] for row in rows],
        },
        [_mark(row, bool(worst_in(row) or row["warnings"])) for row in rows],
    )
    return section("Runs, failed and worst first", card("", _HOW_TO_REPLAY, listed, wide=True))
