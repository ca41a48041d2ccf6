"""Fly random feasible scenarios that combine all features, and judge each independently.

One line is printed for each run that has a fault. See docs/combined-scenarios.md.
"""

import os
import sys
from argparse import ArgumentParser
from functools import partial
from multiprocessing import get_context

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before numpy loads

import yaml
from random_scenarios import drag
from random_scenarios.generator import generate
from random_scenarios.trial import Trial, drag_trial, trial

NEVER = "traceback", "false verdict", "broken limit"
ACHIEVED, ON_TIME = 0.99, 0.97
TINY_RUNS = 3


def report(trials: list[Trial]) -> bool:
    """Print the counts against their targets, and return whether all are met."""
    rows, total = [], len(trials)
    for kind in NEVER:
        count = sum(kind in each.faults for each in trials)
        rows.append((kind, str(count), "0", count == 0))
    failures = {"traceback", "broken limit", "not achieved"}
    for name, kinds, share in (
        ("achieved", failures, ACHIEVED),
        ("on time", failures | {"late"}, ON_TIME),
    ):
        count = sum(not kinds & each.faults.keys() for each in trials)
        rows.append(
            (name, f"{count} ({count / total:.2%})", f"{share:.0%}", count >= share * total)
        )
    print(f"\n| of {total} runs | measured | our target | met |\n|---|---|---|---|")
    for *cells, met in rows:
        print(f"| {' | '.join(cells)} | {'yes' if met else '**no**'} |")
    print(f"\nA flight took {sum(each.flight_cpu_s for each in trials) / total:.2f} CPU s.")
    return all(met for *_, met in rows)


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000, help="how many seeds; default 2000")
    parser.add_argument("--first", type=int, default=0, help="the first seed; default 0")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="default: one a core")
    parser.add_argument("--tiny", action="store_true", help=f"{TINY_RUNS} runs in one job")
    parser.add_argument("--show", type=int, metavar="SEED", help="print a scenario as YAML")
    parser.add_argument("--passive", type=float, metavar="S", help="audit coasts of S seconds too")
    parser.add_argument("--drag", action="store_true", help="fleets that steer by drag instead")
    options = parser.parse_args()
    if options.drag and options.passive:
        parser.error("--passive does not go with --drag")
    if min(options.runs, options.jobs) < 1 or min(options.first, options.show or 0) < 0:
        parser.error("--runs and --jobs must be at least 1, and a seed at least 0")
    if options.show is not None:
        scenario, features = (drag.generate if options.drag else generate)(options.show)
        print(f"# {' '.join(features)}")
        print(yaml.safe_dump(scenario, sort_keys=False, default_flow_style=None), end="")
        return 0
    runs, jobs = (TINY_RUNS, 1) if options.tiny else (options.runs, options.jobs)
    trials = []
    with get_context("spawn").Pool(jobs) as pool:
        flown = drag_trial if options.drag else partial(trial, horizon_s=options.passive)
        for each in pool.imap(flown, range(options.first, options.first + runs)):
            trials.append(each)
            if each.faults:
                print(each, flush=True)
    return int(not report(trials))


if __name__ == "__main__":
    sys.exit(main())
