"""TLE and OMM: their forms, what changes their meaning, and the choice among many."""

import json
import math
import re
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from orbit_files import OMM, TLE, apart, kvn, oem_xml, read, rows, xml
from sgp4.api import Satrec

from swarm_gnc import load_scenario
from swarm_gnc.scenario.formats.orbits.frames import to_eme2000
from swarm_gnc.scenario.formats.orbits.record import DataError
from swarm_gnc.scenario.formats.orbits.time_scales import instant_of

EPOCH = datetime.fromisoformat(OMM["EPOCH"]).replace(tzinfo=timezone.utc)
MOMENT = EPOCH + timedelta(hours=6)
OTHER = OMM | {"OBJECT_NAME": "OTHER", "NORAD_CAT_ID": 6, "MEAN_ANOMALY": "broken"}


def by_sgp4(lines):
    _, position_km, velocity_km_s = Satrec.twoline2rv(*lines).sgp4_tsince(360)
    state = 1e3 * np.array([*position_km, *velocity_km_s])
    return to_eme2000(state, "TEME", instant_of(MOMENT), print)


def summed(line):
    return line[:68] + str(sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10)


def tle(*names, day=179, anomaly=" 19.3264", number="00005"):
    lines = (each.replace("00005", number) for each in TLE)
    lines = (each.replace("00179", f"00{day}").replace(" 19.3264", anomaly) for each in lines)
    return "\n".join([*names, *map(summed, lines), ""])


def table(entries, delimiter=","):
    lines = [entries[0], *(each.values() for each in entries)]
    return "".join(delimiter.join(map(str, line)) + "\n" for line in lines)


def omm(**changes):
    return "CCSDS_OMM_VERS = 3.0\n" + kvn(OMM | changes)


