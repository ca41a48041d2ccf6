"""Who is sent which plans, and what a receiver does without one. The range is 1000 m."""

import numpy as np
import pytest

from swarm_gnc.control.protocol import Plan
from swarm_gnc.messages import Announcement
from swarm_gnc.nodes.transport.plan_inbox import PlanInbox
from swarm_gnc.nodes.transport.plan_routing import Batch, PlanRouter, Withheld
from swarm_gnc.safety.traffic import RightOfWay


def batch(step, places, step_m=0.0, round_=0):
    """Return the batch of satellites at along-track places, by index. None has no plan."""
    announcements = []
    for i, y_m in places.items():
        states = np.outer((y_m or 0) + step_m * np.arange(9), [0, 1, 0, 0, 0, 0])
        plan = None if y_m is None else Plan(step, np.zeros((8, 3)), states)
        announcements.append(Announcement(step, round_, RightOfWay(i, i), plan, True))
    return Batch.of(step, announcements, committed=False)


def withheld(whole):
    (each,), (position_m,) = whole.announcements, whole.positions_m
    notice = Withheld(each.stamp_ns, each.round, each.right_of_way, None, True, position_m)
    return Batch(whole.step, False, [notice], whole.positions_m, whole.travels_m)


@pytest.mark.parametrize(
    ("peer", "sent"),
    [
        (batch(4, {2: 900, 3: 5000}), [True, False]),
        (batch(4, {2: None, 3: -2900}), [False, True]),
        (batch(4, {2: 1300, 3: 5000}), [False, False]),
        (batch(4, {2: 1300, 3: 5000}, step_m=-160), [True, False]),
        (batch(3, {2: 1300, 3: 5000}), [True, True]),
        (batch(4, {2: None, 3: None}), [True, True]),
    ],
    ids=["near", "one dropped out", "far", "approaching", "a batch is late", "overrun"],
)
def test_a_plan_is_withheld_only_from_those_known_to_be_out_of_range(peer, sent):
    router, own = PlanRouter(4, [0, 1], 1000), {0: 0, 1: -2000}
    assert router.routes(batch(5, own)) is None
    router.hear(peer)
    router.hear(batch(0, {2: 0, 3: 0}))  # kept since the start, and replayed
    assert {to: each.tolist() for to, each in router.routes(batch(5, own)).items()} == {2: sent}
    assert router.routes(batch(0, own)) is None


@pytest.mark.parametrize("lockstep", [True, False])
def test_a_plan_that_was_wrongly_withheld_is_taken_from_plans(lockstep):
    inbox, near = PlanInbox(3, 1000, lockstep), batch(5, {2: 1000})
    inbox.add_own(batch(5, {0: 0}))
    inbox.add_batch(withheld(batch(5, {1: 1001})))
    assert inbox.needs_single_plans  # Nothing has come from the third.
    inbox.add_batch(withheld(batch(5, {2: 1001})))
    assert not inbox.missing(range(3), 5, 0)
    assert inbox.of_round(1, 5, 0).revised
    assert not inbox.needs_single_plans

    inbox.add_batch(withheld(near))
    assert inbox.needs_single_plans == (not lockstep)  # Real time does not ask for a round.
    assert inbox.missing(range(3), 5, 0) == [2]
    assert inbox.needs_single_plans
    inbox.add(5, near.announcements[0], committed=False)
    assert inbox.of_round(2, 5, 0) is inbox.unread()[2] is near.announcements[0]
    inbox.add_own(batch(50, {0: 0}))
    assert not inbox.needs_single_plans


def test_in_lockstep_a_later_batch_does_not_stand_for_one_that_it_overtook():
    inbox = PlanInbox(2, 1000, lockstep=True)
    inbox.add_own(batch(5, {0: 0}))
    inbox.add_batch(batch(5, {1: 10}, round_=1))
    assert inbox.missing([1], 5, 0) == [1]
    assert inbox.needs_single_plans
