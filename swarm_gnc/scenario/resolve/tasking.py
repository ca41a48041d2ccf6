"""Whether a leg's assignment is chosen from a matrix of all prices, or from a few candidates."""

from swarm_gnc.assignment.refinement import EXACT_PAIRS
from swarm_gnc.scenario.resolve.mission import Leg, Setup


def is_sparse(setup: Setup, leg: Leg) -> bool:
    """Say whether a leg is assigned with no matrix."""
    return len(setup.names) * len(leg.goals) > EXACT_PAIRS and not need_of_matrix(setup, leg)


def need_of_matrix(setup: Setup, leg: Leg) -> str:
    """Return what takes the price of every move, in words, or "" if nothing does."""
    scenario, block = setup.scenario, setup.scenario.assignment
    if block.method != "min_total":
        return f"assignment.method {block.method!r}"
    if not leg.priced:
        return ""
    if block.cost != "rollout":
        return f"assignment.cost {block.cost!r}"
    if any(craft.drag for craft in setup.crafts):
        return "steering by drag"
    for craft in setup.crafts:
        if not craft.controller.traits.attains_floor:
            return f"the controller {scenario.controller_of(scenario.satellites[craft.index])[0]!r}"
    return "" if all(goal.definite for goal in leg.goals) else "a destination with free elements"
