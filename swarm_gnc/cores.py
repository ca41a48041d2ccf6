"""How many processor cores a run may use, and work that is spread over them."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

VARIABLE = "SWARM_GNC_CORES"
_MOST_THREADS = 8  # more would only wait for the interpreter
_ONE = ContextVar("one core", default=False)

Task = TypeVar("Task")
Result = TypeVar("Result")


def cores() -> int:
    """Return the environment's `SWARM_GNC_CORES`, or else all that the process may run on.

    Raises ValueError.
    """
    if _ONE.get():
        return 1
    if (given := os.environ.get(VARIABLE, "").strip()) == "":
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not (given.isdecimal() and int(given) > 0):
        raise ValueError(f"must be a whole number from 1, not {given!r}")
    return int(given)


def on_one_core(work: Callable[[Task], Result], task: Task) -> Result:
    """Do a task as if there were one core, as when the others have workers of their own."""
    before = _ONE.set(True)
    try:
        return work(task)
    finally:
        _ONE.reset(before)


def on_all_cores(work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """Return the results of independent tasks, in order. Threads gain the time spent in solvers."""
    if (threads := min(cores(), len(tasks), _MOST_THREADS)) < 2:
        return list(map(work, tasks))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, tasks))
