"""swarm-gnc compare"""

import sys
from argparse import Namespace
from collections.abc import Sequence

from swarm_gnc.cli.locations import folder_for, python_path, scenario_of
from swarm_gnc.cli.terminal import progress, say, show_table
from swarm_gnc.report.pages.trades import comparison_page
from swarm_gnc.report.readout import OF_THE_LAST_LEG, several_legs
from swarm_gnc.report.studies.conditions import conditions_of
from swarm_gnc.report.studies.recommendation import Variant, recommendation
from swarm_gnc.report.studies.results import (
    ABORT,
    ARRIVED,
    CLOSEST,
    COMPUTE,
    FAILED,
    HIGH_DRAG,
    RATIO,
    TOTAL,
    TOTAL_DRAG,
    TRANSFER,
    arrivals,
    limit_of,
    measured,
    outcome,
)
from swarm_gnc.scenario import parse_settings
from swarm_gnc.study.batch import Batch
from swarm_gnc.study.comparison import compare, parse_sweeps, plan_cases
from swarm_gnc.study.folder import StudyFolder

_HEADERS = {
    TRANSFER: "transfer\nm/s",
    RATIO: "over\nfloor",
    HIGH_DRAG: "high drag\ns",
    ARRIVED: "arrived\ns",
    CLOSEST: "closest\nm",
    COMPUTE: "compute\ns",
    TOTAL: "whole run\nm/s",
    TOTAL_DRAG: "whole run's\nhigh drag s",
    ABORT: "abort\nmargin m",
}


def execute(options: Namespace) -> int:
    """Fly every case, and print one table. The status is 1 if none achieves the formation."""
    scenario = scenario_of(options)
    settings, sweeps = parse_settings(options.set), parse_sweeps(options.vary)
    cases = plan_cases(options.scenario, settings, options.controllers, options.methods, sweeps)
    own_code = python_path(options, scenario, (case.heading["controller"] for case in cases))
    study = StudyFolder(folder_for(options), "comparison", python_path=own_code)
    with progress("Comparing", len(cases)) as show:
        rows = compare(cases, study, Batch(options.workers, options.scheduler), show)
    text = study.write_results(rows)
    base = conditions_of(scenario)
    variants = [Variant(row, case.conditions, base) for row, case in zip(rows, cases, strict=True)]
    study.write_report(comparison_page(variants, options.scenario, options.set))
    if options.json:
        sys.stdout.write(text)
    else:
        _show(variants)
        say(f"Comparison folder: {study.folder}")
    return 0 if any(row["achieved"] for row in rows) else 1


def _show(variants: Sequence[Variant]) -> None:
    rows, base = [each.row for each in variants], variants[0].base
    say(f"{base.name}: {base.essentials()}\n")
    hidden = [] if several_legs(rows) else [TOTAL, TOTAL_DRAG]
    shown = [each for each in measured(rows) if each not in hidden] + [ARRIVED]
    columns = {"case": [row["label"] for row in rows], "result": list(map(_result, variants))}
    for each in filter(shown.__contains__, _HEADERS):
        cells = zip(each.cells(rows, limit_of(each, base) or 0.0), rows, strict=True)
        columns[_HEADERS[each]] = [
            cell or (arrivals(row) if each is ARRIVED else None) or "-" for cell, row in cells
        ]
    show_table(list(columns), zip(*columns.values(), strict=True), words=2)
    if several_legs(rows):
        say(f"\n{OF_THE_LAST_LEG}")
    say("")
    for row, variant in zip(rows, variants, strict=True):
        for text in filter(None, [row["reason"], *map("warning: {}".format, variant.warnings())]):
            say(f"{row['label']}: {text}")
    for line in recommendation(variants):
        say(line, "bold")


def _result(variant: Variant) -> str:
    result = outcome(variant.row)
    return "failed" if result == FAILED else result + ", warning" * bool(variant.warnings())
