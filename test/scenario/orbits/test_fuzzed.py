"""Damaged files are refused in our own words, or read; but never silently wrong."""

import gzip
import json
import random
import re
import traceback

import pytest
from orbit_files import OMM, TLE, apart, kvn, oem_kvn, oem_xml, on_circle, read, rows, xml

from swarm_gnc.scenario import ScenarioError, read_matrix
from swarm_gnc.scenario.formats.text import read_text

ROWS = rows(range(0, 301, 60))
SAMPLES = {
    "OEM in KVN": oem_kvn(ROWS),
    "OEM in XML": oem_xml(ROWS),
    "TLE": "\n".join(["0 A", *TLE]),
    "OMM in KVN": kvn(OMM),
    "OMM in XML": f"<omm><segment>{xml(OMM)}</segment></omm>",
    "OMM in JSON": json.dumps([OMM], indent=1),
    "OMM in CSV": f"{','.join(OMM)}\n{','.join(map(str, OMM.values()))}\n",
}
PIECES = [*'0159 \n\t,;.-+=[]{}<>/"&:#eTZ²٣', "1e999", "nan", "9" * 30, "META_START", "null", ""]


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, lines = rng.randrange(len(text) + 1), text.split("\n")
        if (kind := rng.random()) < 0.75:
            text = text[:at] + rng.choice(PIECES) + text[at + rng.choice([0, 1, 1, 5]) :]
        elif kind < 0.8:
            text = text[:at]
        else:
            line = lines.pop(rng.randrange(len(lines)))
            for _ in range(rng.randrange(3)):
                lines.insert(rng.randrange(len(lines) + 1), line)
            text = "\n".join(lines)
    return text


def assert_our_own(error):
    """Each error that led to it by `at_line` came from a `raise` of ours."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    assert "swarm_gnc" in last.filename
    assert last.line.startswith("raise"), str(error)
    if error.__context__ and str(error.__context__) in str(error):
        assert_our_own(error.__context__)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAMPLES)
def test_orbit_data(form):
    rng, refusals, count = random.Random(form), [], 150
    for _ in range(count):
        text = damaged(SAMPLES[form], rng)
        try:
            state, notices = read(text, 140 if "OEM" in form else None)
        except ValueError as error:
            refusals.append(error)
            continue
        if "OEM" in form and not notices:
            assert apart(state, on_circle(140))[0] < 5, text
    assert 0.2 * count < len(refusals) < count
    for error in refusals:
        assert_our_own(error)


def test_a_matrix(write):
    rng, read_count, count = random.Random(0), 0, 400
    sample = "Costs\nsatellite,d2 (m/s),d1 (m/s),notes\ns2,4,3,ok\ns1,2,1,\n"
    for _ in range(count):
        text = damaged(sample, rng)
        try:
            matrix = read_matrix(write(text, "m.csv"), (2, 2), (["s1", "s2"], ["d1", "d2"]))
        except ScenarioError:
            continue
        read_count += 1
        if re.search("d2.*d1", text) and re.search(r"^s1,2,1\b(?![.,]\d)", text, re.MULTILINE):
            assert matrix[0].tolist() == [1, 2], text
    assert read_count > count / 10


def test_a_compressed_file(write):
    rng, text = random.Random(0), SAMPLES["TLE"]
    for _ in range(100):
        packed = bytearray(gzip.compress(text.encode()))
        packed[rng.randrange(10, len(packed))] ^= 1 << rng.randrange(7)
        try:
            found = read_text(write(bytes(packed), "a.gz"))
        except ScenarioError as error:
            found = error.cause
        assert found in (text, "cannot be unpacked: it is cut short, damaged or encrypted")
