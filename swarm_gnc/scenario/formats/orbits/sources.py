"""Replace orbits given as inertial states, TLE, OMM or OEM by elements and Hill states."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.scenario.errors import Fault, KeyPath, Refusal
from swarm_gnc.scenario.formats.orbits.frames import frame_named, to_eme2000
from swarm_gnc.scenario.formats.orbits.record import DataError, orbit_of
from swarm_gnc.scenario.formats.orbits.time_scales import instant_of
from swarm_gnc.scenario.formats.text import read_text
from swarm_gnc.scenario.resolve.propagator import plant_blocks, propagator_for
from swarm_gnc.scenario.schema.orbit import Epoch, ReferenceOrbit
from swarm_gnc.scenario.schema.values import MAX_LENGTH_M, MAX_ORBIT_FILE_BYTES, Name, Velocity
from swarm_gnc.scenario.schema.vehicles import VehicleBlock
from swarm_gnc.scenario.validation import validate
from swarm_gnc.settings import NUMERIC, Block

if TYPE_CHECKING:
    from swarm_gnc.scenario.formats.orbits.catalogue import Catalogue

SOURCES = ("inertial", "tle", "omm", "oem")

_LONGEST_COAST = timedelta(days=7)  # over which an inertial state is propagated to the epoch
_BALLISTIC = "ballistic_coefficient_kg_m2"

Far = Annotated[float, Field(ge=-1e9, le=1e9), NUMERIC]


class InertialState(Block):
    """A state about the Earth's centre, in m or in km; without an epoch, it is that at time 0."""

    position_m: tuple[Far, Far, Far] | None = None
    position_km: tuple[Far, Far, Far] | None = None
    velocity_m_s: Velocity | None = None
    velocity_km_s: Velocity | None = None
    frame: Literal["EME2000", "J2000", "GCRF", "ICRF", "TEME", "MOD", "TOD", "ITRF"] = "EME2000"
    epoch: Epoch | None = None

    def vector(self) -> Floats:
        """Return the state (6,) in SI, in its own frame."""
        parts = []
        for keys in (("position_m", "position_km"), ("velocity_m_s", "velocity_km_s")):
            in_m, in_km = (getattr(self, key) for key in keys)
            if (in_m is None) == (in_km is None):
                raise ValueError(f"needs exactly one of {keys[0]} and {keys[1]}")
            parts.append(np.array(in_m) if in_km is None else 1e3 * np.array(in_km))
        return np.concatenate(parts)


class Source(Block):
    """Where an orbit comes from: one of inertial, tle, omm and oem."""

    inertial: InertialState | None = None
    tle: str | tuple[str, ...] | None = None
    omm: str | None = None
    oem: str | None = None
    object: Name | None = None


class OrbitSource(Source):
    """A reference orbit from orbit data, at its own epoch or the one given."""

    epoch: Epoch | None = None


def resolve_orbit_data(data: dict[str, Any], folder: Path) -> list[str]:
    """Rewrite the raw `orbit` and `satellites` in place, and return notices. Raises Refusal."""
    satellites, reader = data.get("satellites"), _Reader(folder, data)
    if _has_source(data.get("orbit")):
        data["orbit"] = reader.elements(validate(OrbitSource, data["orbit"], ("orbit",)))
    entries = enumerate(satellites if isinstance(satellites, list) else ())
    if sourced := [(index, entry) for index, entry in entries if _has_source(entry)]:
        orbit = validate(ReferenceOrbit, data.get("orbit"), ("orbit",))
        frame = propagator_for(orbit, *plant_blocks(data))
        for index, entry in sourced:
            at = ("satellites", index)
            keys = {key: entry.pop(key) for key in Source.model_fields if key in entry}
            for key in entry.keys() & {"position_m", "velocity_m_s"}:
                cause = f"give a Hill state or {next(iter(keys))}, not both"
                raise Refusal(Fault((*at, key), cause))
            state, _ = reader.state(validate(Source, keys, at), orbit.epoch, at, entry)
            hill = frame.to_hill(0.0, state).tolist()
            if (apart_m := math.hypot(*hill[:3])) > MAX_LENGTH_M:
                cause = f"puts it {apart_m / 1e3:.0f} km from the reference orbit at time 0"
                raise Refusal(Fault((*at, next(iter(keys))), f"{cause}; is it the right object?"))
            entry.update(position_m=hill[:3], velocity_m_s=hill[3:])
    return list(dict.fromkeys(reader.notices))


def _has_source(block: object) -> bool:
    return isinstance(block, dict) and any(key in block for key in SOURCES)


