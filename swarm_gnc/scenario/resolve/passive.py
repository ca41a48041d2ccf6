"""Passive-abort safety, from `safety.passive` and from the errors that the fleet has."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.navigation.settling import settled_covariance
from swarm_gnc.safety.abort.coasts import CoastModel
from swarm_gnc.safety.abort.room import margin_share
from swarm_gnc.safety.constraints.obstacle import Obstacle
from swarm_gnc.safety.constraints.passive_abort import PassiveAbort
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft
from swarm_gnc.scenario.schema.scenario import Scenario

_RESOLUTION = 0.003  # of the smallest limit; it is added to the margin, and so costs a little fuel


def passive_abort(
    scenario: Scenario,
    model: Model,
    obstacles: tuple[Obstacle, ...],
    crafts: Sequence[Spacecraft],
    formations: Iterable[Sequence[Goal]],
) -> PassiveAbort | None:
    """Return the constraint, if there is one. All coasts get the largest of the errors."""
    if (block := scenario.safety.passive) is None:
        return None
    own_m = block.min_separation_m
    separation_m = scenario.safety.min_separation_m if own_m is None else own_m
    limits_m = [each.radius_m for each in obstacles] + [separation_m] * bool(separation_m)
    vehicles = [scenario.vehicle_of(each) for each in scenario.satellites]
    thrust_errors = (
        max(each.thrust_error_fraction for each in vehicles),
        math.radians(max(each.thrust_direction_error_deg for each in vehicles)),
    )
    settings = max((each.navigation for each in crafts), key=lambda each: each.disturbance_m_s2)
    formations = list(formations)
    places = [g.states(g.deadline_s, 0)[0] for goals in formations for g in goals if g.definite]
    farthest = max(places or [crafts[0].known_start], key=lambda each: float(each[:3] @ each[:3]))
    settled = settled_covariance(model, settings, farthest)  # A model errs more further out.
    if settings.suite:  # and sensors may differ
        each_own = (settled_covariance(model, each.navigation, farthest) for each in crafts)
        settled = max(each_own, key=lambda covariance: covariance[3:6, 3:6].trace())
    resolution_m = _RESOLUTION * min(limits_m, default=1.0)
    coasting = CoastModel(model, block.horizon_s, resolution_m, settled, thrust_errors)
    if block.enforce and settled.any():
        shares = [margin_share(coasting, obstacles, separation_m, each) for each in formations]
        coasting = replace(coasting, margin_share=min(shares, default=1.0))
    return PassiveAbort(block.horizon_s, separation_m, obstacles, block.enforce, coasting)
