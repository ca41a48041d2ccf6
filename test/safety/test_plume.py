"""Plume keep-out, against closed forms and a replay by brute force."""

from functools import cache

import numpy as np
import pytest

from benchmarks.random_scenarios.judge.plumes import plume_depths, surface
from benchmarks.random_scenarios.motion import Dynamics
from swarm_gnc import ScenarioError, estimate_delta_v, load_run, load_scenario, save_run, simulate
from swarm_gnc.cli.main import main
from swarm_gnc.nodes.visualization.scene import Scene
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.safety.plume.covering import covering_balls
from swarm_gnc.safety.plume.exhaust import ExhaustCone, unit
from swarm_gnc.scenario import dump_scenario
from swarm_gnc.scenario.resolve.mission import Setup

SIN_20 = np.sin(np.radians(20))
TARGET = {"name": "target", "position_m": [0, 0, 0], "radius_m": 10}
APPROACH = {
    "orbit": {"altitude_km": 500},
    "arrive_by_s": 900,
    "duration_s": 1200,
    "satellites": [{"name": "a", "position_m": [0, -300, 0]}],
    "destinations": [{"name": "hold", "position_m": [0, -25, 0]}],
    "safety": {"obstacles": [TARGET], "plume": {"half_angle_deg": 20, "range_m": 60}},
}
NOISE = {
    "navigation": {"position_noise_m": 0.05, "velocity_noise_m_s": 5e-4},
    "vehicle.thrust_error_fraction": 0.02,
    "vehicle.thrust_direction_error_deg": 1,
}
STEERABLE = {"vehicle.thrusters": "steerable"}


def replayed_depth_m(run, plume=None):
    """Return how deep any point of a body was in any plume. The obstacles must be fixed."""
    scenario = run.scenario.model_dump(mode="json")
    scenario["safety"]["plume"] = plume or APPROACH["safety"]["plume"]
    scenario["satellites"] = [{"name": each["name"]} for each in scenario["satellites"]]
    plant, after_s = Dynamics(scenario, scenario["plant"]["model"]), np.linspace(0, 60, 31)
    fine = plant.flow(run.time_s[:-1], run.states[:-1], after_s, run.accelerations[:-1])[..., :3]
    path = np.concatenate([*fine[:-1].swapaxes(0, 1), fine[-1, -1:]])
    tracks = [np.tile(o["position_m"], (len(path), 1)) for o in scenario["safety"]["obstacles"]]
    found = plume_depths(scenario, run.accelerations, path, tracks)
    return max((depth_m for *_, depth_m in found), default=-np.inf)


def faults(run):
    return {event.text for event in run.events if event.kind == "fault"}


@pytest.mark.parametrize(
    ("offset", "clearance_m"),
    [
        ([30, 0, 0], -30 * SIN_20),
        ([59, 0, 0], -1),
        ([70, 0, 0], 10),
        ([-25, 1e-9, 0], 25),
        ([0, 0, 30], 30 * np.sin(np.radians(70))),
        ([0, 200, 0], np.hypot(200 - 60 * SIN_20, 60 * np.cos(np.radians(20)))),
    ],
)
def test_the_clearance_of_a_point(offset, clearance_m):
    cone = ExhaustCone(np.radians(20), 60)
    found = cone.clearance(np.array([offset], float), np.array([1.0, 0, 0]))
    assert found == pytest.approx([clearance_m])


def test_the_forbidden_angle_is_where_the_cone_touches_a_ball():
    cone, distances_m = ExhaustCone(np.radians(20), 60), np.array([12.0, 40, 62, 69])
    angles = cone.forbidden_rad(distances_m, np.full(4, 10.0))
    axes = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    assert cone.clearance(np.outer(distances_m, [1, 0, 0]), axes) == pytest.approx(10)
    assert cone.forbidden_rad(np.array([71.0]), np.array([10.0])) == -np.inf


