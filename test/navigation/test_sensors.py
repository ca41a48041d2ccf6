"""Flights on `navigation.sensors`: what is measured, who knows what, and the margins."""

import numpy as np
import pytest
from missions import column, epochs, faults, mission

from swarm_gnc import ScenarioError, load_scenario, simulate
from swarm_gnc.evaluation.navigation_errors import ERRORS, SIGMAS, USED
from swarm_gnc.nodes.launch.graph import plan_graph
from swarm_gnc.plant.plant import Plant
from swarm_gnc.scenario.resolve.mission import Setup

GNSS = {"type": "gnss", "position_noise_m": 0.1}
CAMERA = {"type": "range_bearing", "range_noise_m": 0.1, "bearing_noise_deg": 0.05}
ROUGH = {"initial_position_error_m": 5, "initial_velocity_error_m_s": 0.005}
ROCK = {"name": "rock", "position_m": [0, 0, 0], "radius_m": 30}


def on(*sensors, starts=([0, -300, 0],), ends=([0, -100, 0],), first=ROUGH, **keys):
    return mission(starts, ends, navigation={"sensors": list(sensors)} | first, **keys)


def reports(scenario, count):
    """Return the first satellite's measurements while it coasts."""
    plant, found = Plant(Setup(scenario)), []
    for _ in range(count):
        found.append(plant.states[0].values)
        plant.advance([None])
    return found


def test_measurements_have_the_stated_values_and_noises():
    gnss = GNSS | {"position_noise_m": [3, 1, 0.2], "velocity_noise_m_s": 0.01}
    rock = {"obstacles": [ROCK | {"position_m": [300, 100, 0]}]}
    found = reports(on(gnss, CAMERA | {"target": "rock"}, safety=rock), 800)
    fixes, sights = (np.array(each) for each in zip(*found, strict=True))
    assert fixes.mean(axis=0) == pytest.approx([0, -300, 0, 0, 0, 0], abs=0.4)
    assert fixes.std(axis=0) == pytest.approx([3, 1, 0.2, 0.01, 0.01, 0.01], rel=0.1)
    assert sights.mean(axis=0) == pytest.approx([500, 0.6, 0.8, 0], rel=1e-4, abs=1e-3)
    assert sights[:, [0, 3]].std(axis=0) == pytest.approx([0.1, np.radians(0.05)], rel=0.1)


@pytest.mark.parametrize(
    ("sensor", "steps"),
    [
        (GNSS | {"period_s": 150}, [0, 3, 5, 8]),
        (GNSS | {"period_s": 1, "outages_s": [[60, 420]]}, [0, 7, 8]),
        (CAMERA | {"max_range_m": 299}, []),
        (CAMERA | {"max_range_m": 301, "period_s": 240}, [0, 4, 8]),
        (CAMERA | {"field_of_view": {"axis": [1, 1, 0], "half_angle_deg": 44}}, []),
        (CAMERA | {"field_of_view": {"axis": [1, 1, 0], "half_angle_deg": 46}}, [*range(9)]),
    ],
)
def test_a_sensor_measures_only_when_it_is_due_working_in_range_and_in_view(sensor, steps):
    assert [k for k, (own,) in enumerate(reports(on(sensor), 9)) if len(own)] == steps


def test_an_outage_is_no_fault_and_the_bound_holds_through_it():
    vehicle = {"thrust_error_fraction": 0.02, "thrust_direction_error_deg": 1}
    run = simulate(on(CAMERA | {"outages_s": [[60, 900]]}, vehicle=vehicle))
    rows = run.navigation[:-1, 0]
    assert run.summary["on_time"]
    assert not faults(run)
    assert len(epochs(run)) == 1
    assert rows[:, USED].tolist() == [1] + [0] * 14 + [1] * 25
    assert rows[14, SIGMAS][1] > 20 * rows[20, SIGMAS][1]
    assert (np.abs(rows[:, ERRORS]) < 4 * rows[:, SIGMAS]).all()


