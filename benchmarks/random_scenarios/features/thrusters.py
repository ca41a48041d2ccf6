"""Limits on when and where the thrusters fire. Each comes with thrust to make up for it."""

from numpy.random import Generator

from ..draft import Draft
from .drawing import between, rounded


def slew_limit(d: Draft, rng: Generator) -> bool:
    """A reversal takes one or two steps without thrust, so every third step is free."""
    if "thrusters" not in d.block("vehicle") or not _can_pause(d, 2):
        return False
    d.block("vehicle")["max_slew_deg_s"] = between(
        rng, 65 / d.mission.step_s, 150 / d.mission.step_s
    )
    _strengthen(d, 3)
    return True


def duty_cycle(d: Draft, rng: Generator) -> bool:
    if not _can_pause(d, 1):
        return False
    step_s = d.mission.step_s
    d.block("vehicle")["duty_cycle"] = {"on_s": step_s * int(rng.integers(3, 9)), "off_s": step_s}
    _strengthen(d, 2)
    return True


def axis_limits(d: Draft, rng: Generator) -> bool:
    """The weakest axis has the thrust that all had."""
    if "steerable" in d.drawn:
        return False
    factors = rng.permutation([1, *rng.uniform(1, 5, 2)])
    for each in (d.block("vehicle"), *d.satellites):
        if "max_thrust_n" in each:
            each["max_thrust_n"] = [rounded(each["max_thrust_n"] * factor) for factor in factors]
    return True


def _can_pause(d: Draft, steps: int) -> bool:
    """Say whether every destination stays within half its tolerances for so many steps."""
    arrival, pause_s = d.block("arrival"), steps * d.mission.step_s
    speed_m_s = d.holding_m_s2() * pause_s
    return speed_m_s < min(arrival["velocity_m_s"] / 2, arrival["position_m"] / pause_s)


def _strengthen(d: Draft, factor: float) -> None:
    for each in (d.block("vehicle"), *d.satellites):
        if "max_thrust_n" in each:
            each["max_thrust_n"] = rounded(each["max_thrust_n"] * factor)
