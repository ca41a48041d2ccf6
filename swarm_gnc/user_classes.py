"""Find a user's class by its `module:Class` path."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any


def load_class(path: str, kind: str, members: Iterable[str]) -> Any:
    """Return the class, which is `kind` ("a controller") if it has the members.

    Raises LookupError, with the cause.
    """
    module, colon, attribute = path.partition(":")
    if not colon:
        raise LookupError(f"{path!r} is not of the form module:Class")
    try:
        found = getattr(import_module(module), attribute)
    except Exception as error:  # a user's module can raise anything
        raise LookupError(f"cannot load {path!r}: {type(error).__name__}: {error}") from error
    if missing := [member for member in members if not hasattr(found, member)]:
        raise LookupError(f"{path!r} is not {kind}: it lacks {' and '.join(missing)}")
    return found
