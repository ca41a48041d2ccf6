"""A user's constraint and force, from the examples to what goes wrong in them."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel
from scipy.integrate import solve_ivp

from swarm_gnc import ScenarioError, estimate_delta_v, load_run, load_scenario, save_run, simulate
from swarm_gnc.cli.main import main
from swarm_gnc.plant.plant import Plant
from swarm_gnc.scenario import dump_scenario
from swarm_gnc.scenario.resolve.mission import Setup

ROOT = Path(__file__).parents[2]
N = np.sqrt(3.986004418e14 / 6878137.0**3)
MOVE = {
    "orbit": {"altitude_km": 500, "inclination_deg": 50},
    "arrive_by_s": 1800,
    "duration_s": 2100,
    "satellites": [{"name": "a", "position_m": [0, -300, 0]}],
    "destinations": [{"name": "home", "position_m": [0, -20, 0]}],
}
SPEED_LIMIT = {"safety.constraints": [{"type": "my_constraint:SpeedLimit", "at_contact_m_s": 0.07}]}
VENTING = {"plant.forces": [{"type": "my_force:Venting", "satellite": "a"}]}


@pytest.fixture(autouse=True)
def examples(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")


class Own:
    """A constraint and a force, whose answer is the expression in its settings."""

    class Settings(BaseModel):
        answer: str

    def __init__(self, settings):
        self.answer = compile(settings.answer, "answer", "eval")

    def margin(self, t, x):
        return eval(self.answer)

    def acceleration(self, t, name, x):
        return eval(self.answer)


def own(key, answer):
    return {key: [{"type": f"{__name__}:Own", "answer": answer}]}


def hill_rates(x, push):
    pull = [3 * N**2 * x[0] + 2 * N * x[4], -2 * N * x[3], -(N**2) * x[2]]
    return np.append(x[3:], pull + push)


def replayed(run):
    """Return the (T, 6) states at every 5 s."""
    steps = zip(run.states[:-1, 0], run.accelerations[:-1, 0], strict=True)
    each = {"t_span": (0, 60), "t_eval": np.arange(0, 61, 5), "rtol": 1e-9, "atol": 1e-9}
    flown = [solve_ivp(lambda _, x, a=a: hill_rates(x, a), y0=x, **each).y.T for x, a in steps]
    return np.vstack(flown)


@pytest.mark.parametrize("name", ["constraint", "force"])
def test_the_manual_shows_the_example(name):
    page = (ROOT / f"docs/own-{name}.md").read_text("utf-8")
    assert (ROOT / f"examples/my_{name}.py").read_text("utf-8") in page


@pytest.mark.parametrize("thrusters", ["per_axis", "steerable"])
def test_the_speed_limit_is_kept_and_priced(thrusters):
    def excess_m_s(run):
        ranges_m, speeds_m_s = np.linalg.norm(replayed(run).reshape(-1, 2, 3), axis=2).T
        return (speeds_m_s - 0.07 - 1e-3 * ranges_m).max()

    kind = {"vehicle.thrusters": thrusters}
    free, run = (simulate(load_scenario(MOVE, kind | each)) for each in ({}, SPEED_LIMIT))
    assert excess_m_s(free) > 0.02
    assert -0.002 < excess_m_s(run) < 0
    assert run.summary["achieved"]
    assert run.summary["on_time"]
    spent_m_s = run.summary["transfer_delta_v_m_s"]
    assert estimate_delta_v(run.scenario).delta_v_m_s == pytest.approx(spent_m_s, rel=1e-3)
    assert spent_m_s > 1.02 * free.summary["transfer_delta_v_m_s"]


@pytest.mark.parametrize("noise_m", [2, 20])
def test_a_speed_limit_is_kept_by_a_satellite_that_hardly_knows_its_position(noise_m):
    sensors = [{"type": "gnss", "position_noise_m": noise_m, "velocity_noise_m_s": 1e-3}]
    navigation = {"sensors": sensors, "initial_position_error_m": noise_m}
    changes = {"navigation": navigation, "arrival.position_m": noise_m}
    limit = own("safety.constraints", "0.17 - np.linalg.norm(x[:, 3:], axis=1)")
    free, run = (simulate(load_scenario(MOVE, changes | each)) for each in ({}, limit))
    fastest_m_s = [np.linalg.norm(replayed(each)[:, 3:], axis=1).max() for each in (run, free)]
    assert fastest_m_s[0] < 0.17 < fastest_m_s[1]
    assert run.summary["achieved"]


def test_a_margin_of_infinity_is_no_limit():
    early = own("safety.constraints", "np.where(t < 900, x[:, 0] + 25, np.inf)")
    run = simulate(load_scenario(MOVE, early))
    assert run.summary["on_time"]
    assert run.states[:15, 0, 0].min() > -25 > run.states[:, 0, 0].min()


def test_the_filter_expects_a_force_that_acts_for_one_step():
    pulse = own("plant.forces", "0 * x[:, :3] + [0, 1e-4 * (1200 < t < 1260), 0]")
    sensors = {"navigation.sensors": [{"type": "gnss", "position_noise_m": 0.2}]}
    assert simulate(load_scenario(MOVE, pulse | sensors)).summary["navigation"][0]["mean_nees"] < 50


def test_a_keep_out_right_on_the_path_costs_what_the_same_obstacle_does():
    centre = simulate(MOVE).states[15, 0, :3].tolist()
    ball = own("safety.constraints", f"((x[:, :3] - {centre}) ** 2).sum(axis=1) - 20**2")
    obstacle = {"safety.obstacles": [{"name": "o", "position_m": centre, "radius_m": 20}]}
    run, known = (simulate(load_scenario(MOVE, each)) for each in (ball, obstacle))
    assert run.summary["on_time"]
    assert 20 < np.linalg.norm(replayed(run)[:, :3] - centre, axis=1).min() < 21
    costs_m_s = [each.summary["transfer_delta_v_m_s"] for each in (run, known)]
    assert costs_m_s[0] == pytest.approx(costs_m_s[1], rel=0.05)


def test_the_verdict_sees_a_breach_between_the_samples_and_the_filter_prevents_one():
    lqr = {"controller.type": "lqr", "assignment.cost": "two_burn"}
    brief = own("safety.constraints", "np.abs(t - 630) - 5")
    reason = simulate(load_scenario(MOVE, lqr | brief)).summary["reason"]
    assert f"a broke the constraint '{__name__}:Own': its margin was -5 at 630 s" in reason
    floor = own("safety.constraints", "x[:, 0] + 25")
    free, run = (
        simulate(load_scenario(MOVE, lqr | floor | {"safety.filter": on})) for on in (False, True)
    )
    assert f"was {replayed(free)[:, 0].min() + 25:.3g}"[:-1] in free.summary["reason"]
    assert replayed(run)[:, 0].min() > -25
    assert "broke" not in run.summary["reason"]


@pytest.mark.parametrize(
    ("answer", "text"),
    [
        ("x[:, 1] + 100", "satellites.a.position_m: a starts where the margin .* is -200"),
        ("-x[:, 1] - 100", "destinations: home is where the margin .* is -80"),
    ],
)
def test_a_start_or_a_destination_beyond_it_is_refused(answer, text):
    with pytest.raises(ScenarioError, match=text):
        load_scenario(MOVE, own("safety.constraints", answer))


@pytest.mark.parametrize(
    ("key", "answer", "text"),
    [
        ("safety.constraints", "1.0", r"shape \(1,\), got \(\)"),
        # Only the planner asks these, and its fall-back must not hide them.
        ("safety.constraints", "np.where(x[:, 0] < -30, np.nan, 1)", "returned NaN"),
        ("safety.constraints", "t * 0 + int('x' if x[:, 0].min() < -30 else 1)", "raised Value"),
        ("plant.forces", "np.zeros(3)", r"shape \(1, 3\), got \(3,\)"),
        ("plant.forces", "x[:, :3] * (np.nan if x[0, 0] < -30 else 0)", "returned NaN"),
        ("plant.forces", "x[:, :3]", "returned 300 m/s²"),
    ],
)
def test_a_fault_in_the_class_is_named(key, answer, text):
    with pytest.raises(ScenarioError, match=f"{key}.0: '{__name__}:Own': .*{text}"):
        simulate(load_scenario(MOVE, own(key, answer)))


@pytest.mark.parametrize(
    ("model", "step_s"), [("cw", 600), ("two_body", 60), ("j2", 300), ("mean_j2", 60)]
)
def test_a_force_of_time_and_state_moves_every_plant_as_hills_equations_say(model, step_s):
    answer = "1e-5 * np.sin(t / 200) - 1e-4 * x[:, 3:]"
    changes = {"plant.model": model, "step_s": step_s, "duration_s": 1800}
    ends = []
    for each in ({}, own("plant.forces", answer)):
        plant = Plant(Setup(load_scenario(MOVE, changes | each)))
        for _ in range(1800 // step_s):
            plant.advance([None])
        ends.append(plant.truth().states[0, :3])

    def rates(t, x):
        return hill_rates(x, 1e-5 * np.sin(t / 200) - 1e-4 * x[3:])

    wanted = solve_ivp(rates, (0, 1800), np.zeros(6), rtol=1e-10, atol=1e-12).y[:3, -1]
    assert np.abs(wanted).max() > 1
    assert ends[1] - ends[0] == pytest.approx(wanted, abs=1e-4 if model == "cw" else 0.1)


def test_the_venting_satellite_arrives_and_pays_for_it_alone():
    two = [*MOVE["satellites"], {"name": "b", "position_m": [0, 500, 0]}]
    run = simulate(load_scenario(MOVE, VENTING | {"satellites": two, "duration_s": 12000}))
    assert run.summary["achieved"]
    assert run.summary["on_time"]
    assert (run.states[:, 1] == [0, 500, 0, 0, 0, 0]).all()
    vented_m_s = 2e-6 * 6000 * (np.exp(-0.3) - np.exp(-2))
    assert run.accelerations[30:, 0, 1].sum() * 60 == pytest.approx(-vented_m_s, abs=1.5e-3)


def test_the_coasts_of_passive_safety_feel_it_and_the_folder_opens_without_it(
    tmp_path, monkeypatch
):
    """A steady push across the track swings a coast out by 2·a/n², here 2 m too far."""
    (tmp_path / "gone.py").write_text(f"from {__name__} import Own")
    monkeypatch.syspath_prepend(tmp_path)
    changes = {
        "satellites.a.position_m": [0, -20, 0],
        "arrive_by_s": 60,
        "duration_s": 60,
        "plant.forces": [{"type": "gone:Own", "answer": f"0 * x[:, :3] + [0, 0, {10 * N**2}]"}],
        "safety.constraints": [{"type": "gone:Own", "answer": "t + 1"}],
        "safety.obstacles": [{"name": "o", "position_m": [0, -20, 28], "radius_m": 10}],
        "safety.passive": {"horizon_s": 3000, "enforce": False},
    }
    run = simulate(load_scenario(MOVE, changes))
    assert run.summary["abort"]["margin_m"] == pytest.approx(-2, abs=0.02)
    save_run(run, tmp_path / "run")
    (tmp_path / "gone.py").unlink()
    monkeypatch.delitem(sys.modules, "gone")
    assert load_run(tmp_path / "run").summary == run.summary
    assert main(["report", str(tmp_path / "run")]) == 0
    (tmp_path / "run/summary.json").unlink()
    with pytest.raises(ScenarioError, match="cannot load 'gone:Own'"):
        load_run(tmp_path / "run")


def test_a_campaigns_workers_fly_both(tmp_path):
    scenario = load_scenario(MOVE, SPEED_LIMIT | VENTING)
    (tmp_path / "s.yaml").write_text(dump_scenario(scenario))
    words = ["campaign", str(tmp_path / "s.yaml"), "--runs", "1", "--workers", "1"]
    assert main([*words, "--out", str(tmp_path / "out")]) == 0
    found = (tmp_path / "out/results.json").read_text("utf-8")
    assert f"{simulate(scenario).summary['total_delta_v_m_s']:.6f}"[:-1] in json.dumps(
        json.loads(found)
    )


@pytest.mark.ros
def test_a_lockstep_run_over_ros_has_both_and_a_plume(tmp_path):
    two = [*MOVE["satellites"], {"name": "b", "position_m": [0, 0, 0]}]
    plume = {"satellites": two, "safety.plume": {"half_angle_deg": 20, "range_m": 60}}
    pinned = {"satellites.a.destination": "home"}
    scenario = load_scenario(MOVE, SPEED_LIMIT | VENTING | plume | pinned)
    (tmp_path / "s.yaml").write_text(dump_scenario(scenario))
    main(["run", str(tmp_path / "s.yaml"), "--ros", "--out", str(tmp_path / "out")])
    run, flown = simulate(scenario), load_run(tmp_path / "out")
    assert flown.states == pytest.approx(run.states, abs=1e-6)
    assert flown.summary["plume"]["margin_m"] > 0
