"""Cones, obstacles, the keep-in box and passive safety."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ..draft import REACTION_STEPS, Draft, clearance_m, gap_m
from ..elements import Array, Mapping
from .drawing import between, direction, pick, rounded, set_epoch, state_keys


def cone(d: Draft, rng: Generator) -> bool:
    """Nobody starts within its range, and its axis is clear of the other destinations."""
    if "destinations" not in d.scenario:
        return False
    j, within_m = rng.integers(d.count), between(rng, 15, 40)
    if None in d.scenario["destinations"][j].get("roe_m", []):  # it is no one point
        return False
    apex, (first, held) = d.destinations[0][:, j], d.held()[0]
    if clearance_m(apex, d.occupied()[:1]) < within_m + 10:
        return False
    others = [(first, np.delete(held, j, axis=1)), *d.occupied()[1 : -len(d.held())]]
    for _ in range(d.tries):
        axis = direction(rng)
        corridor = np.outer(np.linspace(0, within_m, 5), [*axis, 0, 0, 0])
        if all(clearance_m(apex + point, others) > 0.9 * d.room_m for point in corridor):
            keys = {"half_angle_deg": between(rng, 25, 60), "within_m": within_m}
            d.scenario["destinations"][j]["cone"] = {"axis": rounded(axis), **keys}
            return True
    return False


def add_obstacle(d: Draft, rng: Generator, name: str, draw: Callable[..., Mapping]) -> bool:
    """Put an obstacle on a reference transfer, clear of wherever satellites must be."""
    reach_m = max(
        p.get("cone", {}).get("within_m", 0) for p in d.scenario.get("destinations", [{}])
    )
    for _ in range(d.tries):
        index = rng.integers(len(d.transfers))
        paths, radii = d.transfers[index].paths, rng.uniform(5, 25, 3)
        k = rng.integers(REACTION_STEPS + 2, len(paths) - 2)
        time_s = d.mission.times_s[d.mission.legs[index].start + k]
        obstacle = {"name": name, **draw(time_s, pick(rng, paths[k])[:3])}
        obstacle["radius_m"] = rounded(pick(rng, [radii, radii[0]]))
        track = d.mission.track(obstacle, d.mission.times_s)
        if clearance_m(track, d.occupied()) > np.max(obstacle["radius_m"]) + 10 + reach_m:
            d.block("safety").setdefault("obstacles", []).append(obstacle)
            return True
    return False


def fixed_obstacle(d: Draft, rng: Generator) -> bool:
    return add_obstacle(d, rng, "structure", lambda _, place: {"position_m": rounded(place)})


def coasting_obstacle(d: Draft, rng: Generator) -> bool:
    def draw(time_s: float, place: Array) -> Mapping:
        state = np.array([[*place, *direction(rng) * rng.uniform(0.02, 0.3)]])
        start = d.mission.plant.coast(time_s, state, np.zeros(1))[0, 0]
        return {"motion": "natural", **state_keys(start)}

    return add_obstacle(d, rng, "debris", draw)


def guided_obstacle(d: Draft, rng: Generator) -> bool | str:
    """It keeps an inertial offset, faces the Sun, or crosses on a straight path."""
    kind = pick(rng, ["inertial", "sun", "path"])
    if kind == "sun":
        set_epoch(d, rng)

    def draw(time_s: float, place: Array) -> Mapping:
        if kind == "path":
            velocity = direction(rng) * rng.uniform(0.02, 0.2)
            ends_s = 0, d.scenario["duration_s"]
            return {
                "path": [
                    [t, *rounded([*place + velocity * (t - time_s), *velocity])] for t in ends_s
                ]
            }
        probes = [{"motion": kind, "position_m": each} for each in np.eye(3)]
        axes = np.array([d.mission.track(each, np.array([time_s]))[0, :3] for each in probes])
        return {"motion": kind, "position_m": rounded(axes @ place)}

    return add_obstacle(d, rng, "tender", draw) and f"{kind}_obstacle"


def keep_in(d: Draft, rng: Generator) -> None:
    """It holds every reference transfer, with room to pass an obstacle."""
    states = [each.paths for each in d.transfers] + [states for _, states in d.occupied()]
    places = np.vstack([each.reshape(-1, 6)[:, :3] for each in states])
    margin_m = rng.uniform(10, 30) + 30 * ("obstacles" in d.block("safety"))
    corners = places.min(axis=0) - margin_m, places.max(axis=0) + margin_m
    d.block("safety")["keep_in"] = {"min_m": rounded(corners[0]), "max_m": rounded(corners[1])}


def passive_safety(d: Draft, rng: Generator) -> bool:
    """Coasts of a few steps keep half the separation. Those from fixed places have room."""
    if d.drawn & {"safety_filter", "bounded", "start_inside_limit", "long_hold"}:
        return False
    mission, safety, steps = d.mission, d.block("safety"), int(rng.integers(2, 9))
    limit_m, spare_m = max(safety["min_separation_m"], 4) / 2, 2 * d.block("arrival")["position_m"]
    for first, states in [(0, d.coasts[: REACTION_STEPS + steps + 1]), *d.held()]:
        for k in range(0, len(states), 3):
            times_s = (first + k + np.arange(steps + 2)) * mission.step_s
            coasts = mission.plant.coast(times_s[0], states[k], times_s)[..., :3]
            others = np.concatenate([states[k:, :, :3], coasts[len(states) - k :]])[: steps + 2]
            pairs = ~np.eye(states.shape[1], dtype=bool)
            gaps_m = [gap_m((coasts[:, :, None] - others[:, None])[:, pairs]) - limit_m]
            for each in safety.get("obstacles", []):
                offsets = coasts - mission.track(each, times_s)[:, None, :3]
                gaps_m.append(gap_m(offsets) - np.max(each["radius_m"]))
            if min(gaps_m) < spare_m:
                return False
    safety["passive"] = {"horizon_s": steps * mission.step_s, "min_separation_m": limit_m}
    return True


def plume(d: Draft, rng: Generator) -> bool:
    """Wherever satellites must be, they are beyond its range of each other and of obstacles."""
    safety, gaps_m = d.block("safety"), [rng.uniform(25, 90)]
    if d.drawn & {"bounded", "start_inside_limit", "free_elements"}:
        return False
    for _, states in d.occupied():
        pairs = ~np.eye(states.shape[1], dtype=bool)
        gaps_m.append(gap_m((states[:, :, None, :3] - states[:, None, :, :3])[:, pairs]))
    for each in safety.get("obstacles", []):
        track = d.mission.track(each, d.mission.times_s)
        gaps_m.append(clearance_m(track, d.occupied()) - np.max(each["radius_m"]))
    for i in [i for i, each in enumerate(d.satellites) if "dropout_s" in each]:
        gaps_m.append(clearance_m(d.coasts[:, i], d.held()))
    radius_m = pick(rng, [0, 1])
    range_m = 0.9 * min(gaps_m) - radius_m - 4 * d.block("arrival")["position_m"]
    if range_m < safety["min_separation_m"] + 1:
        return False
    cone = {"half_angle_deg": between(rng, 10, 45), "range_m": rounded(range_m)}
    safety["plume"] = cone | {"satellite_radius_m": radius_m}
    return True
