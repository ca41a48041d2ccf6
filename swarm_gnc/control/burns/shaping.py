"""Turn a least-fuel plan into one that can be flown: few burns, and no pulse too small to give.

Such limits are not convex. So small pulses are made dear and the program is solved again, which
merges them into the large ones (slope scaling: Kim and Pardalos, 1999). What is then still too
small is banned or raised. Every answer keeps the slew limit.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from swarm_gnc.arrays import Flags, Floats
from swarm_gnc.control.avoidance import Candidate, FindCuts
from swarm_gnc.control.burns.pulse_search import branched, fewest_pulses
from swarm_gnc.control.burns.rules import BurnRules
from swarm_gnc.control.burns.slewing import clear_of_turns, solve_with_turns
from swarm_gnc.control.protocol import PlanningError
from swarm_gnc.dynamics.models.model import Forecast
from swarm_gnc.safety.cuts import Cuts
from swarm_gnc.transfer.burn_program import ThrustSchedule

SolveScheduled = Callable[[ThrustSchedule, Sequence[Cuts]], Candidate]

_MERGES, _FORCED_MERGES = 3, 8  # solves with scaled prices; more seldom merge anything
_CHARGE_GROWTH = 3.0  # for each solve that leaves too many burns
_RAISED_FROM = 0.4  # of the minimum impulse: a larger pulse is raised, a smaller one banned
_MISSING = 3  # a route that costs so many times another does so by missing its goal
# Other steps are searched for a route that costs so many times the one with free pulses, if the
# minimum impulse is under such a share of that. Both are chosen for speed.
_DEAR, _SMALL_PULSE = 1.002, 0.25
_ROUNDINGS, _RECUTS, _MAX_THINNED = 4, 3, 8  # bounds on the work


class Shaper:
    """Shapes the answers of one program. Its costs are in m/s."""

    def __init__(self, solve: SolveScheduled, forecast: Forecast, rules: BurnRules) -> None:
        self._program, self._forecast, self._rules = solve, forecast, rules
        self._cuts: list[Cuts] = []

    def flyable(
        self, route: Candidate, find: FindCuts, harmless_m: float, merge: bool
    ) -> Candidate:
        """Return a route that keeps the rules, or this one if only it keeps the safety limits.

        Pulses that move the path by no more than `harmless_m` are simply dropped. With `merge`,
        burns are joined even where no rule asks for it.
        """
        rules, plain = self._rules, self._without(route, self._rules.residue_m_s)
        required = rules.broken_by(plain.accelerations)
        if not (required or merge):
            if (trimmed := self._without(route, rules.negligible_m_s)) is route:
                return route
            harmless = np.abs(trimmed.states - route.states)[:, :3].max() <= harmless_m
            if harmless and not find(trimmed.states, 0).broken.any():
                return trimmed
        near = find(
            route.states, 0
        )  # It passes each keep-out on the same side, and no further off.
        self._cuts = [replace(near, bounds=near.bounds - near.shortfalls(route.states).clip(0))]
        depth_m = max(near.depths.max(initial=0.0), 0.0)
        shaped = plain
        with suppress(PlanningError):
            for _ in range(_RECUTS):
                shaped = self._within_rules(plain) if required else self._tidied(plain, merge)
                found = find(shaped.states, 0)
                if not (worse := found.broken & (found.depths > 1.01 * depth_m)).any():
                    return shaped
                self._cuts.append(found.where(worse))
        # Safety can overrule the other rules, but cannot make the vehicle turn faster.
        return shaped if rules.too_fast(plain.accelerations) else plain

    def retargeted(self, accelerations: Floats, cuts: Sequence[Cuts]) -> Candidate:
        """Return the best route with the same pulses as (K, 3) accelerations, in other sizes."""
        self._cuts = list(cuts)
        return self._raised(accelerations, self._rules.pulses(accelerations) > 0)

    def _tidied(self, route: Candidate, merge: bool) -> Candidate:
        """Return a route with fewer pulses, if each that is gone costs a negligible one at most."""
        rules = self._rules
        pulses = rules.pulses(route.accelerations)
        merged = self._merged(route, _MERGES) if merge else route
        large = rules.pulses(merged.accelerations) >= rules.negligible_m_s
        for allowed in (large, rules.pulses(merged.accelerations) > 0, pulses > 0):
            tidy = self._solve(rules.schedule(allowed))
            gone = np.count_nonzero(pulses) - np.count_nonzero(rules.pulses(tidy.accelerations))
            cheap = tidy.cost <= route.cost + (1 + gone) * rules.negligible_m_s
            if cheap and not rules.broken_by(tidy.accelerations):
                return tidy
        return route

    def _within_rules(self, route: Candidate) -> Candidate:
        rules = self._rules
        if rules.too_fast(route.accelerations):
            route = self._solve(rules.waiting().schedule())
            if not rules.broken_by(route.accelerations):
                return self._tidied(route, merge=False)
        relaxed = route
        route = self._merged(route, _FORCED_MERGES)
        while (span := rules.crowded(route.accelerations)) is not None:
            pulses = rules.pulses(route.accelerations)
            allowed, sizes = pulses > 0, pulses.sum(axis=1)[span]
            firing = np.flatnonzero(sizes)  # A long list is cut by an eighth at a time.
            allowed[span.start + firing[np.argsort(sizes[firing])[: 1 + len(firing) // 8]]] = False
            route = self._solve(rules.schedule(allowed))
        kept = rules.pulses(route.accelerations) > 0
        route = self._solve(rules.schedule(kept))
        if rules.budgets and route.cost > _MISSING * relaxed.cost:
            # The other thrusters may join a burn, though mere margin is not worth their fuel.
            joined = self._solve(rules.schedule(kept.max(axis=1, keepdims=True)))
            route = joined if route.cost > _MISSING * joined.cost else route
        route = self._thinned(route)
        best = self._rounded(route)
        if rules.least_m_s and best.cost > relaxed.cost + 2 * rules.least_m_s:
            with suppress(PlanningError):
                paired = (r for each in self._firsts(route) for r in self._paired(each))
                others = [r for r in paired if not rules.broken_by(r.accelerations)]
                best = min([best, *others], key=lambda each: each.cost)
        if rules.least_m_s and rules.least_m_s < _SMALL_PULSE * relaxed.cost:
            with suppress(PlanningError):
                best = self._searched(relaxed, best)
        return best

    def _searched(self, relaxed: Candidate, best: Candidate) -> Candidate:
        """Return a cheaper route than the best so far, if that is dear and other steps give one."""
        rules, weak = self._rules, self._rules.weak(relaxed.accelerations).sum()
        if weak > _MAX_THINNED and best.cost > _DEAR * relaxed.cost:
            fewest = fewest_pulses(self._forecast, rules, relaxed.accelerations)
            route = self._rounded(self._thinned(self._solve(rules.schedule(fewest))))
            if route.cost < best.cost and not rules.broken_by(route.accelerations):
                return route
        elif weak and best.cost > _DEAR * relaxed.cost:
            return branched(self._solve, relaxed, best, rules)
        return best

    def _firsts(self, route: Candidate) -> Iterator[Floats]:
        """Yield the (K, 3) accelerations to pair. With a turn between, a pair's order matters."""
        yield route.accelerations
        if self._rules.vehicle.reversal_steps:
            weak = self._rules.weak(route.accelerations)
            yield route.accelerations * np.where(weak, -1, 1)

    def _paired(self, accelerations: Floats) -> Iterator[Candidate]:
        """Yield routes in which new pulses take back what raising a weak one adds."""
        rules = self._rules
        for _ in range(_ROUNDINGS):
            pulses, weak = rules.pulses(accelerations), rules.weak(accelerations)
            if not weak.any():
                return
            kept = ((pulses > 0) & ~weak) | (weak & (pulses == (pulses * weak).max(axis=0)))
            accelerations = rules.vehicle.only(accelerations, kept)
            yield self._raised(accelerations, kept)
            allowed = kept | clear_of_turns(kept.any(axis=1), rules)[:, None]
            schedule = replace(rules.schedule(allowed), least=rules.at_least(accelerations))
            accelerations = self._solve(schedule).accelerations
        yield self._raised(
            accelerations, rules.pulses(accelerations) > _RAISED_FROM * rules.least_m_s
        )

    def _thinned(self, route: Candidate) -> Candidate:
        """Ban weak pulses one at a time, for as long as that is cheaper than to raise them."""
        rules = self._rules

        def cost(each: Candidate) -> float:
            pulses = rules.pulses(each.accelerations)
            return each.cost + float((rules.least_m_s - pulses[pulses > 0]).clip(0).sum())

        weak = np.argwhere(rules.weak(route.accelerations))
        order = np.argsort(rules.pulses(route.accelerations)[tuple(weak.T)])
        for pulse in weak[order] if len(weak) <= _MAX_THINNED else ():
            allowed = rules.pulses(route.accelerations) > 0
            if allowed[tuple(pulse)]:
                allowed[tuple(pulse)] = False
                route = min(route, self._solve(rules.schedule(allowed)), key=cost)
        return route

    def _merged(self, route: Candidate, solves: int) -> Candidate:
        """Solve again with a charge for each pulse, spread over its size in the last answer."""
        rules, charge_m_s = self._rules, self._rules.negligible_m_s
        for _ in range(solves):
            pulses = rules.pulses(route.accelerations)
            if np.count_nonzero(allowed := pulses > 0) < 2:
                break
            # The charge is for the step, and two successive steps make one burn.
            burns = pulses.sum(axis=1, keepdims=True) + 1e-300
            prices = charge_m_s / burns + rules.least_m_s / np.clip(pulses, 1e-300, None)
            prices = np.where(allowed, np.maximum(prices, 1 + charge_m_s / burns), 1.0)
            # Of equal pulses, the earlier wins.
            prices *= 1 + 1e-3 * np.linspace(0, 1, len(prices))[:, None]
            prices = np.clip(prices / prices[allowed].min(), 1, 1e3)
            route = self._solve(replace(rules.schedule(allowed), prices=prices))
            if rules.crowded(route.accelerations) is not None:
                charge_m_s *= _CHARGE_GROWTH
            elif np.array_equal(rules.pulses(route.accelerations) > 0, allowed):
                break
        return route

    def _rounded(self, route: Candidate) -> Candidate:
        """Return the cheapest way found to ban or raise the pulses under the minimum impulse."""
        rules, accelerations = self._rules, route.accelerations
        if not (weak := rules.weak(accelerations)).any():
            return route
        pulses = rules.pulses(accelerations)
        strong, fair = (pulses > 0) & ~weak, pulses > _RAISED_FROM * rules.least_m_s
        tries = [(accelerations, allowed) for allowed in (strong, fair, pulses > 0)]
        tries += [(rules.padded(accelerations, axis), pulses > 0) for axis in (0, 2)]
        different = {
            start.tobytes() + allowed.tobytes(): (start, allowed) for start, allowed in tries
        }
        return min((self._raised(*each) for each in different.values()), key=lambda r: r.cost)

    def _raised(self, accelerations: Floats, allowed: Flags) -> Candidate:
        """Solve with the allowed pulses, of which each that fires gives the minimum impulse.

        It is asked for along the pulse's last direction, so that the pulse can turn bit by bit.
        """
        rules, schedule, cost = self._rules, self._rules.schedule(allowed), np.inf
        for _ in range(_ROUNDINGS):
            least = rules.at_least(rules.vehicle.only(accelerations, allowed))
            route = self._solve(replace(schedule, least=least))
            accelerations, gain, cost = route.accelerations, cost - route.cost, route.cost
            settled = gain < rules.negligible_m_s or not rules.least_m_s
            if settled and not rules.weak(accelerations).any():
                break
        if (weak := rules.weak(accelerations)).any():
            return self._raised(accelerations, (rules.pulses(accelerations) > 0) & ~weak)
        return route

    def _solve(self, schedule: ThrustSchedule) -> Candidate:
        def solve(each: ThrustSchedule) -> Candidate:
            return self._without(self._program(each, self._cuts), self._rules.residue_m_s)

        return solve_with_turns(solve, schedule, self._rules)

    def _without(self, route: Candidate, under_m_s: float) -> Candidate:
        """Return a route without its pulses under a size; the same one if it has none."""
        pulses = self._rules.pulses(route.accelerations)
        if not pulses[pulses < under_m_s].any():
            return route
        accelerations = self._rules.vehicle.only(route.accelerations, pulses >= under_m_s)
        return Candidate(accelerations, self._forecast.path(accelerations), route.cost)
