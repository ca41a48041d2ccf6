"""A satellite's CCSDS Orbit Ephemeris Message, with its forces and a method of interpolation."""

from collections.abc import Iterator
from datetime import datetime, timezone

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.evaluation.flight_log import Flight
from swarm_gnc.report.burn_list import steady_stretches
from swarm_gnc.report.inertial_paths import InertialPaths
from swarm_gnc.scenario.resolve.dynamics import plant_propagator
from swarm_gnc.scenario.resolve.mission import Setup

OEM_START = "CCSDS_OEM_VERS = 2.0\nCOMMENT Exported from a swarm_gnc run\n"

_LAGRANGE_DEGREE = 5
_UNINTEGRATED = {
    "cw": [
        "the Earth as a point mass, on a circular reference orbit",
        "linearised about that orbit (Clohessy-Wiltshire)",
    ],
    "mean_j2": [
        "the Earth as a point mass, with the secular effect of J2 alone",
        "the states are those of mean elements, so velocity is not the rate of position",
    ],
}
_LINE = "{} {:.9f} {:.9f} {:.9f} {:.12f} {:.12f} {:.12f}\n"


def least_samples_per_step(setup: Setup) -> int:
    """Return how many the method of interpolation needs."""
    return 1 if _is_hermite(setup) else _LAGRANGE_DEGREE


def utc_moments(epoch: datetime, time_s: Floats) -> list[str]:
    """Return the times (T,) after a UTC epoch as text, to the microsecond."""
    start = np.datetime64(epoch.replace(tzinfo=None), "us")
    return np.datetime_as_string(start + _microseconds(time_s).astype("timedelta64[us]")).tolist()


def ephemeris(
    setup: Setup, flight: Flight, paths: InertialPaths, moments: list[str], index: int
) -> str:
    """Return the OEM of a satellite.

    A polynomial rings where thrust switches. So it asks for cubics between neighbours or, where
    the velocities do not allow that, begins a segment at each switch.
    """
    name, states = setup.names[index], paths.states[:, index].copy()
    # Half a microsecond is 4 mm, which an interpolation would take for a velocity.
    states[:, :3] += states[:, 3:] * (1e-6 * _microseconds(paths.time_s) - paths.time_s)[:, None]
    lines = [_LINE.format(t, *x) for t, x in zip(moments, (states / 1e3).tolist(), strict=True)]
    method, degree, spans = "HERMITE", 3, [(0, len(flight.time_s) - 1)]
    if not _is_hermite(setup):
        method, degree = "LAGRANGE", _LAGRANGE_DEGREE
        spans = list(steady_stretches(flight.accelerations[:-1, index]))
    parts = [OEM_START, *(f"COMMENT {line}\n" for line in _force_model(setup, index))]
    parts.append(f"CREATION_DATE = {datetime.now(timezone.utc):%Y-%m-%dT%H:%M:%S.%f}\n")
    parts.append("ORIGINATOR = swarm_gnc\n")
    for first, last in paths.per_step * np.array(spans):
        parts.append(f"""
META_START
OBJECT_NAME = {name}
OBJECT_ID = {name}
CENTER_NAME = EARTH
REF_FRAME = EME2000
TIME_SYSTEM = UTC
START_TIME = {moments[first]}
STOP_TIME = {moments[last]}
INTERPOLATION = {method}
INTERPOLATION_DEGREE = {degree}
META_STOP

""")
        parts += lines[first : last + 1]
    return "".join(parts)


def _is_hermite(setup: Setup) -> bool:
    return setup.scenario.plant.model != "mean_j2"


def _microseconds(time_s: Floats) -> Floats:
    return np.rint(1e6 * time_s)


def _force_model(setup: Setup, index: int) -> Iterator[str]:
    plant, own_kg_m2 = setup.scenario.plant.model, np.array([setup.hardware[index].ballistic_kg_m2])
    forces = _UNINTEGRATED.get(plant)
    forces = forces or plant_propagator(setup.scenario, setup.model, own_kg_m2).describe()
    yield f"Force model (plant {plant}), with nothing else:"
    yield from (f"- {force}" for force in forces)
    yield from (f"- the user's force {each.type!a}" for each in setup.scenario.plant.forces)
    if setup.crafts[index].drag:
        yield "- no thrust; its own m/(Cd*A) is not as above, but as in the run's drag.csv"
        return
    yield "- thrust as in burns.csv, constant in the reference's RTN frame over each burn"
