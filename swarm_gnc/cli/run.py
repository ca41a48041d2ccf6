"""swarm-gnc run"""

from argparse import Namespace
from pathlib import Path

from swarm_gnc.cli.closing import show_run
from swarm_gnc.cli.places import folder_for, scenario_of
from swarm_gnc.cli.terminal import notify, progress, say
from swarm_gnc.mission.simulation import fly
from swarm_gnc.mission.verdict import Run
from swarm_gnc.report.folder import RunWriter
from swarm_gnc.scenario.resolve import Setup


def execute(options: Namespace) -> int:
    """Fly, write the run folder, and print the closing table."""
    setup = Setup(scenario_of(options))
    folder = folder_for(options)
    run = _in_process(setup, folder)
    show_run(run)
    say(f"Run folder: {folder}")
    return 0 if run.summary["achieved"] else 1


def _in_process(setup: Setup, folder: Path) -> Run:
    writer = RunWriter(folder, setup)
    try:
        with progress("Flying", setup.last_step) as show:
            for step, frame in enumerate(fly(setup)):
                writer.add(frame)
                show(step)
    except KeyboardInterrupt:
        if not len(writer):
            raise
        notify(f"Interrupted. {folder} keeps what was flown; judging it now.")
    return writer.finish()
