"""Ephemerides: their forms, times and frames, and the interpolation."""

import re
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from astropy import coordinates, units
from astropy.time import Time
from astropy.utils import iers
from orbit_files import MU, START, apart, oem_kvn, oem_xml, on_circle, read, rows, stamp
from scipy.integrate import solve_ivp

from swarm_gnc.scenario.formats.orbits.record import DataError

TIMES_S = range(0, 601, 60)
ROWS = rows(TIMES_S)
KVN, XML = oem_kvn(ROWS), oem_xml(ROWS)
HEAD = oem_kvn([])
COVARIANCE = (
    f"COVARIANCE_START\nEPOCH = {stamp(0)}\nCOV_REF_FRAME = RTN\n1e-4\n1 2\nCOVARIANCE_STOP\n"
)


@pytest.fixture(autouse=True)
def offline():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


def joined(separator, change=str, lines=ROWS):
    return HEAD + "".join(separator.join([row[0], *map(change, row[1:])]) + "\n" for row in lines)


def stamped(pattern):
    return oem_kvn(rows(TIMES_S, stamped=lambda t: format(START + timedelta(seconds=t), pattern)))


def in_metres(match):
    return f'<{match[1]} units="{"m/s" if "DOT" in match[1] else "m"}">{1e3 * float(match[2])}<'


