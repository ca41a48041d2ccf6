"""Numbers with as many digits as it takes to tell them apart."""

from collections.abc import Iterable

_LEAST, _MOST = 4, 8  # significant digits; beyond the most, solvers differ by their rounding


def digits_for(values: Iterable[float | None]) -> int:
    """Return the fewest significant digits with which values that differ look different."""
    known = {value for value in values if value is not None}

    def distinct(digits: int) -> int:
        return len({written(value, digits) for value in known})

    wanted = distinct(_MOST)
    return next(digits for digits in range(_LEAST, _MOST + 1) if distinct(digits) >= wanted)


def written(value: float, digits: int = _LEAST, zeros: bool = False) -> str:
    """Return a number with its whole part in full. Trailing `zeros` line up a column."""
    if not value:
        return "0"
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:.0f}"
    return f"{value:{'#' * zeros}.{digits}g}".removesuffix(".")
