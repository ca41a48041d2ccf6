"""A constraint gives cuts for a planned path, and audits a flown one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.goals.goal import Goal
from swarm_gnc.goals.points import Point
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.safety.flown import FlownPaths
from swarm_gnc.safety.keep_out import SIDES
from swarm_gnc.safety.margins import MarginForecast
from swarm_gnc.safety.traffic import RightOfWay, Traffic

ROUNDING_M = 1e-6  # a breach that is no deeper is none


@dataclass(frozen=True, eq=False)
class PlannedPath:
    """One satellite's (K + 1, 6) planned states, and what it must keep clear of."""

    model: Model
    time_s: float
    states: Floats
    goal: Goal | None
    traffic: Traffic | None
    right_of_way: RightOfWay
    urgent_steps: int
    # What a coast from it would meet: a steady (3,) disturbance, and the (9, 9) covariance of the
    # state and that. Without them, its coasts are not checked.
    estimate: tuple[Floats, Floats] | None = None
    # What moves it beside thrust: a steady (3,) disturbance, and any point whose drift it shares.
    # Without them, its thrust is not checked.
    unforced: tuple[Floats, Point | None] | None = None
    margin_forecast: MarginForecast = field(default_factory=MarginForecast)
    # How far the navigation alone may be off, in m and in m/s. The margin includes the first.
    uncertainty: tuple[float, float] = (0.0, 0.0)

    @cached_property
    def margins_m(self) -> Floats:
        """How far (K,) from each step's path the satellite may really be."""
        steps = np.arange(len(self.states) - 1)
        own_m = self.margin_forecast.at(steps, self.right_of_way.margin_m)
        return own_m + self.model.step_error_m(self.states[:-1])


@dataclass(frozen=True)
class Breach:
    """A broken limit: when, by how much, and in words."""

    time_s: float
    depth_m: float
    text: str


class Constraint(ABC):
    """Cuts and audit share geometry but no margin, so that the audit is a check that can fail."""

    sides: ClassVar[int] = SIDES  # the ways around it that `cuts` knows

    @abstractmethod
    def cuts(self, path: PlannedPath, side: int) -> Cuts:
        """Return half-planes wherever a path nears or breaks the limit, to pass on a side."""

    @abstractmethod
    def audit(self, flown: FlownPaths) -> list[Breach]:
        """Return the worst breaches, between the samples too."""

    def binds_alone(self, goals: Sequence[Goal]) -> bool:
        """Say whether a satellite on its own must keep it, so that prices must allow for it."""
        return True

    def wireframe(self) -> Floats:
        """Return the (S, 2, 3) line segments of whatever part is fixed in the Hill frame."""
        return np.zeros((0, 2, 3))


def worst_breach(
    flown: FlownPaths,
    depths: Callable[[Floats], tuple[Floats, Floats]],
    text: str,
    about: Point | None = None,
) -> list[Breach]:
    """Return the deepest breach, if any, as "NAME text at TIME", with the depth for the first {}.

    `depths` takes the (R, 2, 6) ends of arcs, relative to `about`. It returns the (R,) fractions
    at which each is deepest inside the limit, and how deep.
    """
    found, deepest_m = [], ROUNDING_M
    for times_s, ends in flown.arcs(about):
        fractions, depths_m = depths(ends.reshape(-1, 2, 6))
        if depths_m[worst := int(depths_m.argmax())] > deepest_m:
            arc, i = divmod(worst, ends.shape[1])
            time_s = float(times_s[arc] + fractions[worst] * flown.arc_s)
            deepest_m = float(depths_m[worst])
            said = text.replace("{}", f"{deepest_m:.4g}", 1)
            found = [Breach(time_s, deepest_m, f"{flown.names[i]} {said} at {time_s:.0f} s")]
    return found
