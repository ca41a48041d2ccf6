"""Random missions of fleets that steer by drag, and a judge that replays their drag.

They last for days where the others last for an hour, so they have seeds and a judge of their own.
"""

import math
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from .elements import Array, Mapping, length
from .features.drawing import between, pick, rounded

MU, RADIUS, J2, SPIN = 3.986004418e14, 6378137.0, 1.08262668e-3, 7.292115e-5
MOTION_M = 0.01  # of a step's residual, for each km from the reference
DOUBT_M = 0.05  # of a closest approach


def least_time_s(span_m: float, altitude_km: float, density: float, ends: list[float]) -> float:
    """Return 2·√(L / 3Δ), the least time to open a span, in air that does not turn."""
    pressure_pa = density * MU / (RADIUS + 1e3 * altitude_km) / 2
    return 2 * math.sqrt(span_m / (3 * pressure_pa * (1 / ends[0] - 1 / ends[1])))


def generate(seed: int) -> tuple[Mapping, list[str]]:
    """Return a line that opens in 1.3 to 2.5 times the least time, and its optional features."""
    rng, features = np.random.default_rng(seed), []

    def drawn(name: str, chance: float) -> bool:
        features.extend([name] * (chosen := rng.random() < chance))
        return chosen

    count, gap_m, spacing_m = (
        int(rng.integers(2, 6)),
        between(rng, 60, 300),
        between(rng, 800, 3000),
    )
    altitude_km, density = between(rng, 400, 550), between(rng, 1e-12, 4e-12)
    ends = rounded(rng.uniform(10, 25) * np.array([1, rng.uniform(2, 6)]))
    step_s, passing = pick(rng, [300, 600, 900, 1800]), drawn("swap", 0.15)
    span_m = (spacing_m + gap_m) * (count - 1)
    due_s = rng.uniform(1.3, 2.5) * least_time_s(span_m, altitude_km, density, ends)
    due_s = step_s * math.ceil(due_s / step_s)
    satellites = [
        {"name": f"s{i}", "position_m": rounded([0, gap_m * (i - (count - 1) / 2), 0])}
        for i in range(count)
    ]
    scenario: Mapping = {
        "seed": seed,
        "orbit": {"altitude_km": altitude_km, "inclination_deg": pick(rng, [0, 51.6, 97.4, 140])},
        "step_s": step_s,
        "arrive_by_s": due_s,
        "duration_s": due_s + step_s * (12000 // step_s),
        "plant": {"model": pick(rng, ["two_body", "j2"]), "drag": True, "density_kg_m3": density},
        "vehicle": {"mass_kg": 5, "thrusters": "drag", "ballistic_range_kg_m2": ends},
        "navigation": {"density_kg_m3": rounded(density * rng.uniform(0.7, 1.4))},
        "arrival": {"position_m": 60, "velocity_m_s": 0.1},
        "safety": {"min_separation_m": 10},
        "satellites": satellites,
        "formation": {"type": "in_line", "spacing_m": spacing_m, "count": count},
    }
    if passing:
        satellites[0]["destination"] = f"d{count}"
    if drawn("eccentricity", 0.2):
        scenario["orbit"] |= {"eccentricity": between(rng, 0, 0.002), "mean_anomaly_deg": 70}
    if drawn("noise", 0.3):
        scenario["navigation"] |= {"position_noise_m": 1, "velocity_noise_m_s": 0.003}
    elif drawn("gnss", 0.2):
        scenario["navigation"] |= {
            "sensors": [{"type": "gnss", "position_noise_m": 1}],
            "initial_position_error_m": 1,
            "initial_velocity_error_m_s": 0.003,
        }
    if drawn("links", 0.25):
        kinds = ["plans", "bids", "state", "thrust"]
        scenario["communication"] = {"applies_to": kinds, "loss": 0.2, "max_delay_s": step_s}
    if drawn("assignment_method", 0.4):
        methods = ["auction", "replicated", "priority", "max_min_reserve"]
        scenario["assignment"] = {"method": pick(rng, methods)}
    if drawn("unlike_ranges", 0.2):
        satellites[-1]["ballistic_range_kg_m2"] = rounded([0.8 * ends[0], 1.3 * ends[1]])
    if drawn("thruster", 0.2):
        satellites[0] |= {"thrusters": "per_axis", "max_thrust_n": 0.005}
    if drawn("dead_spare", 0.15):
        satellites.append({"name": "dead", "position_m": [0, 3 * span_m, 0], "dropout_s": 6000})
    if drawn("later_formation", 0.15):
        at_s, shape = scenario["duration_s"], scenario["formation"] | {"spacing_m": spacing_m / 2}
        scenario["later_formations"] = [
            {"at_s": at_s, "arrive_by_s": at_s + due_s, "formation": shape}
        ]
        scenario["duration_s"] = 2 * at_s
    return scenario, features


def judge(scenario: Mapping, run: Any) -> dict[str, list[str]]:
    """Return a run's faults by kind."""
    said, false, broken = run.summary, [], []
    for i, each in enumerate(scenario["satellites"]):
        least, most = (scenario["vehicle"] | each)["ballistic_range_kg_m2"]
        held, thrust = run.ballistic_kg_m2[:, i], run.accelerations[:, i].any()
        if "thrusters" not in each and (thrust or held.min() < least or held.max() > most):
            broken.append(f"{each['name']} thrusts, or leaves its ballistic range")
    miss_m, closest_m = replayed(scenario, run)
    if miss_m > MOTION_M:
        false.append(f"a step ends {miss_m:.2g} m off the dynamics")
    if abs(closest_m - said["min_separation_m"]) > DOUBT_M:
        false.append(f"min_separation_m is {said['min_separation_m']}, the judge finds {closest_m}")
    if closest_m < scenario["safety"]["min_separation_m"] - DOUBT_M:
        broken.append(f"two came within {closest_m:.3g} m")
    arrived, on_time = _arrivals(scenario, run)
    if (said["achieved"], said["on_time"]) != (arrived and not broken, on_time):
        false.append(f"the judge finds arrived {arrived} and on time {on_time}: {said['reason']}")
    return {
        "false verdict": false,
        "broken limit": broken,
        "not achieved": [said["reason"]] * (not arrived),
        "late": [said["reason"]] * (arrived and not on_time),
    }


def _arrivals(scenario: Mapping, run: Any) -> tuple[bool, bool]:
    """Say whether each leg's slots are filled at its end, and from its deadline on."""
    legs, arrived, on_time = [scenario, *scenario.get("later_formations", [])], True, True
    ends_s = [*(leg["at_s"] for leg in legs[1:]), scenario["duration_s"]]
    for leg, end_s in zip(legs, ends_s, strict=True):
        count, spacing_m = leg["formation"]["count"], leg["formation"]["spacing_m"]
        slots = np.outer(spacing_m * (np.arange(count) - (count - 1) / 2), np.eye(6)[1])
        held = (run.time_s >= leg["arrive_by_s"]) & (run.time_s <= end_s)
        errors = run.states[held][:, :, None] - slots
        near = length(errors[..., :3]) <= scenario["arrival"]["position_m"]
        filled = (near & (length(errors[..., 3:]) <= scenario["arrival"]["velocity_m_s"])).any(1)
        arrived, on_time = arrived and bool(filled[-1].all()), on_time and bool(filled.all())
    return arrived, on_time


def replayed(scenario: Mapping, run: Any) -> tuple[float, float]:
    """Return the largest residual of a step, and the closest approach, both in m.

    Each step is integrated in inertial axes, from its sample and under its recorded coefficients.
    """
    orbit, plant, step_s = scenario["orbit"], scenario["plant"], scenario["step_s"]
    j2 = J2 * (plant["model"] == "j2")
    shared = 1 / np.mean(1 / np.array(scenario["vehicle"]["ballistic_range_kg_m2"], float))
    shared = scenario["vehicle"].get("ballistic_coefficient_kg_m2", shared)

    def rates(_: float, flat: Array, extra: Array, thrust: Array) -> Array:
        """The first body is the reference, and the others are offsets from it."""
        states = flat.reshape(-1, 6).copy()
        states[1:] += states[0]
        air = states[:, 3:] - SPIN * states[:, [1, 0, 2]] * [-1, 1, 0]
        push = _gravity(states[:, :3], j2)
        push[1:] += thrust @ _frame(states[0], j2)[0] - push[0]
        push[1:] -= (plant["density_kg_m3"] * length(air[1:]) * extra / 2)[:, None] * air[1:]
        return np.hstack([flat.reshape(-1, 6)[:, 3:], push]).ravel()

    reference, miss_m, closest_m = _first_state(orbit), 0.0, np.inf
    first, second = np.triu_indices(run.states.shape[1], 1)
    for k in range(len(run.time_s) - 1):
        start = np.append(reference, _offsets(reference, run.states[k], j2))
        terms = 1 / run.ballistic_kg_m2[k] - 1 / shared, run.accelerations[k]
        options = {"rtol": 1e-12, "atol": 1e-9, "t_eval": np.linspace(0, step_s, int(step_s) + 1)}
        path = solve_ivp(rates, (0, step_s), start, "DOP853", args=terms, **options).y
        path = path.T.reshape(path.shape[1], -1, 6)
        reference, offsets = path[-1, 0], path[:, 1:]
        misses_m = length((offsets[-1] - _offsets(reference, run.states[k + 1], j2))[:, :3])
        miss_m = max(miss_m, (misses_m / np.maximum(length(offsets[-1, :, :3]) / 1e3, 1)).max())
        closest_m = min(closest_m, length(offsets[:, first, :3] - offsets[:, second, :3]).min())
    return miss_m, closest_m


def _gravity(positions: Array, j2: float) -> Array:
    r = length(positions)[..., None]
    oblate = 1.5 * j2 * (RADIUS / r) ** 2 * ([1, 1, 3] - 5 * (positions[..., 2:] / r) ** 2)
    return -MU * positions / r**3 * (1 + oblate)


def _frame(reference: Array, j2: float) -> tuple[Array, Array]:
    """Return the Hill axes as rows, and their inertial angular velocity."""
    r, momentum = length(reference[:3]), np.cross(reference[:3], reference[3:])
    x, z = reference[:3] / r, momentum / length(momentum)
    roll = r * (_gravity(reference[:3], j2) @ z) / length(momentum)
    return np.array([x, np.cross(z, x), z]), momentum / r**2 + roll * x


def _offsets(reference: Array, hill: Array, j2: float) -> Array:
    axes, turn = _frame(reference, j2)
    positions = hill[:, :3] @ axes
    return np.hstack([positions, hill[:, 3:] @ axes + np.cross(turn, positions)])


def _first_state(orbit: Mapping) -> Array:
    """Return the state of an orbit whose node and perigee are on the x axis."""
    a, e = RADIUS + 1e3 * orbit["altitude_km"], orbit.get("eccentricity", 0.0)
    tilt, mean = np.radians([orbit["inclination_deg"], orbit.get("mean_anomaly_deg", 0.0)])
    anomaly = mean
    for _ in range(20):
        anomaly = mean + e * math.sin(anomaly)
    axes = np.array([[1, 0, 0], [0, math.cos(tilt), math.sin(tilt)]]) * [
        [a],
        [a * (1 - e**2) ** 0.5],
    ]
    rate = math.sqrt(MU / a**3) / (1 - e * math.cos(anomaly))
    cos, sin = math.cos(anomaly), math.sin(anomaly)
    return (np.array([[cos - e, sin], [-sin * rate, cos * rate]]) @ axes).ravel()
