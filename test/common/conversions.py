"""The package's conversions of elements, chained for any reference state."""

from swarm_gnc.dynamics.frames import hill_to_inertial, inertial_to_hill
from swarm_gnc.dynamics.gravity import gravity
from swarm_gnc.dynamics.mean_elements import inertial_to_mean, mean_to_inertial
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.dynamics.roe import elements_to_roe, roe_to_elements


def hill_to_roe(reference, states, j2):
    """Return the mean relative elements (..., 6) of Hill states (..., 6), without linearising."""
    inertial = hill_to_inertial(reference, states, gravity(reference[..., :3], j2))
    return elements_to_roe(inertial_to_mean(reference, j2), inertial_to_mean(inertial, j2))


def roe_to_hill(reference, roe, j2):
    """Return the Hill states (..., 6) of mean relative elements; undoes `hill_to_roe`."""
    inertial = mean_to_inertial(roe_to_elements(inertial_to_mean(reference, j2), roe), j2)
    return inertial_to_hill(reference, inertial, gravity(reference[..., :3], j2))


def osculating_to_mean(orbit):
    """Return the mean elements at time 0 of an osculating orbit."""
    return Orbit(*inertial_to_mean(orbit.inertial_state()).tolist())
