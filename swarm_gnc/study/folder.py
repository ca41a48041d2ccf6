"""A study's folder: each case's scenario, its figures as they come in, and the final files."""

import csv
import io
import json
import os
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, Literal

from swarm_gnc.report import journal
from swarm_gnc.report.files import naming_failures, strict_json, text_cell, whole_lines, write_whole
from swarm_gnc.report.studies.results import flew
from swarm_gnc.scenario import ScenarioError
from swarm_gnc.study.batch import Batch, Task
from swarm_gnc.study.case import LAST_KEYS, WHOLE_RUN, Row, measure, not_flown

PROGRESS, SCENARIOS = "progress.jsonl", "scenarios"
TABLE, RESULTS, REPORT = "results.csv", "results.json", "report.html"


class StudyFolder:
    """Opens a folder that is new, or an earlier study's of the same kind. Raises ScenarioError.

    Given a scenario's `digest`, it keeps the figures that are there, which must be that scenario's.
    `python_path` is where a replay finds a user's controller.
    """

    def __init__(
        self,
        folder: Path,
        kind: Literal["comparison", "campaign"],
        digest: str | None = None,
        python_path: str = "",
    ) -> None:
        self.folder = folder
        self._prefix = f"PYTHONPATH={shlex.quote(python_path)} " if python_path else ""
        self.figures: dict[int, Row] = {}
        path = folder / PROGRESS
        opening = journal.read_opening(path, kind)
        with naming_failures(folder, "written"):
            if opening is None:
                _require_unused(folder, kind)
            elif digest is not None:
                journal.require_known_format(path, opening)
                if opening.get("scenario") != digest:
                    cause = f"holds the {kind} of another scenario; choose another folder"
                    raise ScenarioError(str(folder), "", cause)
                self.figures = _read_figures(path)
            folder.mkdir(parents=True, exist_ok=True)
            stale = [] if digest else (folder / SCENARIOS).glob("*.yaml")
            for each in [folder / TABLE, folder / RESULTS, folder / REPORT]:
                each.unlink(missing_ok=True)
            for each in [each for each in stale if each.stem.isdigit()]:
                each.unlink()
            first = strict_json({"swarm_gnc": kind, "format": journal.FORMAT, "scenario": digest})
            write_whole(path, first + "".join(map(self._line, self.figures)))
            (folder / SCENARIOS).mkdir(exist_ok=True)

    def fly(self, cases: Iterable[Task], batch: Batch, on_case: Callable[[int], None]) -> None:
        """Fly each numbered scenario text, and tell `on_case` how many are done."""
        with closing(batch.map(measure, self._saved(cases))) as results:
            for done, (number, row) in enumerate(results, start=1):
                self.figures[number] = row or not_flown("crashed: every worker that tried it died")
                path = self.folder / PROGRESS
                with naming_failures(path, "written"), path.open("a", encoding="utf-8") as file:
                    file.write(self._line(number))
                on_case(done)

    def replay(self, number: int) -> str:
        """Return the shell command that flies a case again."""
        return f"{self._prefix}swarm-gnc run {shlex.quote(str(self._scenario(number).absolute()))}"

    def write_results(self, rows: Sequence[Row], **more: Any) -> str:
        """Write the rows as CSV, and with `more` as JSON. Return the JSON."""
        keys = [key for key in rows[0] if key not in ("settings", *WHOLE_RUN, *LAST_KEYS)]
        flat = [{key: row[key] for key in (*keys, *WHOLE_RUN, *LAST_KEYS)} for row in rows]
        table = io.StringIO()
        writer = csv.writer(table, lineterminator="\n")
        writer.writerow(map(_cell, [*rows[0]["settings"], *flat[0]]))
        for row, rest in zip(rows, flat, strict=True):
            writer.writerow(map(_cell, [*row["settings"].values(), *rest.values()]))
        text = strict_json({"format": journal.FORMAT, **more, "rows": rows}, indent=2)
        with naming_failures(self.folder, "written"):
            write_whole(self.folder / TABLE, table.getvalue())
            write_whole(self.folder / RESULTS, text)
        return text

    def write_report(self, page: str) -> None:
        """Write the study's page."""
        with naming_failures(self.folder, "written"):
            write_whole(self.folder / REPORT, page)

    def _scenario(self, number: int) -> Path:
        return self.folder / SCENARIOS / f"{number}.yaml"

    def _saved(self, cases: Iterable[Task]) -> Iterator[Task]:
        for number, text in cases:
            with naming_failures(self._scenario(number), "written"):
                write_whole(self._scenario(number), text)
            yield number, text

    def _line(self, number: int) -> str:
        return strict_json({"case": number, **self.figures[number]})


def _require_unused(folder: Path, kind: str) -> None:
    for name in (PROGRESS, SCENARIOS, TABLE, RESULTS, REPORT):
        if os.path.lexists(folder / name):
            cause = f"is not an earlier {kind}'s, and would be overwritten; choose another folder"
            raise ScenarioError(str(folder / name), "", cause)


def _read_figures(path: Path) -> dict[int, Row]:
    """Return the cases that flew. The others may have failed because a worker did."""
    figures, keys = {}, not_flown("").keys()
    for line_number, line in enumerate(list(whole_lines(path))[1:], start=2):
        try:
            record = dict.fromkeys(WHOLE_RUN + LAST_KEYS) | json.loads(line)
            figures[int(record["case"])] = {key: record[key] for key in keys}
        except (ValueError, TypeError, KeyError):
            cause = "is damaged; delete this line, and its run is flown again"
            raise ScenarioError(str(path), "", cause, line_number) from None
    return {number: row for number, row in figures.items() if flew(row)}


def _cell(value: object) -> str:
    if isinstance(value, str):
        return text_cell(value)
    return "" if value is None else json.dumps(value, ensure_ascii=False)
