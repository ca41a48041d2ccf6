import pytest

from swarm_gnc.scenario import ScenarioError, load_scenario

SMALL = """\
orbit: {altitude_km: 300}
satellites:
  - {name: s1, position_m: [100, 0, 0]}
  - {name: s2, position_m: [0, 200, 0], mass_kg: 20}
destinations:
  - {name: d1, position_m: [0, 30, 0]}
  - {name: d2, position_m: [0, -30, 0]}
"""


@pytest.fixture
def write(tmp_path):
    def write(content, name="mission.yaml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def small_text():
    return SMALL


@pytest.fixture
def small(write):
    return write(SMALL, "small.yaml")


@pytest.fixture
def refusal():
    def refusal(scenario, settings=None):
        with pytest.raises(ScenarioError) as caught:
            load_scenario(scenario, settings)
        return caught.value

    return refusal
