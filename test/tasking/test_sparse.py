"""Large swarms, against the Hungarian method on a matrix of which every entry is solved."""

import pickle

import numpy as np
import pytest
from missions import mission
from reckoning import least_delta_v, mean_motion
from scipy.optimize import linear_sum_assignment

from swarm_gnc import ScenarioError, assign, estimate_delta_v
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.assignment.refinement import answer_requests
from swarm_gnc.messages import State, Status
from swarm_gnc.scenario.checks import geometry
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.tasking import cost_estimator
from swarm_gnc.tasking.coordinator import Coordinator
from swarm_gnc.transfer import sparse_floor

STEP_S, STEPS = 300, 8  # few steps, so that solving every move is quick


def swarm(count, slots, own=lambda i: {}, **keys):
    """Return satellites in a cube, and destinations in a smaller one."""
    random = np.random.default_rng(0)
    starts, ends = random.uniform(-900, 900, (count, 3)), random.uniform(-200, 200, (slots, 3))
    satellites = [{"position_m": each} | own(i) for i, each in enumerate(starts)]
    times = {"step_s": STEP_S, "arrive_by_s": STEPS * STEP_S, "duration_s": STEPS * STEP_S}
    return mission(satellites, ends, safety={"min_separation_m": 0}, **times | keys)


def every_move(scenario):
    """Return the matrix of a small swarm's method, which gives each move to HiGHS or Clarabel."""
    setup = Setup(scenario)
    request = Coordinator(setup)._fleet.request(0, 0, None)
    pricing = cost_estimator.Pricing(setup, request)
    return pricing.refine(np.argwhere(~pricing.floor.exact)).shown_m_s(request.reserves_m_s)


def hungarian(costs):
    chosen = costs[linear_sum_assignment(np.minimum(costs, 1e6))]
    return np.isfinite(chosen).sum(), chosen[np.isfinite(chosen)].sum()


def mixed(i):
    kinds = [{}, {"mass_kg": 100 + i}, {"no_thrust_s": [[0, 600]]}, {"max_thrust_n": [0, 2, 1]}]
    return {"thrusters": "steerable"} if i == 5 else kinds[i % 4]


@pytest.mark.parametrize(
    ("count", "slots", "own", "keys"),
    [
        (70, 40, lambda i: {"destination": f"d{i + 3}"} if i < 5 else {}, {}),
        (40, 70, mixed, {}),
        (51, 51, lambda i: {"reserve_m_s": 0.01 if i < 2 else 3 + i / 8}, {}),
        (51, 51, lambda i: {}, {"assignment": {"weights": {"distance": 0.002, "reserve": 40}}}),
    ],
    ids=["pins and spares", "mixed vehicles and free slots", "low reserves", "weights"],
)
def test_the_total_is_within_the_gap_of_the_optimum(count, slots, own, keys):
    scenario = swarm(count, slots, own, **keys)
    choice, full = assign(scenario), every_move(scenario)
    assert (choice.delta_v_m_s <= full + 1e-6).all()
    assert choice.delta_v_m_s[choice.exact] == pytest.approx(full[choice.exact], rel=1e-6)
    assert choice.exact.mean() < 0.25

    weights, pins = scenario.assignment.weights, Setup(scenario).leg().pins
    starts, ends = (
        np.array([p.position_m for p in each]) for each in (scenario.satellites, scenario.slots())
    )
    costs = full * (1 + weights.reserve / 50) + weights.distance * np.linalg.norm(
        starts[:, None] - ends, axis=2
    )
    for i in np.flatnonzero(pins != SPARE):
        costs[i, np.arange(slots) != pins[i]] = costs[np.arange(count) != i, pins[i]] = np.inf
    taken = [
        (i, choice.destinations.index(d)) for i, d in enumerate(choice.assignment.values()) if d
    ]
    pairs, optimum = hungarian(costs)
    assert len({j for _, j in taken}) == len(taken) == pairs
    assert costs[tuple(np.transpose(taken))].sum() <= 1.001 * optimum
    if pairs < min(count, slots):
        assert "s1 lacks fuel" in choice.reason
    elif not keys:
        assert optimum / 1.001 <= choice.lower_bound_m_s <= optimum + 1e-6


