"""The navigation filter's eleven states, and how they propagate under the commands sent."""

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model

# The Hill state, a steady disturbance, the thrust scale, and the lag as a share of a step.
STATE, BIAS, SCALE, LAG = slice(0, 6), slice(6, 9), 9, 10
IDENTITY, _NO_COMMAND, _POSITIONS = np.eye(11), np.zeros(3), np.repeat([1.0, 0.0], 3)

MAX_LAG = 0.7  # of a step; nearer to a whole one, a late command cannot be told from a lost one
LAG_JITTER = 0.3  # 1σ from step to step, as a share of the lag; assumed, for a shared computer
# Of the disturbance's variance in each step: a random walk that renews it in 1000 steps.
_BIAS_WALK = 1e-3
# Over a link, any of so many earlier commands may be flown instead: with half the chance between
# them, the gate lets each pass. Older ones are tried only when it trips.
_RECENT_COMMANDS = 6


class Gaussian(NamedTuple):
    """The filter's states at a step."""

    step: int
    mean: Floats  # (11,)
    covariance: Floats  # (11, 11)


class ProcessModel:
    """Keeps the commands sent, and propagates an estimate under them."""

    def __init__(
        self, model: Model, thrust_error: float, disturbance_m_s2: float, oldest_command_steps: int
    ) -> None:
        self.model, self._thrust_error = model, thrust_error
        self._bias_walk = disturbance_m_s2**2 * _BIAS_WALK
        self._radian_steps = max(1 / (model.mean_motion * model.step_s), 1.0)
        self.commands: dict[int, Floats] = {}  # the (3,) acceleration taken to act in each step
        self.ambiguity: dict[int, Floats] = {}  # (3, 3) covariance of which command is flown
        self._sequences: deque[tuple[int, Floats]] = deque(maxlen=oldest_command_steps + 1)

    def sent(self, step: int, accelerations: Floats) -> None:
        """Note a command of (K, 3) accelerations from a step on."""
        self.commands[step] = accelerations[0]
        if self._sequences.maxlen != 1:
            recent = islice(reversed(self._sequences), _RECENT_COMMANDS)
            if others := [_entry(each, step - first) for first, each in recent if first < step]:
                differences = np.array(others) - accelerations[0]
                self.ambiguity[step] = differences.T @ differences / (2 * _RECENT_COMMANDS)
        self._sequences.append((step, accelerations))

    def expect_disturbance(self, disturbance_m_s2: float) -> None:
        """Let the disturbance vary at least as one of this size would."""
        self._bias_walk = max(self._bias_walk, disturbance_m_s2**2 * _BIAS_WALK)

    def forget_before(self, step: int) -> None:
        """Drop what no propagation from a step on needs."""
        self.commands = {k: u for k, u in self.commands.items() if k >= step - 1}
        if self.ambiguity:
            self.ambiguity = {k: c for k, c in self.ambiguity.items() if k >= step}

    def older_commands(self, from_step: int, to_step: int) -> Iterator[dict[int, Floats]]:
        """Yield each different `commands` that holds if the vehicle flew on with an older one."""
        tried = set()
        for first, sequence in reversed(self._sequences):
            steps = range(max(first + 1, from_step), to_step)
            flown = {k: _entry(sequence, k - first) for k in steps}
            if flown and (key := np.array(list(flown.values())).tobytes()) not in tried:
                tried.add(key)
                yield self.commands | flown

    def propagate(
        self, start: Gaussian, to_step: int, commands: Mapping[int, Floats] | None = None
    ) -> Gaussian:
        """Return the estimate at a later step, with process noise. `commands` replace its own."""
        while start.step < to_step:
            start, _ = self.advance(start, commands)
        return start

    def advance(
        self, start: Gaussian, commands: Mapping[int, Floats] | None = None
    ) -> tuple[Gaussian, Floats]:
        """Return the estimate a step later, and the (11, 11) Jacobian of its mean."""
        k, mean, covariance = start
        inputs = self.inputs(k, commands)[None]
        means, covariances, jacobians = self.advance_all(k, mean[None], covariance[None], inputs)
        if k in self.ambiguity:
            b = jacobians[0, STATE, BIAS]
            covariances[0, STATE, STATE] += b @ self.ambiguity[k] @ b.T
        return Gaussian(k + 1, means[0], covariances[0]), jacobians[0]

    def inputs(self, step: int, commands: Mapping[int, Floats] | None = None) -> Floats:
        """Return the (8,) command of a step, the one before, the thrust error and the bias walk."""
        flown = commands or self.commands
        now, before = flown.get(step, _NO_COMMAND), flown.get(step - 1, _NO_COMMAND)
        return np.concatenate((now, before, (self._thrust_error, self._bias_walk)))

    def advance_all(
        self, step: int, means: Floats, covariances: Floats, inputs: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the means, covariances and Jacobians of n filters on this model a step later.

        Each has its own row of `inputs`, and no row's rounding is affected by the others.
        """
        model, commands = self.model, inputs[:, :3]
        time_s, scales, lags = step * model.step_s, means[:, SCALE, None], means[:, LAG, None]
        (a,), (b,) = model.transitions(time_s, 1)
        jacobians = np.empty_like(covariances)
        jacobians[:] = IDENTITY
        jacobians[:, STATE, STATE], jacobians[:, STATE, BIAS] = a, b
        # While the command before still acts, it pushes by so much more than the new one would.
        extra = (b @ (inputs[:, 3:6] - commands)[:, :, None])[:, :, 0]
        carry_over = extra * lags * (1 + _POSITIONS * (1 - lags))
        per_lag = scales * extra * (1 + _POSITIONS * (1 - 2 * lags))
        jacobians[:, STATE, SCALE] = (b @ commands[:, :, None])[:, :, 0] + carry_over
        jacobians[:, STATE, LAG] = per_lag
        squares = (commands * commands).sum(axis=1)
        unmodelled, slip_m = self._unmodelled(means[:, STATE], np.sqrt(squares))
        covariances = jacobians @ covariances @ jacobians.transpose(0, 2, 1).copy()
        process_noise = unmodelled + inputs[:, 6] ** 2 * squares
        covariances[:, STATE, STATE] += process_noise[:, None, None] * (b @ b.T)
        variances = covariances.reshape(len(means), -1)[:, :: len(IDENTITY) + 1]
        if lags.any():
            jitter = LAG_JITTER * lags * per_lag
            covariances[:, STATE, STATE] += jitter[:, :, None] * jitter[:, None]
            # The frame turns meanwhile, which `carry_over` allows for only roughly.
            rough = ((carry_over / self._radian_steps) ** 2).reshape(-1, 2, 3).sum(axis=2)
            variances[:, STATE] += rough.repeat(3, axis=1)
        # What is unmodelled also varies within a step; and the disturbance is a random walk.
        variances[:, :3] += (unmodelled * (model.step_s**4 / 12) + slip_m**2)[:, None]
        variances[:, BIAS] += inputs[:, 7:]
        acting, later = scales * commands + means[:, BIAS], means.copy()
        later[:, STATE] = model.advance_each(time_s, means[:, STATE], acting) + scales * carry_over
        return later, covariances, jacobians

    def _unmodelled(self, states: Floats, thrusts_m_s2: Floats) -> tuple[Floats, Floats | float]:
        """Return the (n,) variances of the acceleration that the model omits, and its slip in m."""
        model = self.model
        slip_m = model.slip_m(states, thrusts_m_s2 * model.step_s)
        return model.white_noise_m_s2(states) ** 2, slip_m


def _entry(accelerations: Floats, age: int) -> Floats:
    """Return what a (K, 3) command asks for at an age in steps: nothing, past its end."""
    return accelerations[age] if age < len(accelerations) else _NO_COMMAND
