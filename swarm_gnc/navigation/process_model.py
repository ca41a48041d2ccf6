"""The navigation filter's eleven states, and how they propagate under the commands sent."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.models.model import Model

# The Hill state, a steady disturbance, the thrust scale, and the lag as a share of a step.
STATE, BIAS, SCALE, LAG = slice(0, 6), slice(6, 9), 9, 10
IDENTITY, _DIAGONAL, _NO_COMMAND = np.eye(11), np.diag_indices(11), np.zeros(3)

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
        recent = islice(reversed(self._sequences), _RECENT_COMMANDS)
        others = [_entry(each, step - first) for first, each in recent if first < step]
        if others and self._sequences.maxlen != 1:
            differences = np.array(others) - accelerations[0]
            self.ambiguity[step] = differences.T @ differences / (2 * _RECENT_COMMANDS)
        self._sequences.append((step, accelerations))

    def expect_disturbance(self, disturbance_m_s2: float) -> None:
        """Let the disturbance vary at least as one of this size would."""
        self._bias_walk = max(self._bias_walk, disturbance_m_s2**2 * _BIAS_WALK)

    def forget_before(self, step: int) -> None:
        """Drop what no propagation from a step on needs."""
        self.commands = {k: u for k, u in self.commands.items() if k >= step - 1}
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
        model, commands = self.model, commands or self.commands
        time_s, command = k * model.step_s, commands.get(k, _NO_COMMAND)
        (a,), (b,) = model.transitions(time_s, 1)
        jacobian = IDENTITY.copy()
        jacobian[STATE, STATE], jacobian[STATE, BIAS] = a, b
        # While the command before still acts, it pushes by so much more than the new one would.
        lag, extra = mean[LAG], b @ (commands.get(k - 1, _NO_COMMAND) - command)
        carry_over = extra * np.repeat([lag * (2 - lag), lag], 3)
        per_lag = mean[SCALE] * extra * np.repeat([2 * (1 - lag), 1], 3)
        jacobian[STATE, SCALE], jacobian[STATE, LAG] = b @ command + carry_over, per_lag
        unmodelled, slip_m = self._unmodelled(mean[STATE], command)
        covariance = jacobian @ covariance @ jacobian.T
        process_noise = unmodelled + self._thrust_error**2 * (command @ command)
        covariance[STATE, STATE] += process_noise * (b @ b.T)
        if k in self.ambiguity:
            covariance[STATE, STATE] += b @ self.ambiguity[k] @ b.T
        if lag:
            covariance[STATE, STATE] += (LAG_JITTER * lag) ** 2 * np.outer(per_lag, per_lag)
            # The frame turns meanwhile, which `carry_over` allows for only roughly.
            rough = np.linalg.norm(carry_over.reshape(2, 3), axis=1) / self._radian_steps
            covariance[STATE, STATE] += np.diag(np.repeat(rough**2, 3))
        # What is unmodelled also varies within a step; and the disturbance is a random walk.
        within = unmodelled * model.step_s**4 / 12 + slip_m**2
        covariance[_DIAGONAL] += [within] * 3 + [0] * 3 + [self._bias_walk] * 3 + [0] * 2
        acting = mean[SCALE] * command + mean[BIAS]
        state = model.advance(time_s, mean[STATE], acting) + mean[SCALE] * carry_over
        return Gaussian(k + 1, np.concatenate([state, mean[6:]]), covariance), jacobian

    def _unmodelled(self, state: Floats, command: Floats) -> tuple[float, float]:
        """Return the variance of the acceleration that the model omits, and its slip in m."""
        model = self.model
        slip_m = float(model.slip_m(state, math.hypot(*command) * model.step_s))
        return model.process_noise_m_s2(state) ** 2, slip_m


def _entry(accelerations: Floats, age: int) -> Floats:
    """Return what a (K, 3) command asks for at an age in steps: nothing, past its end."""
    return accelerations[age] if age < len(accelerations) else _NO_COMMAND
