"""The guidance model that a scenario names, or that fits its plant."""

from collections.abc import Callable

import numpy as np

from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.dynamics.models.registry import GUIDANCE_MODELS
from swarm_gnc.dynamics.models.roe_map import RoeMap
from swarm_gnc.scenario.resolve.dynamics import linear_model
from swarm_gnc.scenario.schema.guidance import AUTO
from swarm_gnc.scenario.schema.scenario import Scenario


def guidance_model(scenario: Scenario, in_elements: bool, roe_map: Callable[[], RoeMap]) -> Model:
    """Return the fleet's model. With `in_elements`, a controller needs the one in elements."""
    linear, name = linear_model(scenario), scenario.guidance.model
    if name != AUTO:
        return GUIDANCE_MODELS[name](linear, roe_map)
    legs = None, *scenario.later_formations
    listed = [slot for leg in legs for slot in (leg or scenario).destinations or ()]
    free = any(None in (slot.roe_m or ()) for slot in listed)
    needed = in_elements or free or bool(scenario.by_drag)
    # A step of over an orbit is too long to guide by, and would take long to tabulate.
    if not needed and (scenario.plant.model == "cw" or linear.step_s > linear.orbit.period_s):
        return GUIDANCE_MODELS["linear"](linear, roe_map)
    model = GUIDANCE_MODELS["elements"](linear, roe_map)
    slots = [slot for leg in legs for slot in scenario.slots(leg)]
    states = [(*each.position_m, *each.velocity_m_s) for each in scenario.satellites]
    states += [
        (*each.position_m, *each.velocity_m_s) for each in (*scenario.safety.obstacles, *slots)
    ]
    try:
        model.to_own(0, np.array(states, dtype=float))
    except ValueError:  # something is on no closed orbit
        return model if needed else linear
    return model
