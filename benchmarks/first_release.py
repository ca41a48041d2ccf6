"""Fly a mission in a fresh process, with this checkout or with the first release."""

import compileall
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import yaml

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "10d9c6c"
# Imports are not timed. Reading the scenario, flying it and judging the flight are.
_TIMED = """
import json, resource, time
from swarm_gnc import load_scenario, simulate
began = time.process_time(), time.perf_counter()
summary = simulate(load_scenario("mission.yaml")).summary
times_s = time.process_time() - began[0], time.perf_counter() - began[1]
print(json.dumps([*times_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-9, summary]))
"""


@dataclass(frozen=True)
class Timed:
    """What a flight took, and its summary. Processor time and memory are of the main process."""

    cpu_s: float
    wall_s: float
    memory_gb: float
    summary: dict[str, Any]


@contextmanager
def first_release() -> Iterator[Path]:
    """Yield a folder that holds the package of that commit. It needs the git history."""
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def flown(package: Path, mission: dict[str, Any], cores: int = 1) -> Timed:
    """Fly a mission with the package in a folder."""
    with TemporaryDirectory() as folder:
        return Timed(*json.loads(_python(package, folder, mission, cores, "-c", _TIMED)))


def campaign(package: Path, mission: dict[str, Any], runs: int) -> tuple[float, dict[str, Any]]:
    """Return the wall time of the whole `campaign` command on all cores, and its results."""
    words = "-m", "swarm_gnc.cli", "campaign", "mission.yaml", f"--runs={runs}", "--out=out"
    compileall.compile_dir(package / "swarm_gnc", quiet=1)  # as installing it does
    with TemporaryDirectory() as folder:
        began_s = perf_counter()
        _python(package, folder, mission, None, *words)
        return perf_counter() - began_s, json.loads(Path(folder, "out/results.json").read_bytes())


def _python(
    package: Path, folder: str, mission: dict[str, Any], cores: int | None, *words: str
) -> bytes:
    Path(folder, "mission.yaml").write_text(yaml.safe_dump(mission))
    settings = {"PYTHONPATH": str(package), "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    environment = os.environ | settings | {"SWARM_GNC_CORES": str(cores or "")}
    done = subprocess.run(
        [sys.executable, *words], cwd=folder, env=environment, capture_output=True
    )
    if done.returncode and not Path(folder, "out/results.json").exists():
        raise RuntimeError(done.stderr.decode())
    return done.stdout
