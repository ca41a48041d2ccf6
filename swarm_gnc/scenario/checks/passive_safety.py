"""Refuse starts and destinations that no flight could make passively safe."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.navigation.filter import MARGIN_SIGMAS
from swarm_gnc.safety.abort.audit.margins import Abort, least_margins, limits_m
from swarm_gnc.safety.constraint import ROUNDING_M
from swarm_gnc.safety.constraints.passive_abort import PassiveAbort
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.scenario.checks.geometry import forbidden_place, formation_faults
from swarm_gnc.scenario.errors import Fault, KeyPath, Refusal
from swarm_gnc.scenario.resolve.mission import Leg, Setup
from swarm_gnc.scenario.resolve.plant_motion import FleetPlant
from swarm_gnc.scenario.schema.formations import InLine, SafetyEllipse
from swarm_gnc.scenario.schema.tasking import LaterFormation
from swarm_gnc.words import some

_SIZES = 1.5, 3, 8  # of the formations that are tried, over the least that could do
_ROOM = 0.2  # of the least limit: a formation is suggested only with this margin
_MEASURE_ONLY = "safety.passive.enforce: false only measures the margin"
_DEADLINE_ORBITS = 2  # of the coast from a deadline. That from the leg's end is flown in full.

_passed = deque[str](maxlen=16)  # digests: a run loads its scenario twice, and this check is dear


def passive_faults(setup: Setup) -> list[Fault]:
    """Return the faults of the start, and of every scripted formation."""
    promise = setup.limits.passive
    if not promise or not promise.enforced or (digest := setup.scenario.digest()) in _passed:
        return []
    faults = [*_start_faults(setup, promise), *passive_formation_faults(setup, None, ())]
    for index, formation in enumerate(setup.scenario.later_formations):
        faults += passive_formation_faults(setup, formation, ("later_formations", index))
    if not faults:
        _passed.append(digest)
    return faults


def passive_formation_faults(
    setup: Setup, formation: LaterFormation | None, at: KeyPath
) -> Iterator[Fault]:
    """Yield the destination whose coast is worst, if that breaks an enforced promise."""
    promise, leg = setup.limits.passive, setup.leg(formation)
    if not promise or not promise.enforced:
        return
    worst = _worst_at_destinations(setup, promise, leg)
    if worst and worst.margin_m < -ROUNDING_M:
        key = "formation" if (formation or setup.scenario).formation else "destinations"
        why = replace(worst, satellite="a satellite there").in_words()
        cause = f"{worst.satellite} cannot be passively safe: {why}"
        yield Fault((*at, key), f"{cause}; {_safe_formation(setup, promise, leg)}")


def passive_warnings(setup: Setup) -> list[str]:
    """Return warnings if a controller does not plan for the promise, or its margins are cut."""
    if (promise := setup.limits.enforced_abort) is None:
        return []
    found = []
    if unaware := [repr(name) for name, traits in setup.controllers.items() if not traits.avoids]:
        outcome = "the run fails if a coast happens to be unsafe"
        if setup.scenario.safety.filter:
            outcome = "it rests on the safety filter, which looks only a few steps ahead"
        found.append(
            f"safety.passive is enforced, but the controller {some(unaware)} does not plan for it, "
            f"so {outcome}; 'min_fuel', 'roe_mpc' and 'mpc' do"
        )
    if (share := promise.coasting.margin_share) < 1:
        found.append(
            f"safety.passive: the destinations leave room for only {share * MARGIN_SIGMAS:.1f} of "
            f"the {MARGIN_SIGMAS} standard deviations by which a coast may be off its prediction, "
            "so navigation errors may break it; a safety_ellipse, more distance or a shorter "
            "horizon_s leaves more"
        )
    return found


def _start_faults(setup: Setup, promise: PassiveAbort) -> Iterator[Fault]:
    starts = np.array([craft.start for craft in setup.crafts])
    worst = _worst_at_start(setup, promise, starts, slice(None))
    if worst and worst.margin_m < -ROUNDING_M:
        i = setup.names.index(worst.satellite)
        why = worst.in_words()
        if not worst.other_is_obstacle:
            why = f"it is {-worst.margin_m:.4g} m inside its separation from {worst.other}"
        cause = f"the start of {worst.satellite} is not passively safe: {why}"
        remedy = _safe_start(setup, promise, starts, i)
        if not worst.other_is_obstacle:
            remedy += "; or lower safety.passive.min_separation_m, where 0 leaves the obstacles"
        yield Fault(("satellites", i, "position_m"), f"{cause}; {remedy}")


def _worst_at_start(
    setup: Setup, promise: PassiveAbort, starts: Floats, who: slice
) -> Abort | None:
    """The others can still get out of a coast's way, so they count only where they start."""
    names, own = setup.names, starts[None, who]
    ballistic_kg_m2 = np.array([each.ballistic_kg_m2 for each in setup.hardware[who]])
    plant = FleetPlant(setup, ballistic_kg_m2, names[who])
    paths = FlownPaths(setup.model, names[who], own, own[..., 3:], plant=plant)
    found = least_margins(replace(promise, separation_m=0.0), paths)
    for i in range(len(names))[who] if promise.separation_m and len(names) > 1 else ():
        margins_m = np.linalg.norm(starts[:, :3] - starts[i, :3], axis=1) - promise.separation_m
        margins_m[i] = np.inf
        found.append(Abort(margins_m.min(), names[i], names[margins_m.argmin()], False, 0.0, 0.0))
    return min(found, key=lambda each: each.margin_m, default=None)


