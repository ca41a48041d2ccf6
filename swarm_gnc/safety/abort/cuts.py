"""Cuts both ways: one's coasts against the others' paths, and one's path against their coasts."""

from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints
from swarm_gnc.safety.abort.coasts import CoastModel, Coasts
from swarm_gnc.safety.abort.encounters import Encounters, KeepOuts
from swarm_gnc.safety.abort.planes import Planes
from swarm_gnc.safety.abort.two_phases import SWITCHES, two_phase_cuts
from swarm_gnc.safety.approach import blend, blend_rate, enclose
from swarm_gnc.safety.constraint import PlannedPath
from swarm_gnc.safety.constraints.obstacle import Obstacle
from swarm_gnc.safety.cuts import NO_CUTS, Cuts
from swarm_gnc.safety.keep_out import SIDES
from swarm_gnc.safety.traffic import FINAL_STEPS, Traffic

# A plane also holds for the samples so far before and after a burn, or the solver would only move
# the burn by a step.
_SHIFTS = np.array([0, 2, 5, 12, 30])
REVIEW_STEPS = 5  # without thrust no true coast changes, so a plan is checked only so often
_MOST_MET = 2  # keep-outs for which a move in two phases is tried: more leave no room for one
_RESIDUE_M_S = 2e-6  # what a solver's answer may lose when it is commanded
_PRIORITY = 0.05  # of a limit that would really be broken: where not all can be kept, those win


def own_coast_cuts(
    coasting: CoastModel,
    obstacles: tuple[Obstacle, ...],
    separation_m: float,
    path: PlannedPath,
    estimate: tuple[Floats, Floats],
    side: int,
) -> Cuts:
    """Return cuts that keep the coasts from a path out of obstacles, and away from the traffic."""
    model, traffic = coasting.model, path.traffic if separation_m else None
    if not (obstacles or traffic):
        return NO_CUTS
    now, count = model.steps(path.time_s), len(path.states) - 1
    coasts, to_state = coasting.along(path.time_s, path.states, *estimate)
    coasts = coasts.where(coasts.sweeps | (coasts.steps > now))  # The present one is as it is.
    found = []
    if obstacles:
        states = np.array(
            [o.centre.states(path.time_s, count + coasting.length) for o in obstacles]
        )
        axes_m = np.array([each.semi_axes_m for each in obstacles])
        balls, margins_m = enclose(states, model.step_s), np.zeros(len(obstacles))
        bodies = KeepOuts(now, states, *balls, axes_m, margins_m + coasting.resolution_m)
        found.append((bodies, Encounters.find(coasts, bodies, now)))
    if traffic:
        axes_m, margins_m = np.full((len(traffic), 3), separation_m), traffic.rights_of_way[-1]
        paths = model.steps(traffic.time_s), traffic.states, *traffic.balls
        fleet = KeepOuts(*paths, axes_m, margins_m + coasting.resolution_m)
        near = Encounters.find(coasts, fleet, now)
        found.append((fleet, near.where(_must_keep_coast_away(path, traffic, coasts, near))))
    cuts = []
    for keep_outs, near in found:
        if not len(near):
            continue
        planes = _excused(near, Planes.tangent(near, model, now), coasts, coasting, now)
        if side < SIDES:
            near, planes = near.where(rows := planes.worth_rows(near)), planes.where(rows)
            planes = planes.around(near, model.step_s, side)
            cuts.append(_on_coasts(coasting, path, coasts, to_state, near, planes))
        elif len(met := np.unique(near.others[planes.broken])) <= _MOST_MET:
            phases = coasts.variances[-1, :, 0], keep_outs.where(met), SWITCHES[side - SIDES]
            cuts.append(two_phase_cuts(coasting, path, to_state, *phases).scaled(_PRIORITY))
    return Cuts.join(cuts)