@pytest.mark.parametrize("method", ["min_total", "auction"])
def test_without_a_measurement_nothing_depends_on_the_truth(method):
    """Two fleets that truly differ but have the same first estimates must do the same."""
    blind, first = GNSS | {"outages_s": [[0, 1e4]]}, {"initial_position_error_m": [0, 60, 0]}
    later = {"at_s": 600, "arrive_by_s": 1800, "formation": {"type": "in_line", "spacing_m": 500}}
    later["formation"]["centre"] = "fleet"
    keys = {"first": first, "assignment": {"method": method}, "later_formations": [later]}
    keys["safety"] = {"min_separation_m": 0}
    runs, believed = [], np.array([[0, -30.0, 0], [0, 30.0, 0]])
    for seed in (0, 1):
        ends = [[0, -400, 0], [0, 400, 0]]
        crafts = Setup(on(blind, starts=believed, ends=ends, seed=seed, **keys)).crafts
        errors = np.array([craft.known_start - craft.start for craft in crafts])[:, :3]
        runs.append(simulate(on(blind, starts=believed - errors, ends=ends, seed=seed, **keys)))
    assert np.abs(runs[0].states - runs[1].states).max() > 30
    assert runs[0].accelerations == pytest.approx(runs[1].accelerations, abs=1e-8)
    assert (runs[0].destinations == runs[1].destinations).all()
    assert not runs[0].summary["achieved"]
    assert "no sensor measured anything on s1, s2" in runs[0].summary["warnings"]


def test_a_later_assignment_goes_by_the_estimates():
    ends = [[0, -200, 0], [0, 200, 0]]
    back = [{"name": f"e{n}", "position_m": [0, y, 0]} for n, y in enumerate((220, -220))]
    later = [{"at_s": 1200, "arrive_by_s": 2100, "destinations": back}]
    keys = {"pinned": True, "arrive_by_s": 1200, "later_formations": later}
    run = simulate(on(GNSS, starts=[[0, 100, 0], [0, -100, 0]], ends=ends, **keys))
    assert run.summary["achieved"]
    assert column(run, "destination") == ["e1", "e0"]


def passing_m(run):
    """Return how near the first satellite believed that it came to the origin, and how sure."""
    rows = run.navigation[:-1, 0]
    distances_m = np.linalg.norm((run.states[:-1, 0] + rows[:, ERRORS])[:, :3], axis=1)
    return distances_m.min(), rows[distances_m.argmin(), SIGMAS][:3].max()


def test_a_satellite_that_knows_less_keeps_further_from_an_obstacle():
    move = {"starts": [[0, 0, -100]], "ends": [[0, 0, 100]], "safety": {"obstacles": [ROCK]}}
    sensors = GNSS, GNSS | {"position_noise_m": 3}, GNSS | {"outages_s": [[120, 1200]]}
    runs = [simulate(on(each, **move, arrival={"position_m": 6})) for each in sensors]
    (good_m, _), *poor = map(passing_m, runs)
    assert all(run.summary["achieved"] for run in runs)
    assert good_m < 31.5
    for distance_m, sigma_m in poor:
        assert distance_m > 30 + 3 * sigma_m > good_m + 1


def test_an_outage_holds_a_satellite_off_only_for_as_long_as_it_lasts():
    """The margin soon covers the 5 m between the destination and the obstacle."""
    keys = {"ends": [[0, -35, 0]], "safety": {"obstacles": [ROCK]}, "step_s": 180}
    clear, ended, lasting = (
        simulate(on(GNSS | {"outages_s": outages_s}, **keys, arrive_by_s=end_s, duration_s=end_s))
        for outages_s, end_s in (([], 7200), ([[540, 2700]], 7200), ([[360, 9000]], 1800))
    )
    assert ended.summary["on_time"]
    assert not faults(ended)
    assert ended.summary["total_delta_v_m_s"] < 1.05 * clear.summary["total_delta_v_m_s"]
    distance_m, sigma_m = passing_m(lasting)
    assert distance_m > 30 + 3 * sigma_m > 35
    assert "exceeded the arrival tolerance" in lasting.summary["warnings"][-1]


