"""The names of variants in a chart: short, on several lines, and never two the same."""

import json
import re
from collections.abc import Sequence

from swarm_gnc.report.pages.names import short_names
from swarm_gnc.report.studies.results import Row

_WIDTH, _MAX_LINES = 22, 5  # which leaves a bar half of a telephone's width


def spelled(value: object) -> str:
    """Return a setting's value as it would be typed."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def short_labels(rows: Sequence[Row], without: str = "") -> list[list[str]]:
    """Return the lines of each row's name: what sets it apart, but for the setting `without`."""
    columns = [("", [row[key] for row in rows]) for key in ("controller", "method")]
    for key in rows[0]["settings"]:
        columns += [(f"{key}=", [spelled(row["settings"][key]) for row in rows])] * (key != without)
    columns = [(key, values) for key, values in columns if len(set(values)) > 1] or columns[:1]
    whole = list(zip(*([key + each for each in values] for key, values in columns), strict=True))
    lines = {name: _lines(name) for name in whole}
    if max(map(len, lines.values())) > _MAX_LINES:
        short = ([key + v for v in short_names(values, 2 * _WIDTH)] for key, values in columns)
        lines = dict(zip(whole, map(_lines, zip(*short, strict=True)), strict=True))
    if max(map(len, lines.values())) > _MAX_LINES:
        for number, name in enumerate(lines, start=1):
            *kept, last = lines[name][:_MAX_LINES]
            lines[name] = [*kept, f"{last}{'…' * (len(lines[name]) > _MAX_LINES)} ({number})"]
    return [lines[name] for name in whole]


def _lines(parts: Sequence[str]) -> list[str]:
    return [line for part in parts for line in _wrapped(part)]


def _wrapped(text: str) -> list[str]:
    """Break after an equals sign, a colon or the dot in a key, and a longer word at its spaces."""
    lines = [""]
    for word in re.split(r"(?<=[=:])|(?<=\.)(?!\d)", text):
        for piece in re.findall(rf".{{1,{_WIDTH}}}(?: |$)|.{{{_WIDTH}}}", word):
            if lines[-1] and len((lines[-1] + piece).rstrip()) > _WIDTH:
                lines.append("")
            lines[-1] += piece
    return lines
