"""The controllers, by the names that a scenario gives them, and the plan filters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import entry_points
from typing import Any

from pydantic import BaseModel

from swarm_gnc.arrays import Floats
from swarm_gnc.control.filters import PlanFilter, limit_burns, limit_slew, limit_thrust
from swarm_gnc.control.plume_guard import guard_plumes
from swarm_gnc.control.protocol import Controller
from swarm_gnc.control.safety_filter.correction import keep_safe
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.user_classes import load_class
from swarm_gnc.vehicle.vehicle import Vehicle

_BUILT_IN = {
    "min_fuel": "swarm_gnc.control.min_fuel:MinFuel",
    "mpc": "swarm_gnc.control.mpc:Mpc",
    "roe_mpc": "swarm_gnc.control.roe_mpc:RoeMpc",
    "cyclic_pursuit": "swarm_gnc.control.classical.cyclic_pursuit:CyclicPursuit",
    "camouflage": "swarm_gnc.control.classical.camouflage:Camouflage",
    "lqr": "swarm_gnc.control.classical.lqr:Lqr",
    "apf": "swarm_gnc.control.classical.apf:Apf",
    "adaptive_apf": "swarm_gnc.control.classical.adaptive_apf:AdaptiveApf",
}
# In order: none turns a thrust after `limit_slew`, or resizes one after `limit_thrust`. The safety
# filter judges what would really be flown, and keeps those limits itself. So does the plume guard,
# which follows all that may add thrust.
PLAN_FILTERS: list[PlanFilter] = [limit_slew, limit_thrust, limit_burns, keep_safe, guard_plumes]
_ENTRY_POINTS = "swarm_gnc.controllers"


def controller_names() -> list[str]:
    """Return the built-in types, then those that installed packages add."""
    return [*_BUILT_IN, *sorted(entry_points(group=_ENTRY_POINTS).names - _BUILT_IN.keys())]


def controller_class(name: str) -> type[Controller]:
    """Return the class for a type name or a `module:Class` path; raise LookupError if none."""
    path = _BUILT_IN.get(name, name)
    if ":" not in path:
        found = entry_points(group=_ENTRY_POINTS, name=name)
        if not found:
            choices = ", ".join(controller_names())
            raise LookupError(f"{name!r} is not one of {choices}, or of the form module:Class")
        path = next(iter(found)).value
    return load_class(path, "a controller", ("Settings", "plan"))


@dataclass(frozen=True)
class Traits:
    """The optional members of a controller, with their defaults. See docs/own-controller.md."""

    avoids: bool = False
    attains_floor: bool = False
    any_model: bool = False
    in_elements: bool = False
    prices: Callable[[float, Floats, Sequence[Goal]], Floats] | None = None
    own_goal: Callable[[Any, Goal, float, tuple[int, int]], Goal] | None = None


def traits_of(controller: type[Controller] | Controller) -> Traits:
    """Return what a class or an object declares. A user's class need inherit from nothing."""
    return Traits(**{name: getattr(controller, name, v) for name, v in vars(Traits()).items()})


@dataclass(frozen=True, eq=False)
class ControllerSpec:
    """A controller's class, with its validated settings."""

    kind: type[Controller]
    settings: BaseModel

    @cached_property
    def traits(self) -> Traits:
        """Those of the class. On `attains_floor`, the settings take precedence."""
        traits = traits_of(self.kind)
        attains_floor = getattr(self.settings, "attains_floor", traits.attains_floor)
        return replace(traits, attains_floor=attains_floor)

    def model(self, fleet_model: Model) -> Model:
        """Return what it plans with: the fleet's model, or else its linear counterpart."""
        fits = self.traits.any_model or self.traits.in_elements
        return fleet_model if fits else fleet_model.linear

    def make(self, fleet_model: Model, vehicle: Vehicle) -> Controller:
        """Return a new controller."""
        return self.kind(self.settings, self.model(fleet_model), vehicle)
