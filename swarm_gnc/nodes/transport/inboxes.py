"""What has come from the other nodes, sorted by step, and what is still missing. No ROS here."""

from typing import Generic, TypeVar

from swarm_gnc.messages import Assignment
from swarm_gnc.nodes.process.watchdog_clock import awake_s

T = TypeVar("T")

_KEPT = 256  # steps or epochs: the depth of the queues that feed these


class Assignments:
    """Each epoch's newest assignment, and the step from which it is flown."""

    def __init__(self) -> None:
        self._epochs: dict[int, tuple[Assignment, int]] = {}
        self.newest: Assignment | None = None
        self._received_s = awake_s()

    def add(self, assignment: Assignment, since: int) -> bool:
        """Take an assignment. Return False for one that is older than the newest."""
        old = self.newest
        if old and (assignment.epoch, assignment.stamp_ns) < (old.epoch, old.stamp_ns):
            return False
        self._epochs[assignment.epoch], self.newest = (assignment, since), assignment
        self._epochs.pop(assignment.epoch - _KEPT, None)
        self._received_s = awake_s()
        return True

    def silence_s(self) -> float:
        """Return for how long none has come, by the watchdog clock."""
        return awake_s() - self._received_s

    def at(self, step: int) -> tuple[Assignment, int]:
        """Return the one in force at a step, or else the oldest, with its first step."""
        begun = (entry for entry in reversed(self._epochs.values()) if entry[1] <= step)
        return next(begun, next(iter(self._epochs.values())))


class Reports(Generic[T]):
    """What each satellite has reported about each step."""

    def __init__(self, count: int) -> None:
        self._steps: list[dict[int, T]] = [{} for _ in range(count)]
        self.covered: list[int | None] = [None] * count  # nothing more will come up to this step
        self._received_s = [awake_s()] * count

    def add(self, i: int, step: int, report: T | None) -> None:
        """Take a report; None says that the sender is there, but has none up to that step."""
        covered = self.covered[i]
        self.covered[i] = step if covered is None else max(covered, step)
        self._received_s[i] = awake_s()
        if report is not None:
            self._steps[i][step] = report
            if len(self._steps[i]) > _KEPT:
                del self._steps[i][min(self._steps[i])]

    def missing(self, step: int) -> list[int]:
        """Return the satellites whose report of a step may yet come."""
        return [i for i, covered in enumerate(self.covered) if covered is None or covered < step]

    def silence_s(self, i: int) -> float:
        """Return for how long a satellite has sent nothing, by the watchdog clock."""
        return awake_s() - self._received_s[i]

    def peek(self, step: int) -> list[T | None]:
        """Return the reports of a step."""
        return [reports.get(step) for reports in self._steps]

    def take(self, step: int) -> list[T | None]:
        """Return each satellite's newest report up to a step, and forget them all."""
        taken: list[T | None] = []
        for reports in self._steps:
            due = [reports.pop(k) for k in sorted(reports) if k <= step]
            taken.append(due[-1] if due else None)
        return taken
