"""The audit of passive-abort safety, against closed forms and an independent replay."""

from pathlib import Path

import numpy as np
import pytest
from missions import mission

from benchmarks.random_scenarios.judge.aborts import Replay, mapping_of, replay_aborts
from swarm_gnc import ScenarioError, load_run, load_scenario, save_run, simulate
from swarm_gnc.cli.main import main
from swarm_gnc.evaluation.flight_log import Flight
from swarm_gnc.evaluation.legs import LegJudge
from swarm_gnc.evaluation.verdict import judge
from swarm_gnc.safety.abort.audit.margins import least_margins
from swarm_gnc.scenario.resolve.dynamics import plant_propagator
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.resolve.plant_motion import FleetPlant

GEO = Path(__file__).parents[1] / "data/flights/geo_inspector.yaml"
N = np.sqrt(3.986004418e14 / 6678137.0**3)
STEP_S = 30


def coast(state, t):
    """Return the Clohessy-Wiltshire solution in closed form."""
    (x, y, z, u, v, w), c, s = state, np.cos(N * t), np.sin(N * t)
    return np.array(
        [
            (4 - 3 * c) * x + s / N * u + 2 * (1 - c) / N * v,
            6 * (s - N * t) * x + y - 2 * (1 - c) / N * u + (4 * s / N - 3 * t) * v,
            c * z + s / N * w,
            3 * N * s * x + c * u + 2 * s * v,
            6 * N * (c - 1) * x - 2 * s * u + (4 * c - 3) * v,
            -N * s * z + c * w,
        ]
    )


def pushed(push, t):
    """Return the state after a constant along-track acceleration from rest at the origin."""
    c, s = np.cos(N * t), np.sin(N * t)
    place = 2 * (N * t - s) / N**2, 4 * (1 - c) / N**2 - 1.5 * t**2, 0
    return push * np.array([*place, 2 * (1 - c) / N, 4 * s / N - 3 * t, 0])


def audited(states, pushes, passive, obstacles=(), bin_steps=0):
    """Return the worst failures of (K, N, 6) states, whoever flew them."""
    count, end_s = states.shape[1], STEP_S * (len(states) - 1)
    far = [[0, 5000 + 100 * i, 0] for i in range(count)]
    safety = {"obstacles": list(obstacles), "passive": passive | {"enforce": False}}
    times = {"step_s": STEP_S, "arrive_by_s": end_s, "duration_s": end_s}
    setup = Setup(mission(far, far, safety=safety, **times))
    reserves, places = np.ones(states.shape[:2]), np.full(states.shape[:2], -1)
    times_s = STEP_S * np.arange(len(states), dtype=float)
    flight = Flight(setup.scenario, times_s, states, pushes, reserves, places, ())
    return least_margins(setup.limits.passive, LegJudge(setup, flight).paths, bin_steps)


def coasting(starts, steps=10):
    states = np.array([[coast(each, STEP_S * k) for each in starts] for k in range(steps + 1)])
    return states, np.zeros((*states.shape[:2], 3))


def ball(radius_m, **keys):
    return {"name": "client", "position_m": [0, 0, 0], "radius_m": radius_m} | keys


def test_a_closed_ellipse_passes_at_its_semi_minor_axis():
    flight = coasting([[0, 200, 0, 100 * N, 0, 0]])
    (worst,) = audited(*flight, {"horizon_s": 5400}, [ball(30)])
    assert (worst.margin_m, worst.other) == (pytest.approx(70, abs=2e-3), "client")
    (worst,) = audited(*flight, {"horizon_s": 5400}, [ball([20, 160, 30])])
    assert worst.margin_m == pytest.approx(20 * (200 / 160 - 1), abs=2e-3)


@pytest.mark.parametrize("horizon_s", [0.5, 41.3, 1234.5])
def test_the_horizon_is_kept_exactly(horizon_s):
    start = [-10, -900, 0, 0, 15 * N, 0]  # a lower circle, which gains steadily
    (worst,) = audited(*coasting([start]), {"horizon_s": horizon_s}, [ball(30)])
    expected_m = np.hypot(10, 900 - 15 * N * (300 + horizon_s)) - 30
    assert worst.margin_m == pytest.approx(expected_m, abs=2e-3)
    assert worst.failure_s == pytest.approx(300, abs=0.2)


def test_others_and_obstacles_coast_on_after_the_end():
    drifting = [-10, -100, 0, 0, 15 * N, 0]  # it passes 10 m below the origin after 5760 s
    passive = {"horizon_s": 6000, "min_separation_m": 25}
    (worst,) = audited(*coasting([[0] * 6, drifting]), passive)
    assert worst.margin_m == pytest.approx(-15, abs=2e-3)
    assert {worst.satellite, worst.other} == {"s1", "s2"}
    debris = ball(4, motion="natural", position_m=drifting[:3], velocity_m_s=drifting[3:])
    (worst,) = audited(*coasting([[0] * 6]), passive, [debris])
    assert worst.margin_m == pytest.approx(6, abs=2e-3)


