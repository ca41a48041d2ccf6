import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from swarm_gnc.cli.main import main

ROOT = Path(__file__).resolve().parents[2]
SCENARIO = """
orbit: {altitude_km: 500}
arrive_by_s: 600
satellites:
  - {name: a, position_m: [0, 200, 0]}
  - {name: b, position_m: [40, -200, 30]}
destinations:
  - {name: "[bold]front", position_m: [0, 50, 0]}
  - {name: "[/back]", position_m: [0, -50, 0]}
dispersions: {position_m: 10, velocity_m_s: 0.01}
"""
# Files beside it tell it to kill its process once, or to hang in mid-flight.
CONTROLLER = """
import os, signal, time
from pathlib import Path
from swarm_gnc.control.min_fuel import MinFuel

HERE = Path(__file__).parent

class Own(MinFuel):
    def plan(self, time_s, *more):
        if time_s == 180:
            print("chatter")
            try:
                (HERE / "die").unlink()
                os.kill(os.getpid(), signal.SIGKILL)
            except FileNotFoundError:
                pass
            if (HERE / "hang").exists():
                (HERE / "hanging").touch()
                time.sleep(100)
        return super().plan(time_s, *more)
"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """The current directory, with pair.yaml, and the same beside a controller in own/."""
    (tmp_path / "pair.yaml").write_text(SCENARIO)
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "pair.yaml").write_text(SCENARIO + "controller: {type: 'mine:Own'}")
    (tmp_path / "own" / "mine.py").write_text(CONTROLLER)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    environment = dict(os.environ)
    yield tmp_path
    sys.modules.pop("mine", None)
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update(environment)


@pytest.fixture
def cli(capfd):
    """Call the command in this process."""

    def call(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call


@pytest.fixture
def start():
    """Start the command as the leader of a process group, as a shell does."""
    started = []

    def popen(*words, environment=None, **options):
        path = os.pathsep.join([str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])])
        started.append(
            subprocess.Popen(
                [sys.executable, "-m", "swarm_gnc.cli", *words],
                env=os.environ | {"PYTHONPATH": path} | (environment or {}),
                start_new_session=True,
                text=True,
                **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options,
            )
        )
        return started[-1]

    yield popen
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.communicate()


@pytest.fixture
def until():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait
