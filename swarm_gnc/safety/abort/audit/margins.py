"""The least margin of any satellite's coast, after a loss of thrust at any instant."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.safety.abort.audit.failures import Failures, failures_of, fly_coasts
from swarm_gnc.safety.abort.audit.grid import Grid
from swarm_gnc.safety.abort.audit.search import Patches, Search, to_control_points
from swarm_gnc.safety.constraints.obstacle import Obstacle
from swarm_gnc.safety.flown import FlownPaths

_TOLERANCE_M = 1e-3  # of the search: the margin found exceeds the least by no more
_PAIRS_AT_ONCE, _PATCHES_AT_ONCE = 1_000_000, 10_000  # they bound the memory


class Promise(Protocol):
    """What a coast must stay clear of, and for how long."""

    @property
    def horizon_s(self) -> float: ...
    @property
    def separation_m(self) -> float: ...
    @property
    def obstacles(self) -> Sequence[Obstacle]: ...


def limits_m(promise: Promise) -> list[float]:
    """Return the separation, if there is one, and each obstacle's least semi-axis."""
    radii_m = [each.radius_m for each in promise.obstacles]
    return [promise.separation_m] * bool(promise.separation_m) + radii_m


@dataclass(frozen=True)
class Abort:
    """A loss of thrust, and the closest pass that follows it."""

    margin_m: float  # beyond the limit; negative inside it
    satellite: str
    other: str
    other_is_obstacle: bool
    failure_s: float
    pass_s: float

    def in_words(self) -> str:
        """Say what would happen."""
        where = f"{'outside' if self.margin_m >= 0 else 'inside'} "
        where += "the obstacle" if self.other_is_obstacle else "its separation from"
        return (
            f"if {self.satellite} lost its thrust at {self.failure_s:.0f} s, it would coast to "
            f"{abs(self.margin_m):.4g} m {where} {self.other} at {self.pass_s:.0f} s"
        )


class _Balls(NamedTuple):
    """T bodies that are balls of one radius, once relative states are scaled."""

    tracks: Floats  # (arcs + 1, T, 6), scaled
    scale: Floats  # (6,)
    radius_m: float
    numbers: Ints  # (T,) among the satellites, and after them the obstacles


