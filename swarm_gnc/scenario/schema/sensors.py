"""The entries of `navigation.sensors`."""

from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from swarm_gnc.scenario.errors import Fault, Refusal, quote, suggest
from swarm_gnc.scenario.schema.user_class import UserClass
from swarm_gnc.scenario.schema.values import MAX_SPEED_M_S, Name, Position, Size, Span, Window
from swarm_gnc.settings import NUMERIC, Block

SpeedNoise = Annotated[float, Field(ge=1e-9, le=MAX_SPEED_M_S), NUMERIC]


class SensorBlock(Block):
    """What every sensor has: who carries it, how often it is read, and when it fails."""

    satellites: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    period_s: Span | None = None
    outages_s: tuple[Window, ...] = ()

    def is_on(self, satellite: str) -> bool:
        """Say whether a satellite carries it."""
        return self.satellites is None or satellite in self.satellites


class GnssBlock(SensorBlock):
    """The position in the Hill frame; and the velocity, if that has a noise. 1σ per axis."""

    type: Literal["gnss"]
    position_noise_m: Size | tuple[Size, Size, Size]
    velocity_noise_m_s: SpeedNoise | tuple[SpeedNoise, SpeedNoise, SpeedNoise] | None = None


class FieldOfView(Block):
    """A cone about a boresight that is fixed in the Hill frame."""

    axis: Position
    half_angle_deg: Annotated[float, Field(gt=0, le=180), NUMERIC]

    @model_validator(mode="after")
    def _has_a_direction(self) -> "FieldOfView":
        if max(map(abs, self.axis)) < 1e-9:
            raise Refusal(Fault(("axis",), f"must have a direction, got {quote(list(self.axis))}"))
        return self


class RangeBearingBlock(SensorBlock):
    """The range and the direction to an obstacle, or else to the reference. Noises are 1σ."""

    type: Literal["range_bearing"]
    target: Name | None = None
    range_noise_m: Size
    bearing_noise_deg: Annotated[float, Field(ge=1e-7, le=10), NUMERIC]
    max_range_m: Size | None = None
    field_of_view: FieldOfView | None = None


class OwnSensorBlock(SensorBlock, UserClass):
    """A user's class, as module:Class, with its settings beside the type."""

    kind: ClassVar[str] = "a sensor"
    methods: ClassVar[tuple[str, ...]] = ("measure", "covariance")


_BUILT_IN = ("gnss", "range_bearing")


def _typed(entry: object) -> object:
    if isinstance(entry, SensorBlock):
        return entry
    if not isinstance(entry, dict):
        raise ValueError("must be a block of keys")
    if (kind := entry.get("type")) is None:
        raise Refusal(Fault(("type",), "is required: gnss, range_bearing or module:Class"))
    if kind not in _BUILT_IN and ":" not in str(kind):
        cause = f"{quote(kind)} is no sensor, nor of the form module:Class"
        raise Refusal(Fault(("type",), f"{cause}; {suggest(str(kind), _BUILT_IN)}"))
    return entry


def _form(entry: object) -> str:
    kind = entry.get("type") if isinstance(entry, dict) else getattr(entry, "type", None)
    return str(kind) if kind in _BUILT_IN else "module:Class"


SensorChoice = Annotated[
    Annotated[GnssBlock, Tag("gnss")]
    | Annotated[RangeBearingBlock, Tag("range_bearing")]
    | Annotated[OwnSensorBlock, Tag("module:Class")],
    Discriminator(_form),
    BeforeValidator(_typed),
]
