import numpy as np
import pytest
from laboratory import planar_pose

from swarm_gnc.control.protocol import Plan
from swarm_gnc.messages import Announcement
from swarm_gnc.navigation.full_state import FullStateSensor
from swarm_gnc.nodes.supervision.braking_prediction import predicted_plan
from swarm_gnc.nodes.transport.plan_inbox import PlanInbox
from swarm_gnc.onboard.neighbour_plans import NeighbourPlans
from swarm_gnc.safety.traffic import RightOfWay
from swarm_gnc.scenario import load_scenario
from swarm_gnc.scenario.resolve.mission import Setup


def test_the_others_expect_a_lost_vehicle_to_drift_straight_whatever_its_pilot_says():
    setup = Setup(load_scenario("table"))
    drive = setup.scenario.testbed.drive(setup.model.mean_motion, setup.step_s)
    drive.arm(0.0)
    for time_s in np.arange(200) / 100:
        drive.take_pose(time_s, planar_pose(0, 1, 0.1 * time_s, 0))
    assert predicted_plan(setup.model, 0, drive, 2.0) is None
    drive.command(2.6)

    inbox = PlanInbox(3, np.inf, lockstep=False)
    neighbours = NeighbourPlans(setup.rules, FullStateSensor())
    inbox.add(3, predicted_plan(setup.model, 0, drive, 2.6), True)
    elsewhere = Plan(150, np.zeros((9, 3)), np.zeros((10, 6)))
    inbox.add(3, Announcement(setup.stamp_ns(3), 0, RightOfWay(0, 0), elsewhere, False), True)
    neighbours.post(filter(None, inbox.unread()))
    expected = neighbours.traffic(3, 7, {}).path_of(0)
    line = [[1, 0.1 * time_s] for time_s in range(3, 11)]
    assert expected[:, :2] / 15 == pytest.approx(np.array(line), abs=1e-3)
