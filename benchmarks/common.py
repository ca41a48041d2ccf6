"""What the benchmarks share: the cube-to-grid mission, `--tiny`, and tables of results."""

import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import expm

from swarm_gnc import load_scenario
from swarm_gnc.arrays import Floats
from swarm_gnc.scenario import Scenario


def cube_to_grid_keys(count: int, seed: int, half_width_m: float = 1500.0) -> dict[str, Any]:
    """Return satellites at rest in a cube, bound for a cubic 30 m grid."""
    starts = np.random.default_rng(seed).uniform(-half_width_m, half_width_m, (count, 3)).tolist()
    return {
        "orbit": {"altitude_km": 450, "inclination_deg": 51.6},
        "arrive_by_s": 5400,
        "seed": seed,
        "vehicle": {"max_thrust_n": 0.8},
        "satellites": [{"name": f"s{i}", "position_m": each} for i, each in enumerate(starts)],
        "formation": {"type": "grid", "spacing_m": 30},
    }


def cube_to_grid(count: int, seed: int, settings: dict[str, Any] | None = None) -> Scenario:
    """Return that mission from a ±1.5 km cube, as a scenario."""
    return load_scenario(cube_to_grid_keys(count, seed), set=settings)


def sampled_cw(altitude_km: float, step_s: float) -> tuple[Floats, Floats]:
    """Return A and B of Hill's equations, written here so that the peers owe us nothing."""
    n = np.sqrt(3.986004418e14 / (6378137 + 1e3 * altitude_km) ** 3)
    rates = np.eye(9, k=3)
    rates[3, 0], rates[3, 4], rates[4, 3], rates[5, 2] = 3 * n**2, 2 * n, -2 * n, -(n**2)
    flow = expm(rates * step_s)
    return flow[:6, :6], flow[:6, 6:]


def command_line() -> ArgumentParser:
    """Return the running script's parser. test/test_benchmarks.py gives every script `--tiny`."""
    about = sys.modules["__main__"].__doc__
    parser = ArgumentParser(description=about, formatter_class=RawDescriptionHelpFormatter)
    parser.add_argument("--tiny", action="store_true", help="check answers, and judge no time")
    return parser


class Table:
    """Prints Markdown rows as they come, and exits 1 at the end if a target was missed."""

    def __init__(self) -> None:
        self.tiny = self._missed = False
        print("| case | measured | our target | met |\n|---|---|---|---|", flush=True)

    def row(self, case: str, measured: str, target: str = "", met: bool | None = None) -> None:
        """Print one result. Without a target, `met` is None."""
        verdict = "" if met is None else "yes" if met else "**no**"
        self._missed |= met is not None and not met
        print(f"| {case} | {measured} | {target} | {verdict} |", flush=True)

    def run(self, *cases: Callable[["Table"], None]) -> None:
        """Run the cases named on the command line, or all, and exit."""
        by_name, parser = {case.__name__: case for case in cases}, command_line()
        parser.add_argument("cases", nargs="*", help=f"any of {', '.join(by_name)}; default: all")
        options = parser.parse_args()
        if unknown := set(options.cases) - by_name.keys():
            parser.error(f"unknown cases {sorted(unknown)}; choose from {list(by_name)}")
        self.tiny = options.tiny
        for name in options.cases or by_name:
            by_name[name](self)
        sys.exit(int(self._missed))


@dataclass(frozen=True)
class Row:
    """A row of docs/validation.md. Only what the paper prints goes into `published`."""

    case: str
    quantity: str
    ours: object
    published: object = None
    floor: float | None = None
    regression: str = ""  # the value that this project holds `ours` to
    holds: bool = True
    note: str = ""
