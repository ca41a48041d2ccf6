"""Basilisk as the plant, in lockstep, with standard messages alone.

    swarm-gnc run five_satellites --ros --no-plant      # in one terminal
    python examples/basilisk_plant.py five_satellites   # in another

Needs the extra `bsk`. The scenario gives only the start: the orbit, the masses and the states.
"""

import math
import sys
import time
from functools import partial

import numpy as np
import rclpy
from Basilisk.simulation import extForceTorque, gravityEffector, spacecraft
from Basilisk.utilities.SimulationBaseClass import SimBaseClass
from geometry_msgs.msg import WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time

from swarm_gnc import load_scenario
from swarm_gnc.arrays import Floats
from swarm_gnc.scenario import Scenario

MU_M3_S2 = 3.986004418e14
MAX_SUBSTEP_S = 5.0
REPEAT_S = 0.2
FAREWELL_S = 5.0


def hill_axes(position: Floats, velocity: Floats) -> tuple[Floats, Floats]:
    """Return the Hill axes as the rows of a (3, 3) matrix, and their inertial (3,) spin."""
    momentum = np.cross(position, velocity)
    x, z = position / np.linalg.norm(position), momentum / np.linalg.norm(momentum)
    return np.array([x, np.cross(z, x), z]), momentum / (position @ position)


class Sky:
    """The satellites, and an unthrusted reference, around a point-mass Earth."""

    def __init__(self, scenario: Scenario) -> None:
        self.substeps = math.ceil(scenario.step_s / MAX_SUBSTEP_S)
        self.substep_ns, self.time_ns = round(scenario.step_s * 1e9 / self.substeps), 0
        self.simulation = SimBaseClass()
        task = self.simulation.CreateNewTask("task", self.substep_ns)
        self.simulation.CreateNewProcess("process").addTask(task)
        # Made by hand, because Basilisk's factory of planets downloads data when imported.
        self.earth = gravityEffector.GravBodyData()
        self.earth.planetName, self.earth.mu, self.earth.isCentralBody = "earth", MU_M3_S2, True

        position, velocity = np.split(scenario.orbit.elements().inertial_state(0), 2)
        axes, spin = hill_axes(position, velocity)
        self.reference = self.launch(position, velocity, 1.0)
        self.crafts, self.thrusters = [], []
        for satellite in scenario.satellites:
            offset = satellite.position_m @ axes
            drift = satellite.velocity_m_s @ axes + np.cross(spin, offset)
            mass_kg = scenario.vehicle_of(satellite).mass_kg
            self.crafts.append(self.launch(position + offset, velocity + drift, mass_kg))
            self.thrusters.append(extForceTorque.ExtForceTorque())
            self.crafts[-1].addDynamicEffector(self.thrusters[-1])
            self.simulation.AddModelToTask("task", self.thrusters[-1])
        self.simulation.InitializeSimulation()
        self.run_until(0)

    def launch(self, position: Floats, velocity: Floats, mass_kg: float) -> spacecraft.Spacecraft:
        """Add a spacecraft at an inertial state."""
        craft = spacecraft.Spacecraft()
        craft.hub.mHub = mass_kg
        craft.hub.r_CN_NInit, craft.hub.v_CN_NInit = position.tolist(), velocity.tolist()
        craft.gravField.setGravBodies(gravityEffector.GravBodyVector([self.earth]))
        self.simulation.AddModelToTask("task", craft)
        return craft

    def hill_states(self) -> list[Floats]:
        """Return each satellite's (6,) Hill state."""
        position, velocity = inertial(self.reference)
        axes, spin = hill_axes(position, velocity)
        offsets = [(r - position, v - velocity) for r, v in map(inertial, self.crafts)]
        return [np.concatenate([axes @ r, axes @ (v - np.cross(spin, r))]) for r, v in offsets]

    def advance(self, forces_n: list[Floats]) -> None:
        """Fly one step with (3,) forces that are held in the turning Hill frame."""
        for _ in range(self.substeps):
            position, velocity = inertial(self.reference)
            midway, _ = hill_axes(position + velocity * self.substep_ns * 0.5e-9, velocity)
            for thruster, force_n in zip(self.thrusters, forces_n, strict=True):
                thruster.extForce_N = (force_n @ midway).tolist()
            self.run_until(self.time_ns + self.substep_ns)

    def run_until(self, time_ns: int) -> None:
        """Let Basilisk integrate."""
        self.time_ns = time_ns
        self.simulation.ConfigureStopTime(time_ns)
        self.simulation.ExecuteSimulation()


def inertial(craft: spacecraft.Spacecraft) -> tuple[Floats, Floats]:
    """Return a spacecraft's inertial position and velocity."""
    state = craft.scStateOutMsg.read()
    return np.array(state.r_BN_N), np.array(state.v_BN_N)


def odometry(state: Floats, stamp_ns: int) -> Odometry:
    """Return a (6,) Hill state as a message."""
    message = Odometry()
    message.header.stamp, message.header.frame_id = Time(nanoseconds=stamp_ns).to_msg(), "hill"
    p, v = message.pose.pose.position, message.twist.twist.linear
    p.x, p.y, p.z, v.x, v.y, v.z = state.tolist()
    return message


def main() -> None:
    """Publish the states, repeat them until every thrust has their stamp, and advance."""
    scenario = load_scenario(sys.argv[1] if sys.argv[1:] else "five_satellites")
    sky, names = Sky(scenario), [satellite.name for satellite in scenario.satellites]
    rclpy.init()
    node = rclpy.create_node("basilisk")
    forces_n: dict[str, Floats] = {}
    stamp_ns, last_step = 0, round(scenario.duration_s / scenario.step_s)

    def take(name: str, message: WrenchStamped) -> None:
        if Time.from_msg(message.header.stamp).nanoseconds == stamp_ns:
            force = message.wrench.force
            forces_n[name] = np.array([force.x, force.y, force.z])

    publishers = [node.create_publisher(Odometry, f"{name}/state", 10) for name in names]
    for name in names:
        node.create_subscription(WrenchStamped, f"{name}/thrust", partial(take, name), 10)
    for step in range(last_step + 1):
        stamp_ns, states, due_s = step * round(scenario.step_s * 1e9), sky.hill_states(), 0.0
        forces_n.clear()
        # The controllers end once they have answered the last states, so those are not insisted on.
        end_s = time.monotonic() + FAREWELL_S if step == last_step else math.inf
        while len(forces_n) < len(names) and time.monotonic() < end_s:
            if time.monotonic() > due_s:
                due_s = time.monotonic() + REPEAT_S
                for publisher, state in zip(publishers, states, strict=True):
                    publisher.publish(odometry(state, stamp_ns))
            rclpy.spin_once(node, timeout_sec=REPEAT_S)
        if step < last_step:
            sky.advance([forces_n[name] for name in names])
    rclpy.shutdown()


if __name__ == "__main__":
    main()
