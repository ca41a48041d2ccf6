"""Generate one scenario, fly it and judge it."""

import time
import traceback
from collections.abc import Container
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

from swarm_gnc import load_scenario, simulate

from . import drag
from .generator import generate
from .judge import judge


@dataclass(frozen=True)
class Trial:
    """A seed's features, and its faults by kind. A run that is not achieved is not on time."""

    seed: int
    features: list[str]
    faults: dict[str, list[str]]
    flight_cpu_s: float

    def __str__(self) -> str:
        reasons = " | ".join(f"{kind}: {'; '.join(why[:3])}" for kind, why in self.faults.items())
        return f"seed {self.seed} [{' '.join(self.features)}] {reasons}"


def _raised(error: Exception) -> dict[str, list[str]]:
    """Return an exception as a trial's faults."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return {"traceback": [f"{error!r} at {Path(frame.filename).name}:{frame.lineno}"]}


def trial(seed: int, without: Container[str] = (), horizon_s: float | None = None) -> Trial:
    """Return what went wrong with a seed. Any exception, a refusal too, counts as a traceback.

    With a horizon, passive safety is measured too, and the judge replays the coasts.
    """
    features: list[str] = []
    try:
        scenario, features = generate(seed, without)
        if horizon_s:
            scenario["safety"]["passive"] = {"horizon_s": horizon_s, "enforce": False}
        began_s = time.process_time()
        run = simulate(load_scenario(deepcopy(scenario)))
        cpu_s, found = time.process_time() - began_s, judge(scenario, run)
    except Exception as error:
        return Trial(seed, features, _raised(error), 0.0)
    # Where rounding decides, the stricter of judge and summary counts.
    said, reason = run.summary, [f"the summary says: {run.summary['reason']}"]
    missed = found.missed or reason * (not said["achieved"] and not found.broken)
    late = found.late or reason * (said["achieved"] and not said["on_time"])
    faults = {
        "false verdict": found.false,
        "broken limit": found.broken,
        "not achieved": missed,
        "late": late,
    }
    return Trial(seed, features, {kind: why for kind, why in faults.items() if why}, cpu_s)


def drag_trial(seed: int) -> Trial:
    """Return the same for a fleet that steers by drag."""
    scenario, features = drag.generate(seed)
    try:
        began_s = time.process_time()
        run = simulate(load_scenario(deepcopy(scenario)))
        cpu_s, faults = time.process_time() - began_s, drag.judge(scenario, run)
    except Exception as error:
        return Trial(seed, features, _raised(error), 0.0)
    return Trial(seed, features, {kind: why for kind, why in faults.items() if why}, cpu_s)
