import numpy as np
import pytest
from conversions import osculating_to_mean
from numpy.testing import assert_allclose

from swarm_gnc.dynamics.mean_elements import (
    coast_mean,
    inertial_to_mean,
    mean_to_inertial,
    mean_to_osculating,
    secular_rates,
)
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.dynamics.propagation import Propagator

RADIUS, J2 = 6378137.0, 1.08262668e-3
CRITICAL = np.arccos(np.sqrt(0.2))
INCLINATIONS = [0, 1e-6, 0.5, CRITICAL, np.radians(97.4), np.pi]


@pytest.mark.parametrize("e", [0, 0.01, 0.6])
@pytest.mark.parametrize("inclination", INCLINATIONS)
def test_the_theory_follows_a_numerical_flight_but_for_a_slow_drift(e, inclination):
    mean = Orbit(7e6 / (1 - e), e, inclination, 1.0, 2.0, 6.2)
    propagator = Propagator(mean_to_osculating(mean), j2=True)
    times = np.linspace(0, mean.period_s, 30)
    flown = np.array([propagator.reference(t) for t in times])
    predicted = mean_to_inertial(coast_mean(mean.elements(), times))
    # The ripple is of order J2·a, or 7 km; what is left is of order J2²·a per radian.
    assert np.linalg.norm((predicted - flown)[:, :3], axis=1).max() < 500
    a, eccentricity, tilt = np.ptp(inertial_to_mean(flown)[:, :3], axis=0)
    assert a < 0.2
    assert eccentricity < 8 * J2**2
    assert tilt < 2 * J2**2


@pytest.mark.parametrize("e", [0, 1e-9, 0.7])
@pytest.mark.parametrize("inclination", INCLINATIONS)
def test_the_conversions_undo_each_other(e, inclination):
    for angle in [0, -1e-9, np.pi, 2 * np.pi + 1e-9]:
        orbit = Orbit(7e6 / (1 - e), e, inclination, angle, angle, angle)
        back = osculating_to_mean(mean_to_osculating(orbit))
        assert_allclose(back.inertial_state(), orbit.inertial_state(), rtol=0, atol=1e-5)


def test_a_circular_orbits_semi_major_axis_swells_at_the_node_by_the_textbook_amount():
    osculating = mean_to_osculating(Orbit(7e6, 0, 1.2))
    swell = 1.5 * J2 * RADIUS**2 / 7e6 * np.sin(1.2) ** 2
    assert osculating.semi_major_axis_m - 7e6 == pytest.approx(swell, rel=5e-3)


def test_a_sun_synchronous_node_turns_once_a_year():
    rates = secular_rates(Orbit(RADIUS + 500e3, 0, np.radians(97.4)).elements())
    assert rates[3] * 365.2422 * 86400 == pytest.approx(2 * np.pi, rel=1e-3)


def test_the_perigee_stands_still_at_the_critical_inclination():
    assert secular_rates(Orbit(26_600e3, 0.74, CRITICAL).elements())[4] == pytest.approx(
        0, abs=1e-20
    )