def least_margins(
    promise: Promise, flown: FlownPaths, bin_steps: int = 0, tolerance_m: float = _TOLERANCE_M
) -> list[Abort]:
    """Return the worst failure within every `bin_steps` of `flown.steps`, or within them all.

    There is none if there is nothing to stay clear of.
    """
    count, obstacles = len(flown.names), promise.obstacles
    apart = count > 1 and promise.separation_m > 0
    if not (apart or obstacles):
        return []
    grid = Grid(flown, promise.horizon_s)
    groups = []
    if apart:
        groups.append(_Balls(grid.fleet, np.ones(6), promise.separation_m, np.arange(count)))
    for number, each in enumerate(obstacles, start=count):
        track = grid.track(each.centre)[:, None] * each.to_ball
        groups.append(_Balls(track, each.to_ball, each.radius_m, np.array([number])))
    bin_arcs = bin_steps * grid.parts or grid.failing + 1
    failures = failures_of(grid, bin_arcs)
    search = Search(max(math.ceil(grid.failing / bin_arcs), 1), grid.horizon, tolerance_m)
    (begins, ends), rows = failures.nodes.T, np.zeros(len(failures.owners), int)
    for node, alive, paths in fly_coasts(grid, failures):
        spans = np.flatnonzero((begins < node + grid.stride) & (ends + grid.horizon >= node))
        rows[alive] = np.arange(len(alive))
        for balls in groups:
            pairs = len(spans) * len(balls.numbers)
            for some in np.array_split(spans, pairs // _PAIRS_AT_ONCE + 1):
                coasts = (paths * balls.scale)[:, rows[failures.coasts[some]]]
                for patches in _near_patches(grid, failures, search, node, some, coasts, balls):
                    search.add(patches)
    search.finish()
    names = [*flown.names, *(each.name for each in obstacles)]
    found = zip(search.margins_m.tolist(), search.labels.tolist(), search.times, strict=True)
    return [
        Abort(margin_m, names[i], names[j], j >= count, *map(grid.time_s, times.tolist()))
        for margin_m, (_, i, j), times in found
    ]


def _near_patches(
    grid: Grid,
    failures: Failures,
    search: Search,
    node: int,
    spans: Ints,
    coasts: Floats,
    balls: _Balls,
) -> Iterator[Patches]:
    """Yield the patches that may matter of P spans' (stride + 1, P, degree + 1, 6) coasts."""
    tracks, arc_s = balls.tracks[node : node + grid.stride + 1], grid.arc_s
    coasts = to_control_points(coasts.shape[2] - 1) @ coasts
    spread_m = _reach_m(coasts[:, :, 1:] - coasts[:, :, :1], arc_s).max(axis=1)
    lower_m = _least_distances_m(coasts[:, :, 0], tracks, arc_s) - spread_m[:, None]
    lower_m = np.maximum(lower_m, 0) - balls.radius_m
    satellites, bins = failures.satellites[spans], failures.bins[spans]
    lower_m[satellites[:, None] == balls.numbers] = np.inf
    near = np.argwhere(search.could_improve(bins[:, None], lower_m))
    near = near[np.argsort(lower_m[tuple(near.T)], kind="stable")]
    for pairs in np.array_split(near, len(near) * grid.stride // _PATCHES_AT_ONCE + 1):
        p, t = pairs[search.could_improve(bins[pairs[:, 0]], lower_m[tuple(pairs.T)])].T
        if not len(p):
            continue
        relative = coasts[:, p] - tracks[:, t, None]
        place, reach = relative[..., :3], relative[..., 3:] * (arc_s / 3)
        corners = place[:-1], (place + reach)[:-1], (place - reach)[1:], place[1:]
        arcs = np.repeat(node + np.arange(grid.stride), len(p))
        p, t = np.tile(p, grid.stride), np.tile(t, grid.stride)
        begins, ends = failures.nodes[spans[p]].T
        yield Patches(
            np.stack(corners, axis=3).reshape(len(p), -1, 4, 3),
            np.column_stack([begins, arcs]).astype(float),
            np.column_stack([ends - begins, np.ones(len(p))]),
            np.full(len(p), balls.radius_m),
            np.column_stack([bins[p], satellites[p], balls.numbers[t]]),
        ).take(arcs >= begins)


def _least_distances_m(paths: Floats, tracks: Floats, arc_s: float) -> Floats:
    """Return (P, T) lower bounds on the distances of (K, P, 6) paths from (K, T, 6) tracks."""
    (p, dp, p_sag), (q, dq, q_sag) = _chords(paths, arc_s), _chords(tracks, arc_s)

    def products(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
        """Return (a − b)·(c − d) for every pair."""
        return (a * c).sum(axis=1)[:, None] + (b * d).sum(axis=1) - a @ d.T - c @ b.T

    closing, travel = products(p, q, dp, dq), np.maximum(products(dp, dq, dp, dq), 1e-12)
    f = np.clip(-closing / travel, 0, 1)
    squares = products(p, q, p, q) + f * (2 * closing + f * travel)
    return np.sqrt(np.maximum(squares, 0)) - p_sag[:, None] - q_sag


def _chords(paths: Floats, arc_s: float) -> tuple[Floats, Floats, Floats]:
    """Return the starts and the chords (B, 3) of (K, B, 6) paths, and how far they stray (B,)."""
    start, chord, arcs = paths[0, :, :3], paths[-1, :, :3] - paths[0, :, :3], len(paths) - 1
    off = paths - np.hstack([start, chord / (arcs * arc_s)])
    off[..., :3] -= np.linspace(0, 1, arcs + 1)[:, None, None] * chord
    return start, chord, _reach_m(off, arc_s)


def _reach_m(paths: Floats, arc_s: float) -> Floats:
    """Return (...) bounds on how far from the origin (K, ..., 6) paths go, between nodes too."""
    place, speed = (
        np.sqrt(np.einsum("...i,...i", each, each)) for each in (paths[..., :3], paths[..., 3:])
    )
    return (place + speed * (arc_s / 3)).max(axis=0)
