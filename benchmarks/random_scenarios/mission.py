"""What a scenario's mapping asks for, read as the manual describes it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import points
from .elements import J2, RADIUS, Array, Mapping, length
from .motion import Dynamics
from .slots import ElementSlots, LinearSlots

# How far the judge's motion may be from the plant's, as a share of a point's size: as measured.
# Mean elements differ in terms of J2², and `high_fidelity` has forces that the judge lacks.
DOUBT = {"j2": 20 * J2**2, "mean_j2": 20 * J2**2, "high_fidelity": 2e-4}
# What `high_fidelity` may add: sunlight, times the ballistic coefficient in Pa, and air as a
# multiple of the table's, which is for a mean Sun.
SUNLIGHT_PA, UNKNOWN_AIR = 3e-6, 5
BOUNDED_ORBITS, POINTS_AN_ORBIT = 3, 120


@dataclass(frozen=True)
class Leg:
    """One formation's time in force, in steps."""

    start: int
    deadline: int
    end: int
    block: Mapping

    @property
    def replaced_early(self) -> bool:
        return self.end < self.deadline

    @property
    def bounded(self) -> bool:
        return self.block.get("formation", {}).get("type") == "bounded"


class Mission:
    """A scenario with its orbit, plant and clock settled. The other blocks may still change."""

    def __init__(self, scenario: Mapping) -> None:
        self.scenario, self.step_s, plant = scenario, scenario["step_s"], scenario["plant"]
        self.times_s = self.step_s * np.arange(self.steps(scenario["duration_s"]) + 1.0)
        drag = plant.get("drag", plant["model"] == "high_fidelity")
        self.plant = Dynamics(scenario, plant["model"], drag)
        self.kepler = Dynamics(scenario, "cw" if plant["model"] == "cw" else "two_body")
        blocks = [scenario, *scenario.get("later_formations", [])]
        starts = [self.steps(block.get("at_s", 0)) for block in blocks]
        self.legs = [
            Leg(start, self.steps(block["arrive_by_s"]), end, block)
            for start, end, block in zip(
                starts, [*starts[1:], len(self.times_s) - 1], blocks, strict=True
            )
        ]

    def steps(self, time_s: float) -> int:
        return round(time_s / self.step_s)

    def vehicles(self) -> list[Mapping]:
        """Return each satellite's entry over the shared `vehicle` block."""
        return [self.scenario["vehicle"] | each for each in self.scenario["satellites"]]

    def ballistic(self) -> Array:
        """Return the (N,) ballistic coefficients."""
        return np.array([each.get("ballistic_coefficient_kg_m2", 50) for each in self.vehicles()])

    def may_thrust(self, vehicle: Mapping) -> Array:
        """Return the (K - 1,) steps that touch no window and begin before a dropout."""
        begins, ends = self.times_s[:-1], self.times_s[1:]
        free = begins < vehicle.get("dropout_s", np.inf)
        for start_s, end_s in vehicle.get("no_thrust_s", []):
            free &= (ends <= start_s) | (begins >= end_s)
        if cycle := vehicle.get("duty_cycle"):
            free &= (begins + 1e-6) % (cycle["on_s"] + cycle["off_s"]) + self.step_s < cycle[
                "on_s"
            ] + 1e-3
        return free

    def starts(self) -> Array:
        """Return the satellites' (N, 6) states at time 0."""
        return np.array([self._state(each, 0.0) for each in self.scenario["satellites"]])

    def names(self, leg: Leg) -> list[str]:
        """Return the names of a leg's destinations."""
        if "formation" in leg.block:
            count = leg.block["formation"].get("count", len(self.scenario["satellites"]))
            return [f"d{j + 1}" for j in range(count)]
        return [each["name"] for each in leg.block["destinations"]]

    def destinations(self, leg: Leg) -> Array:
        """Return the (K, M, 6) wanted states, from a leg's start to the end of the run."""
        times_s = self.times_s[leg.start :]
        if "formation" in leg.block:
            return self._slots.states(leg.block["formation"], self.starts(), times_s)
        listed = leg.block["destinations"]
        natural = [j for j, each in enumerate(listed) if each.get("motion") == "natural"]
        tracks = np.empty((len(times_s), len(listed), 6))
        for j in set(range(len(listed))).difference(natural):
            tracks[:, j] = self.track(listed[j], times_s)
        if natural:  # together, which takes no longer than one
            first = np.array([self._state(listed[j], times_s[0]) for j in natural])
            tracks[:, natural] = self.plant.coast(times_s[0], first, times_s)
        return tracks

    def track(self, point: Mapping, times_s: Array, free_m: Array | float = 0.0) -> Array:
        """Return the (T, 6) states of a destination or an obstacle that is given at times_s[0].

        Its free elements are those of `free_m` (T, 6).
        """
        motion = point.get("motion")
        if motion == "natural":
            return self.plant.coast(times_s[0], self._state(point, times_s[0])[None], times_s)[:, 0]
        if "roe_m" in point:
            roe_m = np.array(point["roe_m"], dtype=float)
            return self.plant.from_roe(times_s, np.where(np.isnan(roe_m), free_m, roe_m))
        if "path" in point:
            return points.tabulated(point["path"], times_s)
        if motion == "inertial":
            return points.inertial(self.plant, np.array(point["position_m"]), times_s)
        if motion == "sun":
            epoch = self.scenario["orbit"]["epoch"]
            return points.sunward(self.plant, epoch, np.array(point["position_m"]), times_s)
        return np.tile(self._state(point, 0.0), (len(times_s), 1))

    def doubt_m(self, point: Mapping, track: Array) -> float:
        """Return how far the (T, 6) track of a point, or of a formation's slot, may be off."""
        model, motion, orbit = self.plant.model, point.get("motion"), self.scenario["orbit"]
        size_m = (length(track[:, :3]) + length(track[:, 3:]) / self.plant.n).max()
        slot = "type" in point and isinstance(self._slots, ElementSlots)
        coasts = motion == "natural" or (slot and bool(point.keys() & {"centre", "drift_m_s"}))
        in_elements = "roe_m" in point or (slot and (coasts or "radius_m" in point))
        share = DOUBT.get(model, 0) * (in_elements or (motion is not None and model != "j2"))
        if in_elements and self.plant.equatorial and model in DOUBT:  # they agree to first order
            tilt = np.sin(np.radians(orbit.get("inclination_deg", 0)))
            share += size_m / RADIUS + tilt * (tilt + orbit.get("eccentricity", 0))
        if len(track) > 1 and (coasts or model != "j2"):  # an error in δa or in the reference grows
            share *= 1 + self.plant.n * self.times_s[-1] * (1 if coasts else 0.2)
        return size_m * (share + points.SUN_DOUBT_RAD * (motion == "sun"))

    def unknown_m_s2(self) -> Array:
        """Return a bound on the (N,) drag and radiation pressure that `plant` leaves out."""
        ballistic = self.ballistic()
        if self.plant.model != "high_fidelity":
            return np.zeros(len(ballistic))
        shared = self.scenario["vehicle"].get("ballistic_coefficient_kg_m2", 50)
        air = UNKNOWN_AIR * ("density_kg_m3" not in self.scenario["plant"])
        sunlight_m_s2 = SUNLIGHT_PA * abs(1 / ballistic - 1 / shared)
        return sunlight_m_s2 + air * self.plant.drag_m_s2(self.times_s, ballistic)

    @property
    def bounded_coast_s(self) -> float:
        return BOUNDED_ORBITS * 2 * np.pi / self.plant.n

    def excursions_m(self, times_s: Array, fleet: Array) -> Array:
        """Return how far (K, N) from its mean a (K, N, 6) fleet goes in a `bounded` coast."""
        after_s = np.linspace(0, self.bounded_coast_s, BOUNDED_ORBITS * POINTS_AN_ORBIT + 1)
        places = self.plant.flow(times_s, fleet, after_s, ballistic=self.ballistic())[..., :3]
        return length(places - places.mean(axis=2, keepdims=True)).max(axis=0)

    @cached_property
    def _slots(self) -> LinearSlots:
        """On `cw` both guidance models give the same slots."""
        if self.plant.model == "cw" or self.scenario.get("guidance", {}).get("model") == "linear":
            return LinearSlots(self.kepler)
        return ElementSlots(self.kepler, Dynamics(self.scenario, self.plant.model))

    @cached_property
    def transitions(self) -> tuple[Array, Array]:
        """The (K - 1, 6, 6) and (K - 1, 6, 3) matrices of the linear motion over each step."""
        sizes = np.repeat([1, 1e-2, 1e-4], 3)
        probes = np.tile(np.diag(sizes), (len(self.times_s) - 1, 1, 1))
        flown = self.kepler.flow(
            self.times_s[:-1], probes[..., :6], self.times_s[1:2], probes[..., 6:]
        )
        both = flown[0].swapaxes(1, 2) / sizes
        return both[..., :6], both[..., 6:]

    def _state(self, point: Mapping, time_s: float) -> Array:
        if "roe_m" in point:
            return self.plant.from_roe(np.array([time_s]), np.array(point["roe_m"]))[0]
        return np.array([*point["position_m"], *point.get("velocity_m_s", [0, 0, 0])], dtype=float)
