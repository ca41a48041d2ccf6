"""The blocks that say how imperfect the world is: `plant`, `navigation` and `communication`."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool, model_validator

from swarm_gnc.scenario.errors import Fault, Refusal
from swarm_gnc.scenario.schema.sensors import SensorChoice
from swarm_gnc.scenario.schema.user_class import UserClass
from swarm_gnc.scenario.schema.values import (
    MAX_STEPS,
    Distance,
    Fraction,
    Size,
    Speed,
    Time,
    Window,
)
from swarm_gnc.settings import NUMERIC, Block


class OwnForceBlock(UserClass):
    """A user's disturbance force, as `module:Class`, with its settings beside the type."""

    kind, methods = "a force", ("acceleration",)


class PlantBlock(Block):
    """The dynamics that stand for the truth. Drag is off by default, except on high_fidelity."""

    model: Literal["cw", "two_body", "j2", "mean_j2", "high_fidelity"] = "cw"
    drag: StrictBool = False
    density_kg_m3: Annotated[float, Field(ge=0, le=1e-6), NUMERIC] | None = None
    forces: tuple[OwnForceBlock, ...] = ()

    @model_validator(mode="after")
    def _has_drag_only_in_orbit(self) -> "PlantBlock":
        if self.model == "high_fidelity" and "drag" not in self.model_fields_set:
            self.__dict__["drag"] = True
        if self.drag and self.model in ("cw", "mean_j2"):
            cause = f"the model {self.model!r} has no drag; use 'two_body', 'j2' or 'high_fidelity'"
            raise Refusal(Fault(("drag",), cause))
        return self


class Navigation(Block):
    """What pilots get: the full state with noise (1σ per axis), or else `sensors`."""

    position_noise_m: Distance = 0
    velocity_noise_m_s: Speed = 0
    filter: StrictBool = True
    disturbance_m_s2: Annotated[float, Field(ge=0, le=100), NUMERIC] | None = None
    density_kg_m3: Annotated[float, Field(ge=1e-20, le=1e-6), NUMERIC] | None = None
    stale_after_steps: Annotated[int, Field(ge=0, le=MAX_STEPS), NUMERIC] = 5
    sensors: tuple[SensorChoice, ...] = ()
    initial_position_error_m: Distance | tuple[Distance, Distance, Distance] = 0
    initial_velocity_error_m_s: Speed | tuple[Speed, Speed, Speed] = 0


class Communication(Block):
    """The link between the satellites; perfect by default."""

    applies_to: tuple[Literal["plans", "bids", "state", "thrust"], ...] = ("plans", "bids")
    range_m: Size | None = None
    loss: Fraction = 0
    max_delay_s: Time = 0
    outages_s: tuple[Window, ...] = ()
    compensate: StrictBool = True
    rounds_per_step: Annotated[int, Field(ge=1, le=100_000), NUMERIC] = 200
