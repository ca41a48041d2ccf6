"""Turn a scenario into the models, vehicles, goals and limits that the mathematics takes."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.assignment.problem import SPARE, Weights
from swarm_gnc.control.holding.swarm_keeping import SwarmKeeping
from swarm_gnc.control.registry import traits_of
from swarm_gnc.cores import VARIABLE, cores
from swarm_gnc.dynamics.disturbances import Disturbances
from swarm_gnc.dynamics.models.drag_model import DragModel
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.dynamics.models.roe_map import RoeMap
from swarm_gnc.goals.bounded import BoundedGoal
from swarm_gnc.goals.elements import ElementGoal
from swarm_gnc.goals.goal import Cone, Goal
from swarm_gnc.goals.points import MovingPoint, Point
from swarm_gnc.link import LinkQuality
from swarm_gnc.safety.constraints.box import Box
from swarm_gnc.safety.constraints.obstacle import Obstacle
from swarm_gnc.safety.limits import Limits
from swarm_gnc.scenario.errors import Fault, Refusal, ScenarioError
from swarm_gnc.scenario.formats.relative_elements import roe_map_for
from swarm_gnc.scenario.resolve.drag import onboard_drag_model
from swarm_gnc.scenario.resolve.dynamics import pair_error_share
from swarm_gnc.scenario.resolve.guidance import guidance_model
from swarm_gnc.scenario.resolve.motions import listed_points, slot_points
from swarm_gnc.scenario.resolve.own_classes import disturbances, own_constraints
from swarm_gnc.scenario.resolve.passive import passive_abort
from swarm_gnc.scenario.resolve.plume import plume_keep_out
from swarm_gnc.scenario.resolve.sensors import SensorResolver
from swarm_gnc.scenario.resolve.spacecraft import (
    Spacecraft,
    TrueHardware,
    resolve_fleet,
    resolve_hardware,
)
from swarm_gnc.scenario.resolve.vehicles import resolve_vehicles
from swarm_gnc.scenario.schema import destinations as places
from swarm_gnc.scenario.schema.formations import Bounded
from swarm_gnc.scenario.schema.scenario import Scenario
from swarm_gnc.scenario.schema.tasking import LaterFormation


@dataclass(frozen=True, eq=False)
class Leg:
    """One formation: what is wanted from `start_s` on."""

    start_s: float
    deadline_s: float
    names: tuple[str, ...]
    goals: tuple[Goal, ...]
    pins: Ints  # (N,) each satellite's pinned destination, or SPARE
    priced: bool = True  # if not, the goals go in the file's order, and have no estimate or floor
    has_slots: bool = True  # if not, all share one goal, and there is nothing to assign or to fill

    @cached_property
    def spacing_m(self) -> float:
        """The distance between the two nearest destinations at the deadline."""
        places = np.array([goal.states(self.deadline_s, 0)[0, :3] for goal in self.goals])
        return float(KDTree(places).query(places, k=2)[0][:, 1].min())


@dataclass(frozen=True, eq=False)
class FlightRules:
    """The part of a mission that onboard software knows."""

    model: Model
    limits: Limits
    starts: Floats  # (N, 6) of the whole fleet
    end_s: float
    tolerances: Floats  # (2,) of arrival, in m and m/s
    stale_after_steps: int
    plan_link: LinkQuality
    pair_error_share: float = 1.0  # of the model's error bound, in the margin between satellites
    safety_filter: bool = False  # it corrects the plans of controllers that do not avoid
    drag_model: DragModel | None = field(default=None, kw_only=True)  # if any steers by drag


class Setup:
    """Everything that follows from a scenario. Its parts are shared, and none changes."""

    def __init__(self, scenario: Scenario) -> None:
        try:
            cores()
        except ValueError as error:
            raise ScenarioError(VARIABLE, "", str(error)) from None
        self.scenario = scenario
        self.step_s = scenario.step_s
        self.orbit = scenario.orbit.elements()
        kinds = [(each.controller or scenario.controller).type for each in scenario.satellites]
        self.controllers = {
            name: traits_of(scenario.controller_class(name))
            for name in dict.fromkeys(kind or scenario.controller.type or "" for kind in kinds)
        }
        in_elements = any(each.in_elements for each in self.controllers.values())
        self.model = guidance_model(scenario, in_elements, lambda: self.roe_map)
        self.stamp_ns, self.step_at = self.model.stamp_ns, self.model.step_at
        self.last_step = self.model.steps(scenario.duration_s)
        self.names = tuple(satellite.name for satellite in scenario.satellites)
        self.weights = Weights(**scenario.assignment.weights.model_dump())
        self._legs: dict[LaterFormation | None, Leg] = {}
        self._last_leg: tuple[LaterFormation | None, Leg] | None = None

    def dropped_out(self, step: int) -> set[int]:
        """Return the satellites whose scripted `dropout_s` has come."""
        return {i for i, time_s in self._dropouts_s.items() if step * self.step_s >= time_s}

    def leg(self, formation: LaterFormation | None = None) -> Leg:
        """Return the goals of a later formation, or of the scenario's first. Raises Refusal."""
        if (last := self._last_leg) and last[0] is formation:  # A long list is slow to hash.
            return last[1]
        if (leg := self._legs.get(formation)) is None:
            leg = self._legs[formation] = self._leg(formation)
        self._last_leg = formation, leg
        return leg

    @cached_property
    def roe_map(self) -> RoeMap:
        """The relative orbital elements that go with the plant. Raises Refusal if none do."""
        scenario = self.scenario
        return roe_map_for(scenario.orbit, scenario.plant, scenario.vehicle, self.step_s)

    @cached_property
    def limits(self) -> Limits:
        """The separation, the obstacles, the keep-in box, and every other limit."""
        safety = self.scenario.safety
        obstacles = tuple(
            Obstacle(each.name, centre, np.full(3, each.radius_m, dtype=float))
            for each, centre in zip(safety.obstacles, self._centres, strict=True)
        )
        box = safety.keep_in
        keep_in = Box(np.array(box.min_m, float), np.array(box.max_m, float)) if box else None
        planar = self.scenario.testbed is not None and self.scenario.testbed.planar
        passive = passive_abort(
            self.scenario, self.model, obstacles, self.crafts, self._scripted_goals()
        )
        plume = plume_keep_out(self.scenario, obstacles, self.crafts)
        own = own_constraints(self.scenario)
        return Limits(safety.min_separation_m, obstacles, keep_in, planar, passive, plume, own)

    @cached_property
    def disturbances(self) -> Disturbances | None:
        """A user's forces, which only the simulation knows."""
        return disturbances(self.scenario, self.model)

    @cached_property
    def crafts(self) -> tuple[Spacecraft, ...]:
        """The satellites, in the scenario's order."""
        crafts = resolve_fleet(self.scenario, resolve_vehicles(self.scenario, self.model))
        return self._sensors.crafts(crafts) if self._sensors else crafts

    @cached_property
    def hardware(self) -> tuple[TrueHardware, ...]:
        """What only the simulation knows of each."""
        hardware = tuple(resolve_hardware(self.scenario, each) for each in self.scenario.satellites)
        return self._sensors.hardware(hardware) if self._sensors else hardware

    @cached_property
    def rules(self) -> FlightRules:
        """What every satellite's software knows of the mission."""
        scenario, starts = self.scenario, np.array([craft.known_start for craft in self.crafts])
        return FlightRules(
            self.model,
            self.limits,
            starts,
            scenario.duration_s,
            np.array([scenario.arrival.position_m, scenario.arrival.velocity_m_s]),
            scenario.navigation.stale_after_steps,
            scenario.link("plans"),
            pair_error_share(scenario, self.model, starts),
            scenario.safety.filter,
            drag_model=onboard_drag_model(scenario, self.roe_map) if scenario.by_drag else None,
        )

    @cached_property
    def _dropouts_s(self) -> dict[int, float]:
        times_s = enumerate(each.dropout_s for each in self.hardware)
        return {i: time_s for i, time_s in times_s if time_s < math.inf}

    @cached_property
    def _centres(self) -> list[Point]:
        return self._listed(self.scenario.safety.obstacles, 0.0)

    @cached_property
    def _sensors(self) -> SensorResolver | None:
        if not self.scenario.navigation.sensors:
            return None
        names = [each.name for each in self.scenario.safety.obstacles]
        targets = dict(zip(names, self._centres, strict=True))
        return SensorResolver(self.scenario, self.model, targets)

    def _scripted_goals(self) -> Iterator[tuple[Goal, ...]]:
        for formation in (None, *self.scenario.later_formations):
            with suppress(Refusal):  # The checks name it.
                yield self.leg(formation).goals

    def _leg(self, formation: LaterFormation | None) -> Leg:
        scenario, slots = self.scenario, self.scenario.slots(formation)
        start_s = formation.at_s if formation else 0.0
        deadline_s = (formation or scenario).arrive_by_s
        later = [each.at_s for each in scenario.later_formations if each.at_s > start_s]
        end_s = max(min(later, default=scenario.duration_s), deadline_s)
        shape = (formation or scenario).formation
        if isinstance(shape, Bounded):
            goal = self._bounded_goal(shape, start_s, deadline_s, end_s)
            names, own = tuple(slot.name for slot in slots), np.arange(len(slots))
            goals: list[Goal] = [goal] * len(names)
            return Leg(start_s, deadline_s, names, tuple(goals), own, False, has_slots=False)
        if shape:
            starts = np.array([craft.known_start for craft in self.crafts])
            points = slot_points(self.model, shape, slots, starts, start_s)
        else:
            points = self._listed(slots, start_s)
        goals = [self._goal(*each, deadline_s, end_s) for each in zip(slots, points, strict=True)]
        places_by_name = {} if formation else {slot.name: j for j, slot in enumerate(slots)}
        pins = [places_by_name.get(s.destination or "", SPARE) for s in scenario.satellites]
        priced, counts = True, (len(self.crafts), len(goals))
        for j, craft in enumerate(self.crafts[: len(goals)]):
            if own_goal := craft.controller.traits.own_goal:
                try:
                    goals[j] = own_goal(craft.controller.settings, goals[j], start_s, counts)
                except ValueError as error:
                    kind = scenario.controller_of(scenario.satellites[j])[0]
                    raise Refusal(Fault(("controller", "type"), f"{kind!r} {error}")) from None
                pins[j], priced = j, False
        names = tuple(slot.name for slot in slots)
        return Leg(start_s, deadline_s, names, tuple(goals), np.array(pins), priced)

    def _bounded_goal(
        self, shape: Bounded, start_s: float, deadline_s: float, end_s: float
    ) -> Goal:
        scenario, model = self.scenario, self.model
        for satellite, craft in zip(scenario.satellites, self.crafts, strict=True):
            if not traits_of(craft.controller.kind).attains_floor:
                at = ("satellites", craft.index) if satellite.controller else ()
                cause = f"{scenario.controller_of(satellite)[0]!r} cannot fly a 'bounded' formation"
                remedy = "which needs least-fuel transfers; use 'min_fuel' or 'roe_mpc'"
                raise Refusal(Fault((*at, "controller", "type"), f"{cause}, {remedy}"))
            if satellite.destination and not start_s:
                cause = "a 'bounded' formation has no slots to pin a satellite to"
                raise Refusal(Fault(("satellites", craft.index, "destination"), cause))
        point = Point(model, np.zeros(6))  # where an earlier leg leaves the fleet is not known
        if not start_s:
            mean = model.to_own(0, np.array([craft.known_start for craft in self.crafts])).mean(
                axis=0
            )
            point = MovingPoint(model, model.free_motion(0.0, model.to_hill(0, mean)[0]))
        tolerances = shape.radius_m, shape.radius_m * model.mean_motion
        return BoundedGoal(point, deadline_s, end_s, *tolerances, guidance=SwarmKeeping)

    def _listed(self, blocks: Sequence[places.PointBlock], since_s: float) -> list[Point]:
        return listed_points(self.scenario, self.model, blocks, lambda: self.roe_map, since_s)

    def _goal(
        self, slot: places.Destination, point: Point, deadline_s: float, end_s: float
    ) -> Goal:
        arrival = self.scenario.arrival
        terms = point, deadline_s, end_s, arrival.position_m, arrival.velocity_m_s
        if slot.roe_m is None or None not in slot.roe_m:
            return Goal(*terms, _cone(slot.cone))
        roe = np.array(slot.roe_m, dtype=float)
        return ElementGoal(*terms, roe=roe, constrained=np.isfinite(roe))


def _cone(block: places.ConeBlock | None) -> Cone | None:
    if block is None:
        return None
    axis = np.array(block.axis) / np.linalg.norm(block.axis)
    return Cone(axis, math.radians(block.half_angle_deg), block.within_m or math.inf)
