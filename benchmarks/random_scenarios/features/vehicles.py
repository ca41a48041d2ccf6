"""Thrusters, sensors and fuel."""

import numpy as np
from numpy.random import Generator

from ..draft import TRANSFER_BURNS, Draft
from ..elements import length
from .drawing import between, early_window_s, pick, rounded

_REGULATOR_PACE = 22  # radians in a transfer: an error falls a thousandfold in half of it
_REGULATOR_FACTOR = 4  # on thrust and fuel


def steerable(d: Draft, rng: Generator) -> None:
    pick(rng, [d.block("vehicle"), pick(rng, d.satellites)])["thrusters"] = "steerable"


def no_thrust_window(d: Draft, rng: Generator) -> None:
    d.block("vehicle")["no_thrust_s"] = [early_window_s(d, rng)]


def finest_m_s(d: Draft) -> float:
    """Return the speed that is the velocity tolerance, or crosses the other in three steps."""
    arrival = d.block("arrival")
    return min(arrival["velocity_m_s"], arrival["position_m"] / (3 * d.mission.step_s))


def minimum_impulse(d: Draft, rng: Generator) -> None:
    impulse_n_s = d.block("vehicle")["mass_kg"] * finest_m_s(d) * rng.uniform(0.03, 0.25)
    d.block("vehicle")["min_impulse_n_s"] = rounded(impulse_n_s)


def thrust_errors(d: Draft, rng: Generator) -> None:
    """In a step of holding, 1σ stays below a tenth of the finest speed."""
    farthest_m = max(length(states[..., [0, 2]]).max() for _, states in d.held()) + 10
    holding_m_s = max(3 * d.mission.plant.n**2 * farthest_m, d.holding_m_s2()) * d.mission.step_s
    most = min(0.03, 0.1 * finest_m_s(d) / holding_m_s)
    d.block("vehicle")["thrust_error_fraction"] = between(rng, most / 6, most)
    d.block("vehicle")["thrust_direction_error_deg"] = between(rng, 0, np.degrees(most) / 2)


def noise(d: Draft, rng: Generator) -> None:
    """1σ is at most a tenth of what must be held."""
    position_m = d.block("arrival")["position_m"] * rng.uniform(0.01, 0.1)
    d.block("navigation")["position_noise_m"] = rounded(position_m)
    d.block("navigation")["velocity_noise_m_s"] = rounded(finest_m_s(d) * rng.uniform(0.01, 0.1))


def sensors(d: Draft, rng: Generator) -> bool:
    """They replace the noise on the full state: a receiver as good, and perhaps range and bearing.

    The receiver is out for up to four steps, and the first estimate is five times worse than it.
    """
    navigation = d.scenario.get("navigation", {})
    if "position_noise_m" not in navigation:
        return False
    position_m, velocity_m_s = (
        navigation.pop("position_noise_m"),
        navigation.pop("velocity_noise_m_s"),
    )
    gnss = {"type": "gnss", "position_noise_m": position_m, "outages_s": [early_window_s(d, rng)]}
    if rng.random() < 0.5:
        gnss["velocity_noise_m_s"] = velocity_m_s
    navigation["sensors"] = [gnss]
    if rng.random() < 0.5:
        noise = {"range_noise_m": position_m, "bearing_noise_deg": between(rng, 0.01, 0.1)}
        reach = {"max_range_m": between(rng, 100, 600), "period_s": 2 * d.mission.step_s}
        navigation["sensors"].append({"type": "range_bearing"} | noise | reach)
    shapes = [
        leg.get("formation", {}) for leg in (d.scenario, *d.scenario.get("later_formations", ()))
    ]
    if any(shape.get("centre") == "fleet" for shape in shapes):
        return True  # The judge could not know a centre that follows from wrong first estimates.
    navigation["initial_position_error_m"] = rounded(5 * position_m)
    navigation["initial_velocity_error_m_s"] = rounded(5 * velocity_m_s)
    return True


