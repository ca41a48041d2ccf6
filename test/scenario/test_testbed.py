import math

import numpy as np
import pytest
import yaml

from swarm_gnc import simulate
from swarm_gnc.cli.main import main
from swarm_gnc.scenario import ScenarioError, dump_scenario, load_scenario


def test_the_limits_become_the_tables_and_survive_a_round_trip():
    changes = {"safety.min_separation_m": 0, "testbed.table_m": [5, 4], "testbed.axes": "ned"}
    scenario = load_scenario("table", changes | {"satellites.s2.mass_kg": 10})
    assert scenario.safety.min_separation_m == 2 * 0.25 * 15
    assert scenario.safety.keep_in.max_m[:2] == (1.75 * 15, 2.25 * 15)  # East is radial.
    heavy, light = (scenario.vehicle_of(each).max_thrust_n for each in scenario.satellites[:2])
    assert light == pytest.approx(heavy / 10)
    assert load_scenario(yaml.safe_load(dump_scenario(scenario))) == scenario


def test_a_weaker_thruster_and_a_smaller_box_are_kept():
    box = {"min_m": [-99, -20, -1], "max_m": [20, 99, 1]}
    scenario = load_scenario("table", {"vehicle.max_thrust_n": 0.001, "safety.keep_in": box})
    assert scenario.vehicle.max_thrust_n == 0.001
    assert scenario.safety.keep_in.min_m == (-26.25, -20, -1)


@pytest.mark.parametrize("thrusters", ["per_axis", "steerable"])
def test_full_thrust_with_feed_forward_and_tilt_fits_the_body_at_any_yaw(thrusters):
    scenario = load_scenario("table", {"vehicle.thrusters": thrusters})
    thrust = scenario.vehicle.max_thrust_n / 100 * 50**2 / 15
    thrust *= math.sqrt(2) if thrusters == "per_axis" else 1
    rate = 50 * math.sqrt(3.986004418e14 / 6678137**3)
    speed = math.sqrt(thrust * math.hypot(3.5, 3.5)) + 2 * rate * 1.75
    worst = thrust + 3 * rate**2 * 1.75 + 2 * rate * speed + 9.80665 * 0.002
    assert 17.8 * 1.15 * worst == pytest.approx(3)


def test_the_rehearsal_keeps_to_the_table():
    run = simulate(load_scenario("table"))
    assert run.summary["achieved"]
    assert np.abs(run.states[:, :, :2]).max() < 1.75 * 15
    assert np.abs(run.states[:, :, 2]).max() < 0.3


def test_check_gives_the_size_the_duration_and_the_force(capsys):
    assert main(["check", "table"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "take 2.5 × 3.1 m of 4 × 4 m" in text  # 2·(15/15 + 0.25), and 2·(19.5/15 + 0.25)
    assert "arrive by 25 s, end at 35 s" in text
    assert "peak force 3 N of 3" in text


@pytest.mark.parametrize(("scale", "planar"), [(15, False), (1100, True), (1100, False)])
def test_five_satellites_fit_no_table(scale, planar):
    block = load_scenario("table").testbed.model_dump()
    block |= {"length_scale": scale, "planar": planar, "table_m": [4] * (3 - planar)}
    with pytest.raises(ScenarioError, match=r"does not fit|orbit plane|safety limit"):
        load_scenario("five_satellites", {"testbed": block})


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("testbed.axes", "LVLH", "different axes.*ccsds_lvlh"),
        ("testbed.table_m", [4, 4, 4], "must be 2 lengths"),
        ("testbed.vehicle_radius_m", 2, "no room"),
        ("testbed.length_scale", 10, "more than 11.14"),
        ("testbed.max_force_n", 0.5, "leaves guidance nothing"),
        ("testbed.time_scale", 1000, "less than 5 periods"),
        ("testbed.rate_hz", 5, "10"),
        ("testbed.min_pulse_s", 0.01, "needs pulse_topic"),
        ("testbed.pose_topic", "/pose", "already used by pose_topic of s1"),
        ("testbed.pose_topic", "/mocap/{id}", "not a topic"),
        ("testbed.pose_topic", {"s1": "/a", "s2": "/b"}, "no topic for s3"),
        ("testbed.pose_topic", {"s1": "/a", "s2": "/b", "s3": "/c", "s4": "/d"}, "no satellite"),
        ("testbed.pose_topic", {"s1": 5}, "must be a topic's name, or a block"),
        ("testbed.force_topic", "/{name}/thrust", "swarm_gnc itself"),
        ("plant.model", "j2", "must be 'cw'"),
        ("safety.keep_in", {"min_m": [50, 0, 0], "max_m": [60, 1, 1]}, "off the testbed"),
    ],
)
def test_what_cannot_be_flown_is_refused_by_its_key(key, value, words):
    with pytest.raises(ScenarioError, match=words) as refusal:
        load_scenario("table", {key: value})
    assert refusal.value.key == key
