"""swarm-gnc export"""

from argparse import Namespace
from datetime import datetime

from pydantic import TypeAdapter

from swarm_gnc.cli.locations import find_classes_in
from swarm_gnc.cli.terminal import notify, say
from swarm_gnc.progress import logged_progress
from swarm_gnc.report.export import BURNS, EXPORTS, ephemeris_files, export_run
from swarm_gnc.report.folder import load_run
from swarm_gnc.scenario import ScenarioError
from swarm_gnc.scenario.errors import quote
from swarm_gnc.scenario.schema.orbit import Epoch

_DEFAULT_EPOCH = "2000-01-01T12:00:00"


def execute(options: Namespace) -> int:
    """Write the ephemerides and the burn list."""
    epoch = None if options.epoch is None else _parse_epoch(options.epoch)
    find_classes_in(options.folder)
    run = load_run(options.folder)
    flown = run.scenario.orbit.epoch
    epoch = epoch or flown
    if run.scenario.plant.model == "high_fidelity" and epoch != flown:
        cause = f"the forces of this run are those of its orbit.epoch, {flown}; leave it out"
        raise ScenarioError("--epoch", "", cause)
    if epoch is None:
        notify(f"notice: without orbit.epoch or --epoch, time 0 is {_DEFAULT_EPOCH} UTC")
    if not run.summary["achieved"]:
        notify(f"warning: this run did not achieve its formation: {run.summary['reason']}")
    folder = options.out or options.folder / EXPORTS
    with logged_progress("Exporting"):
        export_run(run, folder, epoch or _parse_epoch(_DEFAULT_EPOCH))
    names = [each.name for each in run.scenario.satellites]
    for name, file in zip(names, ephemeris_files(names), strict=True):
        if file != f"{name}.oem":
            notify(f"notice: {name} is in {file}, since another name differs only in case")
    say(f"Wrote {BURNS}, and an OEM for each satellite, to {folder}")
    return 0


def _parse_epoch(text: str) -> datetime:
    try:
        return TypeAdapter(Epoch).validate_python(text)
    except ValueError:
        cause = f"must be a UTC time from 1957 to 2200 such as {_DEFAULT_EPOCH}, got {quote(text)}"
        raise ScenarioError("--epoch", "", cause) from None
