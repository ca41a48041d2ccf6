"""Judge a run from its scenario's mapping and its recorded arrays, and compare with its summary.

Where rounding could decide, there are two answers: a strict one and a lenient one. The summary
is false only if it lies outside both.
"""

from typing import Any

import numpy as np

from ..elements import Mapping
from ..mission import Mission
from .aborts import check_aborts
from .arrivals import check_arrivals
from .findings import Findings
from .limits import LIMITS, check_closest
from .record import checked_path
from .vehicles import check_vehicles


def judge(scenario: Mapping, run: Any) -> Findings:
    """Return what is wrong with a run, and with what it says of itself."""
    mission, found = Mission(scenario), Findings()
    if len(run.time_s) != len(mission.times_s) or not np.isfinite(run.states).all():
        return Findings(false=["the record is incomplete"])
    path = checked_path(mission, run, found)
    spent = check_vehicles(mission, run, found)
    check_closest(mission, run, path, found)
    margins = [each for limit in LIMITS for each in limit(mission, run, path)]
    margins += check_aborts(mission, run, found)
    broken = [each for each in margins if each.margin_m < -each.doubt_m]
    found.broken += [f"{each.what} by {-each.margin_m:.3f} m" for each in broken]
    safe = all(each.margin_m >= each.doubt_m for each in margins), not broken
    check_arrivals(mission, run, spent, safe, found)
    return found
