"""The `vehicle`, `controller` and `satellites` blocks: shared values, and who overrides them."""

import re
import unicodedata
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictBool, model_validator

from swarm_gnc.control.protocol import Controller
from swarm_gnc.control.registry import controller_class
from swarm_gnc.scenario.errors import Fault, Refusal, quote
from swarm_gnc.scenario.schema.user_class import user_settings, with_defaults
from swarm_gnc.scenario.schema.values import (
    Amount,
    Fraction,
    Magnitude,
    Name,
    Position,
    Span,
    Speed,
    Time,
    Velocity,
    Window,
)
from swarm_gnc.settings import NUMERIC, Block, OneOf
from swarm_gnc.vehicle.registry import ACTUATORS

DEFAULT_CONTROLLER = "min_fuel"
DEFAULT_RESERVE_M_S = 50.0
_LEAST_SHARE = 1e-6  # of the strongest axis: the solvers cannot tell less from none

Thrusters = Annotated[str, OneOf(ACTUATORS)]
FindController = Callable[[str], type[Controller]]
BurnCount = Annotated[int, Field(ge=1, le=1_000_000), NUMERIC]
SlewRate = Annotated[float, Field(ge=1e-6, le=1e6), NUMERIC]
Misalignment = Annotated[float, Field(ge=0, le=90), NUMERIC]


def _rises(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[1] <= pair[0] * (1 + 1e-6):
        raise ValueError("must be [least, most], with the most above the least")
    return pair


BallisticRange = Annotated[tuple[Magnitude, Magnitude], AfterValidator(_rises)]


def _valid_in_ros(name: str) -> str:
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,99}", name) and "__" not in name:
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    better = "_".join(re.findall(r"[A-Za-z0-9]+", letters))[:90].rstrip("_")
    better = better if better[:1].isalpha() else f"sat_{better or 1}"
    rule = "a letter, then up to 99 letters, digits and single underscores"
    raise Refusal(Fault((), f"{quote(name)} is not a valid ROS name ({rule}); try {better!r}"))


def _some_thrust(limits_n: tuple[float, float, float]) -> tuple[float, float, float]:
    if not any(limits_n):
        raise ValueError("must have thrust on one axis at least")
    if any(0 < each < _LEAST_SHARE * max(limits_n) for each in limits_n):
        raise ValueError(f"must be 0 on each axis, or at least {_LEAST_SHARE:g} of the largest")
    return limits_n


ThrustLimit = Magnitude | Annotated[tuple[Amount, Amount, Amount], AfterValidator(_some_thrust)]


class DutyCycleBlock(Block):
    """From time 0, thrust is allowed for on_s and forbidden for off_s, by turns."""

    on_s: Span
    off_s: Span


class VehicleBlock(Block):
    """A satellite's mass, thrusters and fuel. Exactly one of reserve_m_s and fuel_kg is set."""

    mass_kg: Magnitude = 100
    max_thrust_n: ThrustLimit = 1
    thrusters: Thrusters = "per_axis"
    reserve_m_s: Speed | None = None
    fuel_kg: Amount | None = None
    isp_s: Magnitude | None = None
    no_thrust_s: tuple[Window, ...] = ()
    ballistic_coefficient_kg_m2: Magnitude = 50
    ballistic_range_kg_m2: BallisticRange | None = None
    thrust_error_fraction: Fraction = 0
    thrust_direction_error_deg: Misalignment = 0
    min_impulse_n_s: Amount = 0
    max_burns_per_day: BurnCount | None = None
    max_slew_deg_s: SlewRate | None = None
    duty_cycle: DutyCycleBlock | None = None
    thrust_in_eclipse: StrictBool = True

    @model_validator(mode="after")
    def _has_one_kind_of_reserve(self) -> "VehicleBlock":
        _refuse_two_reserves(self)
        if self.reserve_m_s is None and self.fuel_kg is None:
            self.__dict__["reserve_m_s"] = DEFAULT_RESERVE_M_S
        return self

    @model_validator(mode="after")
    def _is_midway_in_drag(self) -> "VehicleBlock":
        """The reference has this drag, so a fleet can then go ahead as quickly as behind."""
        key, ends = "ballistic_coefficient_kg_m2", self.ballistic_range_kg_m2
        if ends and key not in self.model_fields_set:
            self.__dict__[key] = 2 / (1 / ends[0] + 1 / ends[1])
        return self


