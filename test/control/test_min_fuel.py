import numpy as np
from reckoning import least_delta_v, mean_motion

from swarm_gnc.control.min_fuel import MinFuel
from swarm_gnc.control.protocol import LATE, Plan, Surroundings
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.goals.goal import Goal
from swarm_gnc.goals.points import Point
from swarm_gnc.vehicle.vehicle import Vehicle


def test_a_wait_for_traffic_ends_when_the_traffic_has_gone():
    model, start = Model(Orbit(6678137.0), 60), np.eye(6)[1] * 500
    soonest = next(
        k
        for k in range(2, 30)
        if least_delta_v(mean_motion(300), 60, [0.01] * k, start, 0) < np.inf
    )
    waiting = Surroundings(previous=Plan(0, np.zeros((30, 3)), np.zeros((31, 6)), LATE))
    goal = Goal(Point(model, np.zeros(6)), 60, 6000, 1, 0.01)
    plan = MinFuel(MinFuel.Settings(), model, Vehicle(100, 1)).plan(0, start, goal, waiting)
    assert (len(plan.accelerations), plan.fault) == (soonest, LATE)


def test_the_time_to_correct_the_last_burn_is_regained_after_a_late_plan():
    model, start = Model(Orbit(6678137.0), 60), np.eye(6)[1] * 500
    goal = Goal(Point(model, np.zeros(6)), 3000, 6000, 1, 0.01)
    controller = MinFuel(MinFuel.Settings(), model, Vehicle(100, 1))
    first = controller.plan(0, start, goal, Surroundings(thrust_error=0.02))
    assert len(first.accelerations) == 48
    late = Plan(0, np.zeros((60, 3)), np.zeros((61, 6)), LATE)
    again = controller.plan(0, start, goal, Surroundings(previous=late, thrust_error=0.02))
    assert len(again.accelerations) == 48
