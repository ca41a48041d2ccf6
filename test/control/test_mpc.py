import numpy as np
import pytest
from missions import faults, mission
from reckoning import mean_motion, sampled
from scipy import linalg, optimize

from swarm_gnc import ScenarioError, simulate
from swarm_gnc.control.mpc import Mpc
from swarm_gnc.control.protocol import Surroundings
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.goals.goal import Goal
from swarm_gnc.goals.points import Point
from swarm_gnc.onboard.pilot import Pilot
from swarm_gnc.plant.plant import Plant
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.vehicle.registry import ACTUATORS
from swarm_gnc.vehicle.vehicle import Vehicle

MODEL = Model(Orbit(6678137.0), 60.0)
ORIGIN = Goal(Point(MODEL, np.zeros(6)), 6000, 9000, 1, 0.01)
FAR = np.array([-1747.0, -1675, 848, 0, 0, 0])
A, B = sampled(mean_motion(300), 60)


def plan(state, thrust_n=1.0, steerable=False, **settings):
    controller = Mpc(
        Mpc.Settings(**settings),
        MODEL,
        Vehicle(100, thrust_n, ACTUATORS["steerable" if steerable else "per_axis"]),
    )
    return controller.plan(0.0, np.array(state, dtype=float), ORIGIN, Surroundings())


def least_squares(state, limit, count, q, r, terminal):
    """The same program, condensed, by bounded-variable least squares."""
    powers = [np.linalg.matrix_power(A, k) for k in range(count + 1)]
    rows, targets = [np.sqrt(r) * np.eye(3 * count)], [np.zeros(3 * count)]
    for k in range(1, count + 1):
        root = np.sqrt(terminal if k == count else q)
        blocks = [powers[k - 1 - j] @ B if j < k else np.zeros((6, 3)) for j in range(count)]
        rows.append(root * np.hstack(blocks))
        targets.append(-root * powers[k] @ state)
    bounds = -limit, limit
    found = optimize.lsq_linear(np.vstack(rows), np.concatenate(targets), bounds, "bvls", 1e-15)
    return found.x.reshape(-1, 3)


@pytest.mark.parametrize("closed_form", [True, False], ids=["closed form", "OSQP"])
@pytest.mark.parametrize("thrust_n", [10.0, 0.8, 0.5])
def test_the_plan_is_the_optimum_of_the_program(thrust_n, closed_form, monkeypatch):
    if not closed_form:
        monkeypatch.setattr(Mpc, "_closed_form", lambda *_: None)
        monkeypatch.setattr("swarm_gnc.conic.ConicProgram.solve", lambda _: None)
    expected = least_squares(FAR, thrust_n / 100, 50, 1e-8, 1e3, 1e4)
    assert plan(FAR, thrust_n, terminal=1e4).accelerations == pytest.approx(expected, abs=2e-7)


def test_the_closed_form_and_the_solver_agree_at_the_published_terminal_weight(monkeypatch):
    fast = plan(FAR, 0.6).accelerations
    assert np.abs(fast).max() == pytest.approx(0.006)
    monkeypatch.setattr("swarm_gnc.control.mpc.saturation.Saturation.correct", lambda *_: None)
    assert plan(FAR, 0.6).accelerations == pytest.approx(fast, abs=2e-7)


def test_with_the_riccati_terminal_any_horizon_is_the_lqr():
    cost = linalg.solve_discrete_are(A, B, 1e-8 * np.eye(6), 1e3 * np.eye(3))
    expected = -np.linalg.solve(1e3 * np.eye(3) + B.T @ cost @ B, B.T @ cost @ A @ (FAR / 10))
    for count in (1, 7):
        first = plan(FAR / 10, terminal="dare", horizon_steps=count).accelerations[0]
        assert first == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("steerable", [False, True])
def test_a_hard_terminal_is_met_exactly(steerable):
    made = plan(FAR, 0.7, steerable, terminal="hard")
    assert not made.fault
    assert made.states[-1] == pytest.approx(np.zeros(6), abs=1e-2)


@pytest.mark.parametrize("thrust_n", [10.0, 0.5])
def test_past_the_control_horizon_the_last_move_is_held(thrust_n):
    moves = plan(FAR / 3, thrust_n, control_steps=20).accelerations
    assert moves[19:] == pytest.approx(np.tile(moves[19], (31, 1)), abs=1e-9)
    assert np.abs(moves[18] - moves[19]).max() > 1e-6


