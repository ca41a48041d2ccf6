"""The run folder: written as the flight goes, and read back exactly."""

import json
import os
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from swarm_gnc.control.stand_in import declared
from swarm_gnc.evaluation.flight_log import Event, FlightLog, Frame
from swarm_gnc.evaluation.verdict import Run, judge
from swarm_gnc.report import journal, navigation_table
from swarm_gnc.report.drag_table import (
    DRAG_HEADER,
    DRAG_TABLE,
    append_drag,
    is_drag_table,
    with_drag,
)
from swarm_gnc.report.export import EXPORTS, exports_in
from swarm_gnc.report.files import naming_failures, strict_json, write_whole
from swarm_gnc.report.navigation_table import NAVIGATION
from swarm_gnc.report.pages.page import run_page
from swarm_gnc.report.trajectory import HEADER, read_flight, write_sample
from swarm_gnc.scenario import ScenarioError, dump_scenario
from swarm_gnc.scenario.load import load_as_flown
from swarm_gnc.scenario.resolve.mission import Setup

SUMMARY, REPORT, TRAJECTORY = "summary.json", "report.html", "trajectory.csv"
SCENARIO, EVENTS, BAG = "scenario.yaml", "events.jsonl", "run.mcap"

_NAMES = (SUMMARY, REPORT, TRAJECTORY, SCENARIO, EVENTS)
_IN_THE_WAY = "is not as an earlier run wrote it, and would be overwritten; choose another folder"


class RunWriter:
    """Takes the frames in order, and has each on disk before it takes the next.

    Making one clears away an earlier run in the folder, its run.mcap too, so open that afterwards.
    Raises ScenarioError if the folder cannot be written, or if someone else's file is in the way.
    """

    def __init__(self, folder: str | os.PathLike[str], setup: Setup) -> None:
        self.folder, self._setup = Path(folder), setup
        self._log = FlightLog(setup)
        self._assignments: list[Event] = []
        self._journal, self._trajectory = _begin(self.folder, setup)
        self._torn = False

    def __len__(self) -> int:
        return len(self._log)

    def add(self, frame: Frame) -> list[Event]:
        """Keep a frame, and return what was new in it."""
        self._torn, step, truth = True, len(self), frame.truth
        events = self._log.add(frame)
        self._assignments += [event for event in events if event.kind == "assignment"]
        arrays = truth.states, truth.accelerations, truth.reserves_m_s
        places = frame.assignment.destinations
        with naming_failures(self.folder, "written"):
            # Events go first: they say which formation the rows' destinations belong to.
            self._journal.write(journal.event_lines(events))
            self._journal.flush()
            if rows := self._log.navigation[-1:]:
                navigation_table.append_rows(self.folder, self._setup, step, np.array(rows))
            if truth.ballistic_kg_m2 is not None:
                append_drag(self.folder, self._setup, step, truth.ballistic_kg_m2[None])
            write_sample(self._trajectory, self._setup, step, arrays, places, self._assignments)
            self._trajectory.flush()
        self._torn = False
        return events

    def note(self, events: list[Event]) -> None:
        """Keep events that came after the last frame."""
        self._log.note(events)
        with naming_failures(self.folder, "written"):
            self._journal.write(journal.event_lines(events))

    def finish(self) -> Run:
        """Judge the frames so far, and write summary and report. Raises ScenarioError if none."""
        with naming_failures(self.folder, "written"), self._journal:
            self._trajectory.close()
            opened = os.fstat(self._journal.fileno())
            if not os.path.samestat(opened, (self.folder / EVENTS).stat()):
                raise ScenarioError(str(self.folder), "", "was taken over by another run")
            if self._torn or not len(self):  # An interrupt may have come between memory and disk.
                self._journal.flush()
                events = journal.read_journal(self.folder / EVENTS)[0]
                flight = read_flight(self.folder / TRAJECTORY, self._setup, events)
                flight = with_drag(self.folder, self._setup, flight)
            else:
                flight = self._log.flight()
            self._journal.write(journal.closing_line(len(flight.time_s)))
        run = judge(self._setup, flight)
        write_verdict(run, self.folder)
        return run


def save_run(run: Run, folder: str | os.PathLike[str]) -> None:
    """Write a run folder, in place of an earlier run's but of no other file."""
    folder, setup = Path(folder), Setup(run.scenario)
    if _holds(folder, run):  # Its recording and its exports stay.
        write_verdict(run, folder)
        return
    events, trajectory = _begin(folder, setup)
    with naming_failures(folder, "written"), events, trajectory:
        events.write(journal.event_lines(run.events))
        events.flush()
        if run.navigation is not None:
            navigation_table.append_rows(folder, setup, 0, run.navigation)
        if run.ballistic_kg_m2 is not None:
            append_drag(folder, setup, 0, run.ballistic_kg_m2)
        for step in range(len(run.time_s)):
            arrays = run.states[step], run.accelerations[step], run.reserves_m_s[step]
            write_sample(trajectory, setup, step, arrays, run.destinations[step], run.events)
        trajectory.flush()
        events.write(journal.closing_line(len(run.time_s)))
    write_verdict(run, folder)


