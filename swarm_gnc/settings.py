"""The base class and the kinds of number that every block of settings is built from."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from pydantic_core import CoreSchema, core_schema

from swarm_gnc.words import listed


class Block(BaseModel):
    """A frozen group of settings that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True
    )


def require_number(value: object) -> object:
    """Refuse booleans and text, which pydantic would otherwise turn into numbers."""
    if type(value) is float:  # the usual case, for which the test below is slow
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("must be a number")
    return value


NUMERIC = BeforeValidator(require_number)

Positive = Annotated[float, Field(gt=0), NUMERIC]
NonNegative = Annotated[float, Field(ge=0), NUMERIC]
Count = Annotated[int, Field(ge=1), NUMERIC]


@dataclass(frozen=True, eq=False)
class OneOf:
    """Annotates text that must name a member of a registry."""

    registry: Mapping[str, object]

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self._check)

    def __get_pydantic_json_schema__(self, schema: object, handler: object) -> dict[str, object]:
        return {"enum": list(self.registry), "type": "string"}

    def _check(self, name: object) -> object:
        if not isinstance(name, str) or name not in self.registry:
            raise ValueError(f"must be {listed([repr(each) for each in self.registry], 'or')}")
        return name
