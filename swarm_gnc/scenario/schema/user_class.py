"""A block that names a user's class as `type: module:Class`, with its settings beside the type."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, model_validator

from swarm_gnc.scenario.errors import Fault, Refusal
from swarm_gnc.scenario.validation import validate
from swarm_gnc.settings import Block
from swarm_gnc.user_classes import load_class

_MAY_BE_ABSENT = ContextVar("may_be_absent", default=False)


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
            settings = self.load()[1].model_dump(mode="json", by_alias=True)
            self.__pydantic_extra__ = settings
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
        return found, validate(found.Settings, dict(self.model_extra or {}))

    @property
    def absent(self) -> bool:
        """Whether its module is missing, or no longer takes these settings."""
        try:
            self.load()
        except Refusal:
            return True
        return False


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