def own_path_cuts(coasting: CoastModel, separation_m: float, path: PlannedPath, side: int) -> Cuts:
    """Return cuts that keep a path away from the coasts of the traffic, past ones included."""
    model, own = coasting.model, path.right_of_way
    if not (side < SIDES and path.traffic and separation_m and (announced := path.traffic.aborts)):
        return NO_CUTS
    now, states = model.steps(path.time_s), path.states[None]
    sizes = np.full((1, 3), separation_m), np.array([own.margin_m + coasting.resolution_m])
    coasts, owners = announced
    near = Encounters.find(
        coasts, KeepOuts(now, states, *enclose(states, model.step_s), *sizes), now
    )
    near = replace(near, others=owners[near.coasts])
    if not len(near := near.where(_must_keep_path_away(path, path.traffic, coasts, near))):
        return NO_CUTS
    planes = Planes.tangent(near, model, now)
    near, planes = near.where(rows := planes.worth_rows(near)), planes.where(rows)
    planes = planes.around(near, model.step_s, side)
    # The other's burn is as it is, so the plane need only be beyond the worst of its coasts.
    instants = planes.failures, 0 * planes.failures, 0 * planes.failures + 1
    lacks, spares = np.array([planes.shortfalls(near, model, f) for f in instants]).swapaxes(0, 1)
    shortfalls = np.where(
        planes.broken, (lacks + spares).max(axis=0), (lacks + spares)[0].clip(max=0)
    )
    weights = -blend(planes.fractions, model.step_s)[:, :, None] * planes.normals[:, None]
    return _cuts(path, near.steps - now, weights.reshape(-1, 2, 6), shortfalls, planes.depths)


def _coast_gives_way(
    failures: Ints,
    steps: Ints,
    ranks: tuple[Floats | int, Floats | int],
    on_station_s: tuple[Floats | float, Floats | float],
    step_s: float,
) -> Flags:
    """Say whether the coasts from some steps must avoid a path in others, or else the path them.

    Each pair is of the coast's satellite and of the path's. A path on station goes first, since
    a small burn moves a coast far. Then a coast from on station does; then the lower rank.
    """
    settled = (failures - FINAL_STEPS) * step_s >= on_station_s[0]
    return (steps * step_s >= on_station_s[1]) | (~settled & (ranks[1] < ranks[0]))


def _must_keep_coast_away(
    path: PlannedPath, traffic: Traffic, coasts: Coasts, near: Encounters
) -> Flags:
    own, failures, model = path.right_of_way, coasts.steps[near.coasts], path.model
    satellites, ranks, on_station_s, insists, _ = traffic.rights_of_way[:, near.others]
    both = (own.rank, ranks), (own.on_station_s, on_station_s)
    keep = _coast_gives_way(failures, near.steps, *both, model.step_s) | (insists > 0)
    return (keep | (failures < _agreed_from(path))) & (satellites != own.satellite)


def _must_keep_path_away(
    path: PlannedPath, traffic: Traffic, coasts: Coasts, near: Encounters
) -> Flags:
    own, failures, model = path.right_of_way, coasts.steps[near.coasts], path.model
    satellites, ranks, on_station_s, insists, _ = traffic.rights_of_way[:, near.others]
    both = (ranks, own.rank), (on_station_s, own.on_station_s)
    keep = ~_coast_gives_way(failures, near.steps, *both, model.step_s) | (insists > 0)
    keep |= failures + coasts.sweeps[near.coasts] <= _agreed_from(path)
    return keep & (satellites != own.satellite)


def _agreed_from(path: PlannedPath) -> int:
    """Return the first step for which a neighbour can be relied on to have answered a new plan."""
    unanswered = path.urgent_steps + REVIEW_STEPS if path.urgent_steps else 0
    return path.model.steps(path.time_s) + unanswered


def _excused(
    near: Encounters, planes: Planes, coasts: Coasts, coasting: CoastModel, now: int
) -> Planes:
    """Ask of a burn in the present step only that it be no worse than the coast that it leaves."""
    rows = np.flatnonzero(planes.broken & (coasts.steps[near.coasts] == now))
    if not len(rows):
        return planes
    depths = planes.depths.copy()
    present = Planes.tangent(near.where(rows).without_burn(), coasting.model, now)
    depths[rows] -= present.broken * (present.depths + coasting.resolution_m)
    return replace(planes, depths=depths)