@contextmanager
def _faults_at(path: KeyPath) -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except (ValueError, OverflowError) as error:
        raise Refusal(Fault(path, str(error))) from None


class _Reader:
    """Reads each file once, and brings its objects to one epoch, in EME2000."""

    def __init__(self, folder: Path, data: dict[str, Any]) -> None:
        self.folder = folder
        self._data = data
        self.notices: list[str] = []
        self._catalogues: dict[str, Catalogue] = {}

    def elements(self, source: OrbitSource) -> dict[str, Any]:
        """Return the `orbit` block that has the source's state at time 0."""
        state, epoch = self.state(source, source.epoch, ("orbit",), {})
        return _orbit_block(Orbit.from_inertial(state), epoch)

    def state(
        self, source: Source, epoch: datetime | None, at: KeyPath, entry: dict[str, Any]
    ) -> tuple[Floats, datetime | None]:
        """Return the state (6,) at `epoch`, and the epoch: for the orbit, by default its own."""
        kinds = [kind for kind in SOURCES if getattr(source, kind) is not None]
        if len(kinds) != 1:
            raise Refusal(Fault(at, f"needs exactly one of {', '.join(SOURCES)}"))
        given, of_orbit = source.inertial, isinstance(source, OrbitSource)
        with _faults_at((*at, kinds[0])):
            if not (of_orbit or epoch) and (given is None or given.epoch):
                raise ValueError("needs orbit.epoch, the UTC date and time at which the run starts")
            if given is None:
                return self._catalogued(source, kinds[0], str(entry.get("name") or ""), epoch)
            epoch = epoch or given.epoch
            return self._coast(given, epoch, at, entry), epoch

    def _coast(
        self, given: InertialState, epoch: datetime | None, at: KeyPath, entry: dict[str, Any]
    ) -> Floats:
        state, frame, moment = given.vector(), frame_named(given.frame), given.epoch or epoch
        if frame != "EME2000":  # which needs no extra
            instant = instant_of(moment) if moment else None
            state = to_eme2000(state, frame, instant, self.notices.append)
        orbit = orbit_of(state)
        if not (epoch and given.epoch) or epoch == given.epoch:
            return state
        if abs(epoch - given.epoch) > _LONGEST_COAST:
            cause = f"is more than {_LONGEST_COAST.days} days from orbit.epoch"
            raise ValueError(f"its epoch, {given.epoch.isoformat()}, {cause}")
        own = ReferenceOrbit.model_construct(**_orbit_block(orbit, given.epoch))
        plant, vehicle = plant_blocks(self._data)
        if entry.get(_BALLISTIC) is not None:
            vehicle = validate(VehicleBlock, {_BALLISTIC: entry[_BALLISTIC]}, at)
        return propagator_for(own, plant, vehicle).reference((epoch - given.epoch).total_seconds())

    def _catalogued(
        self, source: Source, kind: str, satellite: str, epoch: datetime | None
    ) -> tuple[Floats, datetime]:
        # Its integrator takes a tenth of a second to import, which most scenarios can spare.
        from swarm_gnc.scenario.formats.orbits.catalogue import Catalogue

        given = getattr(source, kind)
        written = given if isinstance(given, str) else "\n".join(given)
        inline = kind == "tle" and (written != given or "\n" in written)
        label, text = "" if inline else f"{written}: ", written
        if not inline and written not in self._catalogues:
            text = read_text(self.folder / written, MAX_ORBIT_FILE_BYTES)

        def notify(notice: str) -> None:
            self.notices.append(label + notice)

        try:
            if written not in self._catalogues:
                self._catalogues[written] = Catalogue(text, kind)
            return self._catalogues[written].state(source.object, satellite, epoch, notify)
        except DataError as error:
            place = f"line {error.line}" if inline else f"{written}:{error.line}"
            raise ValueError(f"{place}: {error}") from None
        except ValueError as error:
            raise ValueError(f"{label}{error}") from None


def _orbit_block(orbit: Orbit, epoch: datetime | None) -> dict[str, Any]:
    return {
        "semi_major_axis_km": orbit.semi_major_axis_m / 1e3,
        "eccentricity": orbit.eccentricity,
        "inclination_deg": math.degrees(orbit.inclination_rad),
        "raan_deg": math.degrees(orbit.raan_rad),
        "arg_perigee_deg": math.degrees(orbit.arg_perigee_rad),
        "mean_anomaly_deg": math.degrees(orbit.mean_anomaly_rad),
        "epoch": epoch,
    }
