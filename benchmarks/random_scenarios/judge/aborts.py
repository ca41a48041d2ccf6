"""Replay a loss of thrust at every instant of a run, and find the least margin of the coasts.

Each coast is integrated by itself. A first scan covers every sample and instants within every
burn; the lowest places are then scanned again, on ever finer grids.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..elements import J2, RADIUS, Array, Mapping, length
from ..mission import DOUBT, Mission
from .findings import Findings
from .limits import Margin, nearest
from .record import checked_path, parts_of

ABORT_M = 0.01  # what docs/methods/abort_audit.md allows the product, and the chords here
SCAN_RAD, FINE_RAD = 0.04, 0.002  # of the orbit in one chord of a coast
SCAN_SAG_M = 0.05  # of the chord between the coasts from two instants in a burn
PLACES, ZOOMS, INSTANTS = 6, 8, 19  # so many are scanned again, at most so often, in so many coasts
SETTLED_M = 4e-3  # the coasts around the least of the last scan differ by less
SCAN_SHARE = 2e-3  # of a path's size: more than the first scan errs by
POINTS_AT_ONCE = 400_000


class Worst(NamedTuple):
    """As `abort` in summary.json."""

    margin_m: float
    satellite: str
    other: str
    failure_s: float


def replay_aborts(run: Any) -> Worst | None:
    """Return the worst failure of a finished run that has `safety.passive`, if any can be."""
    return Replay(mapping_of(run), run).worst()


def mapping_of(run: Any) -> Mapping:
    """Return a run's scenario as the judge reads it."""

    def given(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: given(each) for key, each in value.items() if each not in (None, [])}
        return [given(each) for each in value] if isinstance(value, list) else value

    scenario = given(run.scenario.model_dump(mode="json", warnings=False))
    orbit = scenario["orbit"]
    if "altitude_km" not in orbit:
        orbit["altitude_km"] = orbit["semi_major_axis_km"] - RADIUS / 1e3
    return scenario


def check_aborts(mission: Mission, run: Any, found: Findings) -> Iterator[Margin]:
    """Compare `abort` with the replay, and yield the margin if it is enforced."""
    promise, said = mission.scenario["safety"].get("passive"), run.summary.get("abort")
    if bool(promise) != bool(said):
        found.false.append(f"abort is {said}, but safety.passive is {promise}")
    replay = Replay(mission.scenario, run) if promise else None
    if not replay or not (worst := replay.worst()):
        return
    if said and said["margin_m"] is not None:
        # The coast that the summary names must have its margin, and the scan may find no less.
        told = Worst(**said)
        worst = min(worst, again := told._replace(margin_m=replay.margin_m(told)))
        found.near(f"the margin of {said}", told.margin_m, again.margin_m, replay.doubt_m(told))
    doubt_m = replay.doubt_m(worst)
    if said:
        found.near("abort.margin_m", said["margin_m"], worst.margin_m, doubt_m)
    if promise.get("enforce", True):
        what = (
            f"{worst.satellite}, failing at {worst.failure_s:.0f} s, coasts too near {worst.other}"
        )
        yield Margin(what, worst.margin_m, doubt_m)


