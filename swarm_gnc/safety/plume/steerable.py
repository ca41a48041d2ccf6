"""Half-spaces that cant a steerable thruster's exhaust past the bodies near it."""

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.safety.plume.encounters import Encounters
from swarm_gnc.safety.plume.exhaust import ExhaustCone, across, unit
from swarm_gnc.safety.plume.planned_thrust import IDLE_M, PlannedThrust

_DEEP = 0.3  # of the forbidden angle: a burn that is further in has not met a plane yet


def steerable_cuts(
    cone: ExhaustCone, near: Encounters, thrust: PlannedThrust, first: int, side: int
) -> Cuts:
    """Return rows that cant the exhaust past each body, on a path that begins at a step.

    On side 0 the cant is the shortest, and on 2 its opposite. On side 1 it changes sides with each
    step, which gives a net thrust in the forbidden direction, and on 3 it does so across that.
    """
    limits_rad, wanted_rad = near.forbidden_rad(cone, 1.0), near.with_spare_rad(cone)
    exhausts = -thrust.accelerations[near.steps]
    sizes = np.linalg.norm(exhausts, axis=1)
    fires = sizes > thrust.residues[near.steps]
    excess_rad = near.excess_rad(limits_rad, unit(exhausts)[:, None])[:, 0]
    broken, within = fires & (excess_rad > 0), np.isfinite(wanted_rad)
    weights = np.where(within, wanted_rad, 0.0)
    middles = unit(np.einsum("rs,rsi->ri", weights, near.directions) + 1e-12)

    guides = exhausts
    if (leading := np.flatnonzero(broken if broken.any() else fires)).size:
        nearest = leading[np.abs(near.steps[:, None] - near.steps[leading]).argmin(axis=1)]
        guides = np.where(fires[:, None], exhausts, across(exhausts, middles)[nearest])
    ways = across(guides, middles)
    if side and broken.any():
        ways = across(np.tile(ways[np.where(broken, sizes, 0).argmax()], (len(ways), 1)), middles)
        turns = (-1.0) ** (first + near.steps)[:, None]
        other = [turns * ways, -ways, turns * np.cross(middles, ways)][side - 1]
        ways = np.where((fires & ~broken)[:, None], across(guides, middles), other)

    rows, normals = _planes(near.directions, wanted_rad, middles, ways)
    # A burn that is already clear is never turned further.
    clear = (fires & ~broken)[rows]
    over = np.maximum((normals * unit(exhausts[rows])).sum(axis=1, keepdims=True), 0)
    normals = unit(normals - clear[:, None] * over * unit(exhausts[rows]))
    deep = (broken & (excess_rad > _DEEP * np.maximum(limits_rad.max(axis=1), 0))).any()
    depths_m = sizes * np.sin(np.clip(excess_rad, 0, np.pi / 2)) * thrust.scale_s2 + IDLE_M
    depths_m = np.where(broken, depths_m, np.where(deep & ~fires, IDLE_M, -1.0))
    return thrust.cuts(near.steps[rows], normals, depths_m[rows])


def _planes(
    directions: Floats, forbidden_rad: Floats, middles: Floats, ways: Floats
) -> tuple[Ints, Floats]:
    """Return the encounters and normals of planes that have all allowed exhausts behind them.

    One tangent plane leans from the (R, 3) middles of the forbidden directions along the ways.
    Where those fill more than a half-space, a pyramid lies in the rest, with an edge on that way.
    """
    within: Flags = np.isfinite(forbidden_rad)
    caps_rad = np.where(within, forbidden_rad, 0.0)
    along, aside = (np.einsum("rsi,ri->rs", directions, each) for each in (middles, ways))
    widest_rad = np.where(within, np.arccos(np.clip(along, -1, 1)) + caps_rad, 0).max(axis=1)
    sines = np.minimum(np.sin(caps_rad) / np.maximum(np.hypot(along, aside), 1e-12), 1)
    lean_rad = np.where(within, np.arctan2(aside, along) + np.arcsin(sines), -np.pi).max(axis=1)
    narrow = np.flatnonzero(within.any(axis=1) & (widest_rad < np.pi / 2))
    wide = np.flatnonzero(widest_rad >= np.pi / 2)
    lean_rad = lean_rad[narrow, None]
    rows, normals = [narrow], [np.sin(lean_rad) * middles[narrow] - np.cos(lean_rad) * ways[narrow]]
    if len(wide):
        middles, ways = middles[wide], ways[wide]
        face_rad = np.arctan(np.tan(np.maximum(np.pi - widest_rad[wide, None], 0)) * 0.5**0.5)
        for a, b in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            out = (a * ways + b * np.cross(middles, ways)) * 0.5**0.5
            normals.append(np.sin(face_rad) * middles + np.cos(face_rad) * out)
        closed = widest_rad[wide] >= np.pi
        rows += [wide] * 4 + [wide[closed]] * 2
        normals += [middles[closed], -middles[closed]]
    return np.concatenate(rows), np.concatenate(normals)