NAMED = ["VANGUARD 1", *TLE]
ROW = ",".join(TLE)
FORMS = {
    "indented, in a web page": "<html><pre>\n"
    + "".join(f"  {each}  \n" for each in NAMED)
    + "</pre>",
    "spacing lost": "\n".join(" ".join(each.split()) for each in NAMED),
    "no checksums": "\n".join(each[:68] for each in NAMED),
    "more columns": "\n".join(NAMED) + "     0.00      4320.0        360.00",
    "quoted": "".join(f'"{each}";;\n' for each in NAMED),
    "in one row": "name,line1,line2\n" + ",".join(NAMED),
    "in one row with tabs": "\t".join(NAMED),
    "the name last": f"l1,l2,name\n{ROW},VANGUARD 1\n{ROW.replace('00005', '00006')},B",
    "a number between": ",".join([NAMED[0], "5", *TLE]),
    "beside an OEM": f"<ndm>{oem_xml(rows([0]))}<omm>{xml(OMM)}</omm></ndm>",
    "JSON of lists": json.dumps({key.lower(): [OTHER[key], OMM[key]] for key in OMM}),
    "beside half a set": "\n".join(["HALF", TLE[0].replace("00005", "00006"), *NAMED]),
    "lines in JSON": json.dumps(
        {"member": [dict(zip(["name", "line1", "line2"], NAMED, strict=True))]}
    ),
    "JSON of strings": json.dumps([{key: str(value) for key, value in OMM.items()}, OTHER]),
    "JSON Lines": f"{json.dumps(OTHER)}\n{json.dumps(OMM)}\n",
    "JSON in a wrapper": json.dumps({"count": 2, "data": [OTHER, OMM]}),
    "JSON by columns": json.dumps({key: {"0": OTHER[key], "1": OMM[key]} for key in OMM}),
    "JSON by hand": "// saved\n" + json.dumps([OMM], indent=1).replace("\n }", ",\n }"),
    "a date with points": omm(EPOCH="27.06.2000 18:50:19,733568"),
    "JSON in lower case": json.dumps(OMM).lower(),
    "JSON nested": json.dumps(
        [
            {"metadata": {"OBJECT_NAME": e["OBJECT_NAME"]}, "data": dict([*e.items()][1:])}
            for e in (OTHER, OMM)
        ]
    ),
    "CSV under a title": "Catalogue\n\n" + table([OTHER, OMM]),
    "CSV joined": table([OTHER]) + "\ufeff" + table([dict(reversed(OMM.items()))]),
    "CSV with decimal commas": re.sub(r"(\d)\.", r"\1,", table([OMM], ";")),
    "CSV with units": table([OMM | {"INCLINATION": math.radians(34.2682)}]).replace(
        "INCLINATION", "Inclination (rad)"
    ),
    "KVN without versions": kvn(OTHER) + kvn(OMM),
    "KVN with units": omm(MEAN_MOTION="10.82419157 [rev/day]", BSTAR="0.28098D-4 [1/ER]"),
    "day of year": omm(EPOCH="2000-179T18:50:19.733568Z"),
    "GPS time": omm(EPOCH="2000-06-27T18:50:32.733568", TIME_SYSTEM="GPS"),
    "microseconds twice": omm(EPOCH_MICROSECONDS=733568, EPHEMERIS_TYPE="0.0", BTERM=0),
    "XML": "".join(f"<omm><segment>{xml(each)}</segment></omm>" for each in (OTHER, OMM)),
    "XML in radians": f"<omm>{xml(OMM)}</omm>".replace(
        "N>34.2682", f'N units="rad">{math.radians(34.2682)}'
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_state_of_the_sgp4_librarys_own_reader(form):
    state, notices = read(FORMS[form], MOMENT, satellite="vanguard_1")
    assert apart(state, by_sgp4(TLE))[0] < 0.05
    assert not notices


@pytest.mark.parametrize("field", ["-11606-4", "+12345-3", " 00000+0", " 54321-0"])
def test_the_drag_term_keeps_its_signs(field):
    lines = [summed(TLE[0].replace(" 28098-4", field)), TLE[1]]
    assert apart(read("\n".join(lines), MOMENT)[0], by_sgp4(lines))[0] < 0.05


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (omm(MEAN_ELEMENT_THEORY="SGP4-XP"), 12, "must be SGP4, got 'SGP4-XP'"),
        (omm(MEAN_ELEMENT_THEORY="DSST"), 12, "got 'DSST'"),
        (omm(EPHEMERIS_TYPE=4), 1, "is SGP4-XP"),
        (omm(EPHEMERIS_TYPE=3), 1, "is PPT3"),
        (omm(AGOM="0.01 [m**2/kg]"), 12, "a term of SGP4-XP"),
        (omm(REF_FRAME="EME2000"), 12, "must be TEME"),
        (omm(REF_FRAME_EPOCH="2000-001T00:00:00"), 12, "must be EPOCH or absent"),
        (omm(CENTER_NAME="MARS"), 12, "must be EARTH"),
        (omm(DECAY_DATE="2000-06-01"), 12, "has decayed"),
        (omm(EPOCH_MICROSECONDS=5), 12, "the fraction of EPOCH"),
        (omm(EPOCH="2000-06-27T18:50Z"), 3, "not given to the second"),
        (omm(EPOCH="2451723.285"), 3, "not given to the second"),
        (table([OMM | {"MEAN_MOTION_DOT": 0}])[:-6], 2, "was it cut short"),
        (omm(EPOCH="6/27/2000 18:50:19"), 3, "must be a time such as"),
        (omm(INCLINATION="34 [grad]"), 6, "must be in deg or rad"),
        (omm(ECCENTRICITY=1859667), 1, "ECCENTRICITY must be from 0"),
        (omm(BSTAR=""), 1, "lacks BSTAR"),
        (omm() + "BSTAR = 0", 12, "given twice"),
        (table([OMM]).replace("VANGUARD 1", "VANGUARD,1"), 2, "more cells than the header"),
        (json.dumps([OMM], indent=1)[:-20], 12, "not valid JSON"),
        (json.dumps([OMM | {"MEAN_MOTION": None}], indent=1), 2, "lacks MEAN_MOTION"),
        ("\n".join(NAMED[:2]), 2, "line 2 of the TLE of VANGUARD 1 is missing"),
        ("\n".join(NAMED).replace("19.3", "19.4"), 3, "the checksum is 7, but the line gives 8"),
        (tle(day=400), 1, "day must be from 1 to 366"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_is_refused_at_its_line(text, line, cause):
    with pytest.raises(DataError, match=cause) as caught:
        read(text, MOMENT)
    assert caught.value.line == line


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (omm(EPHEMERIS_TYPE=2), "Kozai"),
        (omm(EPOCH="2000-06-27 18:50:19"), "dropped its fraction"),
        (table([OMM | {"EPOCH": "2000-06-27T18:50:19Z"}]), "dropped its fraction"),
        (omm(MEAN_MOTION=10.8242, ECCENTRICITY=0.1861), "rounded to four decimals"),
        (omm(BSTAR=0.28098), "lost its exponent"),
        (tle("TBA", day=170) + tle("A"), "taken for one object"),
        (tle("A", anomaly=" 20.0000") + tle("A"), "lines 2 and 5 give A different elements"),
    ],
)
def test_what_may_be_meant_otherwise_gets_a_notice(text, words):
    assert words in read(text, MOMENT)[1][0]


FAR = {"anomaly": "200.0000"}
CHOICES = [
    (tle("A", day=170) + tle() + tle("B", number="00006"), "A"),
    (tle(day=170) + tle() + tle(day=185), None),
    (tle("A", day=170)[:-2] + "x\n" + tle("A"), "a"),
    (tle("TBA", day=170) + tle("A"), "5"),
    (tle("B", **FAR) + tle("A", number="A0001"), "100001"),
    (tle("A-1", number="00006", **FAR) + tle("A 1"), "A 1"),
    (tle("B", number="00006", **FAR).replace("58002B", "58002C") + tle("A"), "1958-002B"),
]


@pytest.mark.parametrize(("text", "wanted"), CHOICES, ids=range(len(CHOICES)))
def test_the_wanted_objects_nearest_set_is_taken(text, wanted):
    assert apart(read(text, MOMENT, wanted)[0], by_sgp4(TLE))[0] < 0.05


def test_made_up_sets_with_one_number_are_not_one_history():
    text = tle("A") + tle("B", **FAR)
    assert apart(read(text, MOMENT, satellite="a")[0], by_sgp4(TLE))[0] < 0.05
    with pytest.raises(DataError, match="give one name as 'object': A, B"):
        read(text, MOMENT, "5")


def test_a_catalogue_of_30000_objects_is_read_though_larger_than_a_scenario_may_be(small, write):
    filler = {"COMMENT": "-" * 450}
    others = [
        OTHER | filler | {"OBJECT_NAME": f"DEB {n}", "NORAD_CAT_ID": n} for n in range(6, 30006)
    ]
    assert write(json.dumps([*others, OMM]), "all.json").stat().st_size > 20e6
    satellites = [{"name": "vanguard_1", "omm": "all.json"}]
    scenario = load_scenario(small, {"orbit": {"tle": TLE}, "satellites": satellites})
    assert scenario.satellites[0].position_m == pytest.approx([0, 0, 0], abs=0.05)
