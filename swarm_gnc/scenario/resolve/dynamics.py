"""The plant's equations of motion, which satellites and coasting bodies share."""

from dataclasses import replace
from functools import partial

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.high_fidelity.forces import REENTRY_ALTITUDE_M
from swarm_gnc.dynamics.high_fidelity.propagator import HighFidelityPropagator
from swarm_gnc.dynamics.mean_elements import coast_mean, mean_to_inertial
from swarm_gnc.dynamics.models.calibrated import Advance, CalibratedModel
from swarm_gnc.dynamics.models.exact import ExactModel
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.dynamics.models.roe_map import MeanRoeMap
from swarm_gnc.dynamics.propagation import Propagator
from swarm_gnc.scenario.errors import ScenarioError
from swarm_gnc.scenario.resolve.propagator import propagator_for
from swarm_gnc.scenario.schema.formations import Bounded
from swarm_gnc.scenario.schema.scenario import Scenario

# Of the run. Multiples of the golden ratio cover it evenly, and never alias with the orbit.
_PROBES = np.arange(1, 14) * (5**0.5 - 1) / 2 % 1
_PROBE_FACTOR, _LEAST_SHARE = 2.0, 0.05  # for the peaks that the probes miss, and for burns


def linear_model(scenario: Scenario) -> Model:
    """Return the linear guidance model that goes with the plant."""
    orbit, step_s = scenario.orbit.elements(), scenario.step_s
    if scenario.plant.model == "cw":
        # A bounded swarm drifts freely, to where the usual margins would exceed its own size.
        kind = ExactModel if _drifts(scenario) else Model
        return kind(replace(orbit, eccentricity=0.0), step_s)
    mean_states, duration_s = scenario.plant.model == "mean_j2", scenario.duration_s
    model: Model = CalibratedModel(
        orbit, step_s, mean_states, duration_s, lambda count: body_dynamics(scenario, model, count)
    )
    return model


def pair_error_share(scenario: Scenario, model: Model, starts: Floats) -> float:
    """Return how much of the model's error bound two satellites must keep between them.

    The bound grows with the distance from the reference, and is loose. A bounded swarm goes far,
    and would spend most of its fuel on that margin. So there it is measured, on the mean's coast.
    """
    if not _drifts(scenario):
        return 1.0
    mean = model.to_hill(0, model.to_own(0, starts).mean(axis=0))[0]
    advance, no_thrust, shares = body_dynamics(scenario, model, 1), np.zeros((1, 3)), []
    for part in _PROBES:
        time_s = model.step_s * int(part * model.steps(scenario.duration_s))
        state = model.carry(0.0, mean, time_s)[None]
        error = advance(time_s, state, no_thrust) - model.advance(time_s, state, no_thrust)
        shares.append(np.linalg.norm(error[0, :3]) / model.step_error_m(state[0]))
    return float(np.clip(_PROBE_FACTOR * max(shares), _LEAST_SHARE, 1.0))


def _drifts(scenario: Scenario) -> bool:
    shapes = scenario.formation, *(leg.formation for leg in scenario.later_formations)
    return any(isinstance(shape, Bounded) for shape in shapes)


def plant_propagator(
    scenario: Scenario, model: Model, ballistic_kg_m2: Floats | None = None
) -> Propagator:
    """Return the plant's. On `cw` it gives only the circular reference, and `mean_j2` has none."""
    if scenario.plant.model == "cw":
        return Propagator(model.orbit, j2=False)
    blocks = scenario.orbit, scenario.plant, scenario.vehicle
    return propagator_for(*blocks, ballistic_kg_m2, drag_in_place=bool(scenario.by_drag))


def reference_states(scenario: Scenario, model: Model, times_s: Floats) -> Floats:
    """Return the (K, 6) inertial states of the plant's reference, which carries the Hill frame."""
    if scenario.plant.model == "cw":
        return model.orbit.inertial_state(times_s)
    if scenario.plant.model == "mean_j2":
        return mean_to_inertial(coast_mean(model.orbit.elements(), times_s), j2=False)
    return plant_propagator(scenario, model).reference_motion(times_s)[0]


def body_dynamics(scenario: Scenario, model: Model, count: int) -> Advance:
    """Return the true motion of so many bodies, which have the drag of the shared `vehicle`."""
    ballistic_kg_m2 = np.full(count, scenario.vehicle.ballistic_coefficient_kg_m2)
    return plant_dynamics(scenario, model, ballistic_kg_m2)


def plant_dynamics(scenario: Scenario, model: Model, ballistic_kg_m2: Floats) -> Advance:
    """Return the true motion of bodies with (N,) ballistic coefficients."""
    plant, orbit, step_s = scenario.plant, model.orbit, model.step_s
    if plant.model == "cw":
        return model.linear.advance
    if plant.model == "mean_j2":
        return MeanRoeMap(orbit, step_s, j2=True, short_period=False).advance
    propagator = plant_propagator(scenario, model, ballistic_kg_m2)
    if isinstance(propagator, HighFidelityPropagator):
        return partial(_advance_in_orbit, scenario, propagator)
    return lambda time_s, states, thrust: propagator.advance(time_s, states, thrust, step_s)


def _advance_in_orbit(
    scenario: Scenario,
    propagator: HighFidelityPropagator,
    time_s: float,
    states: Floats,
    accelerations: Floats,
) -> Floats:
    """Fly a step. Raises ScenarioError at a re-entry within the run, which is not modelled."""
    later, end_s = (
        propagator.advance(time_s, states, accelerations, scenario.step_s),
        time_s + scenario.step_s,
    )
    if end_s <= scenario.duration_s and propagator.reentered(end_s, later):
        cause = f"a satellite re-enters (below {REENTRY_ALTITUDE_M / 1e3:g} km) at {end_s:g} s"
        remedy = "raise the orbit, its thrust or its ballistic_coefficient_kg_m2"
        raise ScenarioError(scenario.source, "plant", f"{cause}; {remedy}")
    return later