def _on_coasts(
    coasting: CoastModel,
    path: PlannedPath,
    coasts: Coasts,
    to_state: Floats,
    near: Encounters,
    planes: Planes,
) -> Cuts:
    """Return the rows of planes: at the worst instant of each burn, and at both of its ends.

    With one plane for all three, no instant between them can cross it.
    """
    model, count = coasting.model, len(path.states) - 1
    now, step_s = model.steps(path.time_s), model.step_s
    firsts, sweeps, ahead = (
        coasts.steps[near.coasts] - now,
        coasts.sweeps[near.coasts],
        near.steps - now,
    )
    slopes = to_state[ahead[:, None] + np.arange(2)].reshape(-1, 4, 3, 6)
    on_ends = np.einsum("ri,rbij->rbj", planes.normals, slopes)  # of (p0, v0, p1, v1), by constants
    blends, rates = blend(planes.fractions, step_s), blend_rate(planes.fractions, step_s)
    whole = np.einsum("rb,rbj->rj", blends, on_ends)
    on_ends[ahead == firsts, :2] = 0.0  # A burn changes nothing before it begins.
    from_state = np.linalg.inv(to_state[: count + 1])
    spare_m = 3 * _RESIDUE_M_S * (ahead - firsts) * step_s

    def shortfalls(failures: Floats) -> Floats:
        lack_m, more_m = planes.shortfalls(near, model, failures)
        asked_m = lack_m + more_m + spare_m
        return np.where(planes.broken, asked_m, asked_m.clip(max=0))  # A clear one is not pushed.

    def in_the_burn(f: Floats, keep: Flags) -> Cuts:
        weights = coasting.overshoot * f[:, None] * (blends + (1 - f[:, None]) / 2 * rates)
        burn = np.einsum("rb,rbj->rj", weights, on_ends)
        both, samples = (
            np.stack([whole - burn, burn], axis=1)[keep],
            firsts[keep, None] + np.arange(2),
        )
        rows = np.einsum("rej,reji->rei", both, from_state[samples])
        return _cuts(path, firsts[keep], rows, shortfalls(f)[keep], planes.depths[keep])

    def at_samples(samples: Ints, shortfalls_m: Floats) -> Cuts:
        """Take (R, S) samples, whose coasts are all the same; one that is 0 gets no row."""
        pairs = np.unique(np.arange(len(near))[:, None] * (count + 1) + samples)
        rows, samples = np.divmod(pairs[pairs % (count + 1) > 0], count + 1)
        weights = np.zeros((len(rows), 2, 6))
        weights[:, 1] = np.einsum("rj,rji->ri", whole[rows], from_state[samples])
        return _cuts(path, samples - 1, weights, shortfalls_m[rows], planes.depths[rows])

    # The samples on the same coast lie between the burns, and within a horizon of the encounter.
    burns = np.concatenate([[-1], coasts.steps[coasts.sweeps] - now, [count]])
    earliest = np.maximum(burns[burns.searchsorted(firsts) - 1] + 1, ahead + 1 - coasting.length)
    lasts, ones = firsts + sweeps, np.ones(len(near))
    latest = np.minimum(burns[burns.searchsorted(lasts)], ahead)
    earlier = np.maximum(firsts[:, None] - _SHIFTS, earliest[:, None])
    later = np.minimum(lasts[:, None] + _SHIFTS, latest[:, None]) * (lasts <= latest)[:, None]
    inner = sweeps & (planes.failures > 0) & (planes.failures < 1)
    parts = [
        in_the_burn(planes.failures, inner),
        in_the_burn(ones, sweeps),
        at_samples(earlier, shortfalls(0 * ones)),
        at_samples(later * (later > lasts[:, None]), shortfalls(ones / coasting.overshoot)),
    ]
    return Cuts.join(parts)


def _cuts(path: PlannedPath, steps: Ints, weights: Floats, lacks_m: Floats, depths: Floats) -> Cuts:
    """Return the rows that a path falls short of by `lacks_m`."""
    now_m = np.einsum("rei,rei->r", weights, path.states[steps[:, None] + np.arange(2)])
    return Cuts(steps, weights, now_m + lacks_m, depths).scaled(_PRIORITY)
