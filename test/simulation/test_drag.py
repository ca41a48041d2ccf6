"""Satellites without propulsion, which steer by differential drag."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.random_scenarios.drag import MU, RADIUS, judge, least_time_s, replayed
from swarm_gnc import ScenarioError, assign, load_run, load_scenario, save_run, simulate
from swarm_gnc.cli.main import main
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.dynamics.propagation import Propagator
from swarm_gnc.onboard.drag_pilot import DragPilot
from swarm_gnc.plant.plant import Plant
from swarm_gnc.report.inertial_paths import inertial_paths
from swarm_gnc.scenario import dump_scenario
from swarm_gnc.scenario.resolve.mission import Setup

DENSITY, RANGE = 4e-12, [12, 60]
LINE = {
    "orbit": {"altitude_km": 500, "inclination_deg": 90},
    "step_s": 1500,
    "arrive_by_s": 36000,
    "duration_s": 39000,
    "plant": {"model": "j2", "drag": True, "density_kg_m3": DENSITY},
    "vehicle": {"thrusters": "drag", "ballistic_range_kg_m2": RANGE},
    "arrival": {"position_m": 30, "velocity_m_s": 0.05},
    "safety": {"min_separation_m": 10},
    "satellites": [
        {"name": "a", "position_m": [0, 100, 0]},
        {"name": "b", "position_m": [0, -100, 0]},
    ],
    "formation": {"type": "in_line", "spacing_m": 5400, "count": 2},
}
LEAST_S = least_time_s(5200, 500, DENSITY, RANGE)


def line(**changes):
    return load_scenario(LINE, {key.replace("__", "."): value for key, value in changes.items()})


@pytest.fixture(scope="module")
def opened():
    return simulate(line(navigation__density_kg_m3=0.75 * DENSITY))


def test_a_line_opens_within_a_fifth_over_the_least_time_on_a_wrong_density(opened):
    summary = opened.summary
    assert max(each["arrived_s"] for each in summary["satellites"]) <= 1.2 * LEAST_S
    assert (summary["achieved"], summary["on_time"], summary["warnings"]) == (True, True, [])
    assert [each["destination"] for each in summary["satellites"]] == ["d2", "d1"]
    assert summary["drag"]["least_transfer_s"] == pytest.approx(LEAST_S, rel=0.01)
    assert summary["total_delta_v_m_s"] == 0


def test_an_independent_replay_of_the_coefficients_gives_the_flight_and_its_verdict(opened):
    assert not any(judge(LINE, opened).values())
    doctored = replace(opened, ballistic_kg_m2=1.01 * opened.ballistic_kg_m2[:3], time_s=[0, 1, 2])
    assert replayed(LINE, doctored)[0] > 0.01


def test_the_time_at_high_drag_and_its_floor_are_those_of_a_double_integrator(opened):
    """Each of a pair is at high drag for τ, with 3Δ·τ·(T − τ) the span; midway, τ = T/2."""
    drag, due_s = opened.summary["drag"], LINE["arrive_by_s"]
    assert drag["transfer_high_drag_s"] == pytest.approx(due_s, rel=0.01)
    least_s = due_s - math.sqrt(due_s**2 - LEAST_S**2)
    assert drag["least_high_drag_s"] == pytest.approx(least_s, rel=0.04)
    assert drag["satellites"][0]["altitude_lost_m"] is None


def test_the_folder_holds_the_coefficients_and_exports_follow_them(opened, tmp_path):
    save_run(opened, tmp_path)
    header, *rows = csv.reader((tmp_path / "drag.csv").read_text().splitlines())
    assert header == ["time_s", "satellite", "ballistic_coefficient_kg_m2"]
    assert [row[:2] for row in rows[1:3]] == [["0.0", "b"], ["1500.0", "a"]]
    assert [float(row[2]) for row in rows] == opened.ballistic_kg_m2.ravel().tolist()
    assert "Time at high drag" in (tmp_path / "report.html").read_text("utf-8")
    (tmp_path / "summary.json").unlink()
    assert load_run(tmp_path).summary == opened.summary

    # Between the samples, energy falls at the rate of the extra drag of that step.
    paths = inertial_paths(Setup(opened.scenario), opened)
    states = paths.states[: paths.per_step // 2 + 1, 0]
    r, sine = (
        np.linalg.norm(states[:, :3], axis=1),
        states[:, 2] / np.linalg.norm(states[:, :3], axis=1),
    )
    potential = -MU / r * (1 - 1.08262668e-3 * (RADIUS / r) ** 2 * (1.5 * sine**2 - 0.5))
    energy = (states[:, 3:] ** 2).sum(axis=1) / 2 + potential
    power = DENSITY / 2 * (MU / r[0]) ** 1.5 * (1 / opened.ballistic_kg_m2[0, 0] - 1 / 20)
    assert energy[0] - energy[-1] == pytest.approx(power * paths.time_s[len(r) - 1], rel=0.01)

    (tmp_path / "drag.csv").write_text(",".join(header) + "\n0.0,a,20\n")
    with pytest.raises(ScenarioError, match=r"drag\.csv.*ends before"):
        load_run(tmp_path)


@pytest.mark.parametrize("factor", [0.5, 1.25])
def test_the_filter_finds_the_density(factor):
    setup = Setup(line(navigation__density_kg_m3=factor * DENSITY, navigation__position_noise_m=1))
    plant, pilot = Plant(setup), DragPilot(setup.rules, setup.crafts[0])
    pilot.assign(setup.leg().goals[1])
    believed = []
    for step in range(6):
        pilot.observe(step, plant.states[:1], None)
        pilot.propose()
        believed.append((command := pilot.commit()[0]).drag.density_kg_m3)
        plant.advance([command, None])
    assert believed[0] == pytest.approx(factor * DENSITY, abs=0)
    assert believed[-1] == pytest.approx(DENSITY, rel=0.05, abs=0)


def test_drag_acts_alike_on_the_far_side_of_the_orbit():
    """A circular orbit falls at ρ·v·a times the extra drag."""
    orbit = Orbit(RADIUS + 500e3, inclination_rad=math.pi / 2)
    plant, a = Propagator(orbit, False, [12, 12], 20, DENSITY, True), orbit.semi_major_axis_m
    states = np.array([np.zeros(6), [-2 * a, 0, 0, 0, 0, 0]])
    later = plant.to_inertial(6000, plant.advance(0, states, np.zeros((2, 3)), 6000))
    fall_m = [a - Orbit.from_inertial(each).semi_major_axis_m for each in later]
    assert fall_m == pytest.approx(
        [DENSITY * math.sqrt(MU * a) * (1 / 12 - 1 / 20) * 6000] * 2, 0.01
    )


def test_a_pair_that_must_pass_keeps_apart_in_height_and_without_that_would_not():
    swap = {"formation__spacing_m": 200, "satellites__a__destination": "d1", "step_s": 3000}
    kept, free = (simulate(line(**swap, safety__min_separation_m=m)).summary for m in (20, 0))
    assert (kept["achieved"], kept["on_time"]) == (True, True)
    assert free["min_separation_m"] < 20 <= kept["min_separation_m"]


def test_a_dead_satellite_has_its_own_coefficient_and_one_with_thrust_flies_beside():
    run = simulate(
        line(
            satellites__a__dropout_s=3000,
            satellites__a__ballistic_coefficient_kg_m2=30,
            satellites__b__thrusters="steerable",
            step_s=600,
            arrive_by_s=4200,
            duration_s=4200,
            formation__spacing_m=260,
        )
    )
    assert (run.ballistic_kg_m2[:5, 0] != 30).all()
    assert (run.ballistic_kg_m2[5:] == [30, 20]).all()
    assert run.accelerations.any(axis=(0, 2)).tolist() == [False, True]
    assert run.summary["satellites"][1]["arrived_s"] is not None
    assert "a has dropped out" in run.summary["reason"]


def test_it_flies_on_positions_alone_from_a_wrong_first_estimate():
    sensors = [{"type": "gnss", "position_noise_m": 2, "outages_s": [[6000, 9000]]}]
    navigation = {"sensors": sensors, "initial_position_error_m": 5}
    summary = simulate(line(navigation=navigation | {"initial_velocity_error_m_s": 0.005})).summary
    assert (summary["achieved"], summary["on_time"]) == (True, True)
    assert all(each["within_3_sigma"] > 0.95 for each in summary["navigation"])


@pytest.mark.parametrize("seed", range(4))
def test_the_false_drift_of_a_first_estimate_does_not_upset_the_order(seed):
    navigation = {"sensors": [{"type": "gnss", "position_noise_m": 3}]}
    navigation |= {"initial_position_error_m": 10, "initial_velocity_error_m_s": 0.01}
    assert assign(line(navigation=navigation, seed=seed)).assignment == {"a": "d2", "b": "d1"}


def test_a_transfer_that_leaves_a_destination_unfilled_has_no_time():
    changes = {"satellites__a__position_m": [0, 100, 80], "formation__spacing_m": 300}
    summary = simulate(line(**changes, arrive_by_s=9000, duration_s=9000)).summary
    assert summary["satellites"][1]["arrived_s"] is not None
    assert summary["drag"]["transfer_s"] is summary["drag"]["least_high_drag_s"] is None


def test_the_altitude_lost_on_high_fidelity_is_the_work_of_the_drag():
    pytest.importorskip("satkit")
    plant = {"model": "high_fidelity", "density_kg_m3": 2e-11}
    times = {"arrive_by_s": 6000, "duration_s": 6000, "formation__spacing_m": 400}
    run = simulate(line(plant=plant, orbit__epoch="2024-03-01T00:00:00", **times))
    areas = (1 / run.ballistic_kg_m2[:-1]).sum(axis=0) * 1500
    lost_m = [each["altitude_lost_m"] for each in run.summary["drag"]["satellites"]]
    assert lost_m == pytest.approx(2e-11 * math.sqrt(MU * (RADIUS + 500e3)) * areas, rel=0.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"arrive_by_s": 24000}, "under the least time of 299"),
        ({"satellites__a__position_m": [0, 100, 80]}, "no cross-track control, and 79."),
        ({"formation": {"type": "grid", "spacing_m": 100, "count": 8}}, "cannot reach and hold"),
        ({"satellites__a__velocity_m_s": [1, 0, 0]}, "relative eccentricity too slowly"),
        ({"satellites__a__position_m": [0, -95, 0]}, "start too near"),
        ({"formation": {"type": "in_plane_ring", "radial_m": 30}}, "circle each other"),
        ({"vehicle__max_thrust_n": 3}, "max_thrust_n: not used"),
    ],
)
def test_loading_says_what_drag_cannot_do(changes, words):
    assert not line().notices
    assert words in " ".join(line(**changes).notices)


def test_a_cross_track_move_has_no_price_and_the_reason_says_why():
    decision = assign(line(satellites__a__position_m=[0, 100, 80]))
    assert decision.assignment == {"a": None, "b": "d1"}
    assert "drag gives no cross-track control" in decision.reason


def test_check_gives_the_least_time(tmp_path, capsys):
    (tmp_path / "line.yaml").write_text(dump_scenario(line()))
    assert main(["check", str(tmp_path / "line.yaml")]) == 0
    said = capsys.readouterr().out
    assert float(said.split("least time")[1].split()[0]) == pytest.approx(LEAST_S, rel=0.01)


@pytest.mark.parametrize(
    ("key", "value", "at", "words"),
    [
        ("plant", {}, "plant.model", "needs an atmosphere"),
        ("plant.drag", False, "", "needs an atmosphere"),
        ("plant.density_kg_m3", 0, "", "needs an atmosphere"),
        ("vehicle.ballistic_range_kg_m2", None, "vehicle.thrusters", "needs ballistic_range"),
        ("vehicle.ballistic_range_kg_m2", [60, 12], "", "[least, most]"),
        ("vehicle.thrusters", "steerable", "vehicle.ballistic_range_kg_m2", "only with"),
        ("vehicle.ballistic_coefficient_kg_m2", 60, "", "20 is midway"),
        ("satellites.a.ballistic_coefficient_kg_m2", 70, "", "must be within"),
        ("vehicle.max_burns_per_day", 3, "", "is of thrusters"),
        ("satellites.a.weakens", {"at_s": 0, "thrust_fraction": 0.5}, "", "is of thrusters"),
        ("controller", {"type": "lqr"}, "", "plans thrust"),
        ("safety.passive", {"horizon_s": 600}, "", "only min_separation_m"),
        ("formation", {"type": "bounded", "radius_m": 900}, "formation.type", "needs slots"),
        ("formation.spacing_m", 5, "formation", "5 m apart"),
        ("guidance.model", "linear", "", "'auto' or 'elements'"),
    ],
)
def test_what_cannot_work_is_refused_by_name(key, value, at, words):
    with pytest.raises(ScenarioError) as caught:
        load_scenario(LINE, {key: value})
    assert caught.value.key == (at or key)
    assert words in caught.value.cause


def test_the_reference_stays_midway_when_the_range_of_a_loaded_scenario_changes():
    changed = load_scenario(line(), {"vehicle.ballistic_range_kg_m2": [30, 60]})
    assert changed.vehicle.ballistic_coefficient_kg_m2 == pytest.approx(40)
