"""One vehicle's poses as motion capture sends them: with NaN, repeats, gaps and its own clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.testbed.axes import body_to_lab
from swarm_gnc.testbed.rig import Rig
from swarm_gnc.testbed.tracker import Tracker

_CLOCK_DRIFT = 1e-3  # the most by which the sender's clock may run slow
_FURTHEST_M = 1e6  # some drivers mark a hidden body with a huge number


@dataclass(frozen=True)
class Pose:
    """What the laboratory says of a vehicle, in its own coordinates."""

    stamp_s: float  # by any clock, or always 0
    position_m: Sequence[float]
    quaternion_xyzw: Sequence[float]  # turns body axes into the laboratory's
    velocity_m_s: Sequence[float] | None = None
    velocity_in_body: bool = False


class Feed:
    """Passes the poses that can be believed to the `tracker`, on our clock."""

    def __init__(self, rig: Rig, timeout_s: float) -> None:
        self._rig, self._timeout_s = rig, timeout_s
        self.tracker = Tracker(rig, timeout_s)
        self.body_to_lab: Floats = np.eye(3)
        self.complaint = "none has come"  # why there is no newer pose
        self._last: tuple[float, ...] = ()
        self._stamp_s, self._offset_s, self._late_since_s = 0.0, math.inf, math.inf

    def take(self, now_s: float, pose: Pose, parked: bool) -> None:
        """Take a pose that has just come. Only a `parked` or noiseless vehicle may repeat one."""
        rig, numbers = self._rig, (*pose.position_m, *pose.quaternion_xyzw)
        repeated, self._last = numbers == self._last, numbers
        sane = all(abs(each) < _FURTHEST_M for each in (*numbers, *(pose.velocity_m_s or ())))
        if not sane or (attitude := body_to_lab(pose.quaternion_xyzw)) is None:
            self.complaint = "the last had no valid position, orientation or twist"
            return
        if repeated and rig.noise_m and not parked:
            self.complaint = "the last repeats the one before, as of a hidden marker"
            return
        if pose.stamp_s and pose.stamp_s == self._stamp_s:
            self.complaint = "the last repeats the stamp of the one before"
            return
        measured = rig.lab_to_table @ (pose.position_m - rig.centre_m) * rig.free
        if pose.velocity_m_s is not None:
            velocity = np.array(pose.velocity_m_s)
            velocity = attitude @ velocity if pose.velocity_in_body else velocity
            measured = np.concatenate([measured, rig.lab_to_table @ velocity * rig.free])
        if self.tracker.read(self._place(now_s, pose.stamp_s), measured):
            self.body_to_lab, self.complaint = attitude, "no more have come"
        else:
            self.complaint = "the last was a jump, or out of order"

    def _place(self, now_s: float, stamp_s: float) -> float:
        """Return a stamp on our clock, taking the quickest delivery so far for instant."""
        if not stamp_s:
            return now_s
        drift_s = _CLOCK_DRIFT * max(stamp_s - self._stamp_s, 0.0)
        self._stamp_s, self._offset_s = stamp_s, min(self._offset_s + drift_s, now_s - stamp_s)
        if now_s - (stamp_s + self._offset_s) < self._timeout_s:
            self._late_since_s = math.inf
        elif now_s - self._late_since_s > self._timeout_s:  # The sender's clock was set back.
            self._offset_s = now_s - stamp_s
        else:
            self._late_since_s = min(self._late_since_s, now_s)
        return stamp_s + self._offset_s