def replacement_notices(folder: Path) -> list[str]:
    """Return a notice if a run would replace one. Raises ScenarioError if a file is in its way."""
    with naming_failures(folder, "written"):
        earlier = _earlier_run(folder)
    kind = "a finished" if folder / SUMMARY in earlier else "an unfinished"
    return [f"{folder} holds {kind} run, which this one replaces"] if earlier else []


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Return the run in a folder, judging it if it was killed. Raises ScenarioError."""
    folder = Path(folder)
    opening = journal.read_opening(folder / EVENTS)
    if opening is None:
        cause = f"is not a run folder: it has no {EVENTS} of a run"
        raise ScenarioError(str(folder), "", cause if os.access(folder, 0) else "no such folder")
    journal.require_known_format(folder / EVENTS, opening)
    summary = _read_summary(folder / SUMMARY)
    if not _is_as_flown(folder / SCENARIO, opening):
        raise ScenarioError(str(folder / SCENARIO), "", "was changed after the run")
    members = journal.controller_members(folder / EVENTS, opening)
    setup = Setup(load_as_flown(folder / SCENARIO, members))
    events, samples = journal.read_journal(folder / EVENTS)
    flight = with_drag(folder, setup, read_flight(folder / TRAJECTORY, setup, events))
    if samples not in (None, len(flight.time_s)):
        cause = f"is damaged: it holds {len(flight.time_s)} of the run's {samples} samples"
        raise ScenarioError(str(folder / TRAJECTORY), "", cause)
    if summary is None or samples is None:
        for name, had in setup.scenario.absent_controllers.items():
            if "own_goal" in had:
                cause = (
                    f"has no verdict, and only its controller {name!r} knows the goals to judge by"
                )
                raise ScenarioError(str(folder), "", f"{cause}; make that module importable")
        return judge(setup, flight)
    return Run(**vars(flight), summary=summary)


def write_verdict(run: Run, folder: Path) -> None:
    """Write the summary and the report of the run that the folder holds."""
    with naming_failures(folder, "written"):
        write_whole(folder / SUMMARY, strict_json(run.summary, indent=2))
        write_whole(folder / REPORT, run_page(run))


def _holds(folder: Path, run: Run) -> bool:
    if not (folder / SUMMARY).exists():
        return False
    try:
        there = load_run(folder)
    except ScenarioError:
        return False
    same_flight = np.array_equal(there.states, run.states) and there.events == run.events
    return same_flight and there.scenario == run.scenario


def _begin(folder: Path, setup: Setup) -> tuple[TextIO, TextIO]:
    """Clear the folder of an earlier run, and return the open journal and trajectory."""
    text, drag = dump_scenario(setup.scenario), folder / DRAG_TABLE
    members = {name: declared(traits) for name, traits in setup.controllers.items()}
    with naming_failures(folder, "written"):
        earlier = _earlier_run(folder)
        table = folder / NAVIGATION if setup.scenario.navigation.sensors else None
        if table and table not in earlier and os.path.lexists(table):
            raise ScenarioError(str(table), "", _IN_THE_WAY)
        if setup.scenario.by_drag and os.path.lexists(drag) and drag not in earlier:
            raise ScenarioError(str(drag), "", _IN_THE_WAY)
        folder.mkdir(parents=True, exist_ok=True)
        # The verdict goes first and the journal last, so that a kill leaves a truthful folder.
        for path in earlier:
            path.unlink(missing_ok=True)
        write_whole(folder / EVENTS, journal.opening_line(text, members))
        write_whole(folder / SCENARIO, text)
        write_whole(folder / TRAJECTORY, f"{HEADER}\n")
        if table:
            write_whole(table, f"{navigation_table.HEADER}\n")
        if setup.scenario.by_drag:
            write_whole(drag, f"{DRAG_HEADER}\n")
        return _appending(folder / EVENTS), _appending(folder / TRAJECTORY)


def _appending(path: Path) -> TextIO:
    return path.open("a", encoding="utf-8", newline="")


def _earlier_run(folder: Path) -> list[Path]:
    """Return an earlier run's files. Raises ScenarioError if others bear their names."""
    if folder.exists() and not folder.is_dir():
        raise ScenarioError(str(folder), "", "is a file; a run needs a folder")
    opening = journal.read_opening(folder / EVENTS)
    present = [name for name in _NAMES if os.path.lexists(folder / name)]
    if opening is not None:
        if SCENARIO not in present or _is_as_flown(folder / SCENARIO, opening):
            names = [BAG] * _is_our_bag(folder / BAG) + present
            names = [NAVIGATION] * navigation_table.is_ours(folder / NAVIGATION) + names
            names = [DRAG_TABLE] * is_drag_table(folder / DRAG_TABLE) + names
            return [*exports_in(folder / EXPORTS), *(folder / name for name in names)]
        present = [SCENARIO]
    if present:
        raise ScenarioError(str(folder / present[0]), "", _IN_THE_WAY)
    return []


def _is_our_bag(path: Path) -> bool:
    """An MCAP header names the library that wrote it; a recorder killed at once leaves none."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        header = file.read(64)
    return not header or (header.startswith(b"\x89MCAP") and b"swarm_gnc" in header)


def _is_as_flown(path: Path, opening: dict[str, Any]) -> bool:
    with naming_failures(path, "read"):
        return journal.fingerprint(path.read_bytes()) == opening.get("scenario_sha256")


def _read_summary(path: Path) -> dict[str, Any] | None:
    with naming_failures(path, "read"):
        if not path.exists():
            return None
        text = path.read_text(encoding="utf-8-sig")
    try:
        summary = json.loads(text)
    except (ValueError, RecursionError):
        summary = None
    if isinstance(summary, dict) and "format" in summary:
        journal.require_known_format(path, summary)
        if summary.keys() >= {"achieved", "reason", "satellites"}:
            return summary
    raise ScenarioError(str(path), "", "is damaged; delete it, and the run is judged afresh")