class Replay:
    """The coasts of one run."""

    def __init__(self, scenario: Mapping, run: Any) -> None:
        safety, self._run, flown = scenario["safety"], run, Mission(scenario)
        self._horizon_s, self._step_s = safety["passive"]["horizon_s"], flown.step_s
        flown.times_s = flown.times_s[: len(run.states)]
        end_s, self._chord_s = flown.times_s[-1], flown.step_s / parts_of(flown)
        after_s = self._chord_s * np.arange(math.ceil(self._horizon_s / self._chord_s) + 2)
        self._mission = Mission({**scenario, "duration_s": end_s + after_s[-1]})
        self._plant, self._ballistic = self._mission.plant, flown.ballistic()
        tail = self._plant.flow(flown.times_s[-1:], run.states[-1:], after_s, 0.0, self._ballistic)
        path = np.concatenate([checked_path(flown, run, Findings())[:-1], tail[:, 0, :, :3]])
        self._satellites = [each["name"] for each in scenario["satellites"]]
        apart_m = safety["passive"].get("min_separation_m", safety["min_separation_m"])
        # Each body has a name, its places at the ends of the chords, its semi-axes and a doubt.
        self._bodies = [
            (name, path[:, j].copy(), np.full(3, float(apart_m)), 0.0)
            for j, name in enumerate(self._satellites if apart_m else ())
        ]
        self._fleet = len(self._bodies)
        for each in safety.get("obstacles", []):
            track = self._mission.track(each, self._chord_s * np.arange(len(path)))
            axes, doubt_m = np.full(3, each["radius_m"], float), self._mission.doubt_m(each, track)
            self._bodies.append((each["name"], track[:, :3].copy(), axes, doubt_m))
        self._rate = self._plant.n / (1 - scenario["orbit"].get("eccentricity", 0)) ** 1.5

    def worst(self) -> Worst | None:
        """Return the failure with the least margin."""
        places = []
        for i in range(len(self._satellites)):
            if others := self._others(i):
                instants_s = self._instants_s(i)
                _, between = self._scan(i, instants_s, others, SCAN_RAD)
                for j, row in zip(others, between, strict=True):
                    padded = np.pad(row, 1, constant_values=np.inf)
                    for k in np.flatnonzero((row < padded[:-2]) & (row <= padded[2:])):
                        places.append((row[k], i, j, instants_s[max(k - 1, 0) : k + 3]))
        places.sort(key=lambda place: place[0])
        found: list[Worst] = []
        for estimate_m, i, j, around_s in places[:PLACES]:
            if not found or estimate_m < min(found).margin_m + SCAN_SHARE * self._size_m(i):
                found.append(self._zoom(i, j, around_s))
        return min(found, default=None)

    def at_samples_m(self, i: int) -> Array:
        """Return a satellite's (K,) least margins after a failure at each sample."""
        times_s = self._step_s * np.arange(len(self._run.states))
        return self._scan(i, times_s, self._others(i), SCAN_RAD)[0].min(axis=0)

    def margin_m(self, failure: Worst) -> float:
        """Return the margin of one coast to one body."""
        i, j = self._numbers(failure)
        return float(self._scan(i, np.array([failure.failure_s]), [j], FINE_RAD)[0][0, 0])

    def doubt_m(self, failure: Worst) -> float:
        """Return how far the product's margin may be from this one without being wrong."""
        (i, j), model, turn = (
            self._numbers(failure),
            self._plant.model,
            self._rate * self._horizon_s,
        )
        size_m, doubt_m = self._size_m(i), ABORT_M + self._bodies[j][3]
        if model in ("mean_j2", "high_fidelity"):
            doubt_m += size_m * DOUBT[model] * (1 + 3 * turn)
        if model == "mean_j2":  # its velocity is not quite the rate of its position
            doubt_m += J2 * self._step_s * self._plant.n * size_m
        return doubt_m + 3 * self._mission.unknown_m_s2().max() * self._horizon_s**2

    def _size_m(self, i: int) -> float:
        states = self._run.states[:, i]
        return (length(states[:, :3]) + length(states[:, 3:]) / self._plant.n).max()

    def _numbers(self, failure: Worst) -> tuple[int, int]:
        i = self._satellites.index(failure.satellite)
        return i, next(j for j in self._others(i) if self._bodies[j][0] == failure.other)

    def _others(self, i: int) -> list[int]:
        return [j for j in range(len(self._bodies)) if j != i or j >= self._fleet]

    def _instants_s(self, i: int) -> Array:
        """Return every sample, and more instants within a step the stronger its burn is."""
        reach_m = length(self._run.accelerations[:-1, i]) * self._step_s**2
        least = math.ceil(self._step_s * self._rate / SCAN_RAD / 2)
        counts = np.maximum(np.ceil(np.sqrt(reach_m / SCAN_SAG_M)), least).astype(int)
        steps = [k + np.arange(count) / count for k, count in enumerate(counts)]
        return self._step_s * np.concatenate([*steps, [len(counts)]])

    def _zoom(self, i: int, j: int, around_s: Array) -> Worst:
        found = []
        for _ in range(ZOOMS):
            # The samples stay among them: there the thrust changes, and the margin has a corner.
            steps = around_s / self._step_s
            samples_s = around_s[np.abs(steps - steps.round()) < 1e-9]
            even_s = np.linspace(around_s[0], around_s[-1], INSTANTS)
            instants_s = np.unique(np.append(even_s, samples_s).round(9))
            (exact,), (between,) = self._scan(i, instants_s, [j], FINE_RAD)
            names, k = (self._satellites[i], self._bodies[j][0]), exact.argmin()
            found.append(Worst(float(exact[k]), *names, float(instants_s[k])))
            best = slice(max(between.argmin() - 1, 0), between.argmin() + 3)
            if exact[best].max() - between.min() < SETTLED_M:
                break
            around_s = instants_s[best]
        return min(found)

    def _scan(
        self, i: int, instants_s: Array, others: list[int], chord_rad: float
    ) -> tuple[Array, Array]:
        """Return the (J, F) margins of the coasts, and (J, F - 1) estimates between them."""
        chord_s = min(chord_rad / self._rate, self._step_s * chord_rad / SCAN_RAD)
        ages_s = np.linspace(0, self._horizon_s, math.ceil(self._horizon_s / chord_s) + 1)
        exact, between = np.empty((2, len(others), len(instants_s)))
        at_once = max(POINTS_AT_ONCE // len(ages_s), 2)
        for first in range(0, max(len(instants_s) - 1, 1), at_once - 1):
            some_s = instants_s[first : first + at_once]
            failed, own = self._states(i, some_s), self._ballistic[i : i + 1]
            coasts = self._plant.flow(some_s, failed, ages_s, 0.0, own)[:, :, 0, :3]
            cells, shares = np.divmod(np.add.outer(ages_s, some_s) / self._chord_s, 1)
            cells, shares = cells.astype(int), shares[..., None]
            for row, j in enumerate(others):
                _, track, axes, _ = self._bodies[j]
                before, after = track.take(cells, axis=0), track.take(cells + 1, axis=0)
                offsets = (coasts - before - shares * (after - before)) / axes
                along = (nearest(offsets).min(axis=0) - 1) * axes.min()
                across = (nearest(offsets.swapaxes(0, 1)).min(axis=1) - 1) * axes.min()
                exact[row, first : first + len(along)] = along
                between[row, first : first + len(across)] = np.min(
                    [across, along[:-1], along[1:]], 0
                )
        return exact, between[:, :-1]

    def _states(self, i: int, instants_s: Array) -> Array:
        """Return a satellite's (F, 1, 6) states at instants within the steps."""
        run, own = self._run, slice(i, i + 1)
        steps = np.floor(instants_s / self._step_s + 1e-9).astype(int)
        into_s, states = instants_s - steps * self._step_s, run.states[steps, own]
        if (late := into_s > 1e-9).any():
            after_s, which = np.unique(into_s[late].round(9), return_inverse=True)
            begun, whose = np.unique(steps[late], return_inverse=True)
            start = begun * self._step_s, run.states[begun, own]
            thrust = run.accelerations[begun, own]
            states[late] = self._plant.flow(*start, after_s, thrust, self._ballistic[own])[
                which, whose
            ]
        return states
