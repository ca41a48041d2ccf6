"""A small part of the arrival burn, made early, shows a weakened thruster while there is time."""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.control.burns.rules import BurnRules
from swarm_gnc.control.protocol import Surroundings

_ARRIVAL_STEPS = 8  # a shortfall of a burn within so many of the end cannot be made good in time
_LEAD_STEPS = 4  # one to see the shortfall, and three to spread the larger burn over
_MISS = 0.05  # of the tolerance, by which the early part may move the arrival
_SIZEABLE = 10  # times that part: a smaller burn needs no check
_UNCERTAINTIES = 2  # of the velocity: the filter would not notice a shortfall in less


def with_check_burn(
    accelerations: Floats, rules: BurnRules, tolerance_m: float, around: Surroundings
) -> Floats:
    """Return (K, 3) accelerations with a check burn, or the same where none would tell anything."""
    lead = _LEAD_STEPS + around.lag_steps
    check_m_s = _MISS * tolerance_m / (lead * rules.step_s)
    sizes_m_s = rules.pulses(accelerations).max(axis=1)
    arriving = np.flatnonzero(sizes_m_s > _SIZEABLE * check_m_s)
    arriving = arriving[arriving >= len(sizes_m_s) - _ARRIVAL_STEPS]
    least_m_s = max(_UNCERTAINTIES * around.uncertainty_m_s, rules.residue_m_s)
    if rules.budgets or rules.least_m_s or check_m_s < least_m_s or not len(arriving):
        return accelerations
    burn, check = arriving[0], arriving[0] - lead
    if check < 0 or not rules.limits[check] or sizes_m_s[check:burn].max() >= check_m_s:
        return accelerations
    checked, part = accelerations.copy(), accelerations[burn] * check_m_s / sizes_m_s[burn]
    part = rules.vehicle.only(part, rules.pulses(part) >= rules.residue_m_s)
    checked[burn] -= part
    checked[check] += part
    return accelerations if rules.too_fast(checked) else checked
