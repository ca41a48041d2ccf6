"""Orbit Ephemeris Messages of CCSDS 502.0-B-3, and of its two earlier issues."""

import re
from collections.abc import Iterable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.scenario.errors import quote
from swarm_gnc.scenario.formats.orbits.encodings import Item
from swarm_gnc.scenario.formats.orbits.fields import Fields, quantity
from swarm_gnc.scenario.formats.orbits.frames import OF_DATE, frame_named, to_eme2000
from swarm_gnc.scenario.formats.orbits.record import (
    DataError,
    Identity,
    Notify,
    at_line,
    orbit_of,
)
from swarm_gnc.scenario.formats.orbits.time_scales import (
    check_resolution,
    read_instant,
    time_scale,
    year_first,
)

_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_UNITS = 3 * [{"km": 1e3, "m": 1.0}] + 3 * [{"km/s": 1e3, "m/s": 1.0}]
_XML_BLOCKS = ("SEGMENT", "METADATA", "DATA", "STATEVECTOR", "COVARIANCEMATRIX")
_DATE_THEN_TIME = re.compile(r"^(\d{4}[-/][-/\d]+)[\s,;]+(?=\d\d?:)")
_CELL = re.compile(r"[^\s;\[]+(?:\s*\[[^\]]*\])?")


class Sample(NamedTuple):
    """A line of the ephemeris: its instant, and its time and six values as they were written."""

    instant: int
    line: int
    time: str
    values: tuple[str, ...]


class Segment:
    """A block of metadata and its states. They are checked only when used."""

    def __init__(self, line: int) -> None:
        self.line, self.fields = line, Fields(line)
        self.rows: list[tuple[int, list[str]]] = []  # each line, with its time and values

    @property
    def identity(self) -> Identity:
        """The object. Its OBJECT_ID may be a designator or a catalogue number."""
        return Identity(self.fields.text("OBJECT_NAME"), "", self.fields.text("OBJECT_ID"))

    @cached_property
    def samples(self) -> list[Sample]:
        """The lines, in order of time. Raises DataError."""
        self.fields.about_the_earth()
        found, scale = [], self._scale
        for line, cells in self.rows:
            if len(cells) not in (7, 10):
                cause = "a state needs a time and 6 numbers, or 9 with accelerations"
                raise DataError(f"{cause}; got {quote(' '.join(cells))}", line)
            try:
                found.append(
                    Sample(read_instant(cells[0], scale), line, cells[0], tuple(cells[1:7]))
                )
            except ValueError as error:
                raise DataError(f"a state's epoch {error}", line) from None
        backward = bool(found) and found[-1].instant < found[0].instant
        return sorted(found[::-1] if backward else found, key=lambda each: each.instant)

    @cached_property
    def span(self) -> tuple[int, int]:
        """The first and last instants that have data and are useable. Raises DataError."""
        first, last = self.samples[0].instant, self.samples[-1].instant
        start, stop = (self._instant(f"USEABLE_{end}_TIME") for end in ("START", "STOP"))
        first, last = max(first, first if start is None else start), min(last, stop or last)
        if first > last:
            raise DataError("no state lies between USEABLE_START_TIME and its STOP", self.line)
        return first, last

    def check_time(self, sample: Sample, notify: Notify) -> None:
        """Notify, or raise DataError, if a sample's time may have been rounded."""
        with at_line(sample.line, "the epoch"):
            check_resolution(sample.time.replace("_", " "), notify)

    def state(self, sample: Sample, notify: Notify) -> Floats:
        """Return a sample's state (6,) in EME2000 and SI. Raises DataError."""
        frozen = self._instant("REF_FRAME_EPOCH")
        frame = self.fields.read("REF_FRAME", partial(frame_named, has_epoch=frozen is not None))
        values = []
        for key, text, units in zip(_KEYS, sample.values, _UNITS, strict=True):
            with at_line(sample.line, key):
                values.append(quantity(text, units))
        axes = frozen if frozen is not None and frame in OF_DATE else sample.instant
        with at_line(sample.line), np.errstate(all="ignore"):
            state = to_eme2000(np.array(values), frame, axes, notify)
            orbit_of(state)
        return state

    @property
    def _scale(self) -> str:
        return self.fields.read("TIME_SYSTEM", time_scale)

    def _instant(self, key: str) -> int | None:
        parse = partial(read_instant, scale=self._scale)
        return self.fields.read(key, parse) if key in self.fields else None


def segments_in_kvn(items: Iterable[Item]) -> list[Segment]:
    """Return the segments that have states. Without META_START, a key after states begins one."""
    segments, in_covariance = [Segment(1)], False
    for line, key, text in items:
        if not key and (word := text.upper()) in ("COVARIANCE_START", "COVARIANCE_STOP"):
            in_covariance = word.endswith("START")
        elif key == "CCSDS_OEM_VERS" or (not key and text.upper() == "META_START"):
            segments.append(Segment(line))
            in_covariance = False
        elif key and not in_covariance:
            if segments[-1].rows:
                segments.append(Segment(line))
            segments[-1].fields.add(key.replace("USABLE", "USEABLE"), text, line)
        elif not in_covariance and "REF_FRAME" not in segments[-1].fields and not text[0].isdigit():
            continue  # a title above the message
        elif not in_covariance and any(map(str.isdigit, text)):  # Other words mark or head a block.
            segments[-1].rows.append((line, _cells(text)))
    return [each for each in segments if each.rows]


def _cells(text: str) -> list[str]:
    """Split at commas only if spaces and semicolons do not make a state: else they are decimal."""
    text = _DATE_THEN_TIME.sub(r"\1_", year_first(text))
    if len(cells := text.split()) in (7, 10) and not re.search("[,;[]", text):
        return cells
    cells = [cell.rstrip(",") for cell in _CELL.findall(text)]
    return cells if len(cells) in (7, 10) else _CELL.findall(text.replace(",", " "))


def segments_in_xml(items: Iterable[Item]) -> list[Segment]:
    """Return the segments that have states."""
    segments, block = [Segment(1)], ""
    for line, key, text in items:
        segment = segments[-1]
        if key in _XML_BLOCKS:
            block = key
            if key == "METADATA":
                segments.append(Segment(line))
            elif key == "STATEVECTOR":
                segment.rows.append((line, [""] * 7))
        elif block == "METADATA":
            segment.fields.add(key, text, line)
        elif block == "STATEVECTOR" and key in ("EPOCH", *_KEYS):
            segment.rows[-1][1][("EPOCH", *_KEYS).index(key)] = text
    return [each for each in segments if each.rows]