@pytest.mark.parametrize("failure", [{}, {"dropout_s": 0}])
def test_the_others_keep_further_from_a_satellite_that_knows_less(failure):
    def closest_m(sensor):
        sensors = GNSS | {"satellites": ["s1"]}, sensor | {"satellites": ["s2"]}
        starts, ends = [[0, 0, -100], {"position_m": [0, 0, 0]} | failure], [[0, 0, 100], [0, 0, 0]]
        first, arrival = {"initial_position_error_m": [0, 5, 0]}, {"position_m": 30}
        keys = {"pinned": True, "first": first, "arrival": arrival}
        run = simulate(on(*sensors, starts=starts, ends=ends, **keys))
        believed = run.states[:-1] + run.navigation[:-1, :, ERRORS]
        assert run.summary["min_separation_m"] > 10
        return np.linalg.norm(believed[:, 0, :3] - believed[:, 1, :3], axis=1).min()

    assert closest_m(GNSS) < 14
    assert closest_m(GNSS | {"outages_s": [[0, 2000]]}) > 10 + 4 * 5


def test_a_weak_thruster_is_found_from_positions_alone():
    start = {"position_m": [0, -900, 0], "weakens": {"at_s": 0, "thrust_fraction": 0.6}}
    run = simulate(on(GNSS, starts=[start], first={"initial_position_error_m": 5}))
    assert run.summary["achieved"]
    assert ("s1", "weak_thrust") in faults(run)
    assert run.summary["navigation"][0]["within_3_sigma"] > 0.95


@pytest.mark.parametrize(
    ("settings", "key", "cause"),
    [
        ({"navigation.sensors": []}, "navigation.initial_position_error_m", "needs navigation.sen"),
        ({"navigation.position_noise_m": 1}, "navigation.position_noise_m", "which `sensors` rep"),
        ({"navigation.filter": False}, "navigation.filter", "must be true"),
        ({"communication.compensate": False}, "communication.compensate", "must be true"),
        ({"navigation.sensors": [3]}, "navigation.sensors.0", "must be a block of keys"),
        ({"navigation.sensors": [{}]}, "navigation.sensors.0.type", "is required"),
        ({"navigation.sensors.0.type": "gps"}, "navigation.sensors.0.type", "'gps' is no sensor"),
        ({"navigation.sensors.0.range_m": 1}, "navigation.sensors.0.range_m", "did you mean"),
        ({"navigation.sensors.0.range_noise_m": 0}, "navigation.sensors.0.range_noise_m", "posit"),
        ({"navigation.sensors.0.target": "s2"}, "navigation.sensors.0.target", "is a satellite"),
        ({"navigation.sensors.0.target": "rok"}, "navigation.sensors.0.target", "no obstacle"),
        ({"navigation.sensors.0.satellites": ["x"]}, "navigation.sensors.0.satellites", "no sat"),
        ({"navigation.sensors.0.satellites": ["s1"]}, "navigation.sensors", "none on s2"),
    ],
)
def test_what_cannot_work_is_refused_by_name(settings, key, cause):
    with pytest.raises(ScenarioError, match=cause) as error:
        on(CAMERA, starts=[[0, -300, 0], [0, 300, 0]], settings=settings)
    assert error.value.key == key


def test_only_our_own_plant_has_sensors(tmp_path):
    with pytest.raises(ScenarioError, match=r"navigation\.sensors: cannot be flown on a testbed"):
        load_scenario("table", set={"navigation": {"sensors": [GNSS]}})
    with pytest.raises(ScenarioError, match=r"navigation\.sensors: only our own plant"):
        plan_graph(on(GNSS), "file", tmp_path, plant=False)


def test_a_fast_sensor_and_a_blind_start_are_mentioned():
    fast, blind = on(CAMERA | {"period_s": 1, "max_range_m": 200}).notices
    assert "read once in 60 s" in fast
    assert "at the start of s1" in blind


def test_loading_warns_of_a_destination_from_which_the_target_is_out_of_view():
    ahead = CAMERA | {"field_of_view": {"axis": [0, 1, 0], "half_angle_deg": 20}}
    assert not on(ahead).notices
    (notice,) = on(ahead, ends=([0, 100, 0],)).notices
    assert "must arrive and stay there on its prediction" in notice
