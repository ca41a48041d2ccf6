"""Places to go to, and places to stay out of."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    StrictBool,
    model_serializer,
    model_validator,
)

from swarm_gnc.scenario.errors import Fault, Refusal, quote
from swarm_gnc.scenario.schema.user_class import UserClass
from swarm_gnc.scenario.schema.values import (
    MAX_LENGTH_M,
    MAX_SPEED_M_S,
    MAX_TIME_S,
    Coordinate,
    Distance,
    Name,
    Position,
    Size,
    Span,
    Velocity,
)
from swarm_gnc.settings import NUMERIC, Block

_PLACES = ("position_m", "roe_m", "path")  # the ways to say where a point is
_LEAST_ROW_GAP_S = 1e-6  # nearer rows would overflow the spline


def _is_a_row(row: tuple[float, ...]) -> tuple[float, ...]:
    if len(row) not in (4, 7):
        raise ValueError("must be [time_s, x, y, z], or with [vx, vy, vz] after them")
    limits = MAX_TIME_S, *[MAX_LENGTH_M] * 3, *[MAX_SPEED_M_S] * 3
    if any(abs(value) > limit for value, limit in zip(row, limits, strict=False)):
        sizes = f"{MAX_TIME_S:g} s of the run's start, {MAX_LENGTH_M:g} m and {MAX_SPEED_M_S:g} m/s"
        raise ValueError(f"must be within {sizes}")
    return row


def _runs_forward(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    if len(rows) < 2:
        raise Refusal(Fault((), f"needs at least two rows, got {len(rows)}"))
    for index, (before, row) in enumerate(pairwise(rows), start=1):
        if row[0] < before[0] + _LEAST_ROW_GAP_S:
            cause = f"times must increase by {_LEAST_ROW_GAP_S:g} s or more"
            cause += f", but {quote(row[0])} s follows {quote(before[0])} s"
            raise Refusal(Fault((index,), cause))
    return rows


PathRow = Annotated[tuple[Annotated[float, NUMERIC], ...], AfterValidator(_is_a_row)]


def _needs_one_place(schema: dict[str, Any]) -> None:
    schema["required"].remove("position_m")
    schema["anyOf"] = [{"required": [key]} for key in _PLACES if key in schema["properties"]]


class PointBlock(Block):
    """A named point: fixed in the Hill frame, in space or to the Sun, coasting, or on a path."""

    model_config = ConfigDict(json_schema_extra=_needs_one_place)

    name: Name
    position_m: Position
    velocity_m_s: Velocity = (0, 0, 0)
    motion: Literal["fixed", "natural", "inertial", "sun"] = "fixed"
    path: Annotated[tuple[PathRow, ...], AfterValidator(_runs_forward)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _needs_no_position_beside_another_place(cls, data: Any) -> Any:
        placed = isinstance(data, dict) and any(data.get(key) is not None for key in _PLACES)
        return {"position_m": (0, 0, 0)} | data if placed else data

    @model_serializer(mode="wrap")
    def _leave_out_what_is_unused(self, fields: SerializerFunctionWrapHandler) -> dict[str, Any]:
        unused = ("position_m", "velocity_m_s", "motion") if self.path else ("path",)
        return {key: value for key, value in fields(self).items() if key not in unused}

    @model_validator(mode="after")
    def _has_nothing_beside_a_path(self) -> "PointBlock":
        others = {
            "position_m": any(self.position_m),
            "velocity_m_s": any(self.velocity_m_s),
            "motion": self.motion != "fixed",
            "roe_m": getattr(self, "roe_m", None),
        }
        if self.path and (key := next(filter(others.get, others), None)):
            raise Refusal(Fault((key,), f"give path or {key}, not both"))
        return self

    @model_validator(mode="after")
    def _moves_only_if_natural(self) -> "PointBlock":
        if self.motion == "fixed" and any(self.velocity_m_s):
            velocity = quote(list(self.velocity_m_s))
            cause = (
                f"a fixed point cannot move at {velocity}; add 'motion: natural' to let it coast"
            )
            raise Refusal(Fault(("velocity_m_s",), cause))
        if self.motion != "natural" and any(self.velocity_m_s):
            cause = f"follows from position_m under 'motion: {self.motion}'; leave it out"
            raise Refusal(Fault(("velocity_m_s",), cause))
        return self


class ConeBlock(Block):
    """An approach cone: its apex is the destination, and it opens along the axis."""

    axis: Position
    half_angle_deg: Annotated[float, Field(gt=0, lt=90), NUMERIC]
    within_m: Size | None = None

    @model_validator(mode="after")
    def _has_a_direction(self) -> "ConeBlock":
        if max(map(abs, self.axis)) < 1e-9:
            raise Refusal(Fault(("axis",), f"must have a direction, got {quote(list(self.axis))}"))
        return self


Element = Coordinate | None


class Destination(PointBlock):
    """One slot of a formation: a Hill state, or relative orbital elements, with null for free."""

    roe_m: tuple[Element, Element, Element, Element, Element, Element] | None = None
    cone: ConeBlock | None = None

    @model_validator(mode="after")
    def _has_usable_elements(self) -> "Destination":
        if self.roe_m is None:
            return self
        if any(self.position_m) or any(self.velocity_m_s):
            raise Refusal(Fault(("roe_m",), "give roe_m or a Hill state, not both"))
        if self.motion not in ("fixed", "natural"):
            raise Refusal(Fault(("roe_m",), f"'motion: {self.motion}' needs position_m instead"))
        if set(self.roe_m) == {None}:
            raise Refusal(Fault(("roe_m",), "needs at least one element, but all are null"))
        if None in self.roe_m and (self.motion == "natural" or self.cone):
            cause = "with free elements it is no one point, so it cannot coast or have a cone"
            raise Refusal(Fault(("roe_m",), cause))
        return self


class ObstacleBlock(PointBlock):
    """A sphere to stay out of, or an ellipsoid with its semi-axes along x, y and z."""

    radius_m: Size | tuple[Size, Size, Size]


class KeepIn(Block):
    """A box that nobody leaves, by its two corners."""

    min_m: Position
    max_m: Position

    @model_validator(mode="after")
    def _has_room(self) -> "KeepIn":
        if any(low >= high for low, high in zip(self.min_m, self.max_m, strict=True)):
            cause = f"must exceed min_m {quote(list(self.min_m))} on every axis"
            raise Refusal(Fault(("max_m",), f"{cause}, got {quote(list(self.max_m))}"))
        return self


class Passive(Block):
    """Whoever loses all thrust is to stay clear of obstacles and of the others for horizon_s."""

    horizon_s: Span
    min_separation_m: Distance | None = None
    enforce: StrictBool = True


class Plume(Block):
    """No thruster fires while its exhaust cone holds another satellite, or part of an obstacle."""

    half_angle_deg: Annotated[float, Field(gt=0, lt=90), NUMERIC]
    range_m: Size
    satellite_radius_m: Distance = 0


class OwnConstraintBlock(UserClass):
    """A user's constraint, as `module:Class`, with its settings beside the type."""

    kind, methods = "a constraint", ("margin",)


class Safety(Block):
    """The limits that hold throughout the run."""

    min_separation_m: Distance = 10
    obstacles: tuple[ObstacleBlock, ...] = ()
    keep_in: KeepIn | None = None
    filter: StrictBool = False
    passive: Passive | None = None
    plume: Plume | None = None
    constraints: tuple[OwnConstraintBlock, ...] = ()
