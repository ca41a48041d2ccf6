"""Turn the mission's messages into ROS messages, and back."""

from array import array
from functools import lru_cache
from typing import Any

import numpy as np
from geometry_msgs.msg import QuaternionStamped, WrenchStamped
from nav_msgs.msg import Odometry

from swarm_gnc import msg
from swarm_gnc.arrays import Floats
from swarm_gnc.assignment.problem import SPARE
from swarm_gnc.control.protocol import Plan
from swarm_gnc.messages import (
    Announcement,
    Assignment,
    DeltaVEstimate,
    EstimateRequest,
    Fuel,
    State,
    Status,
    ThrustCommand,
    Truth,
)
from swarm_gnc.safety.traffic import RightOfWay
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.schema.tasking import LaterFormation
from swarm_gnc.vehicle.attitude import quaternion, thrust_axes

FRAME = "hill"
WAITING = "waiting"  # the mode of a controller that has not yet flown a step


def nanoseconds(time: Any) -> int:
    """Return a builtin_interfaces/Time as a number."""
    return time.sec * 1_000_000_000 + time.nanosec


def set_time(time: Any, stamp_ns: int) -> Any:
    """Fill in a builtin_interfaces/Time, and return it."""
    time.sec, time.nanosec = divmod(int(stamp_ns), 1_000_000_000)
    return time


def stamped(message: Any, stamp_ns: int) -> Any:
    """Fill in a message's header, and return the message."""
    set_time(message.header.stamp, stamp_ns)
    message.header.frame_id = FRAME
    return message


def write_state(state: State, name: str) -> Odometry:
    """Return a reading as odometry, with its velocity in the Hill frame."""
    message = stamped(Odometry(child_frame_id=name), state.stamp_ns)
    p, v = message.pose.pose.position, message.twist.twist.linear
    p.x, p.y, p.z, v.x, v.y, v.z = state.state.tolist()
    return message


def read_state(message: Odometry) -> State:
    """Return the reading in odometry."""
    p, v = message.pose.pose.position, message.twist.twist.linear
    return State(nanoseconds(message.header.stamp), np.array([p.x, p.y, p.z, v.x, v.y, v.z]))


def write_thrust(thrust: ThrustCommand) -> WrenchStamped:
    """Return a command as a wrench."""
    message = stamped(WrenchStamped(), thrust.stamp_ns)
    force = message.wrench.force
    force.x, force.y, force.z = thrust.force_n.tolist()
    return message


def write_attitude(stamp_ns: int, thrust: Floats) -> QuaternionStamped:
    """Return the attitude in the Hill frame that a (3,) thrust needs from a stamp on."""
    message = stamped(QuaternionStamped(), stamp_ns)
    turn = message.quaternion
    turn.x, turn.y, turn.z, turn.w = quaternion(thrust_axes(thrust))
    return message


def read_thrust(message: WrenchStamped | msg.Command) -> ThrustCommand:
    """Return the force in a wrench, or the sequence of forces in a command."""
    stamp_ns = nanoseconds(message.header.stamp)
    if isinstance(message, WrenchStamped):
        force = message.wrench.force
        return ThrustCommand(stamp_ns, np.array([force.x, force.y, force.z]))
    forces_n = rows(message.forces_n, 3)
    return ThrustCommand(stamp_ns, forces_n[:1].sum(axis=0), forces_n[1:])


def write_fuel(fuel: Fuel) -> msg.FuelState:
    """Return a fuel report as a message."""
    message = msg.FuelState(reserve_m_s=float(fuel.reserve_m_s), mass_kg=float(fuel.mass_kg))
    return stamped(message, fuel.stamp_ns)


def read_fuel(message: msg.FuelState) -> Fuel:
    """Return the fuel report in a message."""
    return Fuel(nanoseconds(message.header.stamp), message.reserve_m_s, message.mass_kg)


def read_truth(message: msg.Truth) -> Truth:
    """Return the truth in a message."""
    arrays = rows(message.states, 6), rows(message.accelerations, 3)
    return Truth(nanoseconds(message.header.stamp), *arrays, np.array(message.reserves_m_s))


