"""The propagator of a plant: it gives the true reference orbit, and with it the Hill frame."""

from typing import Any

from swarm_gnc.arrays import Floats
from swarm_gnc.dynamics.high_fidelity.environment import offline_satkit
from swarm_gnc.dynamics.high_fidelity.forces import Forces
from swarm_gnc.dynamics.high_fidelity.propagator import HighFidelityPropagator
from swarm_gnc.dynamics.propagation import Propagator
from swarm_gnc.scenario.errors import Fault, Refusal
from swarm_gnc.scenario.schema.orbit import ReferenceOrbit
from swarm_gnc.scenario.schema.vehicles import VehicleBlock
from swarm_gnc.scenario.schema.world import PlantBlock
from swarm_gnc.scenario.validation import validate


def propagator_for(
    orbit: ReferenceOrbit,
    plant: PlantBlock,
    vehicle: VehicleBlock,
    ballistic_kg_m2: Floats | None = None,
    drag_in_place: bool = False,
) -> Propagator:
    """Return that of bodies with (N,) ballistic coefficients, or for the frame alone.

    The reference has the shared `vehicle`'s coefficient. Raises Refusal.
    """
    shared_kg_m2 = vehicle.ballistic_coefficient_kg_m2
    if plant.model != "high_fidelity":
        own_kg_m2 = ballistic_kg_m2 if plant.drag else None
        j2 = plant.model == "j2"
        drag = own_kg_m2, shared_kg_m2, plant.density_kg_m3, drag_in_place
        return Propagator(orbit.elements(), j2, *drag)
    if orbit.epoch is None:
        cause = "plant.model 'high_fidelity' needs the UTC date and time at which the run starts"
        raise Refusal(Fault(("orbit", "epoch"), f"{cause}, such as 2025-03-01T12:00:00"))
    try:
        offline_satkit()
    except ImportError as error:
        raise Refusal(Fault(("plant", "model"), f"'high_fidelity' {error}")) from None
    forces = Forces(orbit.epoch, plant.drag, plant.density_kg_m3)
    return HighFidelityPropagator(orbit.elements(), forces, shared_kg_m2, ballistic_kg_m2)


def plant_blocks(data: dict[str, Any]) -> tuple[PlantBlock, VehicleBlock]:
    """Return the `plant` of a raw scenario, and the `vehicle` of its reference. Raises Refusal."""
    plant = validate(PlantBlock, data.get("plant") or {}, ("plant",))
    if plant.model != "high_fidelity":  # the reference feels no drag
        return plant, VehicleBlock()
    return plant, validate(VehicleBlock, data.get("vehicle") or {}, ("vehicle",))
