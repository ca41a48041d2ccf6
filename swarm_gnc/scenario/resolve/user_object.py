"""Call a user's class, and turn whatever goes wrong in it into an error that names it."""

from functools import cached_property
from typing import Any

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.scenario.errors import Refusal, ScenarioError, quote
from swarm_gnc.scenario.schema.user_class import UserClass


class UserObject:
    """`Class(settings)`, made at its first use, so that a run reads without it.

    `source` is the scenario's, and `key` the block's dotted key. Every fault is a ScenarioError.
    """

    def __init__(self, block: UserClass, source: str, key: str) -> None:
        self.block, self._source, self._key = block, source, key

    def error(self, cause: str) -> ScenarioError:
        """Return the error that blames this class."""
        return ScenarioError(self._source, self._key, f"{self.block.type!r}: {cause}")

    def call(self, method: str, *arguments: object) -> Any:
        """Return what the method does. It gets copies of arrays, and so can spoil none."""
        instance = self._instance
        copies = [each.copy() if isinstance(each, np.ndarray) else each for each in arguments]
        try:
            return getattr(instance, method)(*copies)
        except Exception as error:  # a user's code can raise anything
            raise self.error(f"{method} raised {type(error).__name__}: {error}") from error

    def array(
        self, method: str, shape: tuple[int | None, ...], *arguments: object, most: float = np.inf
    ) -> Floats:
        """Return the method's result, cut to `most`, as finite numbers; None is any length."""
        result = self.call(method, *arguments)
        try:
            values = np.asarray(result)
        except ValueError:
            values = np.asarray(None)
        if values.dtype.kind not in "fiu":
            raise self.error(f"{method} must return numbers, got {quote(result)}")
        if values.ndim != len(shape) or any(
            wanted not in (None, got) for wanted, got in zip(shape, values.shape, strict=True)
        ):
            wanted = str(shape).replace("None", "any")
            raise self.error(f"{method} must return the shape {wanted}, got {values.shape}")
        if not np.isfinite(values := np.minimum(values.astype(float), most)).all():
            raise self.error(f"{method} returned NaN or infinity")
        return values

    @cached_property
    def _instance(self) -> Any:
        try:
            found, settings = self.block.load()
        except Refusal as refusal:
            raise ScenarioError(self._source, self._key, refusal.faults[0].cause) from None
        try:
            return found(settings)
        except Exception as error:  # a user's code can raise anything
            raise self.error(f"its constructor raised {type(error).__name__}: {error}") from error
