import csv
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from oem import OrbitEphemerisMessage
from scipy.integrate import solve_ivp

from swarm_gnc import ScenarioError, load_scenario, save_run, simulate
from swarm_gnc.cli.main import main
from swarm_gnc.report.export import export_run
from swarm_gnc.scenario.formats.orbits.catalogue import Catalogue
from swarm_gnc.scenario.resolve.dynamics import body_dynamics
from swarm_gnc.scenario.resolve.mission import Setup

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
        samples, burns = list(segment)[::4], read_burns(tmp_path)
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


def test_names_that_differ_only_in_case_get_files_that_differ_by_more(tmp_path, capsys):
    satellites = [{"name": n, "position_m": [0, 100 * i, 0]} for i, n in enumerate(["A", "a", "b"])]
    keys = {"orbit": {"altitude_km": 500}, "arrive_by_s": 60, "satellites": satellites}
    keys["destinations"] = [{"name": "d", "position_m": [0, 0, 0]}]
    save_run(simulate(load_scenario(keys)), tmp_path)
    assert main(["export", str(tmp_path)]) == 0
    files = {path.name.lower(): path.read_text() for path in tmp_path.glob("export/*.oem")}
    for file, name in {"a.oem": "A", "a-2.oem": "a", "b.oem": "b"}.items():
        assert f"OBJECT_NAME = {name}\n" in files[file]
    assert "a is in a-2.oem" in capsys.readouterr().err


def test_someone_elses_ephemeris_is_not_overwritten(run, tmp_path):
    (tmp_path / "a.oem").write_text("CCSDS_OEM_VERS = 2.0\n")
    with pytest.raises(ScenarioError, match=r"a\.oem"):
        export_run(run, tmp_path, EPOCH)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["CCSDS_OEM_VERS = 2.0\n"]


def test_an_earlier_versions_burn_list_is_overwritten(run, tmp_path):
    released = "satellite,start_s,start_utc,duration_s,delta_vx_m_s,delta_vy_m_s,delta_vz_m_s"
    (tmp_path / "burns.csv").write_text(f"{released},delta_v_m_s,frame\n")
    export_run(run, tmp_path, EPOCH)
    assert (tmp_path / "burns.csv").read_text().startswith(f"{released},delta_v_m_s,frame,")


THRUST = np.array([[0, 0, 0], [2e-3, -4e-3, 3e-3], [-1e-3, 0, 0], [0, 0, 0]])  # in three steps
LOW = {"altitude_km": 400, "inclination_deg": 60}
ECCENTRIC = {"semi_major_axis_km": 23000, "eccentricity": 0.7, "mean_anomaly_deg": -20}


def flown(run, plant, orbit, step_s, thrust=THRUST):
    """Return a flight under a given thrust, which starts 40 km from the reference."""
    changes = {"plant": {"model": plant}, "orbit": LOW | {"epoch": EPOCH}, "step_s": step_s}
    if "altitude_km" not in orbit:
        del changes["orbit"]["altitude_km"]
    changes["orbit"] |= orbit
    scenario = load_scenario(run.scenario, changes | {"arrive_by_s": step_s})
    advance = body_dynamics(scenario, Setup(scenario).model, 1)
    states = [np.array([[300, 40e3, -2000, 0.1, -0.5, 1]])]
    for k, acceleration in enumerate(thrust[:-1]):
        states.append(advance(k * step_s, states[-1], acceleration[None]))
    time_s = step_s * np.arange(len(thrust), dtype=float)
    arrays = {"time_s": time_s, "states": np.array(states), "accelerations": thrust[:, None]}
    return replace(run, scenario=scenario, **arrays)


def rtn(state):
    radial, normal = state[:3], np.cross(state[:3], state[3:6])
    axes = np.array([radial, np.cross(normal, radial), normal])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def rates_under_j2(_, both, thrust):
    """Return the rates of the reference, the satellite, and its ΔV in own and inertial axes."""
    r, v = both[:12].reshape(2, 2, 3).swapaxes(0, 1)
    size = np.linalg.norm(r, axis=1, keepdims=True)
    oblate = 1.5 * 1.08262668e-3 * (6378137 / size) ** 2 * (5 * (r[:, 2:] / size) ** 2 - [1, 1, 3])
    gravity, push = MU * r / size**3 * (oblate - 1), thrust @ rtn(both)
    return np.r_[v[0], gravity[0], v[1], gravity[1] + push, rtn(both[6:]) @ push, push]


