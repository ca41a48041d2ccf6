"""swarm-gnc compare"""

import sys
from argparse import Namespace
from collections.abc import Sequence

from swarm_gnc.cli.locations import folder_for, python_path, scenario_of
from swarm_gnc.cli.terminal import figure, progress, say, seconds, show_table
from swarm_gnc.report.pages.trades import comparison_page
from swarm_gnc.report.readout import OF_THE_LAST_LEG, several_legs
from swarm_gnc.scenario import parse_settings
from swarm_gnc.study.batch import Batch
from swarm_gnc.study.case import Row, flew
from swarm_gnc.study.comparison import compare, parse_sweeps, plan_cases
from swarm_gnc.study.folder import StudyFolder

_HEADERS = "transfer\nm/s", "over\nfloor", "arrived\ns", "closest\nm", "compute\ns"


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
    study.write_report(comparison_page(rows))
    if options.json:
        sys.stdout.write(text)
    else:
        _show(rows)
        say(f"Comparison folder: {study.folder}")
    return 0 if any(row["achieved"] for row in rows) else 1


def _show(rows: Sequence[Row]) -> None:
    more = {"whole run\nm/s": "total_delta_v_m_s"} if several_legs(rows) else {}
    if any(row["abort_margin_m"] is not None for row in rows):
        more["abort\nmargin m"] = "abort_margin_m"
    cells = [[*_cells(row), *(figure(row[key]) for key in more.values())] for row in rows]
    show_table(["case", "result", *_HEADERS, *more], cells, words=2)
    if several_legs(rows):
        say(f"\n{OF_THE_LAST_LEG}")
    say("")
    for row in rows:
        if row["reason"]:
            say(f"{row['label']}: {row['reason']}")


def _cells(row: Row) -> list[str]:
    timing = "on time" if row["on_time"] else "late"
    return [
        row["label"],
        timing if row["achieved"] else "failed" if flew(row) else "not flown",
        figure(row["transfer_delta_v_m_s"]),
        figure(row["ratio_to_lower_bound"]),
        seconds(row["arrived_s"]),
        figure(row["min_separation_m"]),
        f"{row['compute_s']:.2f}" if flew(row) else "-",
    ]
