"""The labels of a ΔV matrix, and the names that they stand for."""

import re
from collections.abc import Sequence

from swarm_gnc.scenario.formats.matrix.units import without_speed
from swarm_gnc.words import folded

_FILLERS = "to|from|in|of|δv|dv|delta|deltav|v|δ|cost|costs|destination|dest|slot|satellite|sat"
_FILLER = re.compile(rf"^({_FILLERS})(\s|$)|\s({_FILLERS})$")
# What pandas, R, MATLAB and spreadsheets call a row or a column that has no name.
_POSITION = re.compile(r"(?:var|v|x|dv|row|col|column|unnamed)?(\d+)")


def is_positional(labels: Sequence[str]) -> bool:
    """Say whether labels merely count, from 0 or from 1."""
    matches = [_POSITION.fullmatch(folded(without_speed(each))) for each in labels]
    numbers = [match[1] for match in matches if match]
    return any(numbers == [str(n + first) for n in range(len(labels))] for first in (0, 1))


class Names:
    """The satellites or the destinations, found by the labels that can mean only one of them."""

    def __init__(self, names: Sequence[str], kind: str) -> None:
        self.names, self.kind = names, kind
        self._exact = {name: index for index, name in enumerate(names) if name}
        self._folded: dict[str, int | None] = {}
        for index, name in enumerate(names):
            self._folded[folded(name)] = None if folded(name) in self._folded else index
        self._folded.pop("", None)

    def __len__(self) -> int:
        return len(self.names)

    def find(self, label: str) -> int | None:
        """Return the index of a label's name, whatever its case, punctuation and unit; or None."""
        for exact in (label, without_speed(label).rstrip(" _,([])")):
            if exact in self._exact:
                return self._exact[exact]
        found = (self._folded.get(folded(each)) for each in [label, *_readings(label)])
        return next((each for each in found if each is not None), None)

    def count(self, labels: Sequence[str]) -> int:
        """Return how many of the names are among some labels."""
        return len(set(map(self.find, labels)) - {None})

    def out_of_order(self, text: str) -> bool:
        """Say whether free text mentions several of the names, and not in their order."""
        found = [at for at in map(self.find, re.findall(r"[\w-]+", text)) if at is not None]
        return found != sorted(found)

    def said_to_be(self, lines: str, text: str) -> bool:
        """Say whether free text calls these the `lines`, which are "row" or "column"."""
        said = re.search(
            rf"\b{lines}s?\b\W+(?:(?:are|is|for|per|the)\W+)*([\w-]+)", text, re.IGNORECASE
        )
        word = said[1] if said else ""
        return word.lower().startswith(self.kind[:3]) or self.find(word) is not None


def _readings(label: str) -> list[str]:
    """Return a label's words without its unit, and then without one more filler at a time."""
    readings = [" ".join(re.findall(r"[^\W_]+", without_speed(label).lower()))]
    while (shorter := _FILLER.sub("", readings[-1], count=1)) != readings[-1]:
        readings.append(shorter)
    return readings
