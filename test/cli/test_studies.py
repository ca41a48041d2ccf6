import csv
import json
import os
import re
import shlex
import signal
import socket
import sys
from html import unescape
from pathlib import Path

import pytest

from swarm_gnc import load_run, load_scenario, simulate
from swarm_gnc.control.registry import controller_names
from swarm_gnc.study.comparison import plan_cases

CAMPAIGN = ["campaign", "own/pair.yaml", "--json", "--set", "navigation.position_noise_m=0.01"]
DRAG = """
orbit: {altitude_km: 500, inclination_deg: 97.4}
step_s: 1500
arrive_by_s: 45000
plant: {model: j2, drag: true, density_kg_m3: 4e-12}
vehicle: {thrusters: drag, ballistic_range_kg_m2: [12, 60]}
arrival: {position_m: 30, velocity_m_s: 0.05}
satellites: [{name: a, position_m: [0, 100, 0]}, {name: b, position_m: [0, -100, 0]}]
formation: {type: in_line, spacing_m: 5000, count: 2}
"""


def figures(text):
    rows = json.loads(text)["rows"]
    return [{key: row[key] for key in row.keys() - {"compute_s", "replay"}} for row in rows]


def test_compare_flies_every_combination_and_keeps_the_rows_that_fail(cli):
    done = cli(
        *["compare", "pair.yaml", "--controllers", "min_fuel,mpc", "--workers=1", "--out=out"],
        *["--vary", "arrive_by_s=60,4800,-1", "--vary", "satellites.a.position_m=[0,300,0]"],
    )
    assert done.status == 0
    rows = json.loads(Path("out/results.json").read_text())["rows"]
    assert [row["achieved"] for row in rows[:3]] == [False, True, False]
    assert [row["compute_s"] is None for row in rows] == [False, False, True] * 2
    assert "lacks thrust or time" in rows[0]["reason"]
    assert "does not apply: arrive_by_s" in done.out
    alone = simulate(load_scenario("pair.yaml", {"controller.type": "mpc"} | rows[4]["settings"]))
    assert rows[4]["transfer_delta_v_m_s"] == alone.summary["transfer_delta_v_m_s"] > 0
    with Path("out/results.csv").open(encoding="utf-8", newline="") as file:
        assert [row["arrive_by_s"] for row in csv.DictReader(file)] == ["60", "4800", "-1"] * 2
    assert "mpc" in Path("out/report.html").read_text(encoding="utf-8")


def test_compare_tries_every_controller_on_every_satellite_by_default():
    settings = {
        "controller.type": "mpc",
        "controller.horizon_steps": 17,
        "satellites.a.controller.type": "min_fuel",
    }
    cases = plan_cases("pair.yaml", settings, [], [], {})
    texts = {case.heading["controller"]: case.scenario for case in cases}
    assert sorted(texts) == sorted(controller_names())
    assert "horizon_steps: 17" in texts["mpc"]
    assert "min_fuel" not in texts["mpc"]
    assert "horizon_steps: 17" not in texts["min_fuel"]


def test_a_campaign_resumes_replays_and_outlives_workers_anywhere(cli, start, until, home):
    """One set of figures, however it is computed. The parts share the costly reference."""
    from distributed import LocalCluster

    done = cli(*CAMPAIGN, "--runs=4", "--workers=1", "--out=one")
    wanted = figures(done.out)
    assert done.status == 0
    assert len({row["transfer_delta_v_m_s"] for row in wanted}) == 4

    # The replay command, from elsewhere.
    row = json.loads(done.out)["rows"][2]
    setting, program, *words = shlex.split(row["replay"])
    assert (setting, program) == (f"PYTHONPATH={home.resolve() / 'own'}", "swarm-gnc")
    assert cli(*words, "--out=replay").status == 0
    summary = load_run("replay").summary
    for key in ("transfer_delta_v_m_s", "min_separation_m"):
        assert summary[key] == row[key]

    # Two local workers, of which one is killed.
    (home / "own" / "die").touch()
    assert figures(cli(*CAMPAIGN, "--runs=2", "--workers=2", "--out=two").out) == wanted[:2]
    assert not (home / "own" / "die").exists()

    # Ctrl-C in the third run, and a torn line.
    (home / "own" / "hang").touch()
    process = start(*CAMPAIGN, "--runs=4", "--workers=1", "--out=two")
    until((home / "own" / "hanging").exists)
    os.killpg(process.pid, signal.SIGINT)
    _, err = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in err, "--out two" in err) == (1, False, True)
    assert not (home / "two" / "results.json").exists()
    (home / "own" / "hang").unlink()
    progress = home / "two" / "progress.jsonl"
    kept = progress.read_text()
    progress.write_text(kept + '{"case": 3, "achi')

    # The rest on a cluster of two workers, of which one is killed.
    (home / "own" / "die").touch()
    assert str(home.resolve() / "own") in sys.path  # which the workers inherit
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(home),
    ) as cluster:
        done = cli(*CAMPAIGN, "--runs=4", "--out=two", "--scheduler", cluster.scheduler_address)
    assert "already holds 2 of the 4" in done.err
    assert not (home / "own" / "die").exists()
    assert progress.read_text().startswith(kept)
    assert len(progress.read_text().splitlines()) == 5
    assert figures(progress.with_name("results.json").read_text()) == wanted

    other = cli(*CAMPAIGN, "seed=1", "--runs=4", "--out=two")
    assert (other.status, "another scenario" in other.err) == (2, True)
    assert progress.with_name("results.json").exists()


