"""burns.csv: each stretch of steady thrust, in the Hill frame, in its own RTN and in EME2000."""

import csv
import io
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.frames import hill_axes
from swarm_gnc.evaluation.flight_log import Flight
from swarm_gnc.report.inertial_paths import InertialPaths
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.vehicle.attitude import quaternion, thrust_axes
from swarm_gnc.vehicle.vehicle import Vehicle

_FIRST_COLUMNS = (
    "satellite,start_s,start_utc,duration_s,"
    "delta_vx_m_s,delta_vy_m_s,delta_vz_m_s,delta_v_m_s,frame"
)
_DELTA_V_COLUMNS = (
    f"{_FIRST_COLUMNS},delta_v_own_r_m_s,delta_v_own_t_m_s,delta_v_own_n_m_s,"
    "delta_v_eme2000_x_m_s,delta_v_eme2000_y_m_s,delta_v_eme2000_z_m_s"
)
_ATTITUDE_COLUMNS = (
    *(f"attitude_{frame}_q{part}" for frame in ("hill", "eme2000") for part in "xyzw"),
    "slew_deg",
    "slew_start_s",
)
_HEADER = f"{_DELTA_V_COLUMNS},{','.join(_ATTITUDE_COLUMNS)}\n"
# Of this version, and of earlier ones.
BURN_LIST_STARTS = _HEADER, f"{_DELTA_V_COLUMNS}\n", f"{_FIRST_COLUMNS}\n"

_SAME_BURN = 1e-9  # the relative change in acceleration that is only rounding


def burn_list(setup: Setup, flight: Flight, paths: InertialPaths, moments: list[str]) -> str:
    """Return the file's text. `moments` are the UTC times of the samples."""
    rows: list[list[Any]] = []
    axes = hill_axes(paths.reference)
    for craft in setup.crafts:
        accelerations = flight.accelerations[:-1, craft.index]
        attitudes = _attitudes(craft.vehicle, accelerations, axes[:: paths.per_step], setup.step_s)
        own_axes = hill_axes(paths.states[:, craft.index])
        for first, end in steady_stretches(accelerations):
            if not accelerations[first:end].any():
                continue
            delta_v = accelerations[first:end].sum(axis=0) * setup.step_s
            during = slice(first * paths.per_step, end * paths.per_step + 1)
            inertial = delta_v @ axes[during]
            own = np.einsum("kij,kj->ki", own_axes[during], inertial)
            start_s, duration_s = float(flight.time_s[first]), (end - first) * setup.step_s
            when = start_s, f"{moments[during.start]}Z", duration_s
            cost = float(craft.vehicle.effort(delta_v))
            in_hill = *delta_v.tolist(), cost, "RTN"
            means = *_mean(own), *_mean(inertial)
            rows.append([craft.name, *when, *in_hill, *means, *attitudes(first)])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(sorted(rows, key=lambda row: row[1]))
    return _HEADER + text.getvalue()


def steady_stretches(accelerations: Floats) -> Iterator[tuple[int, int]]:
    """Yield the first step and the end of each burn and each coast in (K, 3) accelerations."""
    sizes = np.linalg.norm(accelerations, axis=1)
    changes = np.linalg.norm(np.diff(accelerations, axis=0), axis=1) > _SAME_BURN * sizes[1:]
    yield from pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), len(sizes)])


def _attitudes(
    vehicle: Vehicle, accelerations: Floats, axes: Floats, step_s: float
) -> Callable[[int], list[float | None]]:
    """Return what gives the attitude columns of a burn, from the step that it begins in."""
    if (slew := vehicle.slew) is None:
        return lambda _: [None] * len(_ATTITUDE_COLUMNS)
    since, steps, angles_rad = slew.turns(None, 0, accelerations)
    # The limit holds from the middle of a step, so a turn may have to go on into its burn.
    starts_s = np.maximum(steps - angles_rad / slew.limit_rad, since + 0.5) * step_s
    rows = np.column_stack([np.degrees(angles_rad), starts_s]).tolist()
    turns = dict(zip(steps.tolist(), rows, strict=True))

    def columns(step: int) -> list[float | None]:
        body = thrust_axes(accelerations[step])
        attitude = *quaternion(body), *quaternion(axes[step].T @ body)
        return [*attitude, *turns.get(step, (None, None))]

    return columns


def _mean(samples: Floats) -> list[float]:
    """Return the mean over time of evenly spaced (K, 3) samples, by the trapezoidal rule."""
    return ((samples[1:] + samples[:-1]).mean(axis=0) / 2).tolist()
