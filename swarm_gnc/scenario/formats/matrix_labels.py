"""The labels of a ΔV matrix: the names and the units that they state."""

import re
from collections.abc import Sequence

_LENGTHS = {
    "km": 1e3,
    "kilomet": 1e3,
    "cm": 1e-2,
    "centimet": 1e-2,
    "mm": 1e-3,
    "millimet": 1e-3,
    "m": 1.0,
    "met": 1.0,
    "ft": 0.3048,
    "feet": 0.3048,
}
_SPEED = re.compile(
    rf"(?<![^\W_])({'|'.join(_LENGTHS)})(?:ers?|res?)?"
    r"(?:(?:\s*/\s*|[\s_]per[\s_]|_|p)s(?:ec(?:ond)?)?|[\s·.*]?s(?:\^|\*\*)?(?:-1|⁻¹))(?![^\W_]|/)",
    re.IGNORECASE,
)
_OTHER_UNIT = re.compile(
    r"[(\[]\s*(k?g|[kcm]?m|s|N[\s·*]?s|[µuk]?m\s*/\s*\w+)\s*[)\]]|_(kg|km)$", re.IGNORECASE
)
_FILLERS = "to|from|in|of|δv|dv|delta|deltav|v|δ|cost|costs|destination|dest|slot|satellite|sat"
_FILLER = re.compile(rf"^({_FILLERS})(\s|$)|\s({_FILLERS})$")
# What pandas, R, MATLAB and spreadsheets call a row or a column that has no name.
_POSITION = re.compile(r"(?:var|v|x|dv|row|col|column|unnamed)?(\d+)")


def speed_unit(text: str) -> float | None:
    """Return the unit of speed that text names, in m/s; or None. Raises ValueError for two."""
    units = {_LENGTHS[each.lower()] for each in _SPEED.findall(text)}
    if len(units) > 1:
        raise ValueError("names more than one unit of speed")
    return units.pop() if units else None


def has_other_unit(text: str) -> bool:
    """Say whether text states a unit that no ΔV is read in."""
    return bool(_OTHER_UNIT.search(_SPEED.sub("", text)))


def is_blank(label: str) -> bool:
    """Say whether a label holds nothing but a unit and words such as "ΔV in"."""
    return not _readings(label)[-1]


def is_positional(labels: Sequence[str]) -> bool:
    """Say whether labels merely count, from 0 or from 1."""
    matches = [_POSITION.fullmatch(_squeezed(_SPEED.sub("", each))) for each in labels]
    numbers = [match[1] for match in matches if match]
    return any(numbers == [str(n + first) for n in range(len(labels))] for first in (0, 1))


class Names:
    """The satellites or the destinations, found by the labels that can mean only one of them."""

    def __init__(self, names: Sequence[str], kind: str) -> None:
        self.names, self.kind = names, kind
        self._exact = {name: index for index, name in enumerate(names)}
        self._squeezed: dict[str, int | None] = {}
        for index, name in enumerate(names):
            self._squeezed[_squeezed(name)] = None if _squeezed(name) in self._squeezed else index
        self._squeezed.pop("", None)

    def find(self, label: str) -> int | None:
        """Return the index of a label's name, whatever its case, punctuation and unit; or None."""
        for exact in (label, _SPEED.sub("", label).rstrip(" _,([])")):
            if exact in self._exact:
                return self._exact[exact]
        found = (self._squeezed.get(_squeezed(each)) for each in [label, *_readings(label)])
        return next((each for each in found if each is not None), None)

    def count(self, labels: Sequence[str]) -> int:
        """Return how many of the names are among some labels."""
        return len(set(map(self.find, labels)) - {None})

    def out_of_order(self, text: str) -> bool:
        """Say whether free text mentions several of the names, and not in their order."""
        found = [at for at in map(self.find, re.findall(r"[\w-]+", text)) if at is not None]
        return found != sorted(found)


def _readings(label: str) -> list[str]:
    """Return a label's words without its unit, and then without one more filler at a time."""
    readings = [" ".join(re.findall(r"[^\W_]+", _SPEED.sub(" ", label).lower()))]
    while (shorter := _FILLER.sub("", readings[-1], count=1)) != readings[-1]:
        readings.append(shorter)
    return readings


def _squeezed(text: str) -> str:
    return "".join(filter(str.isalnum, text.lower()))