@pytest.mark.parametrize("semi_axes_m", [(5, 5, 20), (20, 5, 20), (3, 12, 7)])
def test_an_ellipsoid_is_hit_where_its_points_are_and_its_balls_hold_it(semi_axes_m):
    rng, cone, axes_m = np.random.default_rng(0), ExhaustCone(0.4, 40), np.array(semi_axes_m, float)
    centres, exhaust = unit(rng.normal(size=(300, 3))) * rng.uniform(21, 50, (300, 1)), np.eye(3)[0]
    points = centres[:, None] + surface(axes_m)
    distances_m = np.linalg.norm(points, axis=2)
    hit = ((points[..., 0] > distances_m * np.cos(0.4)) & (distances_m < 40)).any(axis=1)
    clearances_m = cone.ellipsoid_clearance(centres, exhaust, axes_m)
    assert 10 < hit.sum() < 200
    assert (clearances_m[hit] < 0).all()
    assert (clearances_m[~hit] > -0.6).all()
    places, radii_m = covering_balls(axes_m)
    gaps_m = (np.linalg.norm(surface(axes_m)[:, None] - places, axis=2) - radii_m).min(axis=1)
    assert -0.25 * axes_m.min() < gaps_m.min() <= gaps_m.max() <= 0


def audited(thrust, other, changes=None):
    """Return the breaches of one step in which a fires from rest, and b has a (6,) state."""
    two = [{"name": "a", "position_m": [0, 0, 0]}, {"name": "b", "position_m": [0, 500, 0]}]
    settings = {"satellites": two, "safety.obstacles": []} | (changes or {})
    setup = Setup(load_scenario(APPROACH, settings))
    first, pushes = np.array([np.zeros(6), other]), np.array([[thrust, [0, 0, 0]]], float)
    states = np.array([first, setup.model.advance(0, first, pushes[0])])
    return setup.limits.plume.audit(FlownPaths(setup.model, setup.names, states, pushes))


def test_the_audit_sees_a_pass_through_the_plume_between_two_samples():
    passing = [0, 30, -60, 0, 0, 2]
    (breach,) = audited([0, -1e-6, 0], passing)
    assert breach.text.startswith("b was in the plume of a")
    assert (breach.time_s, breach.depth_m) == pytest.approx((30, 30 * SIN_20), abs=0.05)
    assert not audited([0, 1e-6, 0], passing)
    assert not audited([0, 0, 0], passing)


def test_each_fixed_thruster_has_its_own_cone_and_a_satellite_may_have_a_size():
    diagonal, ahead, between = [-1e-6, -1e-6, 0], [0, 30, 0, 0, 0, 0], [20, 20, 0, 0, 0, 0]
    assert audited(diagonal, ahead)
    assert not audited(diagonal, between)
    assert audited(diagonal, between, {"safety.plume.satellite_radius_m": 12.5})
    assert not audited(diagonal, ahead, STEERABLE)
    assert audited(diagonal, between, STEERABLE)


def test_a_misalignment_is_no_firing():
    thrust, ahead = [1e-6, -3e-8, 0], [0, 30, 0, 0, 0, 0]
    assert audited(thrust, ahead)
    assert not audited(thrust, ahead, {"vehicle.thrust_direction_error_deg": 1})


@pytest.mark.parametrize(
    "changes",
    [
        {},
        STEERABLE,
        STEERABLE | {"safety.obstacles.target.radius_m": [15, 10, 20], "plant.model": "j2"},
        NOISE | {"arrive_by_s": 1500, "duration_s": 1800},
        NOISE | STEERABLE,
    ],
    ids=["per_axis", "steerable", "ellipsoid_on_j2", "noisy", "noisy_steerable"],
)
def test_an_approach_arrives_without_a_plume_on_the_target(changes):
    free = simulate(load_scenario(APPROACH, changes | {"safety.plume": None}))
    run = simulate(load_scenario(APPROACH, changes))
    assert replayed_depth_m(free) > 1
    assert replayed_depth_m(run) < 0 < run.summary["plume"]["margin_m"]
    assert run.summary["achieved"]
    assert run.summary["on_time"]
    assert not faults(run)
    assert free.summary["plume"] is None


@cache
def approach():
    return simulate(APPROACH)


def test_the_price_includes_the_detour():
    summary = approach().summary
    assert estimate_delta_v(APPROACH).delta_v_m_s == pytest.approx(summary["transfer_delta_v_m_s"])
    assert 1.02 < summary["ratio_to_lower_bound"] < 1.2


