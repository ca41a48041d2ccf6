"""What a satellite knows of everyone's bidding, and the message that passes it on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from swarm_gnc.mission.messages import State
from swarm_gnc.scenario.goals import LaterFormation

# The columns of a ledger. Each satellite writes only its own row; all others copy it.
TICK = 0  # rises with every round; 0 if nothing has been heard
SERIAL = 1  # of the auction that it is in
PHASE = 2  # 0 while it listens for who takes part
REVISION = 3  # of its offer in an even phase; the next column, in an odd one
ACCEPTS = 5  # the digest of the book that it is content with, or 0
COLUMNS = 6


@dataclass(frozen=True, eq=False)
class Bid:
    """One satellite's word in one round. It is an envelope, always delivered, around a ledger.

    Only the ledger crosses the link, and only what has crossed it bears on anyone's choice. The
    envelope serves to apply the link's range, to end the rounds, and to report.
    """

    stamp_ns: int
    round: int
    satellite: int
    state: State  # its last reading
    formation: LaterFormation | None
    destination: int  # its own decision, or SPARE
    agreement: int  # the digest of the book that it decided by; 0 before any
    bidding: bool  # it is in an auction that has not ended
    busy: bool  # it wants another round in this step
    cause: str  # why it opened its present auction, if it did
    shortfall: str  # what it lacks, if it is spare while a destination is not filled
    ledger: NDArray[np.int64] | None  # (N, COLUMNS); None from a satellite that has dropped out
    offers: NDArray[np.object_]  # (N, 2) each row's Offer or None, of an even and an odd phase


class Ledger:
    """The newest row from each satellite, whoever relayed it."""

    def __init__(self, count: int) -> None:
        self.rows = np.zeros((count, COLUMNS), dtype=np.int64)
        self.offers = np.full((count, 2), None, dtype=object)
        self.heard = np.zeros(count, dtype=int)  # the step in which each row last changed

    def merge(self, step: int, news: "Ledger") -> None:
        """Copy every row that is newer than the one here."""
        newer = news.rows[:, TICK] > self.rows[:, TICK]
        self.rows[newer], self.offers[newer] = news.rows[newer], news.offers[newer]
        self.heard[newer] = step


def newest_of(bids: Sequence[Bid], count: int) -> Ledger:
    """Return the newest of each of `count` rows in some bids."""
    news = Ledger(count)
    if ledgers := [(bid.ledger, bid.offers) for bid in bids if bid.ledger is not None]:
        sources = np.array([rows[:, TICK] for rows, _ in ledgers]).argmax(axis=0).tolist()
        for i, source in enumerate(sources):
            rows, offers = ledgers[source]
            news.rows[i], news.offers[i] = rows[i], offers[i]
    return news
