import shutil
import sys
from pathlib import Path

import pytest

from swarm_gnc import load_scenario, simulate

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/my_controller.py"


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The example, laid out as pip leaves a package with an entry point."""
    shutil.copy(EXAMPLE, tmp_path)
    info = tmp_path / "springs-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: springs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[swarm_gnc.controllers]\nspring = my_controller:Spring\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("my_controller", None)


@pytest.mark.parametrize("name", ["my_controller:Spring", "spring"])
def test_the_example_is_priced_and_flown(installed, name):
    scenario = {
        "orbit": {"altitude_km": 300},
        "duration_s": 6000,
        "controller": {"type": name, "time_constant_s": 300},
        "satellites": [{"name": "s", "position_m": [100, 500, 50]}],
        "destinations": [{"name": "d", "position_m": [20, 0, 0]}],
    }
    assert simulate(load_scenario(scenario)).summary["on_time"]


def test_the_manual_shows_the_example_as_it_is():
    assert EXAMPLE.read_text() in (ROOT / "docs/own-controller.md").read_text(encoding="utf-8")