def test_the_folder_and_the_pictures_show_it(tmp_path):
    save_run(run := approach(), tmp_path)
    assert load_run(tmp_path).summary["plume"] == run.summary["plume"]
    assert "Margin of each firing" in (tmp_path / "report.html").read_text("utf-8")
    scene = Scene(Setup(run.scenario))
    scene.move(0, np.zeros(3))
    scene.forces_n[0] = [0, 1, 0]
    points = np.vstack([each.points for each in scene.shapes(0) if each.group == "plumes"])
    assert points[:, 1].min() == pytest.approx(-60 * np.cos(np.radians(20)))
    assert points[:, 1].max() <= 0


@pytest.mark.parametrize(
    ("changes", "blocked"),
    [
        ({"controller.type": "mpc"}, False),
        ({"controller.type": "lqr", "safety.filter": True}, False),
        ({"controller.type": "lqr"}, True),
    ],
    ids=["mpc", "filter", "guard"],
)
def test_no_controller_fires_at_the_target(changes, blocked):
    near = {"satellites.a.position_m": [0, -90, 0], "duration_s": 1800}
    changes = changes | near | STEERABLE | {"assignment.cost": "two_burn"}
    run = simulate(load_scenario(APPROACH, changes))
    assert replayed_depth_m(simulate(load_scenario(APPROACH, changes | {"safety.plume": None}))) > 1
    assert replayed_depth_m(run) < 0
    assert np.linalg.norm(run.states[-1, 0, :3] - [0, -25, 0]) < 20
    assert ("plume_blocked" in faults(run)) == blocked


def test_a_collision_is_worse_than_a_plume():
    """It has only along-track thrusters, and closes too fast for the orbit to carry it past."""
    closing = {"position_m": [0, -45, 0], "velocity_m_s": [0, 0.4, 0]}
    changes = {"satellites": [{"name": "a", **closing}], "vehicle.max_thrust_n": [0, 1, 0]}
    run = simulate(load_scenario(APPROACH, changes | {"assignment.cost": "lqr", "duration_s": 900}))
    assert "plume_overruled" in faults(run)
    assert "target was in the plume of a" in run.summary["reason"]
    assert "into the obstacle" not in run.summary["reason"]
    assert not run.summary["achieved"]


def test_a_neighbour_goes_round_the_plume_of_a_satellite_on_station():
    """a holds 30 m above the reference, with its exhaust upward, where b would pass."""
    changes = {
        "safety.obstacles": [],
        "satellites": [
            {"name": "b", "position_m": [135, -100, 0], "destination": "there"},
            {"name": "a", "position_m": [30, 0, 0], "destination": "here"},
        ],
        "destinations": [
            {"name": "there", "position_m": [135, 100, 0]},
            {"name": "here", "position_m": [30, 0, 0]},
        ],
        "arrival.position_m": 0.2,
    }
    run = simulate(load_scenario(APPROACH, changes))
    assert replayed_depth_m(simulate(load_scenario(APPROACH, changes | {"safety.plume": None}))) > 1
    assert replayed_depth_m(run) < 0
    assert run.summary["achieved"]
    assert run.summary["on_time"]


def test_check_names_a_destination_that_cannot_be_held(tmp_path, capsys):
    across = {"destinations.hold.position_m": [0, 0, 25], "duration_s": 2400}
    (tmp_path / "s.yaml").write_text(dump_scenario(load_scenario(APPROACH, across)))
    assert main(["check", str(tmp_path / "s.yaml")]) == 0
    said = capsys.readouterr()
    assert "nothing within 20° of an exhaust, to 60 m" in said.out
    # n² · 25 m carries it 1 m in 255 s.
    assert "hold cannot be held: " in said.err
    assert "after 300 s" in " ".join(said.err.split())
    assert "held directly" in load_scenario(APPROACH, across | STEERABLE).notices[0]
    above = {"destinations.hold.position_m": [25, 0, 0]}  # The exhaust points away from the target.
    assert not load_scenario(APPROACH, across | above).notices


@pytest.mark.parametrize(("key", "value"), [("half_angle_deg", 90), ("range_m", 0)])
def test_a_bad_cone_is_refused(key, value):
    with pytest.raises(ScenarioError, match=f"safety.plume.{key}: must be"):
        load_scenario(APPROACH, {f"safety.plume.{key}": value})
