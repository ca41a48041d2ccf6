"""A user's sensor flies, and the run folder holds the errors with or without its module."""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest
from missions import mission
from pydantic import BaseModel

from swarm_gnc import ScenarioError, load_run, save_run, simulate
from swarm_gnc.report.folder import write_verdict

ROOT = Path(__file__).parents[2]
SLOW = {"type": "gnss", "position_noise_m": 1, "period_s": 300}


def on(*sensors, **keys):
    first = {"initial_position_error_m": 5, "initial_velocity_error_m_s": 0.005}
    navigation, arrival = first | {"sensors": list(sensors)}, {"position_m": 5}
    return mission([[0, -300, 0]], [[0, -100, 0]], navigation=navigation, arrival=arrival, **keys)


@pytest.fixture(scope="module")
def run():
    rock = {"name": "rock", "position_m": [0, 0, 0], "radius_m": 10}
    safety = {"obstacles": [rock], "passive": {"horizon_s": 300, "enforce": False}}
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "examples")
        run = simulate(on(SLOW, {"type": "my_sensor:Radio", "period_s": 120}, safety=safety))
    del sys.modules["my_sensor"]
    return run


def test_the_example_improves_the_estimate(run):
    (with_radio,), (without,) = run.summary["navigation"], simulate(on(SLOW)).summary["navigation"]
    assert run.summary["achieved"]
    assert with_radio["measurements"] == 8 + 20
    assert with_radio["rms_position_error_m"] < 0.7 * without["rms_position_error_m"]
    assert with_radio["within_3_sigma"] > 0.95


def test_the_manual_shows_the_example_as_it_is():
    example, page = ROOT / "examples/my_sensor.py", ROOT / "docs/own-sensor.md"
    assert example.read_text("utf-8") in page.read_text("utf-8")


def test_the_folder_has_the_errors_and_opens_without_the_module(run, tmp_path):
    save_run(run, tmp_path)
    with (tmp_path / "navigation.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 40
    assert [row["measurements"] for row in rows[:3]] == ["2", "0", "1"]
    assert float(rows[0]["sigma_x_m"]) == pytest.approx((1 / 5**2 + 1) ** -0.5, rel=0.02)
    (tmp_path / "summary.json").unlink()
    read = load_run(tmp_path)
    np.testing.assert_array_equal(read.navigation, run.navigation)
    assert read.summary == run.summary
    write_verdict(read, tmp_path)
    assert "Along-track velocity" in (tmp_path / "report.html").read_text("utf-8")
    with pytest.raises(ScenarioError, match="cannot load 'my_sensor:Radio'"):
        simulate(read.scenario)

    with (tmp_path / "navigation.csv").open("a") as file:
        file.write("60,s1,0\n")
    with pytest.raises(ScenarioError, match=r"navigation\.csv:42: is damaged"):
        load_run(tmp_path)
    save_run(simulate(mission([[0, 0, 0]], [[0, 0, 0]])), tmp_path)
    assert not (tmp_path / "navigation.csv").exists()


def test_someone_elses_table_is_not_overwritten(run, tmp_path):
    (tmp_path / "navigation.csv").write_text("mine")
    with pytest.raises(ScenarioError, match=r"navigation\.csv: is not as an earlier run wrote"):
        save_run(run, tmp_path)


class Given:
    class Settings(BaseModel):
        values: list = [1, 2]
        noise: list = [[1, 0], [0, 1]]

    def __init__(self, settings):
        self.settings = settings

    def measure(self, time_s, state):
        return self.settings.values[: 1 if time_s else None]

    def covariance(self, time_s, state):
        return self.settings.noise


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"values": []}, "at least one number"),
        ({"noise": [1, 1]}, r"covariance must return the shape \(2, 2\)"),
        ({"noise": [[1, 0], [0, 0]]}, "positive definite"),
        ({"noise": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({}, r"measure must return the shape \(2,\)"),
    ],
)
def test_a_wrong_answer_names_the_sensor(settings, cause):
    with pytest.raises(ScenarioError, match=rf"navigation\.sensors\.1: .*Given.*{cause}"):
        simulate(on(SLOW, {"type": f"{__name__}:Given"} | settings))