_VEHICLE_KEYS = frozenset(VehicleBlock.model_fields)


class ControllerChoice(Block):
    """A controller's type, with that type's settings beside it."""

    model_config = ConfigDict(extra="allow")

    type: str | None = None

    def given(self) -> dict[str, Any]:
        """Return the settings, without the type."""
        return dict(self.model_extra or {})

    def over(self, shared: "ControllerChoice") -> "ControllerChoice":
        """Return this choice merged over the shared one, unless it is of another type."""
        if self.type not in (None, shared.type):
            return self
        return ControllerChoice(type=shared.type, **(shared.given() | self.given()))

    def settings(self, find: FindController = controller_class) -> tuple[str, BaseModel]:
        """Return the type's name and its validated settings. Raises Refusal."""
        name = DEFAULT_CONTROLLER if self.type is None else self.type
        try:
            model = find(name).Settings
        except LookupError as error:
            raise Refusal(Fault(("type",), error.args[0])) from None
        return name, user_settings(model, self.given())

    def completed(self, find: FindController = controller_class) -> "ControllerChoice":
        """Return this choice with its type and every setting spelled out."""
        name, settings = self.settings(find)
        if ":" in name:
            return ControllerChoice(type=name, **with_defaults(settings, self.given()))
        return ControllerChoice(type=name, **settings.model_dump(mode="json"))


class Weakening(Block):
    """A thruster fault: from at_s on, only this fraction of the commanded thrust acts."""

    at_s: Time
    thrust_fraction: Fraction


class Satellite(Block):
    """One satellite at time 0. Vehicle keys that are left out come from the `vehicle` block."""

    name: Annotated[Name, AfterValidator(_valid_in_ros)]
    position_m: Position
    velocity_m_s: Velocity = (0, 0, 0)
    destination: Name | None = None
    controller: ControllerChoice | None = None
    dropout_s: Time | None = None
    weakens: Weakening | None = None

    mass_kg: Magnitude | None = None
    max_thrust_n: ThrustLimit | None = None
    thrusters: Thrusters | None = None
    reserve_m_s: Speed | None = None
    fuel_kg: Amount | None = None
    isp_s: Magnitude | None = None
    no_thrust_s: tuple[Window, ...] | None = None
    ballistic_coefficient_kg_m2: Magnitude | None = None
    ballistic_range_kg_m2: BallisticRange | None = None
    thrust_error_fraction: Fraction | None = None
    thrust_direction_error_deg: Misalignment | None = None
    min_impulse_n_s: Amount | None = None
    max_burns_per_day: BurnCount | None = None
    max_slew_deg_s: SlewRate | None = None
    duty_cycle: DutyCycleBlock | None = None
    thrust_in_eclipse: StrictBool | None = None

    @model_validator(mode="after")
    def _has_one_kind_of_reserve(self) -> "Satellite":
        _refuse_two_reserves(self)
        return self

    def over(self, shared: VehicleBlock) -> VehicleBlock:
        """Return the shared vehicle with this satellite's overrides."""
        own = {key: getattr(self, key) for key in _VEHICLE_KEYS & self.model_fields_set}
        overrides = {key: value for key, value in own.items() if value is not None}
        if overrides.keys() & {"reserve_m_s", "fuel_kg"}:
            overrides.update(reserve_m_s=self.reserve_m_s, fuel_kg=self.fuel_kg)
        return shared.model_copy(update=overrides) if overrides else shared


def _refuse_two_reserves(block: VehicleBlock | Satellite) -> None:
    if block.reserve_m_s is not None and block.fuel_kg is not None:
        both = f"reserve_m_s ({quote(block.reserve_m_s)}) or fuel_kg ({quote(block.fuel_kg)})"
        raise Refusal(Fault(("fuel_kg",), f"give {both}, not both"))
