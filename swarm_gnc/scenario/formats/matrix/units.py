"""The units that the text about a ΔV matrix states."""

import re

_LENGTHS = {
    **dict.fromkeys(("km", "kilomet"), 1e3),
    **dict.fromkeys(("cm", "centimet"), 1e-2),
    **dict.fromkeys(("mm", "millimet"), 1e-3),
    **dict.fromkeys(("m", "met"), 1.0),
    **dict.fromkeys(("ft", "feet", "f"), 0.3048),
}
_PER_SECOND = (
    r"(?:\s*/\s*|[\s_]per[\s_]|_|p)s(?:ec(?:ond)?)?|[\s·.*]?s(?:\^|\*\*)?\{?[-−⁻][1¹]\}?|(?<=km)s"
)
_SPEED = re.compile(
    rf"(?:(?<![^\W_])|(?<=[δd]v))({'|'.join(_LENGTHS)})(?:ers?|res?)?(?:{_PER_SECOND})(?![^\W_]|/|\^)",
    re.IGNORECASE,
)
_UNREAD = r"k?g|[kcm]?m|s|N[\s·*]?s|[µuk]?m\s*/\s*\w+|mph|kph|knots"
_OTHER = re.compile(rf"(?:^|[(\[]\s*|\bin\s+|_)(?:{_UNREAD})\s*(?:$|[)\]])", re.IGNORECASE)
_SCALED = re.compile(r"[(\[]\W*10[^)\]]*/s[)\]]")  # as in (10^-3 m/s)
# With a number before it, a unit belongs to that number: "a tolerance of 1 mm/s".
_QUANTITY = re.compile(r"(?<![\w.])\d[\d.,]*(?:e[-+]?\d+)?\s*[^\W\d_]\S*", re.IGNORECASE)


def speed_units(text: str) -> set[float]:
    """Return the units of speed that text states, in m/s."""
    return {_LENGTHS[each.lower()] for each in _SPEED.findall(_QUANTITY.sub(" ", text))}


def states_other_unit(text: str) -> bool:
    """Say whether text ends with, brackets or is a unit that no ΔV is read in."""
    if _SCALED.search(text):
        return True
    gives_a_value = re.search(r"[)\]]\W*\d", text)
    return bool(_OTHER.search(without_speed(text).strip())) and not gives_a_value


def is_unit(cell: str) -> bool:
    """Say whether a cell holds a unit and nothing else."""
    bare = cell.strip("()[] ")
    return bool(_SPEED.fullmatch(bare) or re.fullmatch(_UNREAD, bare, re.IGNORECASE))


def without_speed(text: str) -> str:
    """Return text with a space for each unit of speed."""
    return _SPEED.sub(" ", text)
