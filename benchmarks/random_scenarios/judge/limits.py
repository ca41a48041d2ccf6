"""The safety limits, and the closest approach."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..elements import J2, Array, length, unit
from ..mission import Mission
from .findings import ARRIVAL_M, Findings
from .plumes import plume_depths
from .record import parts_of

DISTANCE_M = 3e-3  # the chords' error, and the millimetre that docs/safety.md allows the verdict
PLUME_DOUBT_M = 0.5


class Margin(NamedTuple):
    """The least distance to a safety limit, which is negative beyond it."""

    what: str
    margin_m: float
    doubt_m: float = DISTANCE_M


def nearest(offsets: Array) -> Array:
    """Return the least length of each chord between (T, ..., 3) successive offsets."""
    begins, chords = offsets[:-1], np.diff(offsets, axis=0)
    along = -(begins * chords).sum(axis=-1) / np.maximum(length(chords) ** 2, 1e-30)
    return length(begins + np.clip(along, 0, 1)[..., None] * chords)


def _pairs(mission: Mission, path: Array) -> Iterator[tuple[str, str, Array]]:
    names = [each["name"] for each in mission.scenario["satellites"]]
    for i, j in combinations(range(len(names)), 2):
        yield names[i], names[j], path[:, i] - path[:, j]


def check_closest(mission: Mission, run: Any, path: Array, found: Findings) -> None:
    distances = {frozenset(pair): nearest(offsets) for *pair, offsets in _pairs(mission, path)}
    if not distances:
        return
    least_m = min(each.min() for each in distances.values())
    doubt_m, parts = DISTANCE_M, parts_of(mission)
    if closest := run.summary.get("closest"):
        k = int(closest["time_s"] / mission.step_s * parts)
        if mission.plant.model == "mean_j2":  # its velocity is not quite the rate of its position
            names = [each["name"] for each in mission.scenario["satellites"]]
            one, other = (run.states[k // parts, names.index(n)] for n in closest["satellites"])
            distance_m, speed_m_s = length((one - other).reshape(2, 3))
            doubt_m += 0.6 * J2 * mission.step_s * (speed_m_s + mission.plant.n * distance_m)
        then_m = distances[frozenset(closest["satellites"])][max(k - 1, 0) : k + 2].min()
        found.near(f"the distance of {closest}", then_m, least_m, 2 * doubt_m)
    found.near("min_separation_m", run.summary["min_separation_m"], least_m, doubt_m)


def separation(mission: Mission, run: Any, path: Array) -> Iterator[Margin]:
    limit_m, parts = mission.scenario["safety"]["min_separation_m"], parts_of(mission)
    for one, other, offsets in _pairs(mission, path) if limit_m else ():
        # Until the first sample at which it is met, the limit is the distance at the start.
        met = np.maximum.accumulate(length(offsets[::parts]) >= limit_m)[:-1].repeat(parts)
        margins_m = nearest(offsets) - np.where(met, limit_m, length(offsets[0]))
        if not met[0] and margins_m[~met].min() > -1e-5:  # it only opens, so nothing is in doubt
            margins_m[~met] = np.inf
        time_s = margins_m.argmin() * mission.step_s / parts
        yield Margin(f"{one} and {other} break the separation at {time_s:.0f} s", margins_m.min())


def obstacles(mission: Mission, run: Any, path: Array) -> Iterator[Margin]:
    times_s = np.linspace(0, mission.times_s[-1], len(path))
    for obstacle in mission.scenario["safety"].get("obstacles", []):
        track, axes = mission.track(obstacle, times_s), np.full(3, obstacle["radius_m"])
        centre, doubt_m = track[:, :3], DISTANCE_M + mission.doubt_m(obstacle, track)
        for i, each in enumerate(mission.scenario["satellites"]):
            margins_m = (nearest((path[:, i] - centre) / axes) - 1) * axes.min()
            what = (
                f"{each['name']} enters {obstacle['name']} at {times_s[margins_m.argmin()]:.0f} s"
            )
            yield Margin(what, margins_m.min(), doubt_m)


def keep_in(mission: Mission, run: Any, path: Array) -> Iterator[Margin]:
    if box := mission.scenario["safety"].get("keep_in"):
        margins_m = np.minimum(path - box["min_m"], box["max_m"] - path).min(axis=(0, 2))
        for each, margin_m in zip(mission.scenario["satellites"], margins_m, strict=True):
            yield Margin(f"{each['name']} leaves the box", margin_m)


def cones(mission: Mission, run: Any, path: Array) -> Iterator[Margin]:
    """A cone holds at the samples, outside the arrival tolerance."""
    tolerance_m = mission.scenario["arrival"]["position_m"]
    for leg in mission.legs:
        stop = leg.end + (leg is mission.legs[-1])
        for j, place in enumerate(leg.block.get("destinations", [])):
            if not (cone := place.get("cone")):
                continue
            apex = mission.track(place, mission.times_s[leg.start :])[: stop - leg.start, None]
            offsets = (run.states[leg.start : stop] - apex)[run.destinations[leg.start : stop] == j]
            ranges_m, axis = length(offsets[:, :3]), unit(np.array(cone["axis"], dtype=float))
            angles = np.arctan2(length(np.cross(offsets[:, :3], axis)), offsets[:, :3] @ axis)
            spare = np.maximum(np.radians(cone["half_angle_deg"]) - angles, -np.pi / 2)
            exempt_m = np.maximum(tolerance_m - ranges_m, ranges_m - cone.get("within_m", np.inf))
            margin_m = np.maximum(ranges_m * np.sin(spare), exempt_m).min(initial=np.inf)
            doubt_m = ARRIVAL_M + mission.doubt_m(place, apex[:, 0])
            yield Margin(f"the cone of {place['name']} is left", margin_m, doubt_m)


def plumes(mission: Mission, run: Any, path: Array) -> Iterator[Margin]:
    """The cloud of points can miss a graze, and the chords a fast pass, by up to the doubt."""
    scenario, times_s = mission.scenario, np.linspace(0, mission.times_s[-1], len(path))
    if "plume" in scenario["safety"]:
        obstacles = scenario["safety"].get("obstacles", [])
        tracks = [mission.track(each, times_s)[:, :3] for each in obstacles]
        for name, other, k, depth_m in plume_depths(scenario, run.accelerations, path, tracks):
            what = f"the plume of {name} holds {other} at {mission.times_s[k]:g} s"
            yield Margin(what, -depth_m, DISTANCE_M if depth_m > 0 else PLUME_DOUBT_M)


LIMITS = [separation, obstacles, keep_in, cones, plumes]
