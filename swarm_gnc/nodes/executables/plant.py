"""The `plant` node: the simulated satellites."""

import math
from functools import partial

from geometry_msgs.msg import WrenchStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from swarm_gnc import msg
from swarm_gnc.messages import State, ThrustCommand, Truth
from swarm_gnc.nodes.process.host import Host, latched, run
from swarm_gnc.nodes.process.watchdog_clock import awake_s, stalled_s
from swarm_gnc.nodes.transport import wire
from swarm_gnc.nodes.transport.drag_wire import read_drag, write_drag_truth
from swarm_gnc.nodes.transport.estimates import write_measurements
from swarm_gnc.nodes.transport.inboxes import Reports
from swarm_gnc.plant.plant import Plant

_GRACE_S = 5.0  # in real time, the clock slips this long for a controller that may only be stalled
_LAST_ASSIGNMENT_S = 1.0  # the wait for it, in case the coordinator has died
# After a pause of the machine, the clock stands as long again for the other nodes to resume.
_SHORTEST_PAUSE_S = 0.3  # the scheduler causes shorter ones
_LONGEST_RESUME_S = 5.0  # Fast DDS, having given a peer up, looks for it every 3 s
_FIRST_REPEAT_S, _LAST_REPEAT_S = 0.1, 1.0  # between resends of a state; it doubles
_REPEAT_PER_SATELLITE_S = 0.02  # at least: more than a step in lockstep takes on two busy cores
_TRUTH_DEPTH = 256  # steps by which the recorder may lag


class PlantNode:
    """Publishes the states, repeats them until each is answered, and advances."""

    def __init__(self, host: Host) -> None:
        setup = host.setup
        self._host, self._plant, count = host, Plant(setup), len(setup.names)
        kind, topic = Odometry, "state"
        if setup.scenario.navigation.sensors:
            kind, topic = msg.Measurements, "measurements"
        self._readings = [host.publisher(kind, f"{name}/{topic}") for name in setup.names]
        self._fuels = [host.publisher(msg.FuelState, f"{name}/fuel") for name in setup.names]
        self._truth = host.publisher(msg.Truth, "truth", latched(_TRUTH_DEPTH))
        if setup.scenario.by_drag:
            self._drag_truth = host.publisher(msg.DragTruth, "drag_truth", latched(_TRUTH_DEPTH))
        self._clock = host.publisher(Clock, "/clock")
        self._thrusts = Reports[ThrustCommand](count)
        self._assigned = -1  # the newest step for which an assignment has come
        self._first_repeat_s = max(_FIRST_REPEAT_S, count * _REPEAT_PER_SATELLITE_S)
        self._repeat_s, self._sent_s = self._first_repeat_s, 0.0
        self._stalled_s = 0.0  # as last seen
        for i, name in enumerate(setup.names):
            if setup.crafts[i].drag:
                host.listen(msg.DragCommand, f"{name}/drag", partial(self._take, i))
            elif setup.crafts[i].thrust_link.perfect:
                host.listen(WrenchStamped, f"{name}/thrust", partial(self._take, i))
            else:
                host.listen(msg.Command, f"{name}/command", partial(self._take, i))
        host.listen(msg.Assignment, "assignment", self._take_assignment, latched())
        host.every(_FIRST_REPEAT_S, self._repeat)

    def fly(self) -> None:
        """Fly the whole mission."""
        host, plant, due_s = self._host, self._plant, 0.0
        step_s = host.setup.step_s / host.speed
        self._publish()
        while (step := plant.step) < host.setup.last_step:
            if host.lockstep or step == 0:
                host.wait_for(self._missing)
                self._stalled_s = stalled_s()
            if not host.lockstep:
                due_s = max((due_s or awake_s()) + step_s, awake_s())
                self._pace(due_s)
            thrusts = self._thrusts.peek(step)
            self._thrusts.take(step)
            self._publish_truth(plant.advance(thrusts))
            self._repeat_s = self._first_repeat_s
            self._publish()
        self._publish_truth(plant.truth())
        end_s = math.inf if host.lockstep else awake_s() + _LAST_ASSIGNMENT_S
        host.wait_for(lambda: ["assignment"] * (self._assigned < plant.step and awake_s() < end_s))

    def _pace(self, due_s: float) -> None:
        step = self._plant.step
        self._spin_until(due_s)
        # One whose commands come too late is alive, and catches up only if it is waited for.
        dead = {i for i in self._thrusts.missing(step - 1) if self._thrusts.silence_s(i) > _GRACE_S}
        while set(self._unanswered()) - dead and awake_s() < due_s + _GRACE_S:
            self._host.spin()
        while (pause_s := self._new_stall_s()) > _SHORTEST_PAUSE_S:
            self._spin_until(awake_s() + min(pause_s, _LONGEST_RESUME_S))

    def _spin_until(self, end_s: float) -> None:
        while (left_s := end_s - awake_s()) > 0:
            self._host.spin(left_s)

    def _new_stall_s(self) -> float:
        before_s, self._stalled_s = self._stalled_s, stalled_s()
        return self._stalled_s - before_s

    def _unanswered(self) -> list[int]:
        return self._thrusts.missing(self._plant.step)

    def _missing(self) -> list[str]:
        if self._assigned < 0:  # Thrust has no hash, so the assignment confirms the scenario.
            return ["assignment"]
        crafts = [self._host.setup.crafts[i] for i in self._unanswered()]
        return [f"{craft.name}/{'drag' if craft.drag else 'thrust'}" for craft in crafts]

    def _repeat(self) -> None:
        if self._unanswered() and awake_s() - self._sent_s > self._repeat_s:
            self._repeat_s = min(2 * self._repeat_s, max(_LAST_REPEAT_S, self._first_repeat_s))
            self._publish()

    def _publish(self) -> None:
        plant, tick = self._plant, Clock()
        wire.set_time(tick.clock, plant.states[0].stamp_ns)
        self._clock.publish(tick)
        for i, name in enumerate(self._host.setup.names):
            self._fuels[i].publish(wire.write_fuel(plant.fuels[i]))
            if isinstance(reading := plant.states[i], State):
                self._readings[i].publish(wire.write_state(reading, name))
            else:
                self._readings[i].publish(write_measurements(self._host, reading))
        self._sent_s = awake_s()

    def _publish_truth(self, truth: Truth) -> None:
        if (held := truth.ballistic_kg_m2) is not None:
            self._drag_truth.publish(write_drag_truth(self._host.wire, truth.stamp_ns, held))
        self._truth.publish(self._host.wire.write_truth(truth))

    def _take(self, i: int, message: WrenchStamped | msg.Command | msg.DragCommand) -> None:
        step = self._host.wire.step_of(message)
        if step <= self._plant.step:
            read = read_drag if isinstance(message, msg.DragCommand) else wire.read_thrust
            self._thrusts.add(i, step, read(message))

    def _take_assignment(self, message: msg.Assignment) -> None:
        self._assigned = self._host.wire.step_of(message)


def main() -> int:
    """Run the node."""
    return run("plant", lambda host: PlantNode(host).fly())
