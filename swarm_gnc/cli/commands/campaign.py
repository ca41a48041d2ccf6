"""swarm-gnc campaign"""

import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from swarm_gnc.cli.locations import controllers_of, folder_for, python_path, scenario_of
from swarm_gnc.cli.terminal import MAX_ROWS, figure, notify, progress, say, show_table
from swarm_gnc.report.pages.trades import campaign_page
from swarm_gnc.report.readout import OF_THE_LAST_LEG, OUTCOMES, several_legs
from swarm_gnc.report.studies.conditions import Conditions, conditions_of
from swarm_gnc.report.studies.digits import digits_for, written
from swarm_gnc.report.studies.results import (
    ABORT,
    CLOSEST,
    ERROR,
    FAILED,
    HIGH_DRAG,
    LATE,
    NOT_FLOWN,
    TRANSFER,
    arrivals,
    campaign_warnings,
    costs,
    flew,
    leg_results,
    limit_of,
    measured,
    outcome,
    with_hazards,
)
from swarm_gnc.study.batch import Batch
from swarm_gnc.study.campaign import campaign, is_flown, statistics_of
from swarm_gnc.study.case import Row
from swarm_gnc.study.draws import Draws
from swarm_gnc.study.folder import TABLE, StudyFolder

_LABELS = {
    TRANSFER: "transfer ΔV, m/s",
    HIGH_DRAG: "time at high drag, s",
    ERROR: "worst miss, m",
    CLOSEST: "closest approach, m",
    ABORT: "abort margin, m",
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
    conditions = conditions_of(scenario)
    study.write_report(campaign_page(rows, statistics, conditions, options.scenario, options.set))
    if options.json:
        sys.stdout.write(text)
    else:
        _show(rows, statistics, conditions)
        say(f"Campaign folder: {study.folder}")
    return 0 if statistics["successes"] == runs else 1


def _show(rows: Sequence[Row], statistics: dict[str, Any], conditions: Conditions) -> None:
    say(f"{conditions.name}: {conditions.essentials()}\n")
    _show_spread(rows, statistics["achieved_percentiles"], conditions)
    if several_legs(rows):
        _show_legs(rows)
    for kind, verb in {FAILED: "failed", NOT_FLOWN: "was not flown"}.items():
        chosen = [row for row in rows if outcome(row) == kind]
        for row in chosen[:_MAX_FAILURES]:
            count = f" ({arrivals(row)})" * bool(arrivals(row))
            say(f"Run {row['run']} {verb}{count}: {row['reason']}")
        if (rest := len(chosen) - _MAX_FAILURES) > 0:
            say(f"{rest} more {verb.removeprefix('was ')}; {TABLE} has them all.")
    if late := sum(outcome(row) == LATE for row in rows):
        say(f"Achieved, but late: {late}")
    for line in campaign_warnings(with_hazards(rows, conditions)):
        say(line)
    shares = statistics["success_rate"], *statistics["interval"]
    rate, low, high = (figure(100 * share) for share in shares)
    counts, flown = f"{statistics['successes']} of {len(rows)} runs", list(filter(flew, rows))
    verdict = f"Achieved in {counts}: {rate} % (95 % interval: {low} to {high} %)"
    verdict += f"; {len(rows) - len(flown)} of the {len(rows)} not flown" * (len(flown) < len(rows))
    say(verdict, "bold green" if statistics["successes"] == len(rows) else "bold red")
    if failed := [row for row in flown if not row["achieved"]]:
        worst, which = failed[0], "first to fail"
    elif flown:
        paid = costs(flown)
        worst, which = max(flown, key=lambda row: [each.of(row) or 0 for each in paid]), "costliest"
    else:
        worst, which = rows[0], "first"
    say(f"Replay run {worst['run']}, the {which}:")
    say(f"  {worst['replay']}")


def _show_spread(rows: Sequence[Row], percentiles: dict[str, Any], conditions: Conditions) -> None:
    cells = []
    for each in measured(rows, list(_LABELS)):
        worst = each.worst_of(rows)
        levels = percentiles.get(each.key)
        values = [*(levels.values() if levels else [None] * 3), each.of(worst)]
        digits = digits_for([*values, limit_of(each, conditions)])
        texts = ["-" if v is None else written(v, digits, each.unit != "s") for v in values]
        texts[-1] = each.shortfall(worst) or texts[-1]
        cells.append([_LABELS[each], *texts, str(worst["run"])])
    if cells:
        show_table(
            ["percentile of\nthe achieved", "5", "50", "95", "worst of\nall", "in\nrun"], cells
        )
        say("")


def _show_legs(rows: Sequence[Row]) -> None:
    say(f"{OF_THE_LAST_LEG}\n")
    legs = leg_results(rows)
    shown = sorted(legs, key=lambda leg: (-leg[3], -leg[2]))[:MAX_ROWS]
    headers = ["leg", *OUTCOMES, *["median transfer\nm/s"] * bool(measured(rows, [TRANSFER]))]
    cells = [[*map(str, leg[:-1]), figure(leg[-1])][: len(headers)] for leg in sorted(shown)]
    show_table(headers, cells)
    if len(shown) < len(legs):
        say(f"These are {len(shown)} of {len(legs)}: the failed, the late and the first.")
    say("")
