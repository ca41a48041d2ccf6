"""How much of the margin for errors the destinations leave room for."""

from collections.abc import Sequence

import numpy as np

from swarm_gnc.goals.goal import Goal
from swarm_gnc.navigation.filter import MARGIN_SIGMAS
from swarm_gnc.safety.abort.coasts import CoastModel
from swarm_gnc.safety.constraints.obstacle import Obstacle

_USED = 0.6  # of the room: the rest is for the arrival, and for holding without constant thrust
_SHARES = np.linspace(1, 0, 41)


def margin_share(
    coasting: CoastModel, obstacles: Sequence[Obstacle], separation_m: float, goals: Sequence[Goal]
) -> float:
    """Return the largest share of the margin that the coasts from a formation's goals can keep.

    An obstacle that only passes by does not count, since it can be dodged.
    """
    if not (goals := [each for each in goals if each.definite]):
        return 1.0
    model, length, time_s = coasting.model, coasting.length, goals[0].deadline_s
    held = np.array([each.states(time_s, length) for each in goals])
    first = coasting.along(time_s, held[0, :2], np.zeros(3), coasting.settled)[0]
    spreads_m = MARGIN_SIGMAS * np.sqrt(first.variances[0, :, 0]) / _USED
    coasts = model.coasts(np.full(len(goals), model.steps(time_s)), held[:, 0], length)[:, 1:, :3]
    keep_outs = [
        (track[1:, :3], each.semi_axes_m, -1)
        for each in obstacles
        if np.ptp((track := each.centre.states(time_s, length))[:, :3], axis=0).max()
        < each.radius_m
    ]
    if separation_m:
        keep_outs += [(path[1:, :3], np.full(3, separation_m), j) for j, path in enumerate(held)]
    tried = 0
    for path, semi_axes_m, owner in keep_outs:
        offsets = (coasts - path)[np.arange(len(goals)) != owner]
        while _SHARES[tried]:
            axes_m = semi_axes_m + _SHARES[tried] * spreads_m
            if (np.linalg.norm(offsets / axes_m, axis=-1) >= 1).all():
                break
            tried += 1
    return float(_SHARES[tried])
