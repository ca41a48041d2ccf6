"""How many processor cores a run may use, and work that is spread over them."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

VARIABLE = "SWARM_GNC_CORES"
_MOST_THREADS = 8  # more would only wait for the interpreter

Task = TypeVar("Task")
Result = TypeVar("Result")


def cores() -> int:
    """Return the environment's `SWARM_GNC_CORES`, or else all that the process may run on."""
    if (given := os.environ.get(VARIABLE, "").strip()) == "":
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not (given.isdecimal() and int(given) > 0):
        raise ValueError(f"{VARIABLE} must be a whole number from 1, not {given!r}")
    return int(given)


def on_all_cores(work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """Return the results of independent tasks, in order. Threads gain the time spent in solvers."""
    if (threads := min(cores(), len(tasks), _MOST_THREADS)) < 2:
        return list(map(work, tasks))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, tasks))
