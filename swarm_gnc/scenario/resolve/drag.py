"""The air that a fleet steers by: as the plant has it, and as guidance first takes it to be."""

import numpy as np

from swarm_gnc.dynamics.models.drag_model import DragModel
from swarm_gnc.dynamics.models.roe_map import MeanRoeMap, RoeMap
from swarm_gnc.scenario.resolve.propagator import propagator_for
from swarm_gnc.scenario.schema.scenario import Scenario

_SAMPLES = 360  # of the first orbit


def true_drag_model(scenario: Scenario, roe_map: RoeMap) -> DragModel:
    """Return the model in the plant's own air, at its mean density in the first orbit."""
    propagator = propagator_for(scenario.orbit, scenario.plant, scenario.vehicle)
    times_s = np.linspace(0, propagator.orbit.period_s, _SAMPLES, endpoint=False)
    return _model(scenario, roe_map, float(propagator.density_kg_m3(times_s).mean()))


def onboard_drag_model(scenario: Scenario, roe_map: RoeMap) -> DragModel:
    """Return the model that filters and prices begin with."""
    believed = scenario.navigation.density_kg_m3
    return _model(scenario, roe_map, believed) if believed else true_drag_model(scenario, roe_map)


def _model(scenario: Scenario, roe_map: RoeMap, density_kg_m3: float) -> DragModel:
    assert isinstance(roe_map, MeanRoeMap)  # as on every plant that has drag
    uniform = scenario.plant.density_kg_m3 is not None
    return DragModel(roe_map, scenario.orbit.elements().inclination_rad, density_kg_m3, uniform)
