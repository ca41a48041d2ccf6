"""How many burns each satellite made, from its true accelerations."""

from collections.abc import Iterable

import numpy as np

from swarm_gnc.arrays import Ints
from swarm_gnc.evaluation.flight_log import Flight
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.vehicle.burns import DAY_S, burn_starts, most_within


def burns_made(setup: Setup, flight: Flight) -> list[Ints]:
    """Return the steps at which each satellite's burns began. A weak thruster has a lower limit."""
    starts = []
    for craft, true in zip(setup.crafts, setup.hardware, strict=True):
        vehicle, (since_s, fraction) = craft.vehicle, true.weakens
        mass_kg = craft.tank.masses_kg(flight.reserves_m_s[:-1, craft.index])
        own = flight.accelerations[:-1, craft.index] * vehicle.axes  # without what is misaligned
        loads = vehicle.load(own) * mass_kg / vehicle.max_thrust_n
        starts.append(burn_starts(loads / np.where(flight.time_s[:-1] < since_s, 1, fraction or 1)))
    return starts


def burn_warnings(setup: Setup, burns: list[Ints]) -> list[str]:
    """Return a warning for each satellite that exceeded its `max_burns_per_day`."""
    return [
        f"{craft.name} made {made} burns within 24 hours, against a max_burns_per_day of {most}"
        for craft, starts in zip(setup.crafts, burns, strict=True)
        if (most := craft.vehicle.max_burns_per_day)
        and (made := most_within(starts, DAY_S / setup.step_s)) > most
    ]


def spent_burns(setup: Setup, burns: list[Ints], missing: Iterable[int]) -> list[str]:
    """Name the limit on the burns of satellites that did not arrive, which may be the cause."""
    crafts = setup.crafts
    return [
        f"{crafts[i].name} had used {most_within(burns[i], DAY_S / setup.step_s)} "
        f"of its max_burns_per_day of {most}"
        for i in missing
        if (most := crafts[i].vehicle.max_burns_per_day)
    ]
