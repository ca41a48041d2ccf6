"""Find a change of the thrust scale, a new steady force or a jump, from a run of innovations.

One measurement of part of the state cannot show what has gone wrong, or when. So each hypothesis
of a change keeps its signature in the filter's error, and gathers the evidence of all measurements
since: a likelihood ratio test, with a Gaussian prior on the size of the change.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats, Ints
from swarm_gnc.navigation.measurement_update import Update
from swarm_gnc.navigation.process_model import BIAS, IDENTITY, LAG, SCALE, STATE, Gaussian

# The logarithm of the likelihood ratio at which a change is declared. Without a change, one
# hypothesis ever reaches it with a probability under e⁻¹², or 6e-6.
_THRESHOLD = 12.0
_ONSETS_AN_OCTAVE = 2  # of their age: the older a change, the less its exact step matters


class _Kind(NamedTuple):
    states: slice
    sigmas: Floats  # the 1σ to try on its size
    log_odds: float  # before any evidence: of two causes that explain a burn, it is the thruster


_KINDS = (
    _Kind(slice(SCALE, LAG), np.array([0.03, 0.1, 0.35]), 0.0),
    _Kind(BIAS, np.logspace(-9, -1, 17), -2.0),  # in m/s²
    _Kind(STATE, np.logspace(-6, 2, 17), -2.0),  # in m/s, and as much for half a step in position
)


class Change(NamedTuple):
    """One explanation: an onset, a kind and a size."""

    log_ratio: float  # of the evidence so far
    onset: int  # its row among the hypotheses
    kind: _Kind
    sigma: float


@dataclass(frozen=True, eq=False)
class ChangeDetector:
    """H onsets, at each of which any of the first ten states may have changed by a unit."""

    step_s: float
    onsets: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    signatures: Floats = field(default_factory=lambda: np.zeros((0, LAG + 1, LAG)))  # in the error
    scores: Floats = field(default_factory=lambda: np.zeros((0, LAG)))
    information: Floats = field(default_factory=lambda: np.zeros((0, LAG, LAG)))

    def advanced(self, step: int, jacobian: Floats) -> "ChangeDetector":
        """Return it after a step with that (11, 11) Jacobian, whose start is a new onset."""
        counts = self.onsets + 1
        keep = step - self.onsets < 2 * _ONSETS_AN_OCTAVE * (counts & -counts)
        units = IDENTITY[:, :LAG] * np.repeat([self.step_s / 2, 1], [3, LAG - 3])
        return ChangeDetector(
            self.step_s,
            np.append(self.onsets[keep], step),
            jacobian @ np.concatenate([self.signatures[keep], units[None]]),
            np.concatenate([self.scores[keep], np.zeros((1, LAG))]),
            np.concatenate([self.information[keep], np.zeros((1, LAG, LAG))]),
        )

    def after(self, update: Update) -> "ChangeDetector":
        """Return it with the evidence of one more measurement."""
        seen = update.jacobian @ self.signatures[:, STATE]
        return ChangeDetector(
            self.step_s,
            self.onsets,
            update.kept @ self.signatures,
            self.scores + update.innovation @ seen,
            self.information + seen.swapaxes(1, 2) @ seen,
        )

    def changes(self) -> list[Change]:
        """Return the likeliest change of each kind, if any passes the threshold."""
        likeliest = []
        for kind in _KINDS if len(self.onsets) else ():
            ratios = self._log_ratios(kind, kind.sigmas)
            onset, size = np.unravel_index(ratios.argmax(), ratios.shape)
            likeliest.append(Change(ratios.max(), int(onset), kind, kind.sigmas[size]))
        return likeliest if any(each.log_ratio > _THRESHOLD for each in likeliest) else []

    def assuming(self, change: Change, estimate: Gaussian) -> tuple[Gaussian, float]:
        """Return what its filter's estimate would be, had it allowed for a change.

        The number is the log ratio by this detector's evidence, which may be less than all.
        """
        onset, states, sigma = change.onset, change.kind.states, change.sigma
        signature = self.signatures[onset][:, states]
        values, vectors = np.linalg.eigh(self.information[onset, states, states])
        root = vectors / np.sqrt(values.clip(0) + sigma**-2)  # of the change's covariance
        effect = signature @ root
        mean = estimate.mean + effect @ (self.scores[onset, states] @ root)
        log_ratio = float(self._log_ratios(change.kind, np.array([sigma]))[onset, 0])
        return Gaussian(estimate.step, mean, estimate.covariance + effect @ effect.T), log_ratio

    def _log_ratios(self, kind: _Kind, sigmas: Floats) -> Floats:
        """Return them for each onset and 1σ, as (H, S)."""
        values, vectors = np.linalg.eigh(self.information[:, kind.states, kind.states])
        scores = self.scores[:, None, kind.states] @ vectors * sigmas[:, None]
        widening = 1 + values.clip(0)[:, None] * sigmas[:, None] ** 2
        return kind.log_odds + (scores**2 / widening - np.log(widening)).sum(axis=2) / 2
