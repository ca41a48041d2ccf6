"""How much of its goal's tolerances a satellite may use, given what it knows of itself."""

import math
from dataclasses import dataclass, replace

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.control.holding.deadband import Deadband
from swarm_gnc.control.protocol import Surroundings
from swarm_gnc.control.response_time import response_steps
from swarm_gnc.dynamics.models.model import Forecast, Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.navigation.filter import MARGIN_SIGMAS
from swarm_gnc.vehicle.vehicle import Vehicle

WATCHED_STEPS = 8  # a plan is kept while it holds for so long, which leaves time to correct it
_RETURN_STEPS = 4  # back from the edge of the deadband; fewer need larger burns
ROUNDING = 0.005  # of the tolerance, kept free for the solver's accuracy
# Plans keep this many uncertainties inside the tolerance, and are renewed at one. The gap between
# the two is the hysteresis that keeps noise from calling for a new plan in every step.
_PLANNED_MARGIN = 1.6
_LEAST_DEADBAND = 0.3  # of the tolerance, however large the uncertainty: less would chase noise

# Of a plan over orbits; chosen by trial.
_NODES_AN_ORBIT = 18  # the least at which thrust is offered and the deadband asked for
_COARSE_RAD = 0.5  # of the orbit: in a longer step, a plan could swing out between the samples
_MOST_BULGE = 0.4  # of the deadband: a goal that needs more cannot be held from the nodes
_MARGIN_SIGMAS, _MOST_MARGIN = 3, 0.5  # of the prediction after a cycle, and of the deadband
_MARGIN_PRICE = 2.0  # times n: four times what moving the relative eccentricity by as much costs


def node_stride(model: Model) -> int:
    """Return the steps between the nodes of a plan over orbits."""
    return max(int(math.tau * model.orbit.time_scale_s / _NODES_AN_ORBIT / model.step_s), 1)


@dataclass(frozen=True, eq=False)
class UsableTolerances:
    """Those of one satellite at one time."""

    model: Model
    vehicle: Vehicle
    time_s: float
    goal: Goal
    around: Surroundings

    def if_certain(self) -> tuple[Floats, Floats]:
        """Return the (2,) `radii` before the uncertainty is taken off, and the least that stay."""
        tolerances = np.array([self.goal.position_m, self.goal.velocity_m_s])
        return tolerances - self._reserved(), _LEAST_DEADBAND * tolerances

    def radii(self, margins: float) -> Floats:
        """Return the (2,) position and velocity tolerances that are left after the uncertainty."""
        around, tolerances = self.around, np.array([self.goal.position_m, self.goal.velocity_m_s])
        used = np.array([around.uncertainty_m, around.uncertainty_m_s]) + self._reserved()
        return np.maximum(tolerances - margins * used, _LEAST_DEADBAND * tolerances / margins)

    def _reserved(self) -> Floats:
        """Return the (2,) parts of the tolerances that go to rounding and to errors of thrust."""
        # A burn cancels at most a step's pull on the goal, and reverses a drift at the tolerance.
        around, step_s = self.around, self.model.step_s
        error_m_s = MARGIN_SIGMAS * around.thrust_error
        if error_m_s:
            burn_m_s = math.hypot(*self.goal.point.holding(self.time_s, 1)[0]) * step_s
            error_m_s *= burn_m_s + 2 * self.goal.velocity_m_s
        error_m = error_m_s * (around.lag_steps + 0.5) * step_s
        return np.array(
            [
                ROUNDING * self.goal.position_m + error_m,
                ROUNDING * self.goal.velocity_m_s + error_m_s,
            ]
        )

    def deadband(self, forecast: Forecast) -> Deadband:
        """Plans keep further in than they must, so that noise seldom calls for a new one."""
        model, free, first = self.model, forecast.free, self.model.steps(self.time_s)
        errors, ahead = self.goal.error(self.time_s, free), np.arange(len(free))
        radius_m, radius_m_s = self.radii(margins=_PLANNED_MARGIN)
        beyond_m = np.clip(np.linalg.norm(errors[0, :3]), radius_m, self.goal.position_m) - radius_m
        radii_m = radius_m + beyond_m * np.maximum(1 - ahead / _RETURN_STEPS, 0) ** 2
        # While it can do little about a drift, it may use half of the hysteresis.
        slow = slice(response_steps(model, self.vehicle))
        radii_m[slow] = radii_m[slow].clip(self.radii((1 + _PLANNED_MARGIN) / 2)[0])
        projections = None
        if not self.goal.constrained.all():
            slopes = model.to_hill(first + ahead, model.to_own(first + ahead, free))[1]
            projections = (slopes * self.goal.constrained) @ np.linalg.inv(slopes)
        due_steps = model.steps(self.goal.end_s - self.time_s)
        return Deadband(errors, projections, ahead[:-1], radii_m, radius_m_s, due_steps)

    def long_deadband(self, forecast: Forecast, spread_m: float) -> Deadband:
        """Return the deadband at the nodes, with a margin for a prediction of that 1σ."""
        deadband, stride = self.deadband(forecast), node_stride(self.model)
        steps, radii_m, radius_m_s = deadband.steps, deadband.radii_m.copy(), deadband.radius_m_s
        turn_rad = stride * self.model.step_s / self.model.orbit.time_scale_s
        shrunk = math.cos(turn_rad / 2) if stride > 1 else 1.0  # an ellipse bulges between nodes
        radii_m[WATCHED_STEPS:] *= shrunk
        ends = np.isin(steps + 1, [len(steps), deadband.due_steps])
        steps = steps[(steps % stride == 0) | (steps < WATCHED_STEPS) | ends]
        bulges_m = np.minimum(self._bulges_m(np.append(0, steps + 1)), _MOST_BULGE * radii_m)
        radii_m -= bulges_m
        # A coast within the radius is slower than the sum of these.
        orbiting_m_s = 2 * deadband.radii_m[-1] * shrunk / self.model.orbit.time_scale_s
        pulled_m_s = 4 * bulges_m.max() / (stride * self.model.step_s)
        binds = radius_m_s < orbiting_m_s + pulled_m_s
        if binds and pulled_m_s > (1 - shrunk) * radius_m_s:  # It is fastest just before a burn.
            steps = np.union1d(steps, deadband.steps[stride - 1 :: stride])
        return replace(
            deadband,
            steps=steps,
            radii_m=radii_m,
            radius_m_s=radius_m_s * shrunk if binds else math.inf,
            between_samples=turn_rad > _COARSE_RAD,
            margin_m=min(_MARGIN_SIGMAS * spread_m, _MOST_MARGIN * deadband.radii_m[-1]),
            margin_price_per_s=_MARGIN_PRICE * self.model.mean_motion,
        )

    def _bulges_m(self, nodes: Ints) -> Floats:
        """Return for each sample how far the goal's pull bends a coast off the chords beside it.

        The nodes are the bounded samples, from 0 to the last.
        """
        pulls = self.goal.point.holding(self.time_s, nodes[-1]) * self.model.step_s**2
        moved = np.vstack([np.zeros(3), (pulls.cumsum(axis=0) - pulls / 2).cumsum(axis=0)])
        samples = np.arange(len(moved))
        chords = np.column_stack([np.interp(samples, nodes, axis[nodes]) for axis in moved.T])
        spans_m = np.maximum.reduceat(np.linalg.norm(moved - chords, axis=1), nodes[:-1])
        return np.interp(samples, nodes, np.maximum(np.append(spans_m, 0), np.append(0, spans_m)))
