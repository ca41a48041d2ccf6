"""Where a command finds its scenario and a user's controller, and where it writes."""

import os
import sys
import time
from argparse import Namespace
from itertools import count
from pathlib import Path

from swarm_gnc.cli.terminal import notify
from swarm_gnc.report.files import naming_failures
from swarm_gnc.scenario import Scenario, load_scenario, parse_settings


def find_controllers_in(folder: Path) -> list[str]:
    """Let `module:Class` name a file there or in the current directory; return both folders."""
    folders = [os.path.realpath(each) for each in (folder, ".")]
    # Last, so that a user's random.py shadows nothing.
    sys.path += [each for each in folders if each not in sys.path]
    return folders


def scenario_of(options: Namespace) -> Scenario:
    """Load the scenario with its settings, and print its notices."""
    find_controllers_in(Path(options.scenario).parent)
    scenario = load_scenario(options.scenario, parse_settings(options.set))
    for notice in scenario.notices:
        notify(f"notice: {notice}")
    return scenario


def folder_for(options: Namespace) -> Path:
    """Return --out, or else make a new folder under runs/."""
    if options.out is not None:
        return options.out
    kind = [] if options.command == "run" else [options.command]
    stem = "-".join([Path(options.scenario).stem[:100], *kind, time.strftime("%Y%m%d-%H%M%S")])
    runs, copies = Path("runs"), (f"{stem}-{number}" for number in count(2))
    folder = runs / stem
    with naming_failures(runs, "written"):
        runs.mkdir(exist_ok=True)
        while True:
            try:
                folder.mkdir()
            except FileExistsError:
                folder = runs / next(copies)
            else:
                return folder
