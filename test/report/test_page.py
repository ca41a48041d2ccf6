"""The pages, as data and in a real browser."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from written_page import MARKUP, Report, numbers

from swarm_gnc import load_scenario, simulate
from swarm_gnc.evaluation.flight_log import Event, Flight
from swarm_gnc.evaluation.verdict import Run, judge
from swarm_gnc.report.pages.names import short_names
from swarm_gnc.report.pages.page import run_page
from swarm_gnc.scenario.resolve.mission import Setup

PAIR = {
    "orbit": {"altitude_km": 400},
    "arrive_by_s": 1800,
    "duration_s": 2100,
    "satellites": [
        {"name": "a", "position_m": [0, 300, 0]},
        {"name": "b", "position_m": [50, -300, 80]},
    ],
    "destinations": [
        {"name": "p", "position_m": [0, 30, 0]},
        {"name": "q", "position_m": [0, -30, 0]},
    ],
}
EVENTFUL = PAIR | {
    "name": MARKUP,
    "duration_s": 3900,
    "safety": {
        "obstacles": [{"name": MARKUP, "position_m": [60, 150, 60], "radius_m": 30}],
        "keep_in": {"min_m": [-300, -500, -200], "max_m": [300, 500, 200]},
    },
    "satellites": [
        {"name": "a", "position_m": [0, 300, 0]},
        {"name": "b", "position_m": [0, -250, 60], "dropout_s": 300},
        {"name": "spare", "position_m": [0, -420, 0]},
    ],
    "later_formations": [
        {
            "at_s": 2100,
            "arrive_by_s": 3600,
            "destinations": [
                {
                    "name": MARKUP,
                    "position_m": [0, -10, 0],
                    "cone": {"axis": [0, 1, 0], "half_angle_deg": 30, "within_m": 25},
                }
            ],
        }
    ],
}


def fly(scenario, **changes):
    return simulate(load_scenario(scenario, set=changes))


def cut(run, count):
    arrays = ("time_s", "states", "accelerations", "reserves_m_s", "destinations")
    events = tuple(event for event in run.events if event.time_s <= run.time_s[count - 1])
    flight = Flight(run.scenario, *(getattr(run, name)[:count] for name in arrays), events)
    return judge(Setup(run.scenario), flight)


def synthetic(count, steps):
    """Return a run in which satellites glide into a 30 m grid, too large to fly in a test."""
    places = 30.0 * np.array(np.unravel_index(np.arange(count), (10, 10, 10))).T
    starts = 8 * places[:, [0, 2, 1]] + [-900, 400, 300]
    scenario = load_scenario(
        PAIR
        | {
            "arrive_by_s": 600,
            "duration_s": 60 * steps,
            "vehicle": {"max_thrust_n": 10},
            "satellites": [
                {"name": f"s{i}", "position_m": each} for i, each in enumerate(starts.tolist())
            ],
            "destinations": [
                {"name": f"d{i}", "position_m": each} for i, each in enumerate(places.tolist())
            ],
        }
    )
    time_s = 60.0 * np.arange(steps + 1)
    share = np.minimum(time_s / 600, 1)[:, None, None]
    states = np.zeros((steps + 1, count, 6))
    states[:, :, :3] = starts + share * (places - starts)
    each = {"delta_v_m_s": 9.0, "transfer_delta_v_m_s": 8.0, "reserve_m_s": 41.0}
    each |= {"arrived_s": 600.0, "position_error_m": 0.0}
    summary = {"achieved": True, "on_time": True, "reason": None, "min_separation_m": 30.0}
    summary |= {"total_delta_v_m_s": 9.0 * count, "transfer_delta_v_m_s": 8.0 * count}
    summary |= {"lower_bound_m_s": None, "ratio_to_lower_bound": None}
    summary |= {"warnings": [], "unfilled_destinations": []}
    summary["satellites"] = [each | {"name": f"s{i}", "destination": f"d{i}"} for i in range(count)]
    return Run(
        scenario,
        time_s,
        states,
        np.random.default_rng(0).uniform(-1e-3, 1e-3, (steps + 1, count, 3)),
        np.repeat(50 - 9 * share[:, 0], count, axis=1),
        np.tile(np.arange(count), (steps + 1, 1)),
        (Event(0.0, "assignment", "start"),),
        summary,
    )


@pytest.fixture
def report(tmp_path):
    return lambda run: Report(tmp_path, run_page(run))


@pytest.fixture(scope="module")
def pair():
    return fly(PAIR)


@pytest.fixture(scope="module")
def eventful():
    return fly(EVENTFUL)


def slide(page, frame, clock):
    page.fill("#slider", str(frame))
    page.wait_for_selector(f'#clock:text-is("{clock}")')


def drawn_points(page, view, meta):
    trace = f"document.getElementById('{view}').data.find(each => each.meta === '{meta}')"
    return np.array(page.evaluate(f"['x', 'y', 'z'].map(axis => {trace}[axis])"), float).T


def names_at(page, view):
    tags = page.evaluate(f"document.getElementById('{view}').layout.scene.annotations")
    return {each["text"]: [each[axis] for axis in "xyz"] for each in tags}


def wait_for_status(page, text):
    page.locator("#status", has_text=text).wait_for()


def own_rows(packed, i):
    return numbers(packed["rows"])[slice(*packed["starts"][i : i + 2])]


def test_five_satellites_show_the_known_floor_and_every_rollout(report):
    run = fly("five_satellites", duration_s=6060)
    written = report(run)
    assert written.verdict == "Formation achieved on time"
    assert written.series("floor", "floor").sum() == pytest.approx(17.775, abs=1e-3)
    matrix = written.figures["matrix"]
    frames = [(round(s["y0"]), round(s["x0"])) for s in matrix["layout"]["shapes"]]
    assert frames == list(enumerate(run.destinations[-1]))
    costs = numbers(matrix["data"][0]["z"])
    assert sum(costs[each] for each in frames) == pytest.approx(17.775, abs=1e-3)
    ends = [numbers(each["y"])[-1] for each in written.figures["rollout-delta-v"]["data"]]
    assert ends == pytest.approx(costs.ravel(), rel=1e-3)
    stack = sum(written.series("reserve", part) for part in ("transfer", "holding", "left"))
    assert stack == pytest.approx(50)


def test_the_slider_moves_the_swarm_and_users_text_stays_text(report, visit, eventful):
    page = visit(report(eventful))
    assert page.inner_text("h1") == page.title() == MARKUP
    assert MARKUP in page.locator("#matrix .xtick").all_text_contents()
    assert MARKUP in page.locator("#cluster .annotation-text").all_text_contents()
    assert f"a → {MARKUP}" in page.locator("#rollout-paths .legendtext").all_text_contents()
    cone = drawn_points(page, "cluster", "cones") - [0, -10, 0]
    assert np.nanmax(np.linalg.norm(cone, axis=1)) == pytest.approx(25)
    ball = drawn_points(page, "approach", "balls") - [60, 150, 60]
    assert np.linalg.norm(ball, axis=1) == pytest.approx(30)

    assert page.inner_text("#status") == "Dead: b (dropped out)."
    names = names_at(page, "approach")
    for i, name in enumerate(["a", "b (dropped out)", "spare"]):
        assert names[name] == pytest.approx(eventful.states[-1, i, :3], abs=1e-3)

    slide(page, 10, "600 s")
    for view in ("approach", "cluster"):
        shown = drawn_points(page, view, "satellites")
        assert shown == pytest.approx(eventful.states[10, :, :3], abs=1e-3)
    assert drawn_points(page, "cluster", "destinations").tolist() == [[0, 30, 0], [0, -30, 0]]
    assert not page.locator(".no-webgl").count()
    page.click("#play")
    page.wait_for_function("document.getElementById('slider').valueAsNumber > 10")


def test_any_satellite_is_followed_by_keyboard_mouse_and_touch(report, visit):
    starts = np.random.default_rng(1).uniform(-400, 400, (12, 3)).tolist()
    satellites = [{"name": f"s{i}", "position_m": each} for i, each in enumerate(starts)]
    satellites[7]["dropout_s"] = 600
    slots = [{"name": f"d{j}", "position_m": [0, 40 * (j % 4), 40 * (j // 4)]} for j in range(12)]
    fleet = {"satellites": satellites, "destinations": slots, "safety": {"min_separation_m": 0}}
    run = fly(PAIR | fleet)
    page, (empty,) = visit(report(run)), run.summary["unfilled_destinations"]
    assert page.inner_text("#status") == f"Dead: s7 (dropped out). Empty: {empty}."
    assert drawn_points(page, "approach", "dead") == pytest.approx(run.states[-1:, 7, :3])
    assert drawn_points(page, "cluster", "empty").tolist() == [slots[int(empty[1:])]["position_m"]]

    page.focus("tr:has(td:text-is('arrived')) button:text-is('s10')")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    wait_for_status(page, "s11 is")
    own = run.summary["satellites"][11]
    assert drawn_points(page, "approach", "path") == pytest.approx(run.states[:, 11, :3], abs=1e-3)
    assert len(drawn_points(page, "approach", "burns")) == own["burns"]
    spent = page.locator("#followed td:last-child").all_text_contents()
    assert sum(map(float, spent)) == pytest.approx(own["delta_v_m_s"], rel=1e-3)
    reserve, distance, thrust = (
        page.evaluate(f"document.getElementById('own-{name}').data[0].y")
        for name in ("left", "distance", "thrust")
    )
    assert reserve == pytest.approx(run.reserves_m_s[:, 11])
    place = slots[run.destinations[0, 11]]["position_m"]
    assert distance[0] == pytest.approx(np.linalg.norm(np.subtract(starts[11], place)))
    assert thrust == pytest.approx(100 * np.abs(run.accelerations[:, 11]).max(axis=1), rel=1e-5)
    name = page.locator("#cluster .annotation-text", has_text="s11").bounding_box()
    dot = {"x": name["x"] + name["width"] / 2, "y": name["y"] + name["height"] / 2 + 17}

    page.select_option("#pick", "")
    page.wait_for_selector("#followed", state="hidden")
    touch = page.context.new_cdp_session(page)
    for kind, points in (("touchStart", [dot]), ("touchEnd", [])):
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    wait_for_status(page, "s11 is")

    page.click("tr:has(td:text-is('fault')) td:text-is('s7')")
    page.wait_for_selector('#clock:text-is("600 s")')
    assert page.inner_text("#followed h3") == "Satellite s7"
    page.click("[aria-label='Deadline at 1800 s']")
    page.wait_for_selector('#clock:text-is("1800 s")')

    page.click("dt:text-is('Closest approach')")
    wait_for_status(page, " and ".join(run.summary["closest"]["satellites"]))
    first, second = drawn_points(page, "cluster", "pair")
    assert run.summary["closest"]["time_s"] % 60  # between two samples
    assert np.linalg.norm(first - second) == pytest.approx(run.summary["min_separation_m"], 1e-3)


def test_a_deadline_at_which_the_next_leg_begins_shows_the_formation_that_was_due(report):
    later = {
        "at_s": 1800,
        "arrive_by_s": 3600,
        "destinations": [{"name": "r", "position_m": [0, 0, 0]}],
    }
    replay = report(fly(PAIR | {"duration_s": 3600, "later_formations": [later]})).figures["replay"]
    assert [replay["times"][frame] for frame in replay["deadlines"]] == [1800, 3600]
    second = replay["stages"][1]["firstFrame"]
    assert (replay["times"][second], replay["deadlines"][0]) == (1800, second - 1)


def test_a_satellite_is_dead_while_silent_or_out_of_fuel(report, pair):
    silence = [(120.0, "fault"), (300.0, "recovery")]
    events = [Event(time_s, kind, "controller_silent", "a") for time_s, kind in silence]
    reserves_m_s = pair.reserves_m_s.copy()
    reserves_m_s[10:, 1] = 0
    written = report(replace(pair, events=(*pair.events, *events), reserves_m_s=reserves_m_s))
    failures = written.figures["replay"]["failures"]
    assert failures == [[[120, 300, "silent"]], [[600, None, "out of fuel"]]]
    assert "<td>out of fuel at 600 s</td>" in written.text


def test_a_cone_spans_the_whole_approach_and_its_margin_is_drawn(report):
    port = {
        "name": "port",
        "position_m": [0, 0, 0],
        "cone": {"axis": [0, 1, 0], "half_angle_deg": 30},
    }
    run = fly(PAIR | {"satellites": PAIR["satellites"][:1], "destinations": [port]})
    run.states[5, 0, :3] = [0, 0, 40]  # at right angles to the axis
    written = report(run)
    edges = numbers(written.figures["replay"]["stages"][0]["cones"][0]["edges"])
    assert np.linalg.norm(edges, axis=2).max() == pytest.approx(300)
    margins_m = written.series("cone-margin", "a")
    assert margins_m[[0, 5]] == pytest.approx([300 / 2, -40 * 3**0.5 / 2])
    assert np.isnan(margins_m[-1])  # It has arrived.
    assert "The least margin is -34.64 m: a at 300 s" in written.text
    assert "up to 90.0° off the axis" in written.text


@pytest.mark.parametrize(
    "form", ["{}" + 60 * "x", 60 * "x" + "{}", 40 * "x" + "{}" + 40 * "y", "a {0} b" * 9]
)
def test_long_names_are_cut_but_still_differ(form):
    short = short_names([form.format(n) for n in range(120)] + ["s1"])
    assert len(set(short)) == 121
    assert max(map(len, short)) <= 42
    assert short[-1] == "s1"


def test_the_time_line_shows_a_fault_and_who_took_over(report, eventful):
    written = report(eventful)
    assert written.series("timeline", "fault", "x") == [300]
    assert written.series("timeline", "faults", "x")[:2].tolist() == [300, 3900]
    assert "<td>new destination</td><td>spare</td><td>none → q</td>" in written.text
    assert np.isnan(written.series("distance", "spare")[0])
    assert written.figures["matrix"]["data"][1]["text"][1] == "unreachable"
    assert written.series("distance", "a")[0] == pytest.approx(270)
    assert written.series("distance", "a")[35] == pytest.approx(40, abs=1)


def test_the_closest_approach_between_samples_is_drawn(report, pair):
    states = np.zeros_like(pair.states)
    states[:, 0, 1], states[:, 1, 1] = 3, 0
    states[:, 1, 2], states[:, 1, 5] = 2 * (pair.time_s - 630), 2
    written = report(replace(pair, states=states))
    assert written.series("separation", "closest pair").min() == pytest.approx(3)


def test_thrust_is_drawn_for_the_mass_of_the_time(report):
    thirsty = {"mass_kg": 100, "fuel_kg": 50, "isp_s": 1, "max_thrust_n": 0.2}
    run = fly(PAIR | {"vehicle": thirsty})
    mass_kg = 100 * np.exp(-np.abs(run.accelerations[:29, 0]).sum() * 60 / 9.80665)
    expected = mass_kg * np.abs(run.accelerations[29, 0]).max()
    assert mass_kg < 99
    assert report(run).series("thrust", "a")[29] == pytest.approx(expected, rel=1e-3)


def test_a_late_run_without_a_floor_says_so(report):
    written = report(fly(PAIR, arrive_by_s=120, duration_s=900))
    assert written.verdict == "Formation achieved, but late"
    assert "late for the deadline of 120 s" in written.text
    assert "no floor applies" in written.text


def test_a_satellite_that_cannot_reach_an_unfilled_slot_is_no_spare(report, eventful):
    text = report(fly(PAIR, **{"satellites.b.reserve_m_s": 0.01})).text
    assert "<td>unassigned</td>" in text
    assert "<td>spare</td></tr>" in report(eventful).text


def test_an_achieved_run_says_why_it_was_inside_the_separation_limit(report):
    written = report(fly(PAIR, **{"satellites.b.position_m": [0, 296, 0]}))
    assert written.verdict == "Formation achieved on time"
    assert "<b>4 m</b>a and b at 0 s; a pair starts inside the limit of 10 m" in written.text


def test_a_satellite_that_steers_by_drag_has_no_thrust_and_no_reserve(report):
    sail = {"thrusters": "drag", "ballistic_range_kg_m2": [12, 60]}
    jet, other = PAIR["satellites"]
    mixed = {"satellites": [jet | {"max_thrust_n": 0.2}, other | sail], "step_s": 300}
    figures = report(fly(PAIR | mixed | {"plant": {"model": "j2", "drag": True}})).figures
    for chart in ("thrust", "left"):
        assert [each["name"] for each in figures[chart]["data"]] == ["a"]
    limits = [each for each in figures["thrust"]["layout"]["shapes"] if each["name"] == "limit"]
    assert [each["y0"] for each in limits] == [0.2]


def test_warnings_stand_in_the_verdict(report, pair):
    written = report(replace(pair, summary=pair.summary | {"warnings": ["too <far>"]}))
    assert written.verdict == "Formation achieved on time, with warnings"
    assert "Warning: too &lt;far&gt;" in written.text.split("</header>")[0]


def test_a_controller_that_never_arrives_gets_floors_for_its_matrix(report):
    idle = {"type": "mpc", "state_weight": 1e-12, "input_weight": 1e9, "terminal": 1e-9}
    written = report(fly(PAIR | {"controller": idle}))
    assert written.verdict == "Formation not achieved"
    assert "in place of the controller" in written.text
    assert len(written.figures["rollout-paths"]["data"]) == 4


def test_a_slot_of_any_phase_has_no_floor_and_is_drawn_by_its_satellite(report):
    run = fly("cyclic_pursuit", arrive_by_s=30, duration_s=60)
    written = report(run)
    assert "No floor is known" in written.text
    assert not {"matrix", "rollout-paths"} & set(written.figures)
    places = numbers(written.figures["replay"]["stages"][0]["places"])[0]
    assert places[run.destinations[0]] == pytest.approx(run.states[0, :, :3], abs=0.1)


@pytest.mark.parametrize("count", [1, 2])
def test_a_run_of_very_few_samples_is_reported_as_interrupted(report, pair, count):
    written = report(cut(pair, count))
    assert written.verdict == "Interrupted: formation not achieved"
    assert ("separation" in written.figures) == (count == 2)


def test_one_sample_of_one_satellite_can_be_drawn(report, visit):
    page = visit(report(cut(fly(PAIR | {"satellites": PAIR["satellites"][:1]}), 1)))
    assert "Unfilled destinations: q" in page.inner_text("header")
    assert drawn_points(page, "approach", "satellites").tolist() == [[0, 300, 0]]


def test_a_thousand_satellites_stay_under_20_mb(report):
    run = synthetic(1000, 12)
    run.accelerations[7, 613, 1] = 0.05
    written = report(run)
    assert written.path.stat().st_size < 20e6
    assert written.series("thrust", "highest").max() == pytest.approx(5)
    assert np.isfinite(written.series("floor", "floor")).all()
    charts = {each["id"]: each["curves"] for each in written.figures["follow"]["charts"]}
    assert own_rows(charts["own-thrust"], 613)[7] == pytest.approx([7, 5])
    assert "This is a sample: 250 of the 1000 satellites" in written.text
    heat, marks = written.figures["matrix"]["data"]
    rows, columns = (numbers(marks[axis]).astype(int) for axis in "yx")
    assert marks["hovertext"][-1] == "s996 → d996"
    assert numbers(heat["z"]).shape == (250, 250)
    assert np.isin(numbers(heat["z"])[rows, columns], written.series("floor", "floor")).all()


def test_the_longest_run_stays_under_20_mb_and_keeps_its_extremes(report):
    run = synthetic(2, 200_000)
    run.accelerations[123_457, 1, 2] = -0.07
    run.states[77_777, 0, :3] = [0, 0, 26]
    written = report(run)
    assert written.path.stat().st_size < 20e6
    assert written.series("thrust", "s1").max() == pytest.approx(7)
    assert written.series("distance", "s0")[100:].max() == pytest.approx(26)
    assert written.series("separation", "closest pair").min() == pytest.approx(4, abs=0.01)
    replay = written.figures["replay"]
    assert replay["times"][:11] == list(range(0, 601, 60))  # the whole of the transfer
    assert replay["deadlines"] == [10]
    assert np.diff(replay["times"]).max() < 0.01 * run.time_s[-1]


def test_the_margin_is_plotted_and_the_worst_coast_drawn(report):
    passive = {"horizon_s": 86400, "enforce": False}
    geo = Path(__file__).parents[1] / "data/flights/geo_inspector.yaml"
    run = simulate(load_scenario(geo, set={"safety.passive": passive}))
    written = report(run)
    margins_m = written.series("abort-margin", "least")
    assert (len(margins_m), margins_m.min()) == (79, pytest.approx(-30, abs=0.05))
    assert margins_m[-1] == pytest.approx(20, abs=0.05)  # at rest 50 m behind
    coast = next(each for each in written.figures["abort-pass"]["data"] if each["name"] == "coast")
    assert np.hypot(numbers(coast["x"]), numbers(coast["y"])).min() < 10
