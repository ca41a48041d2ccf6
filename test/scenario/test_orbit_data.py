import json
import sys
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from swarm_gnc.scenario import dump_scenario, load_scenario

MU = 3.986004418e14
RADIUS_M = 7e6
RATE = np.sqrt(MU / RADIUS_M**3)
START = datetime(2024, 3, 1, 12)

# The example of Vallado et al., "Revisiting Spacetrack Report #3" (AIAA 2006-6753).
TLE = [
    "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
]
TEME_KM = [7022.46529266, -1400.08296755, 0.03995155]
OMM = {
    "OBJECT_NAME": "VANGUARD 1",
    "EPOCH": "2000-06-27T18:50:19.733568",
    "MEAN_MOTION": 10.82419157,
    "ECCENTRICITY": 0.1859667,
    "INCLINATION": 34.2682,
    "RA_OF_ASC_NODE": 348.7242,
    "ARG_OF_PERICENTER": 331.7664,
    "MEAN_ANOMALY": 19.3264,
    "NORAD_CAT_ID": 5,
    "BSTAR": 2.8098e-5,
}
OMM_TEXTS = {
    "json": json.dumps([OMM]),
    "csv": f"{','.join(OMM)}\n{','.join(map(str, OMM.values()))}\n",
    "kvn": "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in OMM.items()),
    "xml": "<omm><segment>"
    + "".join(f"<{key}>{value}</{key}>" for key, value in OMM.items())
    + "</segment></omm>",
}


def on_circle(time_s, ahead_m=0.0):
    angle = RATE * time_s + ahead_m / RADIUS_M
    outward = np.array([np.cos(angle), 0.6 * np.sin(angle), 0.8 * np.sin(angle)])
    forward = np.array([-np.sin(angle), 0.6 * np.cos(angle), 0.8 * np.cos(angle)])
    return RADIUS_M * np.concatenate([outward, RATE * forward])


def inertial(time_s, ahead_m=0.0):
    state = on_circle(time_s, ahead_m)
    epoch = START + timedelta(seconds=time_s)
    return {"position_km": state[:3] / 1e3, "velocity_m_s": state[3:], "epoch": epoch}


def oem_text(ahead_m=0.0, system="UTC", lead_s=0, frame="EME2000"):
    times = range(0, 601, 20)
    stamps = [(START + timedelta(seconds=time_s + lead_s)).isoformat() for time_s in times]
    rows = [" ".join(map(str, on_circle(time_s, ahead_m) / 1e3)) for time_s in times]
    return (
        f"CCSDS_OEM_VERS = 2.0\nCREATION_DATE = {stamps[0]}\nORIGINATOR = TEST\nMETA_START\n"
        f"OBJECT_NAME = A\nOBJECT_ID = 1\nCENTER_NAME = EARTH\nREF_FRAME = {frame}\n"
        f"TIME_SYSTEM = {system}\nSTART_TIME = {stamps[0]}\nSTOP_TIME = {stamps[-1]}\nMETA_STOP\n"
    ) + "".join(f"{stamp} {row}\n" for stamp, row in zip(stamps, rows, strict=True))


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
    assert scenario.orbit.epoch == START.replace(tzinfo=timezone.utc)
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


@pytest.mark.parametrize("form", OMM_TEXTS)
def test_an_omm_agrees_with_the_same_elements_as_a_tle(small, write, form):
    write(OMM_TEXTS[form], "fleet.omm")
    write("\n".join(["0 VANGUARD 1", *TLE]), "fleet.tle")
    orbit = {"tle": "fleet.tle", "object": 5, "epoch": "2000-07-10T00:00:00Z"}
    scenario = flying(small, orbit, omm="fleet.omm", object="vanguard_1")
    assert scenario.satellites[0].position_m == pytest.approx([0, 0, 0], abs=0.05)
    assert "12 days" in scenario.notices[0]


@pytest.mark.parametrize(
    ("orbit", "content", "cause"),
    [
        ({"tle": [TLE[0], TLE[1].replace("34.2", "35.2")]}, "-", "checksum"),
        ({"tle": [" ".join(line.split()) for line in TLE]}, "-", "not in TLE columns"),
        ({"tle": "data"}, "\n".join(TLE * 2), "holds 2 objects"),
        ({"tle": "data", "object": "ISS"}, "\n".join(TLE), "no object 'ISS'"),
        ({"tle": "absent"}, "-", "cannot be read"),
        ({"omm": "data"}, json.dumps(OMM | {"MEAN_ELEMENT_THEORY": "DSST"}), "must be SGP4"),
        ({"omm": "data"}, "{}", "lacks EPOCH"),
        ({"oem": "data"}, "words", "not a valid OEM"),
        ({"oem": "data"}, oem_text(frame="ITRF"), "got 'ITRF'"),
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
