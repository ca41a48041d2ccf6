"""What an assignment is chosen from."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from swarm_gnc.arrays import Flags, Floats, Ints

SPARE = -1  # the destination of a satellite that has none


@dataclass(frozen=True, eq=False)
class Prices:
    """(N, M) estimates in m/s; rows are satellites. Entries that are not exact are lower bounds."""

    delta_v_m_s: Floats  # of the transfer; infinite if it does not arrive, NaN if a solver failed
    needed_m_s: Floats  # of transfer and holding together
    exact: Flags
    late: Flags  # the controller aims at the deadline, and cannot meet it

    @classmethod
    def given(cls, delta_v_m_s: Floats) -> "Prices":
        """Take a matrix as exact."""
        everywhere = np.ones(delta_v_m_s.shape, dtype=bool)
        return cls(delta_v_m_s, delta_v_m_s, everywhere, ~everywhere)

    @classmethod
    def stacked(cls, rows: Sequence[Any]) -> "Prices":
        """Join rows that have the same four fields."""
        return cls(*(np.vstack([getattr(row, each.name) for row in rows]) for each in fields(cls)))

    def put(self, where: int | tuple[int, int], price: tuple[float, float, bool]) -> None:
        """Enter one move's exact transfer ΔV, the ΔV needed, and whether it is late."""
        self.delta_v_m_s[where], self.needed_m_s[where], self.late[where] = price
        self.exact[where] = True

    def shown_m_s(self, reserves_m_s: Floats) -> Floats:
        """Return the transfer ΔV as a user sees it: infinite where (N,) reserves do not last."""
        delta_v = self.delta_v_m_s
        lasts = reachable(delta_v, self.needed_m_s, reserves_m_s[:, None])
        return np.where(lasts | np.isnan(delta_v), delta_v, np.inf)


@dataclass(frozen=True, eq=False)
class PricedMoves:
    """A list of moves, with every array (P,)."""

    prices: Prices
    reserves_m_s: Floats
    permitted: Flags  # by the pins

    @cached_property
    def allowed(self) -> Flags:
        """Those that may be assigned."""
        prices = self.prices
        return self.permitted & reachable(prices.delta_v_m_s, prices.needed_m_s, self.reserves_m_s)

    @property
    def total_m_s(self) -> float:
        """The transfer ΔV of those."""
        return float(np.where(self.allowed, self.prices.delta_v_m_s, 0.0).sum())

    @property
    def grade(self) -> tuple[int, int]:
        """What outranks any cost, lower being better: minus the pairs made, and the late."""
        return -int(self.allowed.sum()), int((self.prices.late & self.allowed).sum())


class Priced(Protocol):
    """Prices, in a matrix or not."""

    @property
    def reserves_m_s(self) -> Floats:
        """(N,) the ΔV that each satellite has left."""

    def at(self, rows: Ints, columns: Ints) -> PricedMoves:
        """Return what is known of (P,) moves."""


@dataclass(frozen=True)
class Weights:
    """The weights of Dhankhar's priority matrix: per m, per m/s, and over the reserve in m/s."""

    distance: float = 0.0
    delta_v: float = 1.0
    reserve: float = 0.0

    def scarcity(self, reserves_m_s: Floats) -> Floats:
        """Return the reserve weight over each reserve."""
        return self.reserve / np.maximum(reserves_m_s, 1e-6)


@dataclass(frozen=True, eq=False)
class AssignmentProblem:
    """The prices, and all else that bears on the choice."""

    prices: Prices
    reserves_m_s: Floats  # (N,)
    distances_m: Floats  # (N, M)
    pins: Ints  # (N,) the destination that each must take, or SPARE
    weights: Weights

    def repriced(self, prices: Prices) -> "AssignmentProblem":
        """Return the same problem with better prices."""
        return replace(self, prices=prices)

    @cached_property
    def reachable(self) -> Flags:
        """(N, M) moves that arrive on the fuel there is."""
        return reachable(
            self.prices.delta_v_m_s, self.prices.needed_m_s, self.reserves_m_s[:, None]
        )

    @property
    def shown_m_s(self) -> Floats:
        """(N, M) transfer ΔV as a user sees it: infinite where the fuel does not last."""
        return self.prices.shown_m_s(self.reserves_m_s)

    @cached_property
    def permitted(self) -> Flags:
        """(N, M) moves that the pins leave open."""
        pinned = np.flatnonzero(self.pins != SPARE)
        permitted = np.ones(self.distances_m.shape, dtype=bool)
        permitted[pinned] = permitted[:, self.pins[pinned]] = False
        permitted[pinned, self.pins[pinned]] = True
        return permitted

    @cached_property
    def allowed(self) -> Flags:
        """(N, M) moves that may be assigned."""
        return self.reachable & self.permitted

    @cached_property
    def delta_v_m_s(self) -> Floats:
        """(N, M) transfer ΔV of the allowed moves, and 0 elsewhere."""
        return np.where(self.allowed, self.prices.delta_v_m_s, 0.0)

    @cached_property
    def scarcity(self) -> Floats:
        """(N, 1) the reserve weight over each reserve."""
        return self.weights.scarcity(self.reserves_m_s[:, None])

    @cached_property
    def costs(self) -> Floats:
        """(N, M) weighted costs, in which a satellite that has little fuel values it more."""
        price_of_fuel = self.weights.delta_v + self.scarcity
        return self.weights.distance * self.distances_m + price_of_fuel * self.delta_v_m_s

    def at(self, rows: Ints, columns: Ints) -> PricedMoves:
        """Return what is known of (P,) moves."""
        prices = Prices(*(each[rows, columns] for each in vars(self.prices).values()))
        return PricedMoves(prices, self.reserves_m_s[rows], self.permitted[rows, columns])

    def grade(self, destinations: Ints) -> tuple[int, int]:
        """Return the grade of an assignment's moves."""
        return self.at(*pairs_of(destinations)).grade


@dataclass(frozen=True, eq=False)
class Choice:
    """Each satellite's destination or SPARE, and the order of choosing if there was one."""

    destinations: Ints
    order: tuple[int, ...] | None = None
    guards_reserve: bool = False  # the least reserve was maximised, so that must be proven too


def reachable(delta_v_m_s: Floats, needed_m_s: Floats, reserves_m_s: Floats) -> Flags:
    """Say which moves arrive on the fuel there is."""
    return np.isfinite(delta_v_m_s) & (needed_m_s <= reserves_m_s + 1e-9)


def pairs_of(destinations: Ints) -> tuple[Ints, Ints]:
    """Return the satellites that have a destination and those destinations, to index a matrix."""
    satellites = np.flatnonzero(destinations != SPARE)
    return satellites, destinations[satellites]
