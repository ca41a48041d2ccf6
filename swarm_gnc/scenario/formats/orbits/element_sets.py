"""SGP4 element sets: which of an object's history to take, and its state at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.scenario.errors import quote
from swarm_gnc.scenario.formats.orbits.frames import to_eme2000
from swarm_gnc.scenario.formats.orbits.record import (
    DataError,
    Identity,
    Notify,
    at_line,
    extra,
    orbit_of,
    utc_text,
)
from swarm_gnc.scenario.formats.orbits.time_scales import instant_of

_STALE = timedelta(days=7)  # elements of this age get a notice
_SGP4_DAY_0 = datetime(1949, 12, 31, tzinfo=timezone.utc)
_OTHER_THEORIES = {
    "1": "SGP",
    "3": "PPT3",
    "4": "SGP4-XP",
    "5": "SDP8",
    "6": "special perturbations",
}
_DEEP_SPACE_REV_DAY = 6.4  # a period of 225 minutes, beyond which SGP4 is also called SDP4
_USUAL_BSTAR = 0.1  # per Earth radius; few catalogued objects have more
_DECAY_SAMPLES = 200  # of the way to the epoch: past a decay, SGP4 gives states again
_MOST_GROWTH = 1.1  # of the semi-major axis; beyond it the drag terms have run away


class Elements(NamedTuple):
    """Mean elements, in the units of a TLE. SGP4 does not use the mean motion's derivatives."""

    mean_motion: float
    eccentricity: float
    inclination: float
    ra_of_asc_node: float
    arg_of_pericenter: float
    mean_anomaly: float
    bstar: float
    ephemeris_type: str


class ElementSet(ABC):
    """One TLE or OMM. It is checked only when used, so its faults block no other object."""

    identity: Identity
    line: int

    @abstractmethod
    def epoch(self) -> datetime:
        """Return its epoch in UTC. Raises DataError."""

    @abstractmethod
    def elements(self, moment: datetime, notify: Notify) -> Elements:
        """Return its elements, for use at a time. Raises DataError."""


def state_from_elements(
    history: Sequence[ElementSet], moment: datetime | None, notify: Notify
) -> tuple[Floats, datetime]:
    """Return the EME2000 state (6,) from the set nearest a time, or the newest; and the time."""
    epochs = [each.epoch() for each in history]
    when = moment or max(epochs)
    epoch = min(reversed(epochs), key=lambda each: abs(each - when))
    *others, chosen = (each for each, at in zip(history, epochs, strict=True) if at == epoch)
    elements = chosen.elements(when, notify)
    if rival := next((each for each in others if _differs(each, elements, when)), None):
        notify(
            f"lines {rival.line} and {chosen.line} give {chosen.identity} different elements for "
            "one epoch; the later is used"
        )
    with at_line(chosen.line):
        _check(elements, notify)
        state = _propagate(elements, epoch, when, chosen.identity)
        state = to_eme2000(state, "TEME", instant_of(when), notify)
        orbit_of(state)
    if (age := abs(when - epoch)) > _STALE:
        notify(
            f"the elements of {chosen.identity} are {age.days} days from the run's epoch; "
            "SGP4's error grows by kilometres a day"
        )
    return state, when


def _differs(other: ElementSet, elements: Elements, moment: datetime) -> bool:
    try:
        return other.elements(moment, lambda _: None) != elements
    except DataError:
        return True


def _check(elements: Elements, notify: Notify) -> None:
    kind = elements.ephemeris_type
    if kind == "2":
        notify(
            "ephemeris type 2 is read as type 0, with Kozai's mean motion as in the public "
            "catalogues; Brouwer's would put it tens of kilometres off in an orbit"
        )
    elif kind != "0" and not (kind == "3" and elements.mean_motion <= _DEEP_SPACE_REV_DAY):
        theory = _OTHER_THEORIES.get(kind, "an unknown theory")
        raise ValueError(f"ephemeris type {quote(kind)} is {theory}, which SGP4 cannot propagate")
    if abs(elements.bstar) > _USUAL_BSTAR:
        notify(f"a BSTAR of {elements.bstar:g} is unusually large; has it lost its exponent?")
    for name, low, high in (
        ("mean_motion", 0.01, 18),
        ("eccentricity", 0, 0.999),
        ("inclination", 0, 180),
        *((name, -360, 360) for name in Elements._fields[3:6]),
        ("bstar", -100, 100),
    ):
        if not low <= (value := getattr(elements, name)) <= high:
            raise ValueError(f"{name.upper()} must be from {low} to {high}, got {quote(value)}")


def _propagate(elements: Elements, epoch: datetime, moment: datetime, who: Identity) -> Floats:
    """Return the state (6,) in TEME and SI. Raises ValueError."""
    api = extra("sgp4.api", "sgp4")
    tilt, node, perigee, anomaly = map(math.radians, elements[2:6])
    satellite, day = api.Satrec(), (epoch - _SGP4_DAY_0) / timedelta(days=1)
    shape = elements.eccentricity, perigee, tilt, anomaly, elements.mean_motion * math.pi / 720
    satellite.sgp4init(api.WGS72, "i", 0, day, elements.bstar, 0.0, 0.0, *shape, node)
    span = moment - epoch
    for share in np.linspace(0, 1, _DECAY_SAMPLES).tolist():
        failed, *vectors_km = satellite.sgp4_tsince(share * span.total_seconds() / 60)
        if failed and not share:
            raise ValueError(f"the elements of {who} give no orbit that clears the Earth")
        if failed or not satellite.am < _MOST_GROWTH * satellite.a:
            days, advice = abs(span / timedelta(days=1)), "use elements nearer to the run's epoch"
            if span < timedelta(0):
                cause = f"are from {days:.3g} days after the run, further than SGP4 can go back"
            else:
                cause = f"are {days:.3g} days old, and by SGP4 it has decayed before "
                cause += utc_text(moment)
            raise ValueError(f"the elements of {who} {cause}; {advice}")
    return 1e3 * np.ravel(vectors_km)
