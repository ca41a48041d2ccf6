"""A block that names a user's class as `type: module:Class`, with its settings beside the type."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from copy import deepcopy
from functools import cache
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, model_validator

from swarm_gnc.scenario.errors import Fault, Refusal
from swarm_gnc.scenario.validation import validate
from swarm_gnc.settings import Block
from swarm_gnc.user_classes import load_class

_MAY_BE_ABSENT = ContextVar("may_be_absent", default=False)
_RESERVED = ("name", "satellites")  # for keys that every such block may get


@contextmanager
def absent_classes_allowed() -> Iterator[None]:
    """Let blocks validate whose class cannot be loaded, as those of a run folder must."""
    token = _MAY_BE_ABSENT.set(True)
    try:
        yield
    finally:
        _MAY_BE_ABSENT.reset(token)


class UserClass(Block):
    """A seam derives from this, and says what the class is and which methods it needs.

    Validation loads the class, checks the settings, and fills in their defaults.
    """

    model_config = ConfigDict(extra="allow")

    kind: ClassVar[str]  # "a sensor"
    methods: ClassVar[tuple[str, ...]]

    type: str

    @model_validator(mode="after")
    def _spell_out_settings(self) -> "UserClass":
        if not (_MAY_BE_ABSENT.get() and self.absent):
            self.__pydantic_extra__ = with_defaults(self.load()[1], self.model_extra or {})
        return self

    def load(self) -> tuple[Any, BaseModel]:
        """Return the class and its validated settings. Raises Refusal."""
        try:
            found = load_class(self.type, self.kind, ("Settings", *self.methods))
        except LookupError as error:
            raise Refusal(Fault(("type",), error.args[0])) from None
        if not (isinstance(found.Settings, type) and issubclass(found.Settings, BaseModel)):
            cause = f"the Settings of {self.type!r} must derive from pydantic.BaseModel"
            raise Refusal(Fault(("type",), cause))
        reserved = {*_RESERVED, *type(self).model_fields}
        for name, field in found.Settings.model_fields.items():
            if (key := field.alias or name) in reserved:
                cause = f"{self.type!r} has a setting {key!r}, which is a key of the block"
                raise Refusal(Fault(("type",), f"{cause}; rename it"))
        return found, user_settings(_strict(found.Settings), self.model_extra or {})

    @property
    def absent(self) -> bool:
        """Whether its module is missing, or no longer takes these settings."""
        try:
            self.load()
        except Refusal:
            return True
        return False


def user_settings(model: type[BaseModel], given: Mapping[str, Any]) -> BaseModel:
    """Return the settings of a user's class, whatever its validators raise. Raises Refusal."""
    try:
        return validate(model, deepcopy(dict(given)))
    except Refusal:
        raise
    except Exception as error:  # a user's code can raise anything
        cause = f"its Settings raised {type(error).__name__}: {error}"
        raise Refusal(Fault(("type",), cause)) from error


def with_defaults(settings: BaseModel, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys as given, and each default that can be written without changing its value.

    A validator may convert a unit, so validated values must never be validated again.
    """
    keys, model = dict(given), type(settings)
    unset = [each for each in model.model_fields if each not in settings.model_fields_set]
    for name in (None, *unset):
        with suppress(Exception):  # A default may be of any type.
            default = settings.model_dump(mode="json", by_alias=True, include={name or ""})
            # As a number, infinity would be saved as null.
            written = json.loads(json.dumps(keys | default), parse_constant=str)
            if vars(user_settings(model, written)) == vars(settings):
                keys = written
    return keys


@cache
def _strict(model: type[BaseModel]) -> type[BaseModel]:
    """By default pydantic drops a misspelt key, which would leave a limit at its default."""
    if "extra" in model.model_config:
        return model
    return type(model.__name__, (model,), {"model_config": ConfigDict(extra="forbid")})


def user_classes_in(value: object) -> Iterator[UserClass]:
    """Yield every such block in a scenario, or in a part of one."""
    if isinstance(value, UserClass):
        yield value
    elif isinstance(value, BaseModel):
        for each in vars(value).values():
            yield from user_classes_in(each)
    elif isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
        for each in value:
            yield from user_classes_in(each)
