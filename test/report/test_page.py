"""The pages, as data and in a real browser."""

import base64
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from swarm_gnc import load_scenario, simulate
from swarm_gnc.evaluation.flight_log import Event, Flight
from swarm_gnc.evaluation.verdict import Run, judge
from swarm_gnc.report.pages.page import run_page
from swarm_gnc.scenario.resolve.mission import Setup

MARKUP = "<b>A&amp;B</b></script><!-- %{x}"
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


def numbers(typed):
    values = np.frombuffer(base64.b64decode(typed["bdata"]), "<f4")
    return values.reshape([int(size) for size in typed.get("shape", "-1").split(",")])


class Report:
    """A written page, with what it says and the figures that it holds."""

    def __init__(self, path):
        self.path = path
        self.text = path.read_text(encoding="utf-8").split("</main>")[0]
        found = re.findall(r'id="([\w-]+)-data">(.*?)</script>', self.text)
        self.figures = {name: json.loads(content) for name, content in found}
        self.verdict = re.search(r'id="verdict">(.*?)<', self.text)[1]

    def series(self, figure, name, axis="y"):
        (trace,) = [each for each in self.figures[figure]["data"] if each.get("name") == name]
        return numbers(trace[axis]) if isinstance(trace[axis], dict) else trace[axis]


@pytest.fixture
def report(tmp_path):
    def write(*content, page=run_page):
        (tmp_path / "report.html").write_text(page(*content), encoding="utf-8")
        return Report(tmp_path / "report.html")

    return write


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

    slide(page, 10, "600 s")
    for view in ("approach", "cluster"):
        shown = drawn_points(page, view, "satellites")
        assert shown == pytest.approx(eventful.states[10, :, :3], abs=1e-3)
    assert drawn_points(page, "cluster", "destinations").tolist() == [[0, 30, 0], [0, -30, 0]]
    assert not page.locator(".no-webgl").count()
    page.click("#play")
    page.wait_for_function("document.getElementById('slider').valueAsNumber > 10")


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


def test_the_longest_run_stays_under_20_mb_and_keeps_its_extremes(report):
    run = synthetic(2, 200_000)
    run.accelerations[123_457, 1, 2] = -0.07
    run.states[77_777, 0, :3] = [0, 0, 26]
    written = report(run)
    assert written.path.stat().st_size < 20e6
    assert written.series("thrust", "s1").max() == pytest.approx(7)
    assert written.series("distance", "s0")[100:].max() == pytest.approx(26)
    assert written.series("separation", "closest pair").min() == pytest.approx(4, abs=0.01)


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