@pytest.mark.parametrize("push", [0.01, 0.2])
def test_a_failure_in_mid_burn_is_found_where_whole_steps_are_clear(push):
    states = np.array([[np.zeros(6)], [pushed(push, STEP_S)]])
    pushes = np.array([[[0, push, 0]], [[0, 0, 0]]])
    hit = coast(pushed(push, 11.3), 2500)[:3]
    ages_s = np.linspace(0, 3000, 30_001)
    for state in states[:, 0]:
        assert np.linalg.norm(coast(state, ages_s)[:3].T - hit, axis=1).min() > 100
    above = ball(5, position_m=[*hit[:2].tolist(), 2])  # the coasts are in the plane
    (worst,) = audited(states, pushes, {"horizon_s": 3000}, [above])
    assert worst.margin_m == pytest.approx(-3, abs=5e-3)
    assert (worst.failure_s, worst.pass_s) == pytest.approx((11.3, 2511.3), abs=1)


def test_a_coast_counts_only_from_its_failure_on():
    # Flown backwards, the coasts of this burn would go through the obstacle behind the start.
    states = np.array([[np.zeros(6)], [pushed(0.1, STEP_S)]])
    pushes = np.array([[[0, 0.1, 0]], [[0, 0, 0]]])
    (worst,) = audited(states, pushes, {"horizon_s": 60}, [ball(5, position_m=[0, -20, 0])])
    assert worst.margin_m == pytest.approx(15, abs=2e-3)


def test_a_sample_off_the_plant_starts_a_coast_of_its_own():
    states, pushes = coasting([[0, 200, 0, 0, 0, 0]])
    states[6:, 0, 1] = 120  # as an outside plant might report it
    each = audited(states, pushes, {"horizon_s": 600}, [ball(30)], bin_steps=2)
    assert [worst.margin_m for worst in each] == pytest.approx([170] * 3 + [90] * 2, abs=2e-3)


def crossing(**settings):
    """Three satellites, of which one is spare and one dies, pass an ellipsoid."""
    starts = [
        {"position_m": [0, -400, 0], "ballistic_coefficient_kg_m2": 25},
        {"position_m": [20, 300, 40], "dropout_s": 600},
        [0, 150, -60],
    ]
    safety = {
        "obstacles": [ball([20, 40, 30], motion="natural", position_m=[0, -100, 10])],
        "passive": {"horizon_s": 2900, "min_separation_m": 30, "enforce": False},
    }
    orbit = {"altitude_km": 700, "inclination_deg": 50, "epoch": "2024-03-01T00:00:00"}
    keys = {"safety": safety, "orbit": orbit, "step_s": 60, "arrive_by_s": 1200, "duration_s": 1440}
    return mission(starts, [[0, 60, 0], [0, -250, 30]], settings=settings, **keys)


@pytest.mark.parametrize(
    "settings",
    [
        {"plant.model": "j2", "plant.drag": True},
        {"plant.model": "two_body", "orbit.altitude_km": 2500, "orbit.eccentricity": 0.2},
        {"step_s": 240},
    ],
)
def test_the_independent_replay_agrees(settings):
    run = simulate(crossing(**settings))
    found = replay_aborts(run)
    assert run.summary["abort"]["margin_m"] == pytest.approx(found.margin_m, abs=0.01)


def test_the_geostationary_inspector_is_unsafe_at_45_of_its_79_steps(tmp_path, capsys):
    passive = {"horizon_s": 86400, "enforce": False}
    run = simulate(load_scenario(GEO, set={"safety.passive": passive}))
    abort, replay = run.summary["abort"], Replay(mapping_of(run), run)
    assert run.summary["achieved"]
    assert (abort["satellite"], abort["other"]) == ("insp", "client")
    assert abort["margin_m"] == pytest.approx(replay.worst().margin_m, abs=0.01)
    margins_m = replay.at_samples_m(0)
    assert ((margins_m < 0).sum(), len(margins_m)) == (45, 79)

    save_run(run, tmp_path)
    assert load_run(tmp_path).summary["abort"] == abort
    assert main(["report", str(tmp_path)]) == 0

    promised = Setup(load_scenario(run.scenario, set={"safety.passive.enforce": True}))
    summary = judge(promised, run).summary
    assert not summary["achieved"]
    assert summary["legs"][0]["achieved"] is False
    assert summary["reason"].startswith("not passively safe: if insp lost its thrust at")


def test_abort_is_null_without_a_promise_and_empty_with_nothing_to_avoid():
    alone = [[0, 100, 0]], [[0, 100, 0]]
    assert simulate(mission(*alone)).summary["abort"] is None
    summary = simulate(mission(*alone, safety={"passive": {"horizon_s": 600}})).summary
    assert summary["achieved"]
    assert summary["abort"] == dict.fromkeys(["margin_m", "satellite", "other", "failure_s"])


def test_an_absurd_horizon_is_refused():
    with pytest.raises(ScenarioError, match=r"safety.passive.horizon_s: must be at most \d+ s"):
        mission([[0, 100, 0]], [[0, 50, 0]], safety={"passive": {"horizon_s": 1e9}})


def test_many_coasts_on_high_fidelity_follow_the_full_forces():
    pytest.importorskip("satkit")
    setup = Setup(crossing(**{"plant.model": "high_fidelity", "orbit.altitude_km": 400}))
    states = np.random.default_rng(0).normal(size=(60, 6)) * np.repeat([1000, 1], 3)
    owners, still = np.arange(60) % 3, np.zeros((60, 3))
    full = plant_propagator(setup.scenario, setup.model, np.array([25, 50, 50])[owners])
    errors = FleetPlant(setup).advance(0, 210, states, still, owners) - full.advance(
        0, states, still, 210
    )
    assert np.abs(errors[:, 3:]).max() * 3 * 5700 < 5e-3  # the drift that it causes in an orbit
