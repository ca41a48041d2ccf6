"""Monitor: how much thrust a satellite has, whether it may use it, and what is wrong."""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.protocol import Plan
from swarm_gnc.messages import Fuel
from swarm_gnc.navigation.filter import MARGIN_SIGMAS, StateEstimate
from swarm_gnc.scenario.resolve.mission import FlightRules
from swarm_gnc.scenario.resolve.spacecraft import Spacecraft

STATE_STALE = "state_stale"
OUT_OF_FUEL = "out_of_fuel"
WEAK_THRUST = "weak_thrust"
MODEL_RANGE = "model_range"
DROPPED_OUT = "dropped_out"
BURN_LIMIT = "burn_limit_overruled"

WEAK_SCALE = 0.85  # a thrust scale below this is a fault: five times a usual thrust error of 3 %
DEAD_SCALE = 0.02  # below this, a thruster counts as dead
_SCALE_DEADBAND = 0.05  # a smaller relative change is not worth a new plan
# A dead thruster is fired this often, to see whether it works again. The pulse is so many times the
# uncertainty of the velocity, which trips the filter's gate, and at least the default tolerance.
_TEST_STEPS, _TEST_UNCERTAINTIES, _LEAST_TEST_M_S = 10, 4, 0.01


class Monitor:
    """Keeps the thrust scale that guidance plans with."""

    def __init__(self, rules: FlightRules, craft: Spacecraft) -> None:
        self._rules, self._craft = rules, craft
        self._range_m = craft.controller.model(rules.model).range_m
        self.thrust_scale = 1.0
        self.reading_fault = ""

    def update_thrust_scale(self, estimate: StateEstimate) -> bool:
        """Follow the filter's estimate, and say whether the scale changed.

        It falls by at most half in one step, so that one lost command cannot end a flight.
        """
        scale = min(max(estimate.thrust_scale, self.thrust_scale / 2, DEAD_SCALE), 1.0)
        changed = abs(scale / self.thrust_scale - 1) > _SCALE_DEADBAND
        self.thrust_scale = scale if changed else self.thrust_scale
        return changed

    def delivered(self, estimate: StateEstimate) -> float:
        """Return the share of a command that is expected to act."""
        return max(estimate.thrust_scale, (1 - _SCALE_DEADBAND) * self.thrust_scale)

    def stale(self, estimate: StateEstimate) -> bool:
        """Say whether the state is too old to thrust on. Over a lossy link, it never is."""
        old = estimate.age_steps > self._rules.stale_after_steps
        return old and self._craft.state_link.perfect

    def can_thrust(self, estimate: StateEstimate, fuel: Fuel) -> bool:
        """Say whether there are fuel, a working thruster and a usable state."""
        return fuel.reserve_m_s > 0 and self.thrust_scale > DEAD_SCALE and not self.stale(estimate)

    def test_pulse(self, step: int, estimate: StateEstimate, fuel: Fuel) -> Floats:
        """Return the (K, 3) accelerations to command while there is no thrust to plan with.

        A dead thruster is tested across the orbit's plane if possible, which starts no drift.
        """
        accelerations, vehicle = np.zeros((_TEST_STEPS, 3)), self._craft.vehicle
        if fuel.reserve_m_s > 0 and not self.stale(estimate):
            noise_m_s = MARGIN_SIGMAS * self._craft.navigation.sensor.covariance[3, 3] ** 0.5
            detectable_m_s = _TEST_UNCERTAINTIES * max(estimate.uncertainty_m_s, noise_m_s)
            pulse_m_s = max(detectable_m_s, vehicle.min_impulse_n_s / fuel.mass_kg, _LEAST_TEST_M_S)
            axis = np.flatnonzero(vehicle.axes)[-1]
            accelerations[-step % _TEST_STEPS, axis] = pulse_m_s / self._rules.model.step_s
        return accelerations

    def in_range_from(self, plan: Plan) -> int:
        """Return the sample from which a plan stays within the range of its model."""
        beyond = np.flatnonzero(np.abs(plan.states[:, :3]) > self._range_m)
        return int(beyond[-1]) // 3 + 1 if len(beyond) else 0

    def fault(self, estimate: StateEstimate, fuel: Fuel, plan_fault: str, too_far: bool) -> str:
        """Return the most severe fault."""
        return (
            self.reading_fault
            or STATE_STALE * (estimate.age_steps > 0 and self._craft.state_link.perfect)
            or OUT_OF_FUEL * bool(fuel.reserve_m_s <= 0)
            or WEAK_THRUST * (self.thrust_scale < WEAK_SCALE)
            or plan_fault
            or MODEL_RANGE * too_far
        )
