"""What the commands say of passive safety."""

import json
import re

import pytest

# It waits 100 m behind the centre of a keep-out of 30 m.
SCENARIO = """
orbit: {altitude_km: 500}
step_s: 60
arrive_by_s: 600
duration_s: 720
controller: {type: lqr}
satellites: [{name: a, position_m: [0, -100, 0]}]
destinations: [{name: d, position_m: [0, -100, 0]}]
safety:
  obstacles: [{name: client, position_m: [0, 0, 0], radius_m: 30}]
  passive: {horizon_s: 600}
"""
# A dead neighbour gains 8.3 mm/s, and is 8500 s from the keep-out at the start.
DRIFTER = "{name: b, position_m: [-5, -100, 0], velocity_m_s: [0, 0.0083, 0], dropout_s: 0}"


@pytest.fixture(autouse=True)
def scenario(home):
    (home / "near.yaml").write_text(SCENARIO)


def test_check_names_the_promise(cli):
    assert "a coast of 600 s stays out of obstacles; enforced" in cli("check", "near.yaml").out


def test_a_broken_promise_fails_the_run_unless_it_is_only_measured(cli):
    fleet = f"satellites=[{{name: a, position_m: [0, -200, 0]}}, {DRIFTER}]"
    far = "destinations.d.position_m=[0,-200,0]", "safety.passive.horizon_s=8000"
    run = "run", "near.yaml", "--set", fleet, *far
    broken = cli(*run, "--out", "a")
    assert broken.status == 1
    assert "not passively safe: if b lost its thrust" in broken.out
    assert "ΔV over the floor" not in broken.out
    measured = cli(*run, "--set", "safety.passive.enforce=false", "--out", "b")
    assert measured.status == 0
    assert "Passive safety: broken for coasts of 8000 s (not enforced)" in measured.out


def test_a_kept_promise_has_a_price(cli, home):
    away = "destinations.d.position_m=[0,-150,0]", "controller.type=min_fuel"
    said = cli("run", "near.yaml", "--set", *away, "--out", "a").out
    summary = json.loads((home / "a/summary.json").read_text())
    extra_m_s = summary["transfer_delta_v_m_s"] - summary["lower_bound_m_s"]
    assert float(re.search(r"ΔV over the floor: (\S+)", said)[1]) == pytest.approx(
        extra_m_s, abs=1e-4
    )
    assert "ΔV over the floor" in (home / "a/report.html").read_text()


def test_studies_carry_the_margin(cli, home):
    sweep = "--controllers", "lqr", "--vary", "safety.passive.horizon_s=60,6000"
    shown = cli("compare", "near.yaml", *sweep, "--workers", 1, "--out", "sweep").out
    rows = json.loads((home / "sweep/results.json").read_text())["rows"]
    assert [row["abort_margin_m"] for row in rows] == pytest.approx([70, 70], abs=0.01)
    assert shown.count("70.00") == 2
    said = cli("campaign", "near.yaml", "--runs", 1, "--workers", 1, "--out", "trial").out
    assert re.search(r"abort margin, m +70.00", said)
    assert 'id="abort_margin_m"' in (home / "trial/report.html").read_text()
