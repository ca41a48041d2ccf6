"""The `formation` block: destinations generated from a shape and its sizes."""

import itertools
import math
from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator, model_validator

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.constants import MU_M3_S2
from swarm_gnc.scenario.errors import Fault, Refusal, quote
from swarm_gnc.scenario.schema.destinations import Destination
from swarm_gnc.scenario.schema.values import MAX_ENTRIES, Angle, Position, Rate, Size
from swarm_gnc.settings import NUMERIC, Block


class FormationShape(Block):
    """What every formation has."""

    type: str
    count: Annotated[int, Field(ge=1, le=MAX_ENTRIES), NUMERIC] | None = None
    centre: Literal["reference", "fleet"] = "reference"
    centre_m: Position = (0, 0, 0)

    @field_validator("centre", mode="before")
    @classmethod
    def _is_no_position(cls, value: object) -> object:
        if isinstance(value, list):
            raise ValueError("must be 'reference' or 'fleet'; a position goes in 'centre_m'")
        return value

    @abstractmethod
    def states(self, count: int, reference: Floats) -> Floats:
        """Return the slots' Hill states (count, 6), given the reference's inertial state (6,)."""

    def slots(self, satellites: int, reference: Floats) -> tuple[Destination, ...]:
        """Return the slots d1, d2, ...: `count` of them, or one per satellite."""
        states = self.states(self.count or satellites, reference) + 0.0
        motion = "natural" if isinstance(self, RelativeOrbit) else "fixed"
        return _slots(states.tobytes(), motion)

    def _at_rest(self, positions: Floats) -> Floats:
        """Return fixed states, with the box around `positions` (N, 3) centred on centre_m."""
        middle = (positions.min(axis=0) + positions.max(axis=0)) / 2
        return np.hstack([positions - middle + self.centre_m, np.zeros_like(positions)])


@lru_cache(maxsize=4)  # Loading and flying ask many times, and a slot takes tens of microseconds.
def _slots(states: bytes, motion: Literal["natural", "fixed"]) -> tuple[Destination, ...]:
    return tuple(
        Destination.model_construct(
            name=f"d{n}", position_m=tuple(state[:3]), velocity_m_s=tuple(state[3:]), motion=motion
        )
        for n, state in enumerate(np.frombuffer(states).reshape(-1, 6).tolist(), start=1)
    )


class OnTrackShape(FormationShape):
    """A shape that goes round its centre, which must lie on the along-track axis."""

    @model_validator(mode="after")
    def _is_centred_on_the_track(self) -> "OnTrackShape":
        if self.centre_m[0] or self.centre_m[2]:
            cause = "a coasting formation keeps its place only if centred at [0, y, 0]"
            raise Refusal(Fault(("centre_m",), f"{cause}, got {quote(list(self.centre_m))}"))
        return self


class InLine(FormationShape):
    """Fixed slots one behind the other along the track, d1 the hindmost."""

    type: Literal["in_line"]
    spacing_m: Size

    def states(self, count: int, reference: Floats) -> Floats:
        """Return evenly spaced points on the y axis."""
        return self._at_rest(np.outer(np.arange(count), [0.0, self.spacing_m, 0.0]))


class Grid(FormationShape):
    """Fixed slots on the smallest cubic lattice that holds them, filled along z, then y, then x."""

    type: Literal["grid"]
    spacing_m: Size

    def states(self, count: int, reference: Floats) -> Floats:
        """Return the lattice's first `count` points."""
        side = next(side for side in itertools.count(1) if side**3 >= count)
        cells = list(itertools.product(range(side), repeat=3))[:count]
        return self._at_rest(self.spacing_m * np.array(cells, dtype=np.float64))


class RelativeOrbit(OnTrackShape):
    """Slots evenly phased on a closed relative orbit: x = (radius/2) sin θ, y = radius cos θ."""

    radius_m: Size
    phase_deg: Angle = 0

    @abstractmethod
    def cross_track(self) -> tuple[float, float]:
        """Return (a, b) in m, where z = a sin θ + b cos θ."""

    def states(self, count: int, reference: Floats) -> Floats:
        """Return states with the reference's orbital energy, to first order: they do not drift."""
        radius = np.linalg.norm(reference[:3])
        r_dot = reference[:3] @ reference[3:] / radius
        rate = np.linalg.norm(np.cross(reference[:3], reference[3:])) / radius**2
        phase = math.radians(self.phase_deg) + 2 * math.pi * np.arange(count) / count
        sin, cos = np.sin(phase), np.cos(phase)
        a, b = self.cross_track()
        x, vx = self.radius_m / 2 * sin, rate * self.radius_m / 2 * cos
        z, vz = a * sin + b * cos, rate * (a * cos - b * sin)
        y = self.centre_m[1] + self.radius_m * cos
        vy = -rate * x - (MU_M3_S2 * x / radius**2 + r_dot * (vx - rate * y)) / (radius * rate)
        return np.column_stack([x, y, z, vx, vy, vz])


class ProjectedCircular(RelativeOrbit):
    """A circle as seen from the Earth."""

    type: Literal["projected_circular"]

    def cross_track(self) -> tuple[float, float]:
        """Return the amplitudes that make y² + z² constant."""
        return self.radius_m, 0.0


class GeneralCircular(RelativeOrbit):
    """A circle in space."""

    type: Literal["general_circular"]

    def cross_track(self) -> tuple[float, float]:
        """Return the amplitudes that make x² + y² + z² constant."""
        return math.sqrt(3) / 2 * self.radius_m, 0.0


class SafetyEllipse(RelativeOrbit):
    """An ellipse that winds around the along-track axis and never crosses it. It may walk along."""

    type: Literal["safety_ellipse"]
    cross_track_m: Size | None = None
    drift_m_s: Rate = 0

    def rise_m(self, mean_motion: float) -> float:
        """Return the difference in semi-major axis that makes its centre drift."""
        return -self.drift_m_s / (1.5 * mean_motion)

    def cross_track(self) -> tuple[float, float]:
        """Return amplitudes that put z at its largest where x is zero."""
        return 0.0, self.cross_track_m or self.radius_m / 2


class InPlaneRing(OnTrackShape):
    """Slots that go round an ellipse in the orbit's plane, once an orbit, d1 first at its top.

    It takes thrust to stay on it, unless along_track_m is twice radial_m, as it is by default.
    """

    type: Literal["in_plane_ring"]
    radial_m: Size
    along_track_m: Size | None = None

    def states(self, count: int, reference: Floats) -> Floats:
        """Return the slots' places at the start."""
        phase = 2 * math.pi * np.arange(count) / count
        x, y = self.radial_m * np.cos(phase), -self.ratio * self.radial_m * np.sin(phase)
        return np.column_stack([x, y + self.centre_m[1], np.zeros((count, 4))])

    @property
    def ratio(self) -> float:
        """The along-track semi-axis over the radial one."""
        return self.along_track_m / self.radial_m if self.along_track_m else 2.0


class Bounded(Block):
    """No slots: every satellite stays within radius_m of the fleet's mean position."""

    type: Literal["bounded"]
    radius_m: Size

    def slots(self, satellites: int, reference: Floats) -> tuple[Destination, ...]:
        """Return d1, d2, ...: one for each satellite, which names its goal and is no place."""
        return tuple(
            Destination.model_construct(name=f"d{number}", position_m=(0.0, 0.0, 0.0))
            for number in range(1, satellites + 1)
        )


Formation = Annotated[
    ProjectedCircular | GeneralCircular | InLine | SafetyEllipse | Grid | InPlaneRing | Bounded,
    Field(discriminator="type"),
]
