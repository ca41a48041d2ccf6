"""Check each satellite's thrust, fuel and pin."""

from typing import Any

import numpy as np

from ..elements import Array, length, unit
from ..mission import Mission
from ..motion import hill_axes
from .burns import check_burns
from .findings import DELTA_V_M_S, Findings

SIGMAS = 6  # the largest thrust error that chance explains
G0_M_S2 = 9.80665
LEAST_PULSE_M_S = 1e-6  # that `min_fuel` and `roe_mpc` may command


def check_vehicles(mission: Mission, run: Any, found: Findings) -> Array:
    """Check thrust, fuel and pins, and return the (K, N) ΔV spent before each sample."""
    spent, first = np.zeros(run.states.shape[:2]), mission.legs[0]
    for i, vehicle in enumerate(mission.vehicles()):
        name, said = vehicle["name"], run.summary["satellites"][i]
        acted = run.accelerations[:-1, i]
        each = length(acted)[:, None] if vehicle.get("thrusters") == "steerable" else abs(acted)
        spent[1:, i] = np.cumsum(each.sum(axis=1)) * mission.step_s
        mass, reserve, exhaust = vehicle["mass_kg"], vehicle.get("reserve_m_s"), np.inf
        if "fuel_kg" in vehicle:
            exhaust = vehicle["isp_s"] * G0_M_S2
            reserve = exhaust * np.log(mass / (mass - vehicle["fuel_kg"]))
        weakens = vehicle.get("weakens", {"at_s": np.inf, "thrust_fraction": 1})
        share = np.where(mission.times_s[:-1] >= weakens["at_s"], weakens["thrust_fraction"], 1)
        masses = mass * np.exp(-spent[:-1, i] / exhaust)
        forces = each * (masses / share)[:, None]
        turn = np.radians(vehicle.get("thrust_direction_error_deg", 0))
        error = SIGMAS * (vehicle.get("thrust_error_fraction", 0) + 2 * turn) + 1e-9
        pulses = (length(forces)[:, None] if turn else forces) * mission.step_s
        whole = spent[1:, i] < reserve - DELTA_V_M_S  # a dry tank cuts a pulse short
        pulses, masses = pulses[whole], masses[whole, None]
        least = vehicle.get("min_impulse_n_s", 0) * (1 - error)
        residue = masses * LEAST_PULSE_M_S * (1 - error)
        plans_burns = vehicle.get("controller", {}).get("type") != "lqr"  # its thrust fades to none
        flown = {mission.names(first)[j] for j in run.destinations[: first.end, i] if j >= 0}
        limits = np.array(vehicle["max_thrust_n"])
        breaches = {
            "exceeds its thrust": (forces > limits + error * limits.max()).any(),
            "slews too fast": _slew_deg_s(mission, acted) > vehicle.get("max_slew_deg_s", np.inf),
            "thrusts when it cannot": acted[~mission.may_thrust(vehicle)].any(),
            "fires below its minimum impulse": ((pulses > 0) & (pulses < least)).any(),
            "fires a pulse under 1 µm/s": plans_burns and ((pulses > 0) & (pulses < residue)).any(),
            "spends more than its reserve": spent[-1, i] > reserve + DELTA_V_M_S,
            "leaves its pin": "destination" in vehicle and flown - {vehicle["destination"]},
        }
        found.broken += [f"{name} {text}" for text, breached in breaches.items() if breached]
        check_burns(mission, run, i, (forces / limits).max(axis=1), found)
        found.near(f"{name}'s delta_v_m_s", said["delta_v_m_s"], spent[-1, i], DELTA_V_M_S)
        found.near(f"{name}'s reserve", said["reserve_m_s"], reserve - spent[-1, i], DELTA_V_M_S)
    found.near("total ΔV", run.summary["total_delta_v_m_s"], spent[-1].sum(), DELTA_V_M_S)
    return spent


def _slew_deg_s(mission: Mission, acted: Array) -> float:
    """Return the fastest turn of the inertial thrust, between the middles of thrusting steps."""
    middles_s = mission.times_s[:-1][(firing := length(acted) > 0)] + mission.step_s / 2
    if len(middles_s) < 2:
        return 0.0
    axes = hill_axes(mission.plant.reference(middles_s))
    directions = unit(np.einsum("ki,kij->kj", acted[firing], axes))
    cosines = (directions[1:] * directions[:-1]).sum(axis=1).clip(-1, 1)
    return float((np.degrees(np.arccos(cosines)) / np.diff(middles_s)).max())
