"""Two-line element sets, with or without a line for the name."""

import calendar
import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone

from swarm_gnc.scenario.errors import quote
from swarm_gnc.scenario.formats.orbits.element_sets import Elements, ElementSet
from swarm_gnc.scenario.formats.orbits.record import DataError, Identity, Notify

_START = re.compile(r"([12])\s+([A-Z]?\d{1,5})[A-Z]?\s.*\d\.\d", re.ASCII)
_IN_A_ROW = re.compile(r"""(?:^|[\t"',;>\[])\s*([12]\s+[A-Z]?\d{1,5}[A-Z]?\s[-+.\w\s]{30,}?)""")
_CELL_BREAK = re.compile(r"""["',;\[\]]|<[^>]*>|\t(?=[12] +[A-Z]?\d{1,5}[A-Z]? )""")
_NAME = re.compile(r"(?!\d{4}-\d|\d{5}[A-Z]+$|\w+\s*=).*[^\W\d_]")  # no date, designator or code
_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # a first digit from 10 on
_POWER = r"[-+]?\d{5}[-+]\d\d?"
# Each line by its columns, in which a field may be blank; and with its spacing lost, as when it
# was copied from a web page, where none may be.
_LAYOUTS = (
    (
        r"1 .{7}(?P<designator>.{8}) (?P<epoch>[ \d]{5}\.[ \d]{8}) [-+ .\d]{10} [-+ \d]{8} "
        r"(?P<bstar>[-+ \d]{8})(?: (?P<type>[ \d])(?: [ \d]{4}(?P<sum>\d)?.*|[ \d]*))?",
        rf"1\s+\w+\s+(?:(?P<designator>\w+)\s+)?(?P<epoch>\d{{5}}\.\d{{8}})\s+[-+]?0?\.\d{{8}}\s+"
        rf"{_POWER}\s+(?P<bstar>{_POWER})\s+(?P<type>\d)\s+\d{{0,4}}(?P<sum>\d)",
    ),
    (
        r"2 .{6}(?P<i>[ \d]{3}\.\d{4}) (?P<node>[ \d]{3}\.\d{4}) (?P<e>[ \d]{7}) "
        r"(?P<perigee>[ \d]{3}\.\d{4}) (?P<anomaly>[ \d]{3}\.\d{4}) (?P<n>[ \d]\d\.\d{8})"
        r"(?:[ \d]{5}(?P<sum>\d)?.*|[ \d]*)",
        r"2\s+\w+\s+(?P<i>\d+\.\d{4})\s+(?P<node>\d+\.\d{4})\s+(?P<e>\d{7})\s+"
        r"(?P<perigee>\d+\.\d{4})\s+(?P<anomaly>\d+\.\d{4})\s+(?P<n>\d+\.\d{8})\s*\d{0,5}(?P<sum>\d)",
    ),
)

Line = tuple[int, str]


class TwoLines(ElementSet):
    """A set of which either line may be missing."""

    def __init__(self, name: str, first: Line | None, second: Line | None) -> None:
        self._lines = first, second
        self.line, text = first or second or (0, "")
        designator = re.match(r"1\s+\w+\s+(\d{5}[A-Z]+)\s", text)
        self.identity = Identity(name, _number(text), designator[1] if designator else "")

    def epoch(self) -> datetime:
        text = self._fields(0)["epoch"].replace(" ", "0")
        year, day = 1957 + (int(text[:2]) - 57) % 100, float(text[2:])
        if not 1 <= day < 367 + calendar.isleap(year):  # Catalogues run a day past the year's end.
            raise DataError(f"the epoch's day must be from 1 to 366, got {text[2:]}", self.line)
        return datetime(year, 1, 1, tzinfo=timezone.utc) + timedelta(days=day - 1)

    def elements(self, moment: datetime, notify: Notify) -> Elements:
        fields = self._fields(0, checked=True) | self._fields(1, checked=True)
        fields["e"] = f".{fields['e']}"
        keys = "n", "e", "i", "node", "perigee", "anomaly"
        n, e, i, node, perigee, anomaly = (float(fields[k].replace(" ", "0")) for k in keys)
        power = re.fullmatch(r"([-+]?) *(\d{1,5})(?:([-+ ]) ?(\d\d?))?|", fields["bstar"].strip())
        if not power:
            cause = f"the drag term must look like 12345-4, got {quote(fields['bstar'])}"
            raise DataError(cause, self.line)
        sign, digits, direction, exponent = power.groups("")
        bstar = float(f"{sign}.{digits:0>5}e{direction.strip()}{exponent or 0}")
        return Elements(n, e, i, node, perigee, anomaly, bstar, fields["type"].strip() or "0")

    def _fields(self, index: int, checked: bool = False) -> dict[str, str]:
        if (given := self._lines[index]) is None:
            cause = f"line {index + 1} of the TLE of {self.identity} is missing or damaged"
            raise DataError(f"{cause}; both lines need the same catalogue number", self.line)
        line, text = given
        matches = (re.fullmatch(each, text, re.ASCII) for each in _LAYOUTS[index])
        if not (match := next(filter(None, matches), None)):
            raise DataError(f"{quote(text)} is not in TLE columns", line)
        if checked and match["sum"]:
            summed = text[: match.start("sum")]
            total = (
                sum(int(each) for each in summed if each in "123456789") + summed.count("-")
            ) % 10
            if total != int(match["sum"]):
                raise DataError(f"the checksum is {match['sum']}, but the line gives {total}", line)
        return match.groupdict("")


def read_tle(text: str, at_line: int = 0) -> list[ElementSet]:
    """Return the sets in text, which may all stand `at_line` of a file. Other lines are names."""
    sets: list[ElementSet] = []
    name, first = "", None
    for own_line, content in _contents(text):
        line = at_line or own_line
        kind = start[1] if (start := _START.match(content)) else ""
        if first and kind == "2" and _number(content) == _number(first[1]):
            sets.append(TwoLines(name, first, (line, content)))
            name, first = "", None
            continue
        if first:
            sets.append(TwoLines(name, first, None))
            name, first = "", None
        if kind == "1":
            first = line, content
        elif kind == "2":
            sets.append(TwoLines(name, None, (line, content)))
            name = ""
        elif not (name and content.startswith("#")):
            name = content.removeprefix("0 ").strip()
    return sets + [TwoLines(name, first, None)] * bool(first)


def _contents(text: str) -> Iterator[Line]:
    """Yield the lines; or of a set that a spreadsheet has put in a row, its name and lines."""
    for line, written in enumerate(text.split("\n"), 1):
        if not _IN_A_ROW.search(written):
            if content := written.strip(' \t",;'):
                yield line, content
            continue
        cells = [cell.strip() for cell in _CELL_BREAK.split(written)]
        lines = [cell for cell in cells if _START.match(cell)]
        names = [cell for cell in cells if cell not in lines and _NAME.match(cell)]
        if len(lines) > 1 or (names and lines and lines[0][0] == "1"):
            yield line, names[0] if names else ""
        yield from ((line, each) for each in lines or [written.strip()])


def _number(line: str) -> str:
    start = _START.match(line)
    return catalogue_number(start[2]) if start else ""


def catalogue_number(text: str) -> str:
    """Return a catalogue number in plain digits, from Alpha-5 too; other text as it is."""
    if re.fullmatch(rf"[{_ALPHA_5}]\d{{4}}", text):
        return f"{10 + _ALPHA_5.index(text[0])}{text[1:]}"
    return match[1] if (match := re.fullmatch(r"0*(\d+)(\.0*)?", text)) else text
