"""The keys of `controller: {type: mpc}`."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from swarm_gnc.settings import Block, Count, NonNegative, Positive

_N = NonNegative
StateWeight = _N | tuple[_N, _N, _N, _N, _N, _N]
PerAxis = Positive | tuple[Positive, Positive, Positive]


class MpcSettings(Block):
    """Weights are in SI, each a number or a diagonal. Limits hold on each axis."""

    horizon_steps: Annotated[Count, Field(le=500)] = 50
    control_steps: Count | None = None
    state_weight: StateWeight = 1e-8
    input_weight: PerAxis = 1e3
    terminal: Literal["dare", "hard"] | StateWeight = 1e10
    max_thrust_change_n: Positive | None = None
    max_position_m: PerAxis | None = None
    max_velocity_m_s: PerAxis | None = None

    @model_validator(mode="after")
    def _check(self) -> "MpcSettings":
        moves = self.control_steps or self.horizon_steps
        if moves > self.horizon_steps:
            raise ValueError(f"control_steps {moves} exceeds horizon_steps {self.horizon_steps}")
        if self.terminal == "hard" and moves < 2:
            raise ValueError(f"terminal 'hard' needs at least 2 control steps, not {moves}")
        weights = self.state_weight if isinstance(self.state_weight, tuple) else [self.state_weight]
        if self.terminal == "dare" and not all(weights[:3]):
            raise ValueError(f"terminal 'dare' needs position weights above 0: {self.state_weight}")
        return self
