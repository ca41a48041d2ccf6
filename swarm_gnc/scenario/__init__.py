"""The scenario file: read it, change it, validate it and write it back."""

from swarm_gnc.scenario.errors import ScenarioError
from swarm_gnc.scenario.formats.matrix.reader import read_matrix
from swarm_gnc.scenario.load import bundled_scenarios, dump_scenario, load_scenario
from swarm_gnc.scenario.overrides import parse_settings
from swarm_gnc.scenario.schema.scenario import Scenario

__all__ = [
    "Scenario",
    "ScenarioError",
    "bundled_scenarios",
    "dump_scenario",
    "load_scenario",
    "parse_settings",
    "read_matrix",
]
