"""swarm-gnc report"""

from argparse import Namespace

from swarm_gnc.cli.closing import show_run
from swarm_gnc.cli.locations import find_classes_in
from swarm_gnc.cli.terminal import notify, say
from swarm_gnc.progress import logged_progress
from swarm_gnc.report.folder import REPORT, load_run, write_verdict


def execute(options: Namespace) -> int:
    """Write the report again. The status is 0 once it is written, whatever the verdict."""
    find_classes_in(options.folder)
    with logged_progress("Writing the report"):
        run = load_run(options.folder)
        write_verdict(run, options.folder)
    for name, had in run.scenario.absent_controllers.items():
        lack = "the report has no estimates and no rollouts"
        lack += ", and shows the scenario's destinations in place of its own" * ("own_goal" in had)
        notify(f"notice: the controller {name!r} cannot be loaded as it was flown, so {lack}")
    show_run(run)
    say(f"Report: {options.folder / REPORT}")
    return 0
