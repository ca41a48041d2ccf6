"""A run for other tools: a CCSDS orbit ephemeris per satellite, and a list of burns."""

import os
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from swarm_gnc.evaluation.flight_log import Flight
from swarm_gnc.report.burn_list import BURN_LIST_STARTS, burn_list
from swarm_gnc.report.ephemeris import OEM_START, ephemeris, least_samples_per_step, utc_moments
from swarm_gnc.report.files import naming_failures, write_whole
from swarm_gnc.report.inertial_paths import inertial_paths
from swarm_gnc.scenario import ScenarioError
from swarm_gnc.scenario.resolve.mission import Setup

EXPORTS, BURNS = "export", "burns.csv"

_STARTS = tuple(start.encode() for start in (OEM_START, *BURN_LIST_STARTS))


def export_run(flight: Flight, folder: Path, epoch: datetime) -> None:
    """Write NAME.oem for each satellite, and burns.csv. `epoch` is time 0, in UTC.

    Raises ScenarioError rather than overwrite a file that is not an export.
    """
    setup = Setup(flight.scenario)
    files = [folder / name for name in ephemeris_files(setup.names)]
    with naming_failures(folder, "written"):
        for path in [*files, folder / BURNS]:
            if os.path.lexists(path) and not _is_export(path):
                cause = "is not an earlier export, and would be overwritten; choose another folder"
                raise ScenarioError(str(path), "", cause)
        folder.mkdir(parents=True, exist_ok=True)
        paths = inertial_paths(setup, flight, least_samples_per_step(setup))
        moments = utc_moments(epoch, paths.time_s)
        for i, path in enumerate(files):
            write_whole(path, ephemeris(setup, flight, paths, moments, i))
        write_whole(folder / BURNS, burn_list(setup, flight, paths, moments))


def ephemeris_files(names: Sequence[str]) -> list[str]:
    """Return each satellite's file. macOS and Windows take A.oem and a.oem for one."""
    seen, files = Counter[str](), []
    for name in names:
        seen[name.casefold()] += 1
        count = seen[name.casefold()]
        files.append(f"{name}-{count}.oem" if count > 1 else f"{name}.oem")  # No name has a hyphen.
    return files


def exports_in(folder: Path) -> list[Path]:
    """Return the files there that `export_run` wrote."""
    return list(filter(_is_export, [*folder.glob("*.oem"), folder / BURNS]))


def _is_export(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(max(map(len, _STARTS))).startswith(_STARTS)