FORMS = {
    "no version or markers": re.sub("CCSDS.*\n|META_.*\n", "", KVN),
    "a title, and no centre": "Orbit 7 of 2024\n" + oem_kvn(ROWS, CENTER_NAME=None),
    "lower case": KVN.lower(),
    "comments and covariance": KVN.replace("META_STOP", "META_STOP\nCOMMENT 1 = 2") + COVARIANCE,
    "another object first": oem_kvn([["-", "1"]], OBJECT_NAME="B", OBJECT_ID="2")
    + COVARIANCE
    + KVN,
    "two segments, the later first": oem_kvn(ROWS[6:]) + oem_kvn(ROWS[:7]),
    "backward": oem_kvn(ROWS[::-1]),
    "a repeated line": oem_kvn(ROWS[:5] + ROWS[4:]),
    "a missing line": oem_kvn(ROWS[:4] + ROWS[5:]),
    "commas": joined(","),
    "commas and spaces": joined(", "),
    "tabs": joined("\t"),
    "semicolons and decimal commas": joined(";", lambda cell: cell.replace(".", ",")),
    "quoted lines with empty cells": "".join(f'"{line}",,\n' for line in KVN.splitlines()),
    "a header row": KVN.replace("META_STOP", "META_STOP\nEPOCH X Y Z X_DOT Y_DOT Z_DOT"),
    "Fortran": joined(" ", lambda cell: f"{float(cell):+.15E}".replace("E", "D")),
    "day of year": stamped("%Y-%jT%H:%M:%SZ"),
    "a space in the time": stamped("%Y/%m/%d %H:%M:%S.0"),
    "the month's name": stamped("%d %b %Y %H:%M:%S.000"),
    "another zone": stamped("%Y-%m-%dT14:%M:%S+02:00"),
    "Julian dates": oem_kvn(rows(TIMES_S, stamped=lambda t: f"2460371.{t * 10**15 // 86400:015}")),
    "XML": XML,
    "XML with a prefix": "\n <?xml version='1.0' encoding='UTF-16'?>"
    + re.sub("<(/?)", r"<\1n:", XML),
    "XML in metres": re.sub(r"<([XYZ](?:_DOT)?)>(.*?)<", in_metres, XML),
    "XML twice": f'<ndm xmlns="x">{XML.replace(">A<", ">B & C<")}</ndm><?xml version="1.0"?>{XML}',
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_state(form):
    state, notices = read(FORMS[form], 257, satellite="a")
    assert apart(state, on_circle(257)) < (1e-3, 1e-6)
    assert not notices


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (oem_kvn(ROWS[:3] + ROWS[8:]), 11, "a gap from 2024-03-01T12:02:00 to 2024-03-01T12:08:00"),
        (oem_kvn(ROWS[:1] + ROWS[8:]), 9, "a gap from"),
        (oem_kvn(ROWS[:5]) + oem_kvn(ROWS[5:]), 2, "12:04:00, 2024-03-01T12:05:00 to"),
        (oem_kvn(ROWS, USEABLE_STOP_TIME=stamp(240)), 2, "to 2024-03-01T12:04:00 UTC"),
        (oem_kvn(rows([0, 4000])), 9, "over half an orbit apart"),
        (oem_kvn(ROWS, CENTER_NAME="MOON"), 5, "must be EARTH"),
        (oem_kvn(ROWS, REF_FRAME="ECI"), 6, "got 'ECI'"),
        (oem_kvn(ROWS, REF_FRAME="TOE"), 6, "needs a REF_FRAME_EPOCH"),
        (oem_kvn(ROWS, REF_FRAME=None), 2, "lacks REF_FRAME"),
        (oem_kvn(ROWS, TIME_SYSTEM="MET"), 7, "got 'MET'"),
        (KVN.replace("META_STOP", "REF_FRAME = TOD"), 8, "REF_FRAME is given twice"),
        (stamped("%d.%m.%Y %H:%M"), 13, "not given to the second"),
        (KVN[:-30], 19, "needs a time and 6 numbers"),
        (KVN.replace(stamp(60), "2024-02-30T12:01:00"), 10, "a real date"),
        (KVN.replace(ROWS[4][2], "NaN"), 13, "Y must be a number"),
        (KVN.replace(ROWS[4][1], "6000.0"), 13, "no closed orbit|do not follow one orbit"),
        (KVN.replace(stamp(300), stamp(240)), 14, "repeats the time of line 13"),
        (joined(" ", lambda cell: str(1e3 * float(cell))), 13, "check the units"),
        (XML.replace("<X>", '<X units="AU">'), 38, "X must be in km or m"),
        (XML[: XML.index("</data>")], 93, "cut short"),
        ("CCSDS_OPM_VERS = 2.0\nREF_FRAME = EME2000\nX = 7000", 1, "is a CCSDS OPM"),
        ("\nNo GP data found", 2, "begins 'No GP data found'"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_is_refused_at_its_line(text, line, cause):
    with pytest.raises(DataError, match=cause) as caught:
        read(text, 257)
    assert caught.value.line == line


@pytest.mark.parametrize("scale", ["tai", "tt", "tdb", "tcg", "tcb", "ut1"])
def test_time_scales_are_those_of_astropy(scale):
    def on_scale(time_s):
        return getattr(Time(START + timedelta(seconds=time_s), precision=9), scale).isot

    text = oem_kvn(rows([240, 300], stamped=on_scale), TIME_SYSTEM=scale.upper())
    assert apart(read(text, 257)[0], on_circle(257))[0] < (1 if scale == "ut1" else 1e-3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (stamped("%Y-%m-%d %H:%M:%S"), "dropped its fraction"),
        (KVN.replace(ROWS[4][1], f"{float(ROWS[4][1]):.2E}"), "line 13 is .* m from where"),
    ],
    ids=["time", "position"],
)
def test_a_state_that_a_spreadsheet_may_have_rounded_gets_a_notice(text, words):
    assert not read(KVN, 240)[1]
    assert re.search(words, read(text, 240)[1][0])


def test_the_usual_step_is_no_gap_between_two_dense_arcs():
    times_s = [0, 240, 480, *range(720, 740, 2), *range(978, 1000, 2)]
    assert apart(read(oem_kvn(rows(times_s)), 850)[0], on_circle(850))[0] < 1e-3


def test_a_leap_second_is_counted():
    labels = {-60: "2016-12-31T23:59:00", 0: "2016-12-31T23:59:60", 61: "2017-01-01T00:01:00"}
    moment = datetime(2017, 1, 1, 0, 0, 30, tzinfo=timezone.utc)
    state, _ = read(oem_kvn(rows(labels, stamped=labels.get)), moment)
    assert apart(state, on_circle(31))[0] < 1e-3


@pytest.mark.parametrize(
    ("name", "frame", "within_m"),
    [
        ("ITRF2020", "ITRS", 0.05),
        ("ITRF-93", "ITRS", 0.05),
        ("TOD", "TETE", 3),
        ("TEME", "TEME", 3),
    ],
)
def test_frames_are_those_of_astropy(name, frame, within_m):
    """astropy has the IAU 2006 equator, which is 2 m from that of 1976 and 1980."""
    times = Time([START + timedelta(seconds=time_s) for time_s in TIMES_S])
    r, v = np.array([on_circle(time_s) for time_s in TIMES_S]).T.reshape(2, 3, -1)
    moving = coordinates.CartesianDifferential(v * units.m / units.s)
    given = coordinates.CartesianRepresentation(r * units.m, differentials=moving)
    turned = coordinates.GCRS(given, obstime=times).transform_to(
        getattr(coordinates, frame)(obstime=times)
    )
    states = np.vstack([turned.cartesian.xyz.si.value, turned.velocity.d_xyz.si.value]).T
    text = oem_kvn(rows(TIMES_S, lambda time_s: states[time_s // 60]), REF_FRAME=name)
    (state, notices), (wanted, _) = read(text, 257), read(oem_kvn(ROWS, REF_FRAME="GCRF"), 257)
    assert np.less(apart(state, wanted), (within_m, 4e-3)).all()
    assert apart(states[4], on_circle(240))[0] > 10_000
    assert not notices


def test_a_frame_epoch_fixes_the_axes():
    text = oem_kvn(ROWS, REF_FRAME="MOD", REF_FRAME_EPOCH="2000-01-01T11:58:55.816")
    assert apart(read(text, 257)[0], on_circle(257))[0] < 1e-3


def test_earth_fixed_states_beyond_the_installed_data_get_a_notice():
    def fixed(time_s):
        return np.array([42164e3, 0, 0, 0, 0, 0])

    text = oem_kvn(rows([0], fixed), REF_FRAME="ITRF").replace("2024-03", "2099-03")
    state, notices = read(text)
    assert np.linalg.norm(state[3:]) == pytest.approx(3074.7, abs=0.1)
    assert "do not cover that date" in notices[0]


def flight(thrust=lambda time_s: 0.0, end_s=7300, max_step=np.inf):
    """Return the states under J2, a thrust, and waves of 1e-4 m/s² for the rest of the field."""

    def rates(time_s, state):
        r, z = np.linalg.norm(state[:3]), state[2]
        oblate = 1.5 * 1.08263e-3 * (6378137 / r) ** 2 * (np.array([1, 1, 3]) - 5 * (z / r) ** 2)
        rest = 1e-4 * np.sin(time_s * np.array([2, 3, 4]) * 1.08e-3) + thrust(time_s)
        return np.append(state[3:], rest - MU * state[:3] / r**3 * (1 + oblate))

    options = {"rtol": 1e-13, "atol": 1e-9, "dense_output": True}
    return solve_ivp(rates, (0, end_s), on_circle(0), "DOP853", max_step=max_step, **options).sol


@pytest.mark.parametrize(("step_s", "within_m"), [(10, 1e-3), (240, 1e-3), (600, 0.3), (1200, 30)])
def test_any_spacing_is_interpolated_well_or_with_a_notice(step_s, within_m):
    truth = flight()
    text = oem_kvn(rows(range(0, 7201, step_s), truth), INTERPOLATION="LINEAR")
    for time_s in (0.4 * step_s, 3600 + 0.5 * step_s, 7200 - 0.3 * step_s):
        state, notices = read(text, time_s)
        miss_m = apart(state, truth(time_s))[0]
        assert miss_m < within_m
        assert miss_m < 0.5 or "good only to about" in notices[0]
        assert step_s > 240 or not notices


def test_rounded_positions_do_not_spoil_the_velocity():
    truth = flight()
    text = oem_kvn(rows(range(0, 101, 5), lambda t: np.append(truth(t)[:3].round(), truth(t)[3:])))
    assert np.less(apart(read(text, 52)[0], truth(52)), (1, 1e-5)).all()


def test_a_burn_nearby_is_left_out_and_one_in_the_interval_gets_a_notice():
    truth = flight(lambda time_s: 0.02 * (305 < time_s < 315), end_s=600, max_step=5)
    text = oem_kvn(rows(TIMES_S, truth))
    for time_s in (270, 390):
        state, notices = read(text, time_s)
        assert np.less(apart(state, truth(time_s)), (1e-3, 1e-5)).all()
        assert not notices
    assert "lines 14 and 15 the velocity changes by 0.3" in read(text, 330)[1][0]


def test_two_velocities_at_one_time_are_a_burn():
    def after(time_s):
        return on_circle(time_s - 240)[[0, 2, 1, 3, 5, 4]]

    before = rows(range(0, 241, 60), lambda time_s: on_circle(time_s - 240))
    text = oem_kvn(before + rows(range(240, 601, 60), after))
    for time_s, wanted in ((210, on_circle(-30)), (240, after(240)), (270, after(270))):
        assert apart(read(text, time_s)[0], wanted)[0] < 1e-3
