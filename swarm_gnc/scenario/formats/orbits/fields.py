"""The keys and values of one block of a CCSDS message, however it was encoded."""

import math
import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from swarm_gnc.scenario.errors import quote
from swarm_gnc.scenario.formats.orbits.record import DataError, at_line
from swarm_gnc.words import listed

T = TypeVar("T")

_QUANTITY = re.compile(
    r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][-+]?\d+)?)\s*(?:\[(.*)\])?", re.ASCII | re.IGNORECASE
)
_NO_VALUE = ("", "null", "none", "nan", "na", "n/a")


class Fields:
    """Values are text, with any unit in square brackets. They are checked only when read."""

    def __init__(self, line: int = 0) -> None:
        self._first_line = line
        self._values: dict[str, str] = {}
        self._lines: dict[str, int] = {}
        self._repeated: dict[str, int] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def add(self, key: str, text: str, line: int) -> None:
        """Take a value. Words such as null stand for none."""
        if text.lower() in _NO_VALUE:
            return
        if self._values.setdefault(key, text) != text:
            self._repeated[key] = line
        self._lines.setdefault(key, line)

    def line(self, key: str = "") -> int:
        """Return the line of a key, or else of the block."""
        return self._lines.get(key, self._first_line)

    def text(self, key: str) -> str:
        """Return a value as it was written; empty if there is none."""
        return self._values.get(key, "")

    def read(self, key: str, parse: Callable[[str], T], default: str | None = None) -> T:
        """Return a parsed value, which without a default is required. Raises DataError."""
        if key in self._repeated:
            raise DataError(f"{key} is given twice, with different values", self._repeated[key])
        if (text := self._values.get(key, default)) is None:
            raise DataError(f"the message lacks {key}", self.line())
        with at_line(self.line(key), key):
            return parse(text)

    def about_the_earth(self) -> None:
        """Raise DataError if CENTER_NAME is another body."""
        if (centre := self.read("CENTER_NAME", str, "EARTH")).upper() not in ("EARTH", "399"):
            cause = f"CENTER_NAME must be EARTH, got {quote(centre)}"
            raise DataError(cause, self.line("CENTER_NAME"))


def quantity(text: str, units: Mapping[str, float]) -> float:
    """Return a number times the factor of its unit; the first is the default. Raises ValueError."""
    match = _QUANTITY.fullmatch(text)
    number = float(match[1].lower().replace("d", "e").replace(",", ".")) if match else math.nan
    if not match or not math.isfinite(number):
        raise ValueError(f"must be a number, got {quote(text)}")
    unit = re.sub(r"[\s\[\]]", "", (match[2] or "").lower())
    if unit in _NO_VALUE:
        return number * next(iter(units.values()))
    if unit not in units:
        wanted = f"be in {listed([*units][:2], 'or')}" if any(units) else "have no unit"
        raise ValueError(f"must {wanted}, got {quote(text)}")
    return number * units[unit]