def read_request(message: msg.EstimateRequest) -> EstimateRequest:
    """Return the request in a message."""
    return EstimateRequest(
        nanoseconds(message.header.stamp),
        message.serial,
        read_formation(message.formation),
        rows(message.states, 6),
        np.array(message.reserves_m_s),
        np.array(message.strengths),
        np.array(message.pairs, dtype=np.intp).reshape(-1, 2),
    )


def read_estimate(message: msg.DeltaVEstimate) -> DeltaVEstimate:
    """Return the ΔV estimates in a message."""
    rows = message.delta_v_m_s, message.needed_m_s, message.exact, message.late
    return DeltaVEstimate(nanoseconds(message.header.stamp), message.serial, *map(np.array, rows))


class Wire:
    """The conversions that need the scenario: for its hash, or for names in place of indices."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self.scenario_hash = setup, setup.scenario.digest()
        self.index = {name: i for i, name in enumerate(setup.names)}

    def step_of(self, message: Any) -> int:
        """Return the step of a message that is stamped in mission time."""
        return self._setup.step_at(nanoseconds(message.header.stamp))

    def write_command(self, thrust: ThrustCommand) -> msg.Command:
        """Return a whole command as a message."""
        forces_n = flat(np.vstack([thrust.force_n, thrust.later_n]))
        return self._make(msg.Command, thrust.stamp_ns, forces_n=forces_n)

    def write_truth(self, truth: Truth) -> msg.Truth:
        """Return the truth as a message."""
        return self._make(
            msg.Truth,
            truth.stamp_ns,
            satellites=self._setup.names,
            states=flat(truth.states),
            accelerations=flat(truth.accelerations),
            reserves_m_s=flat(truth.reserves_m_s),
        )

    def write_request(self, request: EstimateRequest, round_: int) -> msg.EstimateRequest:
        """Return a request as a message."""
        return self._make(
            msg.EstimateRequest,
            request.stamp_ns,
            serial=request.serial,
            round=round_,
            formation=write_formation(request.formation),
            states=flat(request.states),
            reserves_m_s=flat(request.reserves_m_s),
            strengths=flat(request.thrust_scales),
            pairs=array("I", request.pairs.ravel().tolist()),
        )

    def write_estimate(
        self, row: DeltaVEstimate, request: msg.EstimateRequest
    ) -> msg.DeltaVEstimate:
        """Return a satellite's ΔV estimates as the answer to a request."""
        return self._make(
            msg.DeltaVEstimate,
            row.stamp_ns,
            serial=row.serial,
            round=request.round,
            destinations=self._setup.leg(read_formation(request.formation)).names,
            delta_v_m_s=flat(row.delta_v_m_s),
            needed_m_s=flat(row.needed_m_s),
            exact=row.exact.tolist(),
            late=row.late.tolist(),
        )

    def write_assignment(
        self, assignment: Assignment, since: int, origin_ns: int, reserves_m_s: Floats
    ) -> msg.Assignment:
        """Return an assignment, flown from the step `since`, as a message."""
        setup, seen = self._setup, assignment.drifting.values()
        names = [*setup.leg(assignment.formation).names, ""]  # SPARE is the last
        message = self._make(
            msg.Assignment,
            assignment.stamp_ns,
            epoch=assignment.epoch,
            origin_ns=origin_ns,
            satellites=setup.names,
            destinations=[names[j] for j in assignment.destinations],
            formation=write_formation(assignment.formation),
            order=assignment.order,
            cause=assignment.cause,
            shortfall=assignment.shortfall,
            reserves_m_s=flat(reserves_m_s),
            drifting=[setup.names[i] for i in assignment.drifting],
            drifting_stamps_ns=[int(each.stamp_ns) for each in seen],
            drifting_states=flat(np.array([each.state for each in seen])),
        )
        set_time(message.since, setup.stamp_ns(since))
        return message

    def read_assignment(self, message: msg.Assignment) -> tuple[Assignment, int]:
        """Return the assignment in a message, and the step from which it is flown."""
        formation = read_formation(message.formation)
        places = {name: j for j, name in enumerate(self._setup.leg(formation).names)}
        seen = map(State, message.drifting_stamps_ns, rows(message.drifting_states, 6))
        assignment = Assignment(
            nanoseconds(message.header.stamp),
            message.epoch,
            tuple(places.get(name, SPARE) for name in message.destinations),
            formation,
            message.order,
            message.cause,
            message.shortfall,
            {self.index[name]: state for name, state in zip(message.drifting, seen, strict=True)},
        )
        return assignment, self._setup.step_at(nanoseconds(message.since))

    def write_plan(self, announcement: Announcement, committed: bool) -> msg.Plan:
        """Return a pilot's announcement as a message."""
        right_of_way, plan = announcement.right_of_way, announcement.plan
        message = self._make(
            msg.Plan,
            announcement.stamp_ns,
            satellite=self._setup.names[right_of_way.satellite],
            step=self._setup.step_at(announcement.stamp_ns),
            round=announcement.round,
            revised=bool(announcement.revised),
            committed=committed,
            rank=int(right_of_way.rank),
            on_station_s=float(right_of_way.on_station_s),
            insists=bool(right_of_way.insists),
            margin_m=float(right_of_way.margin_m),
        )
        if plan is not None:
            message.accelerations, message.states = flat(plan.accelerations), flat(plan.states)
            message.fault = plan.fault
        return message

    def read_plan(self, message: msg.Plan) -> Announcement:
        """Return the announcement in a message."""
        i, plan = self.index[message.satellite], None
        right_of_way = RightOfWay(
            i, message.rank, message.on_station_s, message.insists, message.margin_m
        )
        if len(message.states):
            arrays = rows(message.accelerations, 3), rows(message.states, 6)
            plan = Plan(message.step * self._setup.step_s, *arrays, message.fault)
        stamp_ns = self._setup.stamp_ns(message.step)
        return Announcement(stamp_ns, message.round, right_of_way, plan, message.revised)

    def write_status(
        self, status: Status, formation: LaterFormation | None, force_n: Floats, reserve_m_s: float
    ) -> msg.Status:
        """Return a status as a message, with the command and what it will leave in the tank."""
        j = status.destination
        return self._make(
            msg.Status,
            status.stamp_ns,
            mode=status.mode,
            fault=status.fault,
            destination="" if j == SPARE else self._setup.leg(formation).names[j],
            epoch=status.epoch,
            force_n=np.array(force_n, dtype=float),
            planned_m_s=float(status.planned_m_s),
            reserve_m_s=float(reserve_m_s),
            strength=float(status.thrust_scale),
        )

    def write_correction(self, status: Status) -> msg.Correction:
        """Return what a status says of the safety filter."""
        return self._make(msg.Correction, status.stamp_ns, change_m_s=float(status.filter_m_s))

    def write_waiting(self, step: int) -> msg.Status:
        """Return the status of a controller that has not yet flown."""
        return self._make(msg.Status, self._setup.stamp_ns(step), mode=WAITING, strength=1.0)

    def read_status(self, message: msg.Status, formation: LaterFormation | None) -> Status:
        """Return the status in a message. A destination of a former formation reads as none."""
        names, name = self._setup.leg(formation).names, message.destination
        return Status(
            nanoseconds(message.header.stamp),
            message.mode,
            message.fault,
            names.index(name) if name in names else SPARE,
            message.epoch,
            message.planned_m_s,
            message.strength,
        )

    def _make(self, kind: type, stamp_ns: int, **fields: Any) -> Any:
        return stamped(kind(scenario_hash=self.scenario_hash, **fields), stamp_ns)


def flat(values: Floats) -> "array[float]":
    """Return the numbers in the one form that a message takes without looking at each."""
    return array("d", np.asarray(values, dtype=float).tobytes())


def rows(values: "array[float]", width: int) -> Floats:
    """Return a message's numbers as an array of a width."""
    return np.array(values, dtype=float).reshape(-1, width)


def write_formation(formation: LaterFormation | None) -> str:
    """Return a formation as JSON; the scenario's first is the empty text."""
    return formation.model_dump_json(exclude_none=True, warnings=False) if formation else ""


@lru_cache(maxsize=8)
def read_formation(text: str) -> LaterFormation | None:
    """Return the formation in such a text."""
    return LaterFormation.model_validate_json(text) if text else None
