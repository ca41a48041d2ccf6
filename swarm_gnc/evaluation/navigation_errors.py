"""How far the estimates of satellites on sensors were from the truth, against their covariance."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.messages import Status, Truth
from swarm_gnc.words import some

# The columns of a row: the measurements used, the estimate less the truth, its 1σ, and the
# normalised estimation error squared (NEES), whose mean is 6 if the covariance is right.
USED, ERRORS, SIGMAS, NEES, WIDTH = 0, slice(1, 7), slice(7, 13), 13, 14
BOUND_SIGMAS = 3

# A run warns if so large a share of its errors is beyond the bound: a right covariance gives 0.3 %,
# though errors last for many steps, and so one run may have several times that.
_OFTEN_BEYOND = 0.25
_FAR_BEYOND_NEES = 100  # or if the mean NEES is above this: errors of four times the stated ones


def navigation_rows(truth: Truth, statuses: Sequence[Status | None]) -> Floats:
    """Return a step's (N, 14) rows. Without an estimate a row is NaN, as is an undefined NEES."""
    rows = np.full((len(truth.states), WIDTH), np.nan)
    for row, state, status in zip(rows, truth.states, statuses, strict=False):
        if status and (estimate := status.estimate):
            errors = estimate.state - state
            sigmas = np.sqrt(estimate.covariance.diagonal().clip(0))
            row[:NEES] = estimate.measurements, *errors, *sigmas
            if sigmas.all():
                weight = np.linalg.pinv(estimate.covariance / np.outer(sigmas, sigmas))
                row[NEES] = errors / sigmas @ weight @ (errors / sigmas)
    return rows


def navigation_summary(names: Sequence[str], rows: Floats | None) -> list[dict[str, Any]] | None:
    """Return the summary's `navigation`, from (K, N, 14) rows: an entry for each satellite."""
    if rows is None:
        return None
    return [{"name": name} | _figures(rows[:, i]) for i, name in enumerate(names)]


def navigation_warnings(entries: list[dict[str, Any]] | None) -> list[str]:
    """Return the warnings that such a summary calls for."""
    estimated = [each for each in entries or () if each["within_3_sigma"] is not None]
    blind = [each["name"] for each in estimated if not each["measurements"]]
    wrong = [
        each["name"]
        for each in estimated
        if each["within_3_sigma"] < 1 - _OFTEN_BEYOND or (each["mean_nees"] or 0) > _FAR_BEYOND_NEES
    ]
    return [f"no sensor measured anything on {some(blind)}"] * bool(blind) + [
        f"the navigation error of {some(wrong)} exceeded its 3σ bound, so margins were too small"
    ] * bool(wrong)


def arrival_hint(
    missed: Sequence[int], names: Sequence[str], rows: Floats | None, tolerance_m: float
) -> list[str]:
    """Return a warning if satellites that missed their destination knew too little to reach it."""
    if rows is None or len(rows) < 2:
        return []
    bounds_m = BOUND_SIGMAS * np.linalg.norm(rows[-2, :, SIGMAS][:, :3], axis=1)
    unsure = [f"{names[i]} ({bounds_m[i]:.3g} m)" for i in missed if bounds_m[i] > tolerance_m]
    what = f"at the end, the 3σ navigation error of {some(unsure)}"
    return [f"{what} exceeded the arrival tolerance of {tolerance_m:g} m"] * bool(unsure)


def _figures(rows: Floats) -> dict[str, Any]:
    rows = rows[~np.isnan(rows[:, USED])]
    position_m, velocity_m_s = np.linalg.norm(rows[:, ERRORS].reshape(-1, 2, 3), axis=2).T
    squares = _mean(position_m**2), _mean(velocity_m_s**2)
    return {
        "measurements": int(rows[:, USED].sum()),
        "rms_position_error_m": squares[0] and math.sqrt(squares[0]),
        "rms_velocity_error_m_s": squares[1] and math.sqrt(squares[1]),
        "within_3_sigma": _mean(np.abs(rows[:, ERRORS]) <= BOUND_SIGMAS * rows[:, SIGMAS]),
        "mean_nees": _mean(rows[~np.isnan(rows[:, NEES]), NEES]),
    }


def _mean(values: np.ndarray) -> float | None:
    return float(values.mean()) if values.size else None
