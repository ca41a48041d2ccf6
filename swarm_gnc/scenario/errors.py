"""How bad input is reported: which file, which key, and why."""

import difflib
import reprlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

KeyPath = tuple[str | int, ...]
"""Keys and list positions, from the top of a block down to one value."""


class Place(NamedTuple):
    """Where a value was written."""

    source: str
    line: int | None = None


class ScenarioError(ValueError):
    """Bad input. The attributes describe the first fault, and `others` holds any more."""

    def __init__(
        self,
        source: str,
        key: str,
        cause: str,
        line: int | None = None,
        others: Sequence["ScenarioError"] = (),
    ) -> None:
        super().__init__(source, key, cause, line, tuple(others))
        self.source = source
        self.key = key
        self.cause = cause
        self.line = line
        self.others = tuple(others)

    def __str__(self) -> str:
        place = f"{self.source}:{self.line}" if self.line else self.source
        first = ": ".join(part for part in (place, self.key, self.cause) if part)
        return "\n".join([first, *map(str, self.others)])


class Fault(NamedTuple):
    """One thing wrong with one value."""

    path: KeyPath
    cause: str


class Refusal(ValueError):
    """Faults that a block found in itself, before anyone has said which file it came from."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults


def refuse(faults: Iterable[Fault]) -> None:
    """Raise Refusal if there are any faults."""
    if found := tuple(faults):
        raise Refusal(*found)


def quote(value: object) -> str:
    """Return a value as a message shows it: short, and spelled as in YAML."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, int) and value.bit_length() > 256:
        return "a huge number"
    brief = reprlib.Repr()
    brief.maxstring, brief.maxlevel, brief.maxlist = 80, 2, 8
    return brief.repr(value)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a hint that names the nearest choice or, if none is near, lists them."""
    names = list(choices)
    word = word[:100].lower()
    by_lower = {name.lower(): name for name in names}
    near = difflib.get_close_matches(word, by_lower, n=1, cutoff=0.75)
    near += [name for name in by_lower if name.startswith(f"{word}_")]
    near += difflib.get_close_matches(word, by_lower, n=1, cutoff=0.55)
    if near:
        return f"did you mean {quote(by_lower[near[0]])}?"
    if not names:
        return "there are none"
    return "choose from " + ", ".join(names[:24]) + (", ..." if len(names) > 24 else "")
