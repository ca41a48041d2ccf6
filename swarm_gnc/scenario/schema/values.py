"""The largest scenario accepted, and the magnitudes within which nothing overflows later."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from swarm_gnc.settings import NUMERIC

MAX_ENTRIES = 10_000
"""Satellites, destinations, or the entries of any other list."""
MAX_STEPS = 200_000
MAX_SATELLITE_STEPS = 20_000_000
MAX_BIDS_GB = 2
MAX_MATRIX_PAIRS = 5000 * 5000  # if all are priced: about ten such matrices are alive at once
MAX_TRANSFER_STEPS = 20_000  # a least-fuel program has unknowns for each step to the deadline,
MAX_PLANNED_STEPS = 1_000_000  # and every satellite's path is kept and searched
MAX_HORIZON_STEPS = 100_000  # of a passively safe coast,
MAX_HORIZON_ORBITS = 250  # and its circular orbits at the perigee: two weeks in a low one
MAX_FILE_BYTES = 20_000_000
MAX_ORBIT_FILE_BYTES = 300_000_000  # a whole catalogue in XML takes 3 kB an object
MAX_VALUES = 1_000_000
MAX_DEPTH = 20

MAX_LENGTH_M = 1e8
MAX_SPEED_M_S = 1e5
MAX_TIME_S = 1e9

Coordinate = Annotated[float, Field(ge=-MAX_LENGTH_M, le=MAX_LENGTH_M), NUMERIC]
Position = tuple[Coordinate, Coordinate, Coordinate]
Distance = Annotated[float, Field(ge=0, le=MAX_LENGTH_M), NUMERIC]
Size = Annotated[float, Field(ge=1e-9, le=MAX_LENGTH_M), NUMERIC]

Rate = Annotated[float, Field(ge=-MAX_SPEED_M_S, le=MAX_SPEED_M_S), NUMERIC]
Velocity = tuple[Rate, Rate, Rate]
Speed = Annotated[float, Field(ge=0, le=MAX_SPEED_M_S), NUMERIC]

Time = Annotated[float, Field(ge=0, le=MAX_TIME_S), NUMERIC]
Span = Annotated[float, Field(ge=1e-3, le=MAX_TIME_S), NUMERIC]

Angle = Annotated[float, Field(ge=-1e6, le=1e6), NUMERIC]
Fraction = Annotated[float, Field(ge=0, le=1), NUMERIC]
Magnitude = Annotated[float, Field(ge=1e-9, le=1e9), NUMERIC]
Amount = Annotated[float, Field(ge=0, le=1e9), NUMERIC]


def _ends_after_start(window: tuple[float, float]) -> tuple[float, float]:
    if window[1] <= window[0]:
        raise ValueError("must be [start, end], with the end after the start")
    return window


def _whole_number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _printable(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    if any(character < " " or "\x7f" <= character <= "\x9f" for character in text):
        raise ValueError("must be one line of text, without control characters")
    return unicodedata.normalize("NFC", text)


Window = Annotated[tuple[Time, Time], AfterValidator(_ends_after_start)]
Name = Annotated[
    str, Field(max_length=200), BeforeValidator(_whole_number_as_text), AfterValidator(_printable)
]