def test_it_settles_on_a_destination_that_is_no_equilibrium():
    run = simulate(
        mission([[0, 0, 0]], [[80, 0, 60]], controller={"type": "mpc"}, duration_s=18000)
    )
    assert run.summary["satellites"][0]["position_error_m"] < 1e-3


def test_limits_on_state_and_thrust_change_hold_in_flight():
    limits = {
        "max_velocity_m_s": 0.15,
        "max_position_m": [60, 1e3, 1e3],
        "max_thrust_change_n": 0.03,
    }
    controller = {"type": "mpc", "horizon_steps": 30} | limits
    run = simulate(mission([[0, 200, 0]], [[0, 0, 0]], controller=controller, duration_s=6000))
    assert run.summary["achieved"]
    assert np.abs(run.states[:, 0, 3:]).max() == pytest.approx(0.15, rel=1e-4)
    assert np.abs(run.states[:, 0, 0]).max() <= 60.001
    changes = np.diff(run.accelerations[:-1, 0], axis=0, prepend=np.zeros((1, 3)))
    assert np.abs(changes).max() == pytest.approx(3e-4, rel=1e-9)


@pytest.mark.parametrize("steerable", [False, True])
@pytest.mark.parametrize("terminal", [1e10, "dare", "hard"])
def test_a_feeble_thruster_far_away_saturates_and_never_exceeds_its_limit(terminal, steerable):
    made = plan([0, 1e4, 0, 0, 0, 0], 1e-3, steerable, terminal=terminal)
    loads = np.linalg.norm(made.accelerations, 2 if steerable else np.inf, axis=1)
    assert 0.99e-5 < loads[0] <= loads.max() <= 1e-5
    assert made.fault == ("infeasible" if terminal == "hard" else "")


@pytest.mark.parametrize(
    ("start", "settings"),
    [
        ({"position_m": [0, 600, 0]}, {"terminal": "hard", "horizon_steps": 6}),
        ({"position_m": [0, 100, 0], "velocity_m_s": [0, 0, 1.5]}, {"max_velocity_m_s": 0.5}),
    ],
)
def test_an_infeasible_step_is_named_and_the_flight_recovers(start, settings):
    run = simulate(
        mission([start], [[0, 0, 0]], controller={"type": "mpc"} | settings, duration_s=7200)
    )
    assert faults(run) == {("s1", "infeasible")}
    assert run.events[-1].kind == "recovery"
    assert run.summary["achieved"], run.summary["reason"]


@pytest.mark.parametrize(
    "start",
    [[-232, -1231, -70, -0.7, 0.2, -0.4], [48, -822, 910, -0.5, 0.6, 0.5], [0, 3e3, 0, 0, 0, 0]],
)
def test_a_goal_beyond_the_horizon_is_approached_within_the_speed_limit(start):
    made, state = plan(start, horizon_steps=20, max_velocity_m_s=0.8), np.array(start)
    assert not made.fault
    for acceleration in made.accelerations:
        state = A @ state + B @ acceleration
        assert np.abs(state[3:]).max() < 0.8001
    assert np.linalg.norm(state[:3]) < np.linalg.norm(start[:3]) - 500


def test_after_a_failed_solve_the_last_plan_flies_on(monkeypatch):
    setup = Setup(
        mission([[0, 200, 0]], [[0, 0, 0]], controller={"type": "mpc", "max_velocity_m_s": 0.1})
    )
    plant, pilot = Plant(setup), Pilot(setup.rules, setup.crafts[0])
    pilot.assign(setup.leg().goals[0])

    def step():
        pilot.observe(plant.step, plant.states, plant.fuels[0])
        pilot.propose()
        thrust, status = pilot.commit()
        plant.advance([thrust])
        return thrust.force_n, status.fault

    step()
    second = pilot.plan.accelerations[1] * 100
    with monkeypatch.context() as broken:
        broken.setattr("swarm_gnc.control.mpc.program.Program._run_osqp", lambda *_: None)
        broken.setattr("swarm_gnc.conic.ConicProgram.solve", lambda _: None)
        force_n, fault = step()
    assert (force_n, fault) == (pytest.approx(second), "solver_failed")
    assert step()[1] == ""


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"control_steps": 60}, "control_steps 60 exceeds"),
        ({"terminal": "soft"}, "soft"),
        ({"state_weight": [1, 2]}, "state_weight"),
        ({"terminal": "dare", "state_weight": 0}, "dare"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(ScenarioError, match=words):
        mission([[0, 9, 0]], [[0, 0, 0]], controller={"type": "mpc"} | settings)
