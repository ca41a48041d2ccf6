"""Many least-fuel programs for per-axis thrusters at once, by the dual simplex method on arrays.

Each minimises Σ|u| subject to `effects @ u = change` and |u| ≤ limits. They share their few rows,
so an iteration of all of them is a handful of array operations. The dual is to maximise
`λ·change − Σ limits · max(|λ·effects| − 1, 0)`, and an iteration is a line search along one of its
edges: the long-step rule, which saturates or clears every burn that it passes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.transfer.least_fuel import MISS_PRICE

_MAX_ITERATIONS = 200  # ten times the usual number; a program that cycles is given up
_MAX_PASSED = 30  # burns in one line search; by trial, more save no iterations in a transfer
_FEASIBLE_M_S = 1e-10
_LEAST_PIVOT = 1e-9
_UNLIMITED_M_S = 1e15  # of a miss
_PROVEN = 1e-8  # the largest difference of cost and dual, as a share of 1 m/s plus the cost


@dataclass(frozen=True, eq=False)
class Solutions:
    """Of P programs."""

    delta_v_m_s: Floats  # (P,)
    costs: Floats  # (P,) with the price of whatever was missed
    gradients: Floats  # (P, R) of the cost, against the change
    proven: Flags  # (P,) the dual equals the cost; the others need another solver


def solve_batch(effects: Floats, changes: Floats, limits: Floats, guesses: Floats) -> Solutions:
    """Solve for (R, C) effects of unit burns, (P, R) changes and (P, C) limits, all in m/s.

    Any (P, R) guesses of the gradients will do. Good ones save iterations.
    """
    burns, gradients = np.zeros(limits.shape), np.zeros(changes.shape)
    acts = effects != 0
    # Motion in the orbit's plane and across it are often two programs, and then quicker.
    count, part_of = connected_components(acts @ acts.T)
    for rows in (np.flatnonzero(part_of == part) for part in range(count)):
        columns = np.flatnonzero(acts[rows].any(axis=0))
        own = effects[np.ix_(rows, columns)], changes[:, rows], limits[:, columns]
        burns[:, columns], gradients[:, rows] = _solve(*own, guesses[:, rows])
    burns = np.clip(burns, -limits, limits)
    delta_v = np.abs(burns).sum(axis=1)
    costs = delta_v + MISS_PRICE * np.abs(changes - burns @ effects.T).sum(axis=1)
    excess = np.maximum(np.abs(gradients @ effects) - 1, 0)
    duals = (gradients * changes).sum(axis=1) - (limits * excess).sum(axis=1)
    return Solutions(delta_v, costs, gradients, np.abs(costs - duals) <= _PROVEN * (1 + costs))


def _solve(
    effects: Floats, changes: Floats, limits: Floats, guesses: Floats
) -> tuple[Floats, Floats]:
    """Return the (P, C) burns and the (P, R) duals."""
    (count, size), real = changes.shape, effects.shape[1]
    # After the burns come the misses, and then the first basis: columns that must come to nothing.
    effects = np.hstack([effects, np.eye(size) / MISS_PRICE, np.eye(size)])
    limits = np.hstack([limits, np.full((count, size), _UNLIMITED_M_S), np.zeros((count, size))])
    basis = np.tile(real + size + np.arange(size), (count, 1))
    # Of the basic burns. They are their costs too, so the first basis holds the duals at the guess.
    signs = np.clip(guesses, -MISS_PRICE / 2, MISS_PRICE / 2)
    full = np.trunc(np.clip(signs @ effects, -1, 1))  # the sign of each other burn at its limit
    inverse = np.tile(np.eye(size), (count, 1, 1))
    burns, gradients = np.zeros(limits.shape), np.zeros(changes.shape)
    left = np.arange(count)
    for _ in range(_MAX_ITERATIONS):
        each, saturated = np.arange(len(left)), full * limits
        values = np.einsum("prs,ps->pr", inverse, changes - saturated @ effects.T)
        duals = np.einsum("prs,pr->ps", inverse, signs)
        ends = signs * limits[each[:, None], basis]
        beyond = values - np.clip(values, np.minimum(ends, 0), np.maximum(ends, 0))
        beyond[np.abs(beyond) <= _FEASIBLE_M_S] = 0
        if not (going := beyond.any(axis=1)).all():
            saturated[each[:, None], basis] = values
            burns[left[~going]], gradients[left[~going]] = saturated[~going], duals[~going]
            if not going.any():
                break
            state = left, changes, limits, basis, signs, full, inverse, duals, beyond
            left, changes, limits, basis, signs, full, inverse, duals, beyond = (
                array[going] for array in state
            )
            each = each[: len(left)]
        out = (beyond**2 / np.einsum("prs,prs->pr", inverse, inverse)).argmax(axis=1)  # steepest
        way, sign = np.sign(beyond[each, out]), signs[each, out]
        full[each, basis[each, out]] = sign * (way == sign)
        rates = (way[:, None] * inverse[each, out]) @ effects
        rates[each[:, None], basis] = 0
        rates[each, basis[each, out]], rates[:, real + size :] = way, 0
        search = duals @ effects, rates, limits, np.abs(beyond[each, out])
        basis[each, out], signs[each, out] = _line_search(full, *search)
        column = np.einsum("prs,sp->pr", inverse, effects[:, basis[each, out]])
        row = inverse[each, out] / column[each, out, None]
        inverse -= column[:, :, None] * row[:, None]
        inverse[each, out] = row
    return burns[:, :real], gradients


def _line_search(
    full: Floats, worth: Floats, rates: Floats, limits: Floats, slopes: Floats
) -> tuple[Ints, Floats]:
    """Return the (P,) burns that enter the basis and their signs, and update those passed.

    A burn is at its limit while its (P, C) worth is beyond ±1. That changes at `rates` along the
    edge, and each burn that is passed takes from the dual's (P,) slope.
    """
    ways = np.sign(rates)
    against = full * ways  # -1 if it is about to be cleared, and 1 if it stays at its limit
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = (ways + 2 * full - worth) / rates
    np.putmask(reach, (against > 0) | (np.abs(rates) < _LEAST_PIVOT), np.inf)
    entering, signs = np.zeros(len(full), np.intp), np.zeros(len(full))
    going = np.arange(len(full))
    for passed in range(_MAX_PASSED + 1):
        c = reach[going].argmin(axis=1)
        was, way, rate = full[going, c], ways[going, c], np.abs(rates[going, c])
        entering[going], signs[going], full[going, c] = c, np.where(was, was, way), 0
        slopes = slopes - limits[going, c] * rate
        on = slopes > _FEASIBLE_M_S
        if passed == _MAX_PASSED or not on.any():
            break
        going, c, slopes, was = going[on], c[on], slopes[on], was[on]
        full[going, c] = was + way[on]
        reach[going, c] += np.where(was, 2 / rate[on], np.inf)
    return entering, signs
