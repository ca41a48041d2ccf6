import csv
from dataclasses import replace
from datetime import datetime, timezone

import numpy as np
import pytest
from astropy.utils import iers
from oem import OrbitEphemerisMessage
from scipy.integrate import solve_ivp

from swarm_gnc import ScenarioError, load_scenario, save_run, simulate
from swarm_gnc.cli.main import main
from swarm_gnc.report.export import export_run

EPOCH = datetime(2020, 3, 1, 23, 55, tzinfo=timezone.utc)
MU = 3.986004418e14


@pytest.fixture(scope="module")
def run():
    scenario = {
        "orbit": {"altitude_km": 500, "inclination_deg": 60, "epoch": EPOCH.isoformat()},
        "plant": {"model": "two_body"},
        "arrive_by_s": 600,
        "vehicle": {"max_thrust_n": 0.3},
        "satellites": [{"name": "a", "position_m": [30, 200, -40]}],
        "destinations": [{"name": "d", "position_m": [0, 50, 0]}],
    }
    return simulate(load_scenario(scenario))


def read_burns(folder):
    with (folder / "burns.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_flying_the_burn_list_from_the_first_state_gives_the_ephemeris(run, tmp_path):
    export_run(run, tmp_path, EPOCH)
    with iers.conf.set_temp("auto_download", False):
        (segment,) = OrbitEphemerisMessage.open(tmp_path / "a.oem")
        samples, burns = list(segment), read_burns(tmp_path)
        assert samples[-1].epoch.datetime == datetime(2020, 3, 2, 0, 10)
    assert segment.metadata["REF_FRAME"] == "EME2000"
    np.testing.assert_allclose(samples[0].position[0], 6878.137 + 0.030, atol=1e-9)

    def rates(time_s, state, thrust):
        angle, tilt = time_s * (MU / 6878137.0**3) ** 0.5, np.radians(60)
        node, north = np.array([1, 0, 0]), np.array([0, np.cos(tilt), np.sin(tilt)])
        radial, normal = node * np.cos(angle) + north * np.sin(angle), np.cross(node, north)
        push = thrust @ [radial, np.cross(normal, radial), normal]
        return [*state[3:], *(push - MU * state[:3] / np.linalg.norm(state[:3]) ** 3)]

    state = 1e3 * np.concatenate([samples[0].position, samples[0].velocity])
    for time_s, sample in zip(run.time_s, samples[1:], strict=False):
        thrust = np.zeros(3)
        for burn in burns:
            if 0 <= time_s - float(burn["start_s"]) < (duration_s := float(burn["duration_s"])):
                thrust += [float(burn[f"delta_v{axis}_m_s"]) / duration_s for axis in "xyz"]
        span = time_s, time_s + 60
        state = solve_ivp(rates, span, state, "DOP853", args=(thrust,), rtol=1e-13).y[:, -1]
        np.testing.assert_allclose(state[:3], 1e3 * sample.position, atol=1e-3, rtol=0)
    total = sum(float(burn["delta_v_m_s"]) for burn in burns)
    assert total == pytest.approx(run.summary["total_delta_v_m_s"])


def test_on_the_mean_element_plant_the_node_regresses(run, tmp_path):
    scenario = load_scenario(run.scenario, {"plant.model": "mean_j2"})
    export_run(replace(run, scenario=scenario, states=0 * run.states), tmp_path, EPOCH)
    last = np.array((tmp_path / "a.oem").read_text().split()[-6:], dtype=float)
    x, y, _ = np.cross(last[:3], last[3:])
    rate = -1.5 * 1.08262668e-3 * (MU / 6878137.0**3) ** 0.5 * (6378137 / 6878137) ** 2 * 0.5
    assert np.arctan2(x, -y) == pytest.approx(rate * 900, rel=0.02)


def test_steady_thrust_is_one_burn(run, tmp_path):
    accelerations = np.zeros_like(run.accelerations)
    accelerations[2:5, 0] = [0, 0.001, 0]
    export_run(replace(run, accelerations=accelerations), tmp_path, EPOCH)
    (burn,) = read_burns(tmp_path)
    assert (float(burn["start_s"]), float(burn["duration_s"])) == (120, 180)
    assert burn["start_utc"] == "2020-03-01T23:57:00.000000Z"
    assert float(burn["delta_vy_m_s"]) == pytest.approx(0.18)


def test_the_epoch_is_the_scenarios_unless_given_and_a_new_run_leaves_no_old_export(run, tmp_path):
    save_run(run, tmp_path)
    ephemeris = tmp_path / "export" / "a.oem"
    assert main(["export", str(tmp_path)]) == 0
    assert "START_TIME = 2020-03-01T23:55:00" in ephemeris.read_text()
    assert main(["export", str(tmp_path), "--epoch", "2021-01-01T01:00:00+01:00"]) == 0
    assert "START_TIME = 2021-01-01T00:00:00" in ephemeris.read_text()
    save_run(replace(run, events=run.events * 2), tmp_path)
    assert not ephemeris.exists()


def test_someone_elses_ephemeris_is_not_overwritten(run, tmp_path):
    (tmp_path / "a.oem").write_text("CCSDS_OEM_VERS = 2.0\n")
    with pytest.raises(ScenarioError, match=r"a\.oem"):
        export_run(run, tmp_path, EPOCH)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["CCSDS_OEM_VERS = 2.0\n"]
