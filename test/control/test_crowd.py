import numpy as np
from scipy.interpolate import CubicHermiteSpline

from swarm_gnc.control.min_fuel import MinFuel
from swarm_gnc.control.protocol import Surroundings
from swarm_gnc.dynamics.models.exact import ExactModel
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.goals.goal import Goal
from swarm_gnc.goals.points import Point
from swarm_gnc.safety.limits import Limits
from swarm_gnc.safety.traffic import RightOfWay, Track, Traffic
from swarm_gnc.vehicle.vehicle import Vehicle

MODEL = ExactModel(Orbit(6828137.0), 60)


def test_a_path_goes_round_a_cluster_whose_gaps_are_too_narrow():
    start, goal = (
        np.array([300.0, -900, 200, 0, 0, 0]),
        Goal(Point(MODEL, np.zeros(6)), 3600, 3600, 1, 0.01),
    )

    def planned(around):
        return MinFuel(MinFuel.Settings(), MODEL, Vehicle(100, 1)).plan(0, start, goal, around)

    direct = planned(Surroundings())
    lattice = 14 * (np.argwhere(np.ones((4, 4, 4))) - 1.4) + direct.states[30, :3]
    others = [
        Track(RightOfWay(i, i), np.tile([*p, 0, 0, 0], (101, 1))) for i, p in enumerate(lattice)
    ]
    traffic = Traffic(MODEL, 0, others, 10)
    plan = planned(Surroundings(Limits(10), traffic, RightOfWay(99, 99)))
    assert (plan.fault, len(plan.accelerations)) == ("", 60)
    path = CubicHermiteSpline(60 * np.arange(61), plan.states[:, :3], plan.states[:, 3:])
    assert np.linalg.norm(path(np.arange(3600))[:, None] - lattice, axis=2).min() >= 10
    # Moving a relative orbit by the cluster's width costs about that width times the mean motion.
    extra_m_s = 60 * (np.abs(plan.accelerations).sum() - np.abs(direct.accelerations).sum())
    assert extra_m_s < 4 * 62 * MODEL.mean_motion
