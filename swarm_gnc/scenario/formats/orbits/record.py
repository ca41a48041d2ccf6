"""What every reader of orbit data gives, and how it refuses."""

import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.orbit import Orbit

Notify = Callable[[str], None]
"""Takes a notice about data that were read, but may not be what the user expects."""


class DataError(ValueError):
    """A fault in a line of orbit data."""

    def __init__(self, cause: str, line: int) -> None:
        super().__init__(cause)
        self.line = line


@contextmanager
def at_line(line: int, key: str = "") -> Iterator[None]:
    """Give a line, and perhaps a key, to any ValueError that has none."""
    try:
        yield
    except DataError:
        raise
    except ValueError as error:
        raise DataError(f"{key} {error}".lstrip(), line) from None


@dataclass(frozen=True)
class Identity:
    """What a record's object is called. Any of these may be empty."""

    name: str = ""
    number: str = ""  # in the catalogue, without leading zeros
    designator: str = ""

    def __str__(self) -> str:
        return self.name or self.number or self.designator or "the object"


def extra(module: str, package: str) -> Any:
    """Return a module of the `orbits` extra. Raises ValueError."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ValueError(f"needs the package {package}: pip install {package}") from None


def orbit_of(state: Floats) -> Orbit:
    """Return the orbit of an inertial state (6,) in SI. Raises ValueError."""
    with np.errstate(all="ignore"):
        try:
            return Orbit.from_inertial(state)
        except ValueError:
            radius_km, speed_km_s = np.linalg.norm(state.reshape(2, 3), axis=1) / 1e3
    where = f"{radius_km:.6g} km from the Earth's centre at {speed_km_s:.4g} km/s"
    raise ValueError(f"{where} is no closed orbit that clears the Earth; check the units")


def utc_text(moment: datetime) -> str:
    """Return a UTC time as messages show it."""
    return moment.replace(tzinfo=None).isoformat()