def few_burns(d: Draft, rng: Generator) -> bool:
    """The limit covers the whole run: each leg's reference transfer, its trims, and its holding."""
    mission, arrival = d.mission, d.block("arrival")
    drag_m_s2 = mission.plant.drag_m_s2(mission.times_s, mission.ballistic())
    steady_m_s2 = d.holding_m_s2() + (drag_m_s2 + mission.unknown_m_s2()).max() + 1e-12
    gap_s = min(  # between burns that keep a steady acceleration within half of each tolerance
        np.sqrt(8 * arrival["position_m"] / steady_m_s2),
        arrival["velocity_m_s"] / steady_m_s2,
        np.pi / 2 / mission.plant.n,
    )
    if velocity_m_s := d.scenario.get("navigation", {}).get("velocity_noise_m_s"):
        gap_s = min(gap_s, arrival["position_m"] / (3 * velocity_m_s))
    if gap_s < 4 * mission.step_s:
        return False
    trims = 1 + 2 * len(d.drawn & {"thrust_errors", "noise", "weakening", "dropout"})
    held_s = sum(max(leg.end - leg.deadline, 0) for leg in mission.legs) * mission.step_s
    needed = len(mission.legs) * (TRANSFER_BURNS + trims) + np.ceil(held_s / gap_s)
    d.block("vehicle")["max_burns_per_day"] = int(needed * rng.uniform(1, 1.5))
    return True


def propulsion(d: Draft, rng: Generator) -> None:
    """Any satellite can make any move, on half of its thrust and a third of its fuel."""
    weakest = min(each.get("weakens", {}).get("thrust_fraction", 1) for each in d.satellites)
    peak_m_s2 = max(5e-4, *(each.peak_m_s2 for each in d.transfers)) / weakest
    vehicle, needed_m_s = d.block("vehicle"), sum(each.delta_v_m_s for each in d.transfers)
    vehicle["max_thrust_n"] = rounded(vehicle["mass_kg"] * peak_m_s2 * rng.uniform(2, 5))
    vehicle["reserve_m_s"] = rounded((1 + needed_m_s) * rng.uniform(3, 6))


def fuel_mass(d: Draft, rng: Generator) -> None:
    vehicle, isp_s = d.block("vehicle"), pick(rng, [40, 70, 220])
    share = -np.expm1(-vehicle.pop("reserve_m_s") / (9.80665 * isp_s))
    vehicle.update(fuel_kg=rounded(vehicle["mass_kg"] * share), isp_s=isp_s)


def unlike_vehicles(d: Draft, rng: Generator) -> None:
    """One is stronger, and carries more."""
    vehicle, one = d.block("vehicle"), pick(rng, d.satellites)
    for key in sorted(vehicle.keys() & {"max_thrust_n", "reserve_m_s", "fuel_kg"}):
        one[key] = rounded(vehicle[key] * rng.uniform(1.2, 2))


def safety_filter(d: Draft, rng: Generator) -> bool:
    """Some fly `lqr` behind the filter, at a pace that settles in time, with the thrust for it.

    A regulator holds no deadband, counts no burns, and needs every element of its goal.
    """
    unfit = {"minimum_impulse", "few_burns", "free_elements", "bounded", "roe_mpc", "long_hold"}
    if d.drawn & unfit:
        return False
    transfer_s = min(leg.deadline - leg.start for leg in d.mission.legs) * d.mission.step_s
    weight = 1e3 * (_REGULATOR_PACE / transfer_s) ** 4
    for each in d.satellites[: rng.integers(1, len(d.satellites) + 1)]:
        each["controller"] = {"type": "lqr", "state_weight": float(f"{weight:.3g}")}
    for each in (d.block("vehicle"), *d.satellites):
        for key in each.keys() & {"max_thrust_n", "reserve_m_s", "fuel_kg"}:
            each[key] = rounded(each[key] * _REGULATOR_FACTOR)
    d.block("safety")["filter"] = True
    return True
