"""Orbit files that are written here, and a way to read them without a scenario."""

from datetime import datetime, timedelta, timezone

import numpy as np

from swarm_gnc.scenario.formats.orbits.catalogue import Catalogue

MU = 3.986004418e14
START = datetime(2024, 3, 1, 12, tzinfo=timezone.utc)
XML_KEYS = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")

# The example of Vallado et al., "Revisiting Spacetrack Report #3" (AIAA 2006-6753).
TLE = [
    "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
]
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


def on_circle(time_s, ahead_m=0.0, radius_m=7e6):
    rate = np.sqrt(MU / radius_m**3)
    angle = rate * time_s + ahead_m / radius_m
    outward = np.array([np.cos(angle), 0.6 * np.sin(angle), 0.8 * np.sin(angle)])
    forward = np.array([-np.sin(angle), 0.6 * np.cos(angle), 0.8 * np.cos(angle)])
    return radius_m * np.concatenate([outward, rate * forward])


def stamp(time_s):
    return f"{START + timedelta(seconds=float(time_s)):%Y-%m-%dT%H:%M:%S.%f}"


def metadata(**changes):
    usual = {"OBJECT_NAME": "A", "OBJECT_ID": "2024-001A", "CENTER_NAME": "EARTH"}
    keys = usual | {"REF_FRAME": "EME2000", "TIME_SYSTEM": "UTC"} | changes
    return {key: value for key, value in keys.items() if value}


def rows(times_s, state_at=on_circle, stamped=stamp):
    return [[stamped(t), *(f"{each:.10f}" for each in state_at(t) / 1e3)] for t in times_s]


def kvn(keys):
    return "".join(f"{key} = {value}\n" for key, value in keys.items())


def xml(keys):
    return "".join(f"<{key}>{value}</{key}>\n" for key, value in keys.items())


def oem_kvn(lines, **changes):
    """Its first state is in line 9."""
    head = f"CCSDS_OEM_VERS = 2.0\nMETA_START\n{kvn(metadata(**changes))}META_STOP\n"
    return head + "".join(" ".join(line) + "\n" for line in lines)


def oem_xml(lines):
    states = (xml(dict(zip(XML_KEYS, line, strict=True))) for line in lines)
    data = "".join(f"<stateVector>{each}</stateVector>\n" for each in states)
    body = f"<segment><metadata>{xml(metadata())}</metadata><data>{data}</data></segment>"
    return f'<oem id="CCSDS_OEM_VERS" version="3.0"><body>{body}</body></oem>\n'


def read(text, moment=None, wanted=None, satellite=""):
    """Return the state and the notices, at a time or at some seconds after START."""
    if not isinstance(moment, datetime | None):
        moment = START + timedelta(seconds=float(moment))
    notices = []
    return Catalogue(text, "oem").state(wanted, satellite, moment, notices.append)[0], notices


def apart(first, second):
    """Return the distance in m, and the difference of the velocities in m/s."""
    return tuple(np.linalg.norm(np.subtract(first, second).reshape(2, 3), axis=1))
