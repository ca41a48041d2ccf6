"""What the live picture shows, and the view that RViz opens it in. These need no ROS."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from swarm_gnc import load_scenario
from swarm_gnc.messages import Assignment
from swarm_gnc.nodes.visualization.rviz_view import fitted_view
from swarm_gnc.nodes.visualization.scene import Scene
from swarm_gnc.scenario.resolve.mission import Setup

VIEW = yaml.safe_load((Path(__file__).parents[2] / "config" / "formation.rviz").read_text())
MANAGER = VIEW["Visualization Manager"]


def started(scenario):
    setup = Setup(scenario)
    scene = Scene(setup)
    scene.assignment = Assignment(0, 1, tuple(range(len(setup.names))))
    for craft in setup.crafts:
        scene.move(craft.index, craft.start[:3])
    return scene


def group(scene, name, time_s=0.0):
    return [shape for shape in scene.shapes(time_s) if shape.group == name]


def points(scene, name, time_s=0.0):
    return np.concatenate([shape.points for shape in group(scene, name, time_s)])


@pytest.fixture
def five():
    return started(load_scenario("five_satellites"))


@pytest.mark.parametrize("view", ["Approach", "Cluster"])
def test_satellites_and_names_are_legible_in_each_saved_view(five, view):
    if view == "Cluster":
        for i, slot in enumerate(load_scenario("five_satellites").destinations):
            five.move(i, np.array(slot.position_m))
    (saved,) = [each for each in MANAGER["Views"]["Saved"] if each["Name"] == view]
    height_m = 2 * saved["Distance"] * np.tan(np.radians(45 / 2))  # RViz's field of view
    focus = list(saved["Focal Point"].values())
    assert np.linalg.norm(five.positions - focus, axis=1).max() < height_m / 2
    for shape in group(five, "satellites") + group(five, "names"):
        assert 12 < 800 * shape.scale[2] / height_m < 40  # pixels


def test_the_view_in_config_is_that_of_five_satellites():
    assert yaml.safe_load(fitted_view(Setup(load_scenario("five_satellites")))) == VIEW


def on_screen(view, positions):
    """Return places in half heights from the centre, and pixels per metre, in 800 rows."""
    pitch, yaw = view["Pitch"], view["Yaw"]
    back = np.array([np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), np.sin(pitch)])
    right = np.cross([0, 0, 1], back) / np.cos(pitch)
    rays = positions - (np.array(list(view["Focal Point"].values())) + view["Distance"] * back)
    half_m = -rays @ back * np.tan(np.radians(45 / 2))
    return rays @ np.column_stack([right, np.cross(back, right)]) / half_m[:, None], 400 / half_m


@pytest.mark.parametrize("name", ["table", "five_satellites", "approach_cone", "camouflage"])
def test_rviz_opens_on_the_fleet_its_destinations_and_the_legend(name):
    scenario = load_scenario(name)
    scene, manager = started(scenario), yaml.safe_load(fitted_view(Setup(scenario)))
    view = manager["Visualization Manager"]["Views"]["Current"]
    for kind in ("satellites", "destinations", "axes"):
        assert np.abs(on_screen(view, points(scene, kind))[0]).max() < 1
    for kind in ("names", "scale", "status"):
        label = group(scene, kind)[0]
        places, pixels = on_screen(view, label.position[None])
        assert np.abs(places).max() < 1
        assert 10 < pixels[0] * label.scale[2] < 50


def test_a_table_is_drawn_to_scale_with_the_time_and_whether_it_is_armed():
    scene = started(load_scenario("table"))  # 4 m by 4 m, at 1:15
    assert np.ptp(points(scene, "table"), axis=0).tolist() == [60, 60, 0]
    assert np.ptp(points(scene, "axes"), axis=0) == pytest.approx([10, 10, 10])
    assert group(scene, "scale")[0].text == "each axis: 10 m in orbit, 0.667 m on the table"
    assert group(scene, "status")[0].text == "t = 0 s: disarmed"
    scene.armed, scene.assignment = True, replace(scene.assignment, order="hold")
    assert group(scene, "status", 150.0)[0].text == "t = 150 s: ARMED, holding"


def test_a_far_spare_does_not_blow_up_the_formation(five):
    for i in range(4):
        five.move(i, np.array([20.0 * i, 0, 0]))
    five.move(4, np.array([0, 9000.0, 0]))
    five.assignment = Assignment(0, 2, (0, 1, 2, 3, -1))
    near, far = group(five, "satellites")
    assert near.scale[0] < 10 < 200 < far.scale[0]
    assert np.abs(points(five, "assignment")).max() < 100


def test_thrust_fuel_and_faults_are_shown_on_their_satellite(five):
    five.forces_n[1], five.reserves_m_s[1], five.faults[1] = [0, -0.5, 0], 12.5, "late"
    tail, tip = points(five, "thrust")
    assert tail.tolist() == [-97, 1265, -1772]
    assert np.sign(tip - tail).tolist() == [0, -1, 0]
    assert group(five, "names")[1].text == "s2 fuel 25%"
    assert [each.text for each in group(five, "faults")] == ["s2: late"]
    bars = points(five, "fuel").reshape(-1, 2, 3)
    left, spent = np.ptp(bars[bars[:, 0, 0] == -97, :, 2], axis=1)
    assert spent / left == pytest.approx(3)


def test_a_plan_is_drawn_from_the_present_on(five):
    five.plans[0] = 60.0, np.outer(np.arange(10), [100.0, 0, 0])
    assert points(five, "plans", 240.0)[:, 0].min() == 300


def test_a_long_hold_does_not_wear_away_the_trail_of_the_transfer(five):
    turn = np.linspace(0, np.pi, 50)
    for position in 1000 * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn]):
        five.move(0, position)
    for jitter in np.random.default_rng(0).normal(0, 0.3, (1000, 3)):
        five.move(0, np.array([-1000, 0, 0]) + jitter)
    trail = points(five, "trails")
    assert len(trail) <= 600
    assert trail[:, 1].max() > 990


def test_a_coasting_destination_is_drawn_where_it_is_between_steps():
    slot = {"name": "d", "position_m": [0, 0, 100], "motion": "natural"}
    one = {"satellites": [{"name": "s", "position_m": [0, 0, 0]}], "destinations": [slot]}
    scene = started(load_scenario({"orbit": {"semi_major_axis_km": 7000}} | one))
    expected_m = 100 * np.cos(np.sqrt(3.986004418e14 / 7e6**3) * 1225)
    centre = points(scene, "destinations", 1225.0).mean(axis=0)
    assert centre == pytest.approx([0, 0, expected_m], abs=0.05)


def test_a_slot_of_any_phase_is_drawn_by_its_satellite():
    scene = started(load_scenario("cyclic_pursuit"))  # Both start on the ring.
    slots = points(scene, "destinations").reshape(2, 6, 3).mean(axis=1)
    assert slots == pytest.approx(scene.positions, abs=0.1)


def test_a_hundred_satellites_take_few_markers_and_points():
    random = np.random.default_rng(0)
    starts = random.uniform(-1500, 1500, (100, 3))
    fleet = [{"name": f"s{i}", "position_m": each} for i, each in enumerate(starts.tolist())]
    slots = [
        {"name": f"d{i}", "position_m": [30 * (i // 10), 30 * (i % 10), 0]} for i in range(100)
    ]
    scenario = {"orbit": {"altitude_km": 450}, "satellites": fleet, "destinations": slots}
    scene = started(load_scenario(scenario))
    scene.forces_n[:] = 1
    for i, start in enumerate(starts):
        scene.plans[i] = 0.0, np.linspace(start, 0, 100)
        for position in scene.plans[i][1][:40]:
            scene.move(i, position)
    shapes = scene.shapes(0.0)
    assert len(shapes) < 30
    assert sum(len(shape.points) for shape in shapes) < 10_000


def test_the_view_names_only_plugins_that_rviz_2_has():
    views = [MANAGER["Views"]["Current"], *MANAGER["Views"]["Saved"]]
    known = {
        "rviz_common/": ({"Displays", "Views", "Selection", "Time"}, VIEW["Panels"]),
        "rviz_default_plugins/": (
            {"MarkerArray", "TF", "Orbit", "MoveCamera", "FocusCamera", "Measure", "Select"},
            MANAGER["Displays"] + MANAGER["Tools"] + views,
        ),
    }
    for prefix, (names, used) in known.items():
        assert {each["Class"] for each in used} <= {prefix + name for name in names}
    for view in views:
        assert 0.001 <= view["Near Clip Distance"] <= view["Distance"] / 100
        assert view["Distance"] < 50_000  # half of the far clip distance, which cannot be set
        assert abs(view["Pitch"]) < np.pi / 2


def test_the_view_needs_no_tf_and_spells_its_topic_as_rviz_2_does():
    assert MANAGER["Global Options"]["Fixed Frame"] == "hill"
    assert MANAGER["Views"]["Current"]["Target Frame"] == "<Fixed Frame>"
    (display,) = MANAGER["Displays"]
    assert display["Enabled"] is display["Value"] is True
    assert display["Topic"] == {
        "Value": "markers",
        "Depth": 1,
        "Durability Policy": "Transient Local",
        "History Policy": "Keep Last",
        "Reliability Policy": "Reliable",
    }


def test_the_present_coasts_are_drawn_only_under_a_promise(five):
    assert not group(five, "coasts")
    promise = {"safety.passive": {"horizon_s": 2700, "enforce": False}, "plant.model": "cw"}
    scenario = load_scenario("five_satellites", set=promise)
    scene, n = started(scenario), scenario.orbit.elements().mean_motion
    scene.positions[1:], scene.positions[0] = np.nan, [10, 0, 0]
    turn = n * 2700
    end = 10 * np.array([4 - 3 * np.cos(turn), 6 * (np.sin(turn) - turn), 0])
    drawn = points(scene, "coasts")
    assert drawn[drawn[:, 1].argmin()] == pytest.approx(end, abs=1e-3)
