"""The whole scenario: its blocks, and the values that follow from them."""

import hashlib
import json
import math
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, PrivateAttr, model_validator

from swarm_gnc.control.protocol import Controller
from swarm_gnc.control.registry import controller_class
from swarm_gnc.control.stand_in import stand_in
from swarm_gnc.link import PERFECT, LinkQuality
from swarm_gnc.scenario.schema.destinations import Destination, Safety
from swarm_gnc.scenario.schema.dispersions import Dispersions
from swarm_gnc.scenario.schema.formations import Formation
from swarm_gnc.scenario.schema.guidance import GuidanceBlock
from swarm_gnc.scenario.schema.orbit import ReferenceOrbit
from swarm_gnc.scenario.schema.tasking import Arrival, AssignmentBlock, LaterFormation
from swarm_gnc.scenario.schema.testbed import Testbed
from swarm_gnc.scenario.schema.user_class import UserClass, user_classes_in
from swarm_gnc.scenario.schema.values import Name, Span
from swarm_gnc.scenario.schema.vehicles import ControllerChoice, Satellite, VehicleBlock
from swarm_gnc.scenario.schema.world import Communication, Navigation, PlantBlock
from swarm_gnc.settings import NUMERIC, Block
from swarm_gnc.vehicle.drag import DRAG


@dataclass(frozen=True)
class Origin:
    """What is known of a scenario beyond its content. Any two compare equal."""

    source: str = field(default="scenario", compare=False)
    notices: tuple[str, ...] = field(default=(), compare=False)
    derived_duration_s: float | None = field(default=None, compare=False)
    # Of a scenario in a run folder: the controllers that cannot be loaded, with their members.
    absent_controllers: dict[str, tuple[str, ...]] = field(default_factory=dict, compare=False)


class Scenario(Block):
    """A mission for swarm_gnc. Get one from `load_scenario`."""

    format: Annotated[Literal[1], NUMERIC] = 1
    name: Name | None = None
    orbit: ReferenceOrbit
    step_s: Span = 60
    arrive_by_s: Span = 6000
    duration_s: Span = Field(default_factory=lambda: math.nan, validate_default=False)
    seed: Annotated[int, Field(ge=0, lt=2**63), NUMERIC] = 0
    plant: PlantBlock = PlantBlock()
    guidance: GuidanceBlock = GuidanceBlock()
    vehicle: VehicleBlock = VehicleBlock()
    controller: Annotated[ControllerChoice, AfterValidator(lambda choice: choice.completed())] = (
        ControllerChoice()
    )
    assignment: AssignmentBlock = AssignmentBlock()
    arrival: Arrival = Arrival()
    safety: Safety = Safety()
    navigation: Navigation = Navigation()
    communication: Communication = Communication()
    satellites: tuple[Satellite, ...]
    destinations: tuple[Destination, ...] | None = None
    formation: Formation | None = None
    later_formations: tuple[LaterFormation, ...] = ()
    dispersions: Dispersions = Dispersions()
    testbed: Testbed | None = None

    _origin: Origin = PrivateAttr(default=Origin())

    @model_validator(mode="before")
    @classmethod
    def _leave_out_empty_blocks(cls, data: Any) -> Any:
        """Let a block whose lines are all commented out mean its defaults."""
        if not isinstance(data, dict):
            return data
        fields = cls.model_fields
        blocks = {key for key in fields if isinstance(fields[key].default, Block | tuple)}
        empty = {key for key in (*blocks, "duration_s") if data.get(key) is None}
        return {key: value for key, value in data.items() if key not in empty}

    @property
    def source(self) -> str:
        """The file that it came from, for messages."""
        return self._origin.source

    @property
    def notices(self) -> tuple[str, ...]:
        """What loading changed or assumed, for the user to see."""
        return self._origin.notices

    @property
    def absent_controllers(self) -> dict[str, tuple[str, ...]]:
        """Those of a run that was read without them, with the optional members that they had."""
        return self._origin.absent_controllers

    @property
    def user_classes(self) -> tuple[UserClass, ...]:
        """The blocks that name a user's class, other than a controller."""
        return tuple(user_classes_in(self))

    @property
    def can_be_flown(self) -> bool:
        """Whether all of a user's classes are at hand, which those of a run folder need not be."""
        return not (self.absent_controllers or any(each.absent for each in self.user_classes))

    @property
    def by_drag(self) -> tuple[int, ...]:
        """The numbers of the satellites that steer by drag."""
        kinds = (each.thrusters or self.vehicle.thrusters for each in self.satellites)
        return tuple(i for i, kind in enumerate(kinds) if kind == DRAG)

    def controller_class(self, name: str) -> type[Controller]:
        """Return the class of a controller's type, or its stand-in. Raises LookupError."""
        absent = self.absent_controllers
        return stand_in(absent[name]) if name in absent else controller_class(name)

    def digest(self) -> str:
        """Return a short hash that equal scenarios share, on any machine."""
        content = json.loads(self.model_dump_json(), parse_float=lambda text: float(text) + 0.0)
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]

    def vehicle_of(self, satellite: Satellite) -> VehicleBlock:
        """Return the `vehicle` block with the satellite's overrides."""
        return satellite.over(self.vehicle)

    def controller_of(self, satellite: Satellite) -> tuple[str, BaseModel]:
        """Return the type of the satellite's controller, and its validated settings."""
        own = satellite.controller
        choice = self.controller if own is None else own.over(self.controller)
        return choice.settings(self.controller_class)

    def link(self, kind: str) -> LinkQuality:
        """Return the quality of the link for "plans", "bids", "state" or "thrust"."""
        block = self.communication
        if kind not in block.applies_to:
            return PERFECT
        range_m = block.range_m if kind in ("plans", "bids") else None
        delay = math.ceil(block.max_delay_s / self.step_s - 1e-9)
        return LinkQuality(block.loss, delay, block.outages_s, range_m or math.inf)

    def slots(self, block: LaterFormation | None = None) -> tuple[Destination, ...]:
        """Return the listed or generated destinations: the first ones, or those of `block`."""
        leg = block or self
        if leg.formation is None:
            return leg.destinations or ()
        orbit = self.orbit.elements()
        if self.plant.model == "cw":
            orbit = replace(orbit, eccentricity=0.0)
        reference = orbit.inertial_state(block.at_s if block else 0)
        return leg.formation.slots(len(self.satellites), reference)
