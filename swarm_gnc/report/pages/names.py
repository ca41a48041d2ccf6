"""Names that are short enough for a picture, and still differ."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count

_LENGTH = 32
_HEAD, _LEAD = 8, 3  # characters kept of a shared beginning: its first, and its last


def short_names(names: Sequence[str], length: int = _LENGTH) -> list[str]:
    """Return names with "…" for parts of the long ones. Names that differ still do."""
    short = _told_apart(sorted(set(names)), length)
    return [short[name] for name in names] if len({*short.values()}) == len(short) else [*names]


def _told_apart(names: list[str], length: int) -> dict[str, str]:
    """Cut off the ends. Where that makes names alike, skip to where they differ."""
    alike = defaultdict(list)
    for name in names:
        alike[name if len(name) <= length else name[: length - 1] + "…"].append(name)
    short = {}
    for cut, same in alike.items():
        if len(same) == 1:
            short[same[0]] = cut
            continue
        shared = next(n for n in count() if len({name[n : n + 1] for name in same}) > 1)
        skipped = max(shared - _LEAD, _HEAD)
        rests = _told_apart([name[skipped:] for name in same], _LENGTH - _HEAD - 1)
        short |= {name: f"{name[:_HEAD]}…{rests[name[skipped:]]}" for name in same}
    return short