def _worst_at_destinations(setup: Setup, promise: PassiveAbort, leg: Leg) -> Abort | None:
    """Return the worst failure at the deadline or the leg's end, of what no flight can change."""
    places = {name: goal for name, goal in zip(leg.names, leg.goals, strict=True) if goal.definite}
    later_s = [each.at_s for each in setup.scenario.later_formations if each.at_s > leg.start_s]
    if not places or min(later_s, default=math.inf) < leg.deadline_s:
        return None
    goals, end_s = places.values(), leg.goals[0].end_s
    typical_kg_m2 = np.median([each.ballistic_kg_m2 for each in setup.hardware])
    plant = FleetPlant(setup, np.full(len(goals), typical_kg_m2))

    def failing(time_s: float, limits: PassiveAbort) -> list[Abort]:
        count = setup.model.steps(min(end_s - time_s, limits.horizon_s + setup.step_s))
        states = np.stack([goal.states(time_s, count) for goal in goals], axis=1)
        holding = np.stack([goal.point.holding(time_s, count) for goal in goals], axis=1)
        paths = FlownPaths(setup.model, list(places), states, holding, time_s, plant=plant)
        return least_margins(limits, paths.during(range(0), ()))

    # An obstacle that only passes by can be dodged, but not at the leg's end. And where the others
    # go after it is open, unless it is the last.
    found = failing(end_s, replace(promise, separation_m=0.0) if later_s else promise)
    if end_s > leg.deadline_s:
        lasting = tuple(each for each in promise.obstacles if not each.centre.moves)
        known_s = min(promise.horizon_s, _DEADLINE_ORBITS * setup.orbit.period_s)
        if later_s:
            known_s = min(known_s, end_s - leg.deadline_s)
        found += failing(leg.deadline_s, replace(promise, obstacles=lasting, horizon_s=known_s))
    return min(found, key=lambda each: each.margin_m, default=None)


def _safe_formation(setup: Setup, promise: PassiveAbort, leg: Leg) -> str:
    """Name a formation with as many slots that passes every check in this leg's place."""
    for shape in _shapes(setup, promise, len(leg.goals)):
        times = {"at_s": leg.start_s, "arrive_by_s": leg.deadline_s}
        formation = LaterFormation.model_construct(None, **times, formation=shape)
        try:
            if any(formation_faults(setup, formation, ())):
                continue
        except Refusal:
            continue
        if _has_room(promise, _worst_at_destinations(setup, promise, setup.leg(formation))):
            return f"formation: {_spelled(shape)} would be safe"
    return f"no safety_ellipse or in_line that was tried would be either. {_MEASURE_ONLY}"


def _safe_start(setup: Setup, promise: PassiveAbort, starts: Floats, i: int) -> str:
    """Name a formation, and the slot of it at which a satellite could start."""
    moved, reference = starts.copy(), setup.model.orbit.inertial_state()
    for shape in _shapes(setup, promise, len(starts)):
        slots = shape.states(len(starts), reference)
        nearest = slots[np.linalg.norm(slots[:, :3] - starts[i, :3], axis=1).argmin()]
        moved[i] = np.append(nearest[:3].round(2), nearest[3:].round(6)) + 0.0
        if not forbidden_place(setup.limits, 0.0, moved[i]) and _has_room(
            promise, _worst_at_start(setup, promise, moved, slice(i, i + 1))
        ):
            state = f"position_m: {moved[i, :3].tolist()}, velocity_m_s: {moved[i, 3:].tolist()}"
            return f"it would be safe in the formation {_spelled(shape)}, at {{{state}}}"
    return f"no slot of a safety_ellipse or in_line that was tried would be. {_MEASURE_ONLY}"


def _shapes(setup: Setup, promise: PassiveAbort, count: int) -> Iterator[SafetyEllipse | InLine]:
    """Yield ever larger ellipses around the along-track axis, and lines behind the obstacles."""
    apart_m = max(promise.separation_m, setup.limits.separation_m)
    reach_m = max((each.semi_axes_m.max() for each in promise.obstacles), default=0.0)
    # Seen along the track, a safety ellipse is a circle of half its radius.
    circle_m = max(reach_m, apart_m / (2 * math.sin(math.pi / max(count, 2))))
    slots = {} if count == len(setup.names) else {"count": count}
    for size in () if setup.limits.planar else _SIZES:
        radius_m = _rounded(2 * size * circle_m)
        yield SafetyEllipse.model_construct(None, type="safety_ellipse", radius_m=radius_m, **slots)
    for size in _SIZES:
        spacing_m = _rounded(size * max(apart_m, reach_m))
        behind_m = _rounded(2 * size * reach_m + spacing_m * count / 2) if reach_m else 0
        line = {"spacing_m": spacing_m, "centre_m": (0, -behind_m, 0)}
        yield InLine.model_construct(None, type="in_line", **line, **slots)


def _has_room(promise: PassiveAbort, worst: Abort | None) -> bool:
    return worst is None or worst.margin_m >= _ROOM * min(limits_m(promise))


def _rounded(length_m: float) -> float:
    return float(f"{length_m:.2g}")


def _spelled(shape: SafetyEllipse | InLine) -> str:
    keys = shape.model_dump(mode="json", exclude_defaults=True)
    return "{" + ", ".join(f"{key}: {value}" for key, value in keys.items()) + "}"
