"""Orbit data in a scenario: one epoch, one frame, and the key that an error names."""

import json
import sys
from datetime import timedelta

import numpy as np
import pytest
from orbit_files import OMM, START, TLE, oem_kvn, on_circle, rows, stamp

from swarm_gnc.scenario import dump_scenario, load_scenario

RADIUS_M = 7e6
TEME_KM = [7022.46529266, -1400.08296755, 0.03995155]  # published with the TLE


def inertial(time_s, ahead_m=0.0):
    state = on_circle(time_s, ahead_m)
    epoch = START + timedelta(seconds=time_s)
    return {"position_km": state[:3] / 1e3, "velocity_m_s": state[3:], "epoch": epoch}


def oem_text(ahead_m=0.0, system="UTC", lead_s=0, frame="EME2000"):
    lines = rows(range(0, 601, 20), lambda t: on_circle(t, ahead_m), lambda t: stamp(t + lead_s))
    return oem_kvn(lines, REF_FRAME=frame, TIME_SYSTEM=system)


def flying(small, orbit, **source):
    return load_scenario(small, {"orbit": orbit, "satellites": [{"name": "s1", **source}]})


def assert_ahead(scenario, ahead_m):
    (satellite,) = scenario.satellites
    sag_m = ahead_m**2 / (2 * RADIUS_M)
    assert satellite.position_m == pytest.approx([-sag_m, ahead_m, 0], abs=2e-3)
    assert satellite.velocity_m_s == pytest.approx([0, 0, 0], abs=1e-5)


def test_a_satellite_ahead_on_the_same_circle_rests_whenever_it_was_measured(small, write):
    scenario = flying(small, {"inertial": inertial(0)}, inertial=inertial(-900, 100))
    assert_ahead(scenario, 100)
    assert scenario.orbit.semi_major_axis_km == pytest.approx(7000)
    assert scenario.orbit.epoch == START
    assert load_scenario(write(dump_scenario(scenario))) == scenario


@pytest.mark.parametrize("epoch", [None, "2024-03-01T12:03:07"])
def test_ephemerides_in_utc_and_tai_meet_at_one_epoch(small, write, epoch):
    write("\ufeff" + oem_text().replace("\n", "\r\n"), "chief.oem")
    write(oem_text(100, "TAI", lead_s=37), "deputy.oem")
    assert_ahead(flying(small, {"oem": "chief.oem", "epoch": epoch}, oem="deputy.oem"), 100)


def test_a_tle_gives_its_published_state(small):
    published = {"position_km": TEME_KM, "velocity_km_s": [1.893841015, 6.405893759, 4.53480725]}
    assert_ahead(flying(small, {"tle": TLE}, inertial=published | {"frame": "TEME"}), 0)


def test_teme_is_turned_into_eme2000_as_astropy_does(small):
    from astropy import coordinates, units
    from astropy.time import Time
    from astropy.utils import iers

    state, time = on_circle(700), Time(START)
    teme = coordinates.TEME(coordinates.CartesianRepresentation(state[:3] * units.m), obstime=time)
    with iers.conf.set_temp("auto_download", False):
        expected = teme.transform_to(coordinates.GCRS(obstime=time)).cartesian.xyz.value
    given = {"position_m": state[:3], "velocity_m_s": state[3:], "frame": "TEME", "epoch": START}
    position = (
        load_scenario(small, {"orbit": {"inertial": given}}).orbit.elements().inertial_state()
    )
    assert np.linalg.norm(expected - state[:3]) > 10_000
    assert np.linalg.norm(expected - position[:3]) < 3


def test_an_omm_agrees_with_the_same_elements_as_a_tle(small, write):
    write(json.dumps([OMM]), "fleet.omm")
    write("\n".join(["0 VANGUARD 1", *TLE]), "fleet.tle")
    orbit = {"tle": "fleet.tle", "object": 5, "epoch": "2000-07-10T00:00:00Z"}
    scenario = flying(small, orbit, omm="fleet.omm", object="vanguard_1")
    assert scenario.satellites[0].position_m == pytest.approx([0, 0, 0], abs=0.05)
    assert "12 days" in scenario.notices[0]


@pytest.mark.parametrize(
    ("orbit", "content", "cause"),
    [
        ({"tle": [TLE[0], TLE[1].replace("34.2", "35.2")]}, "-", "checksum"),
        ({"tle": [TLE[0], TLE[1][:58]]}, "-", "line 2: '2 00005"),
        ({"tle": "data"}, "\n".join(["A", *TLE, "B", *TLE]), "holds 2 objects"),
        ({"tle": "data", "object": "ISS"}, "\n".join(TLE), "no object 'ISS'"),
        ({"tle": "absent"}, "-", "cannot be read"),
        ({"omm": "data"}, json.dumps(OMM | {"MEAN_ELEMENT_THEORY": "DSST"}), "must be SGP4"),
        ({"omm": "data"}, "{}", "not a valid OMM"),
        ({"oem": "data"}, "words", "not a valid OEM"),
        ({"oem": "data"}, oem_text(frame="RTN"), "data:6: REF_FRAME must be"),
        ({"oem": "data", "epoch": "2024-03-02T00:00:00"}, oem_text(), "it covers"),
        ({"inertial": {"position_m": [7000, 0, 0], "velocity_m_s": [0, 7.5, 0]}}, "-", "units"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else next(iter(value)),
)
def test_unusable_orbit_data_is_refused(small, write, refusal, orbit, content, cause):
    write(content, "data")
    error = refusal(small, {"orbit": orbit})
    assert error.key == f"orbit.{next(iter(orbit))}"
    assert cause in error.cause


def test_a_dated_satellite_needs_a_dated_orbit(small, refusal):
    error = refusal(small, {"satellites": [{"name": "s1", "inertial": inertial(0)}]})
    assert (error.key, "orbit.epoch" in error.cause) == ("satellites.s1.inertial", True)


def test_a_missing_extra_is_named(small, refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "sgp4.api", None)
    assert "pip install sgp4" in refusal(small, {"orbit": {"tle": TLE}}).cause
