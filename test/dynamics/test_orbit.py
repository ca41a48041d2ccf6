import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from swarm_gnc.dynamics.elements import inertial_to_elements, true_anomaly
from swarm_gnc.dynamics.orbit import Orbit

MU = 3.986004418e14


def test_a_sidereal_day_is_the_geostationary_period():
    assert Orbit(42_164_170).period_s == pytest.approx(86164.09, abs=0.01)


def test_elements_match_vallados_worked_example():
    state = 1000 * np.array([6524.834, 6862.875, 6448.296, 4.901327, 5.533756, -1.976341])
    a, e, *angles, mean = inertial_to_elements(state)
    assert a == pytest.approx(36127.343e3, abs=10)
    assert e == pytest.approx(0.832853, abs=1e-6)
    assert_allclose(np.degrees(angles), [87.870, 227.898, 53.38], atol=0.01)
    assert np.degrees(true_anomaly(mean, e)) == pytest.approx(92.335, abs=0.001)


@pytest.mark.parametrize("e", [0, 0.1, 0.8, 0.95])
def test_a_keplerian_coast_matches_numerical_integration(e):
    orbit = Orbit(7e6 / (1 - e), e, 1.0, 2.0, 3.0, 6.0)
    times = np.linspace(0, 1.2 * orbit.period_s, 9)
    flown = solve_ivp(
        lambda _, s: [*s[3:], *(-MU * s[:3] / np.linalg.norm(s[:3]) ** 3)],
        times[[0, -1]],
        orbit.inertial_state(),
        "DOP853",
        times,
        rtol=1e-13,
        atol=1e-9,
    )
    assert_allclose(orbit.inertial_state(times), flown.y.T, atol=1e-9 * orbit.semi_major_axis_m)


@pytest.mark.parametrize("e", [0, 1e-12, 1e-6, 0.7])
@pytest.mark.parametrize("inclination", [0, 1e-12, 1e-7, 1.0, np.pi - 1e-9, np.pi])
def test_a_state_survives_the_trip_through_its_elements(e, inclination):
    for angle in [0, -1e-9, 1e-9, 2.0, np.pi, 2 * np.pi - 1e-9, 2 * np.pi + 1e-9]:
        state = Orbit(7e6 / (1 - e), e, inclination, angle, angle, angle).inertial_state()
        assert_allclose(Orbit.from_inertial(state).inertial_state(), state, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("inclination", "sense"), [(0, 1), (np.pi, -1)])
def test_a_circular_equatorial_orbit_counts_its_anomaly_from_the_x_axis(inclination, sense):
    state = np.array([0, sense * 7e6, 0, -np.sqrt(MU / 7e6), 0, 0])
    expected = [7e6, 0, inclination, 0, 0, np.pi / 2]
    assert_allclose(Orbit.from_inertial(state).elements(), expected, atol=1e-8)


def test_equal_orbits_are_one_dictionary_key():
    assert len({Orbit(7e6), Orbit(7e6, 0.0), Orbit(7e6, 0.01)}) == 2


@pytest.mark.parametrize(
    ("elements", "cause"),
    [
        ((7e6, 0.1), "perigee is 78.1 km inside the Earth"),
        ((-7e6,), "inside the Earth"),
        ((7e6, -0.1), "eccentricity"),
        ((7e6, 1.0), "eccentricity"),
        ((7e6, 0, 51.6), "inclination_rad"),
        ((7e6, 0, 0, np.nan), "raan_rad"),
    ],
)
def test_an_impossible_orbit_is_refused_by_name(elements, cause):
    with pytest.raises(ValueError, match=cause):
        Orbit(*elements)


@pytest.mark.parametrize(("speed", "cause"), [(12e3, "no closed orbit"), (0, "angular momentum")])
def test_a_state_on_no_ellipse_is_refused(speed, cause):
    with pytest.raises(ValueError, match=cause):
        Orbit.from_inertial(np.array([7e6, 0, 0, 0, speed, 0]))
