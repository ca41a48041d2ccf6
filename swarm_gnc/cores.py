"""How many processor cores a run may use."""

import os

VARIABLE = "SWARM_GNC_CORES"


def cores() -> int:
    """Return the environment's `SWARM_GNC_CORES`, or else all that the process may run on."""
    if (given := os.environ.get(VARIABLE, "").strip()) == "":
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not (given.isdecimal() and int(given) > 0):
        raise ValueError(f"{VARIABLE} must be a whole number from 1, not {given!r}")
    return int(given)