def test_a_campaign_counts_its_failures_and_offers_one_to_replay(cli):
    settings = ["--set", "dispersions.dropout_probability=1"]
    done = cli("campaign", "pair.yaml", *settings, "--runs=2", "--workers=1", "--out=out")
    assert done.status == 1
    assert "Achieved in 0 of 2 runs: 0 % (95 % interval: 0 to 84.19 %)" in done.out
    assert "scenarios/1.yaml" in done.out
    assert "deadline 600 s" in done.out
    assert re.search(r"transfer ΔV, m/s +- +- +- +\d", done.out)
    assert "worst miss" not in done.out

    # The page's own command, in which the draws and the setting are written out.
    page = Path("out/report.html").read_text("utf-8")
    command = unescape(re.search(r"<code>([^<]*2\.yaml[^<]*)</code>", page)[1])
    assert cli(*shlex.split(command)[1:], "--out=replay").status == 1
    summary, row = (
        load_run("replay").summary,
        json.loads(Path("out/results.json").read_text())["rows"][1],
    )
    for key in ("reason", "total_delta_v_m_s", "closest", "warnings"):
        assert summary[key] == row[key]
    arrived = sum(each["arrived_s"] is not None for each in summary["satellites"])
    assert f"Run 2 failed ({arrived} of 2 arrived)" in done.out
    assert f">{arrived} of 2 arrived<" in page


def test_a_comparison_keeps_warnings_and_passes_over_their_case(cli):
    """The linear model reaches about 10 km."""
    settings = (
        "plant.model=two_body",
        "guidance.model=linear",
        "arrival={position_m: 20, velocity_m_s: 0.1}",
    )
    settings += "destinations.[bold]front.position_m=[0,11000,0]", "vehicle.max_thrust_n=100"
    settings += ("satellites.a.position_m=[0,11000,0]",)
    done = cli(
        "compare",
        "pair.yaml",
        "--controllers=min_fuel",
        "--workers=1",
        "--out=out",
        "--set",
        *settings,
    )
    assert "on time, warning" in done.out
    assert "None is recommended" in done.out
    for name in ("results.json", "results.csv", "report.html"):
        assert "range of the linear model" in Path("out", name).read_text("utf-8")


def test_a_study_of_drag_shows_the_time_at_high_drag_and_no_controller_of_thrust(cli):
    Path("drag.yaml").write_text(DRAG)
    done = cli("compare", "drag.yaml", "--workers=1", "--out=out")
    (row,) = json.loads(Path("out/results.json").read_text())["rows"]
    assert (row["label"], row["controller"]) == ("by drag", "by drag")
    # Each of the two has the reference's drag on average, which is midway, for 45000 s.
    assert row["transfer_high_drag_s"] == pytest.approx(45000, rel=0.05)
    assert f"with {row['transfer_high_drag_s']:.0f} s" in done.out
    trial = cli("campaign", "drag.yaml", "--runs=1", "--workers=1", "--out=trial")
    assert re.search(r"time at high drag, s +4\d{4}", trial.out)
    for folder, said in (("out", done.out), ("trial", trial.out)):
        page = Path(folder, "report.html").read_text("utf-8").split("<main>")[1].split("</main>")[0]
        assert "Time at high drag (s)" in page
        assert not re.search("min_fuel|ΔV", page + said)


@pytest.mark.parametrize("command", [["compare"], ["campaign", "--runs=1"]])
def test_a_study_overwrites_nothing_that_is_not_its_own(cli, home, command):
    (home / "results.csv").write_text("mine")
    done = cli(*command, "pair.yaml", "--out=.")
    assert (done.status, "results.csv" in done.err) == (2, True)
    assert (home / "results.csv").read_text() == "mine"


def test_an_absent_scheduler_is_bad_input(cli, monkeypatch):
    monkeypatch.setattr("swarm_gnc.study.batch._CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = cli("campaign", "pair.yaml", "--runs=1", "--scheduler", address)
    assert (done.status, f"cannot connect to '{address}'" in done.err) == (2, True)
