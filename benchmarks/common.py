"""What the benchmarks share: the cube-to-grid mission, and a table that knows its targets."""

import os
import sys
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before numpy loads

import numpy as np
from scipy.linalg import expm

from swarm_gnc import load_scenario
from swarm_gnc.arrays import Floats
from swarm_gnc.scenario import Scenario


def cube_to_grid(count: int, seed: int, settings: dict[str, Any] | None = None) -> Scenario:
    """Return satellites at rest in a ±1.5 km cube, bound for a cubic 30 m grid."""
    starts = np.random.default_rng(seed).uniform(-1500, 1500, (count, 3))
    mission = {
        "orbit": {"altitude_km": 450, "inclination_deg": 51.6},
        "arrive_by_s": 5400,
        "seed": seed,
        "vehicle": {"max_thrust_n": 0.8},
        "satellites": [{"name": f"s{i}", "position_m": each} for i, each in enumerate(starts)],
        "formation": {"type": "grid", "spacing_m": 30},
    }
    return load_scenario(mission, set=settings)


def sampled_cw(altitude_km: float, step_s: float) -> tuple[Floats, Floats]:
    """Return A and B of Hill's equations, written here so that the peers owe us nothing."""
    n = np.sqrt(3.986004418e14 / (6378137 + 1e3 * altitude_km) ** 3)
    rates = np.eye(9, k=3)
    rates[3, 0], rates[3, 4], rates[4, 3], rates[5, 2] = 3 * n**2, 2 * n, -2 * n, -(n**2)
    flow = expm(rates * step_s)
    return flow[:6, :6], flow[:6, 6:]


class Table:
    """Prints Markdown rows as they come, and exits 1 at the end if a target was missed."""

    def __init__(self) -> None:
        self._missed = False
        print("| case | measured | target | met |\n|---|---|---|---|", flush=True)

    def row(self, case: str, measured: str, target: str = "", met: bool | None = None) -> None:
        """Print one result. Without a target, `met` is None."""
        verdict = "" if met is None else "yes" if met else "**no**"
        self._missed |= met is not None and not met
        print(f"| {case} | {measured} | {target} | {verdict} |", flush=True)

    def run(self, *cases: Any) -> None:
        """Run the cases named on the command line, or all, and exit."""
        by_name = {case.__name__: case for case in cases}
        if unknown := set(sys.argv[1:]) - by_name.keys():
            sys.exit(f"unknown cases {sorted(unknown)}; choose from {list(by_name)}")
        for name in sys.argv[1:] or by_name:
            by_name[name](self)
        sys.exit(self._missed)


def published_row(
    case: str,
    quantity: str,
    published: object,
    ours: object,
    floor: float | None = None,
    target: object = None,
    met: bool | None = None,
    note: str | None = None,
) -> dict[str, Any]:
    """Return a row of docs/validation.md."""
    return dict(locals())