def interpolated(folder, times_s):
    with iers.conf.set_temp("auto_download", False):
        ephemeris = OrbitEphemerisMessage.open(folder / "a.oem")
        states = [ephemeris(Time(EPOCH + timedelta(seconds=t))) for t in times_s]
    return 1e3 * np.array([[*each.position, *each.velocity] for each in states])


def assert_close(states, truth):
    errors = np.linalg.norm((states - truth).reshape(-1, 2, 3), axis=2).max(axis=0)
    assert (errors < [0.02, 1e-3]).all(), errors


@pytest.mark.parametrize(
    ("orbit", "step_s"),
    [(LOW, 300), (ECCENTRIC, 1800), ({"semi_major_axis_km": 42164}, 1800), (LOW, 1 / 3)],
)
def test_ephemeris_and_burns_agree_with_an_integration_at_any_time(run, tmp_path, orbit, step_s):
    flight = flown(run, "j2", orbit, step_s)
    export_run(flight, tmp_path, EPOCH)
    assert "point mass with J2" in (tmp_path / "a.oem").read_text()
    reference = flight.scenario.orbit.elements().inertial_state()
    both, burns = np.r_[reference, interpolated(tmp_path, [0])[0]], iter(read_burns(tmp_path))
    times_s, truth = [], []
    for k, thrust in enumerate(THRUST[:-1]):
        within_s = np.round(step_s * (k + np.linspace(0.005, 0.995, 14)), 6)
        span, start = (k * step_s, (k + 1) * step_s), np.r_[both[:12], np.zeros(6)]
        options = {"args": (thrust,), "rtol": 1e-13, "atol": 1e-12, "dense_output": True}
        solved = solve_ivp(rates_under_j2, span, start, "DOP853", **options)
        both, times_s = solved.y[:, -1], [*times_s, *within_s]
        truth += list(solved.sol(within_s).T[:, 6:12])
        if thrust.any():
            parts = np.array(list(next(burns).values())[9:15], dtype=float)
            np.testing.assert_allclose(parts, both[12:], atol=1e-4 * np.linalg.norm(both[12:15]))
    assert_close(interpolated(tmp_path, times_s), truth)
    own, moments = Catalogue((tmp_path / "a.oem").read_text(), "oem"), times_s[2::9]
    read = [own.state(None, "", EPOCH + timedelta(seconds=t), print)[0] for t in moments]
    assert_close(np.array(read), truth[2::9])


@pytest.mark.parametrize(
    ("plant", "force"), [("cw", "Clohessy"), ("mean_j2", "secular"), ("high_fidelity", "NRLMSISE")]
)
def test_on_the_other_plants_it_agrees_with_a_flight_in_shorter_steps(run, tmp_path, plant, force):
    thrust = THRUST / 10  # mean_j2 is of first order in a step's burn, so steps do not quite add up
    export_run(flown(run, plant, LOW, 280, thrust), tmp_path / "long", EPOCH)
    short = flown(run, plant, LOW, 40, np.repeat(thrust, 7, axis=0)[:22])
    export_run(short, tmp_path / "short", EPOCH)
    assert force in (tmp_path / "long" / "a.oem").read_text()
    assert_close(*(interpolated(tmp_path / each, short.time_s) for each in ("long", "short")))


def test_a_flight_on_an_outside_plant_is_followed_without_a_jump(run, tmp_path):
    states = run.states.copy()
    states[3:, 0, 2] += 1.0  # which no listed force accounts for
    export_run(run, tmp_path / "own", EPOCH)
    export_run(replace(run, states=states), tmp_path / "outside", EPOCH)
    own, outside = (interpolated(tmp_path / each, [120, 150, 180]) for each in ("own", "outside"))
    assert np.linalg.norm((outside - own)[:, :3], axis=1) == pytest.approx([0, 0.5, 1], abs=1e-3)


def test_the_epoch_of_a_high_fidelity_run_cannot_be_changed(run, tmp_path, capsys):
    changes = {"plant.model": "high_fidelity", "arrive_by_s": 120, "duration_s": 120}
    save_run(simulate(load_scenario(run.scenario, changes)), tmp_path)
    assert main(["export", str(tmp_path), "--epoch", "2021-01-01T00:00:00"]) == 2
    assert "--epoch" in capsys.readouterr().err
