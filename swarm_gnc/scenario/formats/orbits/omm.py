"""Orbit Mean-Elements Messages of CCSDS 502.0-B-3, and the catalogues' JSON and CSV."""

import math
import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from functools import cache, partial
from typing import Any

from swarm_gnc.scenario.errors import quote
from swarm_gnc.scenario.formats.orbits.element_sets import Elements, ElementSet
from swarm_gnc.scenario.formats.orbits.encodings import Item, as_key, json_objects
from swarm_gnc.scenario.formats.orbits.fields import Fields, quantity
from swarm_gnc.scenario.formats.orbits.frames import frame_named
from swarm_gnc.scenario.formats.orbits.record import DataError, Identity, Notify
from swarm_gnc.scenario.formats.orbits.time_scales import (
    check_resolution,
    read_instant,
    time_scale,
    utc_of,
)
from swarm_gnc.scenario.formats.orbits.tle import catalogue_number, read_tle

_ANGLE = {"deg": 1.0, "rad": 180 / math.pi, "degree": 1.0, "degrees": 1.0, "°": 1.0}
_PER_EARTH_RADIUS = dict.fromkeys(("1/er", "1/earthradii", "1/earthradius", "1/re", "er**-1"), 1.0)
_UNITS = {
    "MEAN_MOTION": {
        "rev/day": 1.0,
        "rad/min": 720 / math.pi,
        "rad/s": 43200 / math.pi,
        **dict.fromkeys(("rev/d", "revs/day"), 1.0),
    },
    "ECCENTRICITY": {"": 1.0},
    **dict.fromkeys(("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"), _ANGLE),
    "BSTAR": _PER_EARTH_RADIUS,
}
_SGP4 = re.compile(r"(SGP/)?S[GD]P4(/SDP4)?|TLE", re.IGNORECASE)
_FINEST = ("MEAN_MOTION", "ECCENTRICITY")  # a catalogue gives these to eight and seven decimals
_OPENINGS = ("CCSDS_OMM_VERS", "SEGMENT")
_IDENTIFYING = ("OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID")
_MICROSECONDS = "EPOCH_MICROSECONDS"  # beside a whole second, in a catalogue's older classes


class Message(ElementSet):
    """One OMM. One that is `in_a_row` of a table may have a `fault` in its number of cells."""

    def __init__(self, fields: Fields, in_a_row: bool = False, fault: str = "") -> None:
        self._fields, self._in_a_row, self._fault, self.line = (
            fields,
            in_a_row,
            fault,
            fields.line(),
        )
        name, designator, number = map(fields.text, _IDENTIFYING)
        self.identity = Identity(name, catalogue_number(number), designator)

    def epoch(self) -> datetime:
        fields = self._fields
        if self._fault:
            raise DataError(self._fault, self.line)
        epoch = fields.read("EPOCH", self._time)
        if _MICROSECONDS not in fields:
            return epoch
        extra_us = fields.read(_MICROSECONDS, partial(quantity, units={"": 1.0}))
        if not 0 <= extra_us < 1e6 or (extra_us and epoch.microsecond not in (0, extra_us)):
            cause = f"{_MICROSECONDS} must be the fraction of EPOCH's second, got {quote(extra_us)}"
            raise DataError(cause, fields.line(_MICROSECONDS))
        return epoch if epoch.microsecond else epoch + timedelta(microseconds=extra_us)

    def elements(self, moment: datetime, notify: Notify) -> Elements:
        fields = self._fields
        fields.read("MEAN_ELEMENT_THEORY", _sgp4, "SGP4")
        for key in ("BTERM", "AGOM"):
            if fields.read(key, lambda text: quantity(text.partition(" [")[0], {"": 1.0}), "0"):
                cause = f"{key} is a term of SGP4-XP, which SGP4 cannot propagate"
                raise DataError(cause, fields.line(key))
        fields.about_the_earth()
        fields.read("REF_FRAME", _teme, "TEME")
        if "REF_FRAME_EPOCH" in fields:
            frozen = fields.read("REF_FRAME_EPOCH", self._time)
            if abs(frozen - self.epoch()) > timedelta(seconds=1):
                cause = "REF_FRAME_EPOCH must be EPOCH or absent, since SGP4's frame is of date"
                raise DataError(cause, fields.line("REF_FRAME_EPOCH"))
        decay = re.match(r"\d{4}-\d\d-\d\d", fields.text("DECAY_DATE"))
        if decay and decay[0] < moment.date().isoformat():
            cause = f"{self.identity} has decayed: its DECAY_DATE, {decay[0]}, is before the run"
            raise DataError(cause, fields.line("DECAY_DATE"))
        if _MICROSECONDS not in fields:
            fields.read(
                "EPOCH", partial(check_resolution, notify=notify, in_a_table=self._in_a_row)
            )
        n, e, i, node, perigee, anomaly, bstar = (
            fields.read(key, partial(quantity, units=units)) for key, units in _UNITS.items()
        )
        if all(re.fullmatch(r"-?\d*\.\d{4}", fields.text(key)) for key in _FINEST):
            notify(
                f"the elements of {self.identity} seem rounded to four decimals, which misplaces "
                "it by kilometres in a day"
            )
        kind = re.sub(r"\.0*$", "", fields.read("EPHEMERIS_TYPE", str, "0"))
        return Elements(n, e, i, node, perigee, anomaly, bstar, _SGP4.sub("0", kind))

    def _time(self, text: str) -> datetime:
        return utc_of(read_instant(text, self._fields.read("TIME_SYSTEM", time_scale, "UTC")))


