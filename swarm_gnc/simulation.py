"""Wire plant, estimator, coordinator and pilots into one loop, in one process."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from swarm_gnc.assignment.refinement import answer_requests
from swarm_gnc.evaluation.flight_log import FlightLog, Frame
from swarm_gnc.evaluation.verdict import Run, judge
from swarm_gnc.messages import Assignment, Status
from swarm_gnc.onboard.control_cycle import ControlCycle, CycleInputs
from swarm_gnc.plant.plant import Plant
from swarm_gnc.scenario import Scenario, load_scenario
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.tasking.bidding import Bidding
from swarm_gnc.tasking.coordinator import Coordinator
from swarm_gnc.tasking.cost_estimator import CostEstimator

_OBJECTS_A_STEP = 50  # for each satellite: more than its messages and plans, which last a step


def simulate(scenario: Scenario) -> Run:
    """Fly a scenario, and return the run with its verdict."""
    return fly_and_judge(Setup(load_scenario(scenario)))


def fly_and_judge(setup: Setup) -> Run:
    """Do the same with a scenario that has been resolved."""
    log = FlightLog(setup)
    for frame in fly(setup):
        log.add(frame)
    return judge(setup, log.flight())


def fly(setup: Setup) -> Iterator[Frame]:
    """Yield each step of the flight as it is flown."""
    plant, decide = Plant(setup), _decider(setup)
    cycle = ControlCycle(setup, range(len(setup.names)))
    statuses: Sequence[Status | None] = [None] * len(setup.names)
    with _collecting_after(_OBJECTS_A_STEP * len(setup.names)):
        for step in range(setup.last_step):
            assignment = decide(step, plant.states, plant.fuels, statuses)
            inputs = CycleInputs(
                step, plant.states, plant.fuels, assignment, setup.dropped_out(step)
            )
            outputs = cycle.run(inputs, exchange=lambda plans: plans)
            if not outputs.exchanged:
                cycle.hear(outputs.plans)
            statuses = outputs.statuses
            yield Frame(plant.advance(outputs.commands), assignment, statuses)
    yield Frame(plant.truth(), assignment)


@contextmanager
def _collecting_after(objects: int) -> Iterator[None]:
    """Let so many objects pile up before Python looks for cycles, which took a fifth of a step."""
    usual, *older = gc.get_threshold()
    if not 0 < usual < objects:
        yield
        return
    gc.set_threshold(objects, *older)
    try:
        yield
    finally:
        gc.set_threshold(usual, *older)


def _decider(setup: Setup) -> Callable[..., Assignment]:
    """Return what makes each step's assignment: the bidders, or coordinator and estimator."""
    if setup.scenario.assignment.distributed:
        return Bidding(setup, range(len(setup.names))).decide
    estimator, coordinator = CostEstimator(setup), Coordinator(setup)
    return lambda *news: answer_requests(coordinator.step(*news), estimator.answer)
