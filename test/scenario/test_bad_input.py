import pickle

import pytest

LATER = {"at_s": 600, "arrive_by_s": 1200, "formation": {"type": "grid", "spacing_m": 20}}
ROCK = {"name": "rock", "position_m": [0, 0, 900]}


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("satellites.s1.mass_kg", -2, "must be positive (at least 1e-09), got -2"),
        ("satellites.s1.mass_kg", True, "must be a number, got true"),
        ("satellites.s1.mass_kg", "5 kg", "must be a number, got '5 kg'"),
        ("satellites.s1.mass", 5, "did you mean 'mass_kg'?"),
        ("satellites.s1.position_m", [1, 2], "3 values, got [1, 2]"),
        ("satellites.s1.position_m", [1, 2, 3, 4], "3 values, got [1, 2, 3, 4]"),
        ("satellites.s1.position_m.1", float("nan"), "finite number, got nan"),
        ("satellites.s1.position_m.1", 1e300, "at most 1e+08"),
        ("satellites.s1.destination", "D1", "did you mean 'd1'?"),
        ("satellites.s1.fuel_kg", 1, "needs isp_s"),
        ("satellites.s1.controller.type", "pid", "min_fuel"),
        ("satellites.s1.controller.nonsense", 1, "unknown key"),
        ("satellites.s3.mass_kg", 1, "no entry is named 's3'"),
        ("mass_kg", 5, "belongs under 'vehicle'"),
        ("vehicle.thrusters", "ion", "'steerable' or 'drag', got 'ion'"),
        ("vehicle.max_thrust_n", 0, "must be positive"),
        ("vehicle.fuel_kg", 10, "needs isp_s"),
        ("orbit.altitude_km", 0, "greater than 0, got 0"),
        ("orbit.eccentricity", 0.1, "0.1 puts the perigee 367.8 km inside the Earth"),
        ("orbit.epoch", 2026, "UTC date"),
        ("step_s", float("inf"), "finite"),
        ("seed", 1.5, "whole number"),
        ("format", 2, "must be 1"),
        ("arrive_by_s", 30, "at least one step"),
        ("duration_s", 1e8, "the limit is 200000"),
        ("plant.drag", True, "'cw' has no drag"),
        ("navigation.filter", "no", "true or false, got 'no'"),
        ("communication.loss", 30, "at most 1, got 30"),
        ("destinations.d1.velocity_m_s", [0, 1, 0], "motion: natural"),
        ("destinations", [], "at least one"),
        ("satellites", [], "at least one"),
        ("satellites", [{}] * 10_001, "the limit is 10000"),
        ("formation.type", "ring", "'projected_circular'"),
    ],
)
def test_a_bad_value_is_refused_by_key_and_cause(small, refusal, key, value, cause):
    error = refusal(small, {key: value})
    assert error.key == key
    assert cause in error.cause
    assert "small.yaml" in error.source


@pytest.mark.parametrize(
    ("settings", "key", "cause"),
    [
        ({"duration_s": 600}, "arrive_by_s", "6000 is after the end"),
        ({"satellites.s2.name": "s1"}, "satellites.s1.name", "repeated"),
        ({"satellites.s2.name": "2-Sät"}, "satellites.2-Sät.name", "try 'sat_2_Sat'"),
        ({"vehicle.no_thrust_s": [[9, 3]]}, "vehicle.no_thrust_s.0", "end after the start"),
        ({"vehicle": {"fuel_kg": 1, "reserve_m_s": 1}}, "vehicle.fuel_kg", "not both"),
        ({"vehicle": {"fuel_kg": 30, "isp_s": 9}}, "satellites.s2.fuel_kg", "less than mass_kg"),
        ({"controller": {"type": "mpc", "horizon": 3}}, "controller.horizon", "'horizon_steps'"),
        ({"formation": {"type": "grid", "spacing": 3}}, "formation.spacing_m", "required"),
        (
            {"formation": {"type": "grid", "spacing_m": 3, "centre": [0, 0, 0]}},
            "formation.centre",
            "'centre_m'",
        ),
        (
            {"safety.obstacles": [ROCK | {"radius_m": [1, -1, 1]}]},
            "safety.obstacles.rock.radius_m.1",
            "positive",
        ),
        (
            {"safety.obstacles": [ROCK | {"radius_m": 0}]},
            "safety.obstacles.rock.radius_m",
            "positive",
        ),
        (
            {"safety.keep_in": {"min_m": [0, 0, 0], "max_m": [1, 0, 1]}},
            "safety.keep_in.max_m",
            "every axis",
        ),
        (
            {"satellites.s1.destination": "d1", "satellites.s2.destination": "d1"},
            "satellites.s2.destination",
            "already pinned to 's1'",
        ),
        ({"later_formations": [LATER, LATER]}, "later_formations.1.at_s", "after the formation"),
        (
            {"later_formations": [LATER | {"arrive_by_s": 630}]},
            "later_formations.0.arrive_by_s",
            "after at_s",
        ),
    ],
)
def test_values_that_do_not_fit_together_are_refused(small, refusal, settings, key, cause):
    error = refusal(small, settings)
    assert error.key == key
    assert cause in error.cause


def test_all_faults_are_reported_with_their_lines_and_survive_pickling(small_text, write, refusal):
    path = write(small_text.replace("mass_kg: 20", "mass_kg: no") + "sead: 1\n")
    error = pickle.loads(pickle.dumps(refusal(path)))
    assert isinstance(error, ValueError)
    assert str(error).splitlines() == [
        f"{path}:4: satellites.s2.mass_kg: must be a number, got 'no'",
        f"{path}:8: sead: unknown key; did you mean 'seed'?",
    ]


def test_too_many_satellite_steps_are_refused(small, refusal):
    swarm = [{"name": f"s{index}", "position_m": [0, index, 0]} for index in range(1000)]
    error = refusal(small, {"satellites": swarm, "step_s": 0.25})
    assert "36000000 satellite-steps" in error.cause


@pytest.mark.parametrize("name", ["absent", "absent/file.yaml", "", "a\0b", "x" * 5000, "~nobody0"])
def test_a_name_that_is_no_file_is_refused(refusal, name):
    assert refusal(name).key == ""


def test_a_mapping_that_contains_itself_is_refused(refusal):
    data = {}
    data["orbit"] = data
    assert "nested" in refusal(data).cause