def _sgp4(text: str) -> None:
    if not _SGP4.fullmatch(text.replace(" ", "")):
        raise ValueError(f"must be SGP4, got {quote(text)}")


def _teme(text: str) -> None:
    if not text.upper().startswith("TEME") or frame_named(text, has_epoch=True) != "TEME":
        raise ValueError(f"must be TEME, as for all SGP4 elements, got {quote(text)}")


def messages_in(items: Iterable[Item]) -> list[ElementSet]:
    """Return the messages of KVN or XML. Without its opening, one begins where a name repeats."""
    blocks: list[Fields] = []
    first_key = ""
    for line, key, text in items:
        repeats = bool(blocks) and key in blocks[-1] and key in (first_key, *_IDENTIFYING)
        if not blocks or key in _OPENINGS or repeats:
            blocks.append(Fields(line))
            first_key = key
        blocks[-1].add(key, text, line)
    return [Message(each) for each in blocks if _has_elements(each)]


def messages_in_rows(rows: Iterable[list[Item]]) -> list[ElementSet]:
    """Return the messages of a CSV file."""
    found: list[ElementSet] = []
    for row in filter(None, rows):
        fields = Fields(row[0].line)
        for line, key, text in row:
            fields.add(key, text, line)
        found.append(Message(fields, in_a_row=True, fault=fields.text("")))
    return found


def messages_in_json(text: str) -> list[ElementSet]:
    """Return the messages of JSON, in whatever they are wrapped. Raises DataError.

    An object may be flat, be nested as the XML is, hold columns, or hold only the lines of a TLE.
    """
    found: list[ElementSet] = []
    key_of, objects = cache(as_key), json_objects(text)
    for line, entry in _whole_messages(objects):
        for row in _rows_of(entry):
            fields = Fields(line)
            for key, value in _leaves(row):
                fields.add(key_of(key), value.strip(), line)
            found.append(Message(fields))
    for line, entry in objects if not found else ():
        texts = {key_of(key): value for key, value in entry.items() if isinstance(value, str)}
        names = [texts[key] for key in ("OBJECT_NAME", "NAME", "TLE0", "TLE_LINE0") if key in texts]
        listed = [each for value in entry.values() if isinstance(value, list) for each in value]
        lines = [
            str(each) for each in (*texts.values(), *listed) if re.match(r"[12] .{60}", str(each))
        ]
        found += read_tle("\n".join(names[:1] + lines), line)
    return found


def _whole_messages(objects: list[tuple[int, dict[str, Any]]]) -> Iterator[tuple[int, Any]]:
    """Yield the outermost objects that hold one set of elements each."""
    counts: dict[int, int] = {}
    for _, entry in objects:
        own = any(key.upper() in ("MEAN_MOTION", "ECCENTRICITY") for key in entry)
        counts[id(entry)] = own + sum(counts[id(each)] for each in _children(entry))
    parts = {id(c) for _, entry in objects if counts[id(entry)] == 1 for c in _children(entry)}
    for line, entry in objects:
        if counts[id(entry)] == 1 and id(entry) not in parts:
            yield line, entry


def _rows_of(entry: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the object or, if it holds columns as pandas and R write them, its rows."""
    columns = {
        key: column if isinstance(column, dict) else dict(enumerate(column))
        for key, column in entry.items()
        if isinstance(column, dict | list)
    }
    epochs = next((column for key, column in columns.items() if key.upper() == "EPOCH"), None)
    return [{key: column.get(row) for key, column in columns.items()} for row in epochs or ()] or [
        entry
    ]


def _children(entry: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for value in entry.values():
        if not isinstance(value, str):
            listed = value if isinstance(value, list) else [value]
            yield from (each for each in listed if isinstance(each, dict))


def _leaves(entry: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield from ((key, value) for key, value in entry.items() if isinstance(value, str))
    for child in _children(entry):
        yield from _leaves(child)


def _has_elements(fields: Fields) -> bool:
    return any(key in fields for key in ("EPOCH", *_UNITS, *_IDENTIFYING))
