"""Where a command finds its scenario and a user's classes, and where it writes."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Iterable
from contextlib import suppress
from importlib.machinery import PathFinder
from itertools import count
from pathlib import Path

from swarm_gnc.cli.terminal import notify
from swarm_gnc.report.files import naming_failures
from swarm_gnc.scenario import Scenario, load_scenario, parse_settings


def find_classes_in(folder: Path) -> None:
    """Let `module:Class` name a file there, or in the current directory."""
    # Last, so that a user's random.py shadows nothing.
    sys.path += [each for each in _searched(folder) if each not in sys.path]


def python_path(options: Namespace, scenario: Scenario, controllers: Iterable[str]) -> str:
    """Return the PYTHONPATH with which another process finds a user's classes; "" if none."""
    names = [*controllers, *(each.type for each in scenario.user_classes)]
    modules = {name.partition(":")[0].partition(".")[0] for name in names if ":" in name}
    return os.pathsep.join(
        folder
        for folder in _searched(Path(options.scenario).parent)
        if any(PathFinder.find_spec(module, [folder]) for module in modules)
    )


def controllers_of(scenario: Scenario) -> set[str]:
    """Return the types that the satellites fly."""
    return {scenario.controller_of(satellite)[0] for satellite in scenario.satellites}


def scenario_of(options: Namespace) -> Scenario:
    """Load the scenario with its settings, and print its notices."""
    find_classes_in(Path(options.scenario).parent)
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
    runs, copies = Path("runs"), count(2)
    folder = runs / stem
    with naming_failures(runs, "written"):
        runs.mkdir(exist_ok=True)
        while True:
            with suppress(FileExistsError):
                folder.mkdir()
                return folder
            folder = runs / f"{stem}-{next(copies)}"


def _searched(folder: Path) -> list[str]:
    return list(dict.fromkeys(os.path.realpath(each) for each in (folder, ".")))
