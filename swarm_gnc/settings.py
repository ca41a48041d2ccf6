"""The base class and the kinds of number that every block of settings is built from."""

from numbers import Real
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Block(BaseModel):
    """A frozen group of settings that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True
    )


def require_number(value: object) -> object:
    """Refuse booleans and text, which pydantic would otherwise turn into numbers."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("must be a number")
    return value


NUMERIC = BeforeValidator(require_number)

Number = Annotated[float, NUMERIC]
Positive = Annotated[float, Field(gt=0), NUMERIC]
NonNegative = Annotated[float, Field(ge=0), NUMERIC]
Count = Annotated[int, Field(ge=1), NUMERIC]
