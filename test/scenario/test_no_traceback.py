"""Whatever a file holds, it either loads or is refused with a ScenarioError."""

import re
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from swarm_gnc.scenario import ScenarioError, dump_scenario, load_scenario, read_matrix

SCENARIO = """\
name: All blocks
orbit: {altitude_km: 500, eccentricity: 0.01, inclination_deg: 50, mean: true, epoch: 2026-01-01}
step_s: 60
arrive_by_s: 600
plant: {model: j2, drag: true}
vehicle: {fuel_kg: 1, isp_s: 70, no_thrust_s: [[0, 60]]}
controller: {type: mpc, terminal: dare}
safety:
  obstacles: [{name: rock, position_m: [0, 0, 900], radius_m: [1, 2, 3]}]
satellites:
  - {name: s1, position_m: [1, 2, 3], destination: d1, controller: {horizon_steps: 5}}
  - name: s2
    inertial: {position_km: [6900, 0, 0], velocity_km_s: [0, 7.6, 0], frame: EME2000}
formation: {type: safety_ellipse, radius_m: 100, count: 2}
later_formations:
  - {at_s: 600, arrive_by_s: 900, destinations: [{name: a, position_m: [0, 0, 0]}]}
"""
ROSTER = "name;x_km;y_m;z_m;mass_kg\ns1;1,5;2;3;4\ns2;5;6;7;\n"
MATRIX = ",d1,d2\ns1,1.5,2\ns2,inf,4\n"

WORDS = [
    *("null", "true", "[]", "{}", "[[]]", "{a: 1}", "[1, 2, 3]", "''", "0", "-1", "1", "1e-320"),
    *("1e308", "1e999", ".nan", "9" * 400, "&a", "*a", "<<", "!!binary", "?", '"\\ud800"', '"\\0"'),
    *(
        "type",
        "name",
        "tle",
        "oem",
        "omm",
        "self",
        "grid",
        "0001-01-01T00:00+05:00",
        "\n",
        '"',
        ";",
    ),
]
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.sampled_from(WORDS) | st.text(max_size=4)),
    min_size=1,
    max_size=3,
)
QUICK = settings(
    max_examples=300,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def edited(text, edits):
    """Replace words, numbers and flat lists, which keeps most texts well formed."""
    parts = re.split(r"(\[[^][{]*\]|[\w.-]+)", text)
    for position, word in edits:
        parts[1 + 2 * (position % (len(parts) // 2))] = word
    return "".join(parts)


def test_the_texts_are_valid_before_they_are_edited(small, write):
    assert len(load_scenario(write(SCENARIO)).slots()) == 2
    assert load_scenario(small, {"satellites": write(ROSTER)}).satellites[0].mass_kg == 4
    assert read_matrix(write(MATRIX), (2, 2), (["s1", "s2"], ["d1", "d2"]))[0, 0] == 1.5


@QUICK
@given(edits=EDITS)
def test_a_scenario_is_refused_or_survives_its_dump(write, edits):
    try:
        scenario = load_scenario(write(edited(SCENARIO, edits)))
    except ScenarioError:
        return
    assert load_scenario(write(dump_scenario(scenario))).slots() == scenario.slots()


@QUICK
@given(edits=EDITS)
def test_a_table_is_refused_or_read(small, write, edits):
    with suppress(ScenarioError):
        assert load_scenario(small, {"satellites": write(edited(ROSTER, edits))}).satellites
    with suppress(ScenarioError):
        matrix = read_matrix(write(edited(MATRIX, edits)), (2, 2), (["s1", "s2"], ["d1", "d2"]))
        assert matrix.shape == (2, 2)