def test_the_programs_equal_independent_ones_on_any_number_of_cores(monkeypatch):
    scenario, results = swarm(60, 60), []
    monkeypatch.setattr(sparse_floor, "_BLOCK", 16 * 3 * STEPS)  # several batches
    for cores in "1", "3":
        monkeypatch.setenv("SWARM_GNC_CORES", cores)
        results.append(pickle.loads(pickle.dumps(assign(scenario))))
    assert results[0].to_json() == results[1].to_json()
    estimates = estimate_delta_v(scenario)
    for matrix in results[0], estimates:
        for i, j in np.argwhere(matrix.exact)[::12]:
            start, end = (
                [*p.position_m, 0, 0, 0] for p in (scenario.satellites[i], scenario.slots()[j])
            )
            least = least_delta_v(mean_motion(300), STEP_S, [0.01] * STEPS, start, end)
            assert matrix.delta_v_m_s[i, j] == pytest.approx(least, rel=1e-6)


def test_a_dropout_is_replaced_with_no_request_for_a_matrix():
    scenario = swarm(56, 50)
    setup, full = Setup(scenario), every_move(scenario)
    coordinator, nothing = Coordinator(setup), [None] * 56
    states = [State(0, craft.start) for craft in setup.crafts]
    first = answer_requests(coordinator.step(0, states, nothing, nothing), pytest.fail)
    lost = first.destinations.index(0)
    statuses = [Status(0, "dead") if i == lost else None for i in range(56)]
    second = answer_requests(coordinator.step(0, states, nothing, statuses), pytest.fail)
    assert (second.epoch, second.destinations[lost]) == (2, SPARE)
    assert set(second.destinations) == {SPARE, *range(50)}
    total = sum(full[i, j] for i, j in enumerate(second.destinations) if j != SPARE)
    assert total <= 1.001 * hungarian(np.delete(full, lost, axis=0))[1]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"assignment": {"method": "priority"}}, "assignment.method 'priority' needs the price"),
        ({"controller": {"type": "mpc"}}, "the controller 'mpc' needs the price of each of 3600"),
    ],
)
def test_what_needs_a_matrix_is_refused_beyond_a_limit(keys, cause, monkeypatch):
    monkeypatch.setattr(geometry, "MAX_MATRIX_PAIRS", 3000)
    swarm(60, 60)
    with pytest.raises(ScenarioError, match=cause):
        swarm(60, 60, **keys)


def test_a_place_that_no_spare_can_reach_by_the_end_stays_empty_and_nobody_moves():
    scenario = swarm(56, 50, duration_s=(STEPS + 2) * STEP_S)
    setup = Setup(scenario)
    coordinator, nothing = Coordinator(setup), [None] * 56
    first = answer_requests(coordinator.step(0, nothing, nothing, nothing), pytest.fail)
    # In the 600 s that are left, 0.01 m/s² moves a satellite by about a kilometre.
    places = [
        [0, 9000, 0] if j == SPARE else scenario.slots()[j].position_m for j in first.destinations
    ]
    states = [State(setup.stamp_ns(STEPS), np.array([*each, 0, 0, 0])) for each in places]
    lost = first.destinations.index(0)
    statuses = [Status(0, "dead") if i == lost else None for i in range(56)]
    second = answer_requests(coordinator.step(STEPS, states, nothing, statuses), pytest.fail)
    assert second.destinations == tuple(SPARE if j == 0 else j for j in first.destinations)
    assert second.shortfall.startswith("no feasible assignment fills d1")
    assert "lacks thrust or time" in second.shortfall
