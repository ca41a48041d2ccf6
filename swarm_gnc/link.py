"""Delay, loss and range, applied at the receiver."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from swarm_gnc.arrays import Floats

Packet = TypeVar("Packet")

_SILENCE_PROBABILITY = 1e-4  # of a longer run of lost packets than is planned for
_LONGEST_SILENCE_STEPS = 128  # more than a low orbit at the default step; it bounds the memory


@dataclass(frozen=True)
class LinkQuality:
    """How bad a link is. The default is perfect."""

    loss: float = 0.0  # the chance that a packet is lost
    max_delay_steps: int = 0  # each is delayed by 0 to this many steps, all equally likely
    outages_s: tuple[tuple[float, float], ...] = ()  # nothing sent in these windows arrives
    range_m: float = np.inf

    @cached_property
    def perfect(self) -> bool:
        """Whether everything arrives at once."""
        return self == PERFECT

    @property
    def longest_silence_steps(self) -> int:
        """The age that the newest packet received exceeds with negligible probability."""
        if self.outages_s or self.loss > 0.9:
            return _LONGEST_SILENCE_STEPS
        return self.max_delay_steps + (
            math.ceil(math.log(_SILENCE_PROBABILITY, self.loss)) if self.loss else 0
        )


PERFECT = LinkQuality()


class Link(Generic[Packet]):
    """One receiver's end of a link. Loss and delay begin at step 1."""

    def __init__(self, quality: LinkQuality, step_s: float, random: np.random.Generator) -> None:
        self._quality, self._step_s, self._random = quality, step_s, random
        self._in_transit: defaultdict[int, list[Packet]] = defaultdict(list)

    def receive(
        self, step: int, sent: Sequence[Packet | None], distances_m: Floats | None = None
    ) -> list[Packet]:
        """Take what each sender sends now, and return what arrives now. Late packets come last."""
        quality = self._quality
        if quality.perfect:
            return [packet for packet in sent if packet is not None]
        arrives, delays = np.ones(len(sent), dtype=bool), np.zeros(len(sent), dtype=int)
        if step > 0:
            arrives = self._random.random(len(sent)) >= quality.loss
            delays = self._random.integers(0, quality.max_delay_steps + 1, len(sent))
        if step > 0 and any(a <= step * self._step_s < b for a, b in quality.outages_s):
            arrives[:] = False
        if distances_m is not None:
            arrives &= distances_m <= quality.range_m
        for sender in np.flatnonzero(arrives).tolist():
            if (packet := sent[sender]) is not None:
                self._in_transit[step + int(delays[sender])].append(packet)
        due = sorted(key for key in self._in_transit if key <= step)
        return [packet for key in due for packet in self._in_transit.pop(key)][::-1]
