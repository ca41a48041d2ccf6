"""Every instant of failure, grouped into spans whose coasts are a polynomial in that instant."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.safety.abort.audit.grid import Grid

_INTERPOLATION_M = 2e-3  # the error allowed between the coasts that are flown from one burn
_MAX_DEGREE = 8  # beyond it, equally spaced nodes amplify rounding
_ON_PLANT_M = 1e-6  # a sample so near to the plant's prediction lies on it: the rest is rounding


@dataclass(frozen=True, eq=False)
class Failures:
    """P spans of failure, and the C coasts that stand for them.

    A span is an arc of a burn, with coasts from equally spaced instants. Or it is any time without
    thrust, and all its coasts are the same one.
    """

    satellites: Ints  # (P,)
    nodes: Ints  # (P, 2) at which each begins and ends
    bins: Ints  # (P,)
    coasts: Ints  # (P, degree + 1)
    owners: Ints  # (C,)
    births: Ints  # (C,) the arc in which each coast begins
    first_arcs: Floats  # (C, 2, 6) its states at that arc's ends, as if it had coasted throughout


def failures_of(grid: Grid, bin_arcs: int) -> Failures:
    """Return the spans of a flight. None crosses a multiple of `bin_arcs`."""
    count, degree = grid.flown.shape[1], _degree(grid)
    everyone, units = np.arange(count), np.repeat([1, grid.linear.mean_motion], 3)
    born: list[tuple[Ints, Ints, Floats]] = []
    spans: list[Ints] = []  # rows of satellite, first node, last node, coasts
    total = 0

    def begin(arc: int, who: Ints, first: Floats, last: Floats) -> Ints:
        nonlocal total
        born.append((who, np.full(len(who), arc), np.stack([first, last], axis=1)))
        total += len(who)
        return np.arange(total - len(who), total)

    def end_idling(node: int, who: Flags) -> None:
        ends = everyone, since, np.full(count, node), *[present] * (degree + 1)
        spans.append(np.column_stack(ends)[who])
        since[who] = node

    present, since = np.zeros(count, int), np.zeros(count, int)  # each one's coast, and since when
    astray = np.ones(count, bool)  # as on an outside plant: it is not on the coast predicted
    for arc in range(grid.failing + 1):
        states = grid.flown[arc]
        coasted = grid.advance(arc, states, everyone)
        thrusting = grid.thrusts[arc].any(axis=1) if arc < grid.failing else np.zeros(count, bool)
        end_idling(arc, (since < arc) & (astray | thrusting | (arc % bin_arcs == 0)))
        present[astray] = begin(arc, everyone[astray], states[astray], coasted[astray])
        if arc == grid.failing:
            break
        predicted = coasted.copy()
        if len(who := everyone[thrusting]):
            back = np.linalg.inv(grid.linear.transitions(grid.time_s(arc), 1)[0][0]).T
            coasts = [present[who]]
            for last in _cut_short(grid, arc, who, degree):
                coasts.append(begin(arc, who, states[who] + (last - coasted[who]) @ back, last))
            present[who], since[who], predicted[who] = coasts[-1], arc + 1, last
            spans.append(np.column_stack([who, since[who] - 1, since[who], *coasts]))
        astray = (np.abs(predicted - grid.flown[arc + 1]) > _ON_PLANT_M * units).any(axis=1)
    end_idling(grid.failing, (since < grid.failing) | astray)
    table = np.concatenate(spans)
    bins = np.minimum(table[:, 1], max(grid.failing - 1, 0)) // bin_arcs
    owners, births, first_arcs = map(np.concatenate, zip(*born, strict=True))
    return Failures(table[:, 0], table[:, 1:3], bins, table[:, 3:], owners, births, first_arcs)


def fly_coasts(grid: Grid, failures: Failures) -> Iterator[tuple[int, Ints, Floats]]:
    """Yield each stride's first node, the (B,) coasts under way, and their (stride + 1, B, 6)."""
    births, owners = failures.births, failures.owners
    deaths, states = np.zeros(len(births)), failures.first_arcs[:, 1].copy()
    np.maximum.at(deaths, failures.coasts, failures.nodes[:, 1:] + grid.horizon)
    for node in range(0, grid.arcs, grid.stride):
        alive = np.flatnonzero((births < node + grid.stride) & (deaths >= node))
        paths = np.repeat(failures.first_arcs[None, alive, 0], grid.stride + 1, axis=0)
        # The coasts are in order of birth, so those of each age lie together.
        counts = np.searchsorted(births[alive], node + np.arange(grid.stride + 1))
        if len(old := alive[: counts[0]]):
            paths[:, : counts[0]] = grid.coast(node, states[old], owners[old])
        for arc in range(grid.stride):
            young, new = slice(counts[0], counts[arc]), slice(counts[arc], counts[arc + 1])
            if counts[arc] > counts[0]:
                flown = grid.advance(node + arc, paths[arc, young], owners[alive[young]])
                paths[arc + 1, young] = flown
            paths[arc + 1, new] = states[alive[new]]
        states[alive] = paths[-1]
        yield node, alive, paths


def _cut_short(grid: Grid, arc: int, who: Ints, degree: int) -> Floats:
    """Return (degree, B, 6) states after an arc whose thrust lasted for 1, 2, … of equal parts."""
    states = grid.flown[arc, who]
    for part in range(degree):
        thrusts = np.zeros_like(states[:, 3:])
        thrusts[-len(who) :] = grid.thrusts[arc, who]
        when = grid.time_s(arc + part / degree), grid.arc_s / degree
        states = grid.plant.advance(*when, states, thrusts, np.tile(who, part + 1))
        states = np.vstack([states, states[-len(who) :]])
    return states[: -len(who)].reshape(degree, -1, 6)


def _degree(grid: Grid) -> int:
    """Return the least degree in the instant of failure that follows the strongest burn."""
    push_m_s2 = np.linalg.norm(grid.thrusts[: grid.failing], axis=2).max(initial=0)
    orbit, reach_m = grid.linear.orbit, push_m_s2 * grid.arc_s**2
    turn, drift_m = grid.arc_s / orbit.time_scale_s, 3 * reach_m * grid.horizon
    for degree in range(1, _MAX_DEGREE):
        # The next derivative: the orbit turns during the burn, and the drift follows its curve.
        bend_m = 4 * reach_m * turn ** (degree - 1)
        bend_m += drift_m * (drift_m / orbit.perigee_radius_m) ** degree
        if bend_m / (4 * (degree + 1) * degree ** (degree + 1)) < _INTERPOLATION_M:
            return degree
    return _MAX_DEGREE
