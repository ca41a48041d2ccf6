"""swarm-gnc campaign"""

import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from swarm_gnc.cli.locations import controllers_of, folder_for, python_path, scenario_of
from swarm_gnc.cli.terminal import MAX_ROWS, figure, notify, progress, say, show_table
from swarm_gnc.report.pages.trades import campaign_page
from swarm_gnc.report.readout import OF_THE_LAST_LEG, OUTCOMES, legs_over_runs, several_legs
from swarm_gnc.study.batch import Batch
from swarm_gnc.study.campaign import campaign, is_flown, statistics_of
from swarm_gnc.study.case import Row
from swarm_gnc.study.draws import Draws
from swarm_gnc.study.folder import TABLE, StudyFolder

_LABELS = {
    "transfer_delta_v_m_s": "transfer ΔV, m/s",
    "position_error_m": "worst miss, m",
    "min_separation_m": "closest approach, m",
    "abort_margin_m": "abort margin, m",
}
_MAX_FAILURES = 5


def execute(options: Namespace) -> int:
    """Fly the runs that the folder lacks, and print the statistics. The status is 1 if any fail."""
    scenario, runs = scenario_of(options), options.runs
    draws = Draws(scenario)
    if not draws.vary():
        notify("warning: the scenario has no dispersions, noise or loss, so all runs are the same")
    own_code = python_path(options, scenario, controllers_of(scenario))
    study = StudyFolder(folder_for(options), "campaign", scenario.digest(), own_code)
    if kept := sum(is_flown(study, scenario, run) for run in study.figures if run <= runs):
        notify(f"notice: resuming; {study.folder} already holds {kept} of the {runs} runs")
    try:
        with progress("Flying", runs) as show:
            show(kept)
            rows = campaign(draws, runs, study, Batch(options.workers, options.scheduler), show)
    except KeyboardInterrupt:
        notify(f"To resume, repeat the command with --out {study.folder}")
        raise
    statistics = statistics_of(rows, scenario.safety.min_separation_m)
    text = study.write_results(rows, statistics=statistics)
    study.write_report(campaign_page(rows, statistics))
    if options.json:
        sys.stdout.write(text)
    else:
        _show(rows, statistics)
        say(f"Campaign folder: {study.folder}")
    return 0 if statistics["successes"] == runs else 1


def _show(rows: Sequence[Row], statistics: dict[str, Any]) -> None:
    spreads = statistics["percentiles"].items()
    cells = [[_LABELS[column], *map(figure, spread.values())] for column, spread in spreads]
    show_table(["percentile", "5", "50", "95"], cells)
    say("")
    if several_legs(rows):
        say(f"{OF_THE_LAST_LEG}\n")
        legs = legs_over_runs(rows)
        shown = sorted(legs, key=lambda leg: (-leg[3], -leg[2]))[:MAX_ROWS]
        cells = [[*map(str, leg[:-1]), figure(leg[-1])] for leg in sorted(shown)]
        show_table(["leg", *OUTCOMES, "median transfer\nm/s"], cells)
        if len(shown) < len(legs):
            say(f"These are {len(shown)} of {len(legs)}: the failed, the late and the first.")
        say("")
    failed = [row for row in rows if not row["achieved"]]
    for row in failed[:_MAX_FAILURES]:
        say(f"Run {row['run']} failed: {row['reason']}")
    if len(failed) > _MAX_FAILURES:
        say(f"{len(failed) - _MAX_FAILURES} more failed; {TABLE} has them all.")
    if late := sum(row["achieved"] and not row["on_time"] for row in rows):
        say(f"Achieved, but late: {late}")
    shares = statistics["success_rate"], *statistics["interval"]
    rate, low, high = (figure(100 * share) for share in shares)
    counts = f"{statistics['successes']} of {len(rows)} runs"
    verdict = f"Achieved in {counts}: {rate} % (95 % interval: {low} to {high} %)"
    say(verdict, "bold red" if failed else "bold green")
    cost = "total_delta_v_m_s" if several_legs(rows) else "transfer_delta_v_m_s"
    worst = failed[0] if failed else max(rows, key=lambda row: row[cost])
    say(f"Replay run {worst['run']}, the {'first to fail' if failed else 'costliest'}:")
    say(f"  {worst['replay']}")
