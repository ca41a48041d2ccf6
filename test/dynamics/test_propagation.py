import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

from swarm_gnc.dynamics.atmosphere import density, differential_drag_m_s2
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.dynamics.propagation import Propagator

MU, RADIUS, J2, EARTH_RATE = 3.986004418e14, 6378137.0, 1.08262668e-3, 7.292115e-5
LOW = Orbit(RADIUS + 400e3, 0.001, np.radians(51.6), 1.0, 2.0, 3.0)
ECCENTRIC = Orbit(23_000e3, 0.7, 1.1, 4.0, 5.0, 6.0)
NEAR = np.array([[-1200, 1400, 800, 0.5, 2.6, -1.0]])
FAR = np.array([[-18e3, 500e3, 40e3, 5.0, 0, -30.0]])


def integrate(orbit, inertial, thrust, duration_s, j2, air=0.0):
    """Fly the reference and one satellite in inertial axes; `air` is density / ballistic."""

    def rates(_, y):
        r, v = y.reshape(2, 2, 3).swapaxes(0, 1)
        size = np.linalg.norm(r, axis=1, keepdims=True)
        shape = 5 * (r[:, 2:] / size) ** 2 - [1, 1, 3]
        a = -MU * r / size**3 + j2 * 1.5 * J2 * MU * RADIUS**2 * r / size**5 * shape
        x, z = r[0] / size[0], np.cross(r[0], v[0])
        z /= np.linalg.norm(z)
        a[1] += thrust[0] * x + thrust[1] * np.cross(z, x) + thrust[2] * z
        if np.any(air):
            wind = v - np.cross([0, 0, EARTH_RATE], r)
            drags = -0.5 * air[:, None] * np.linalg.norm(wind, axis=1, keepdims=True) * wind
            a[1] += drags[1] - drags[0]
        return np.hstack([v, a]).ravel()

    start = np.r_[orbit.inertial_state(), inertial]
    flown = solve_ivp(rates, (0, duration_s), start, "DOP853", rtol=3e-14, atol=1e-10)
    return flown.y[:, -1].reshape(2, 6)


def fly(propagator, states, thrust, step_s, steps):
    for k in range(steps):
        states = propagator.advance(k * step_s, states, np.tile(thrust, (len(states), 1)), step_s)
    return states


@pytest.mark.parametrize(
    ("orbit", "j2", "states", "step_s", "steps", "tolerance_m"),
    [
        (LOW, True, NEAR, 60, 930, 2e-5),
        (Orbit(RADIUS + 300e3), False, NEAR, 60, 100, 1e-5),
        (Orbit(RADIUS + 300e3, 0, np.pi), True, NEAR, 1.5, 100, 1e-6),
        (LOW, True, FAR, 300, 60, 1e-4),
        (ECCENTRIC, True, NEAR, 300, 240, 1e-3),
        (ECCENTRIC, True, FAR, 20_000, 1, 1e-3),
        (LOW, True, NEAR, -300, 10, 1e-5),
    ],
)
def test_a_thrusting_flight_matches_an_independent_integrator(
    orbit, j2, states, step_s, steps, tolerance_m
):
    propagator, thrust, end_s = Propagator(orbit, j2), [2e-5, -1e-6, 3e-5], step_s * steps
    reference, other = integrate(orbit, propagator.to_inertial(0, states[0]), thrust, end_s, j2)
    flown = propagator.to_inertial(end_s, fly(propagator, states, thrust, step_s, steps)[0])
    error = flown - propagator.reference(end_s) - (other - reference)
    assert np.linalg.norm(error[:3]) < tolerance_m
    assert np.linalg.norm(error[3:]) < tolerance_m / 500
    assert_allclose(propagator.reference(end_s), reference, rtol=0, atol=5e-3)


def test_drag_matches_an_independent_integrator():
    propagator = Propagator(LOW, True, np.array([40.0]), 100.0, 4e-12)
    start = propagator.to_inertial(0, NEAR[0])
    _, other = integrate(LOW, start, [0, 0, 0], 6000, True, 4e-12 / np.array([100, 40]))
    flown = fly(propagator, NEAR, [0, 0, 0], 60, 100)[0]
    assert_allclose(flown, propagator.to_hill(6000, other), rtol=0, atol=1e-4)


def test_hill_velocity_is_the_rate_of_hill_position_under_j2():
    propagator = Propagator(LOW, True)
    after, before = (propagator.advance(700, NEAR, np.zeros((1, 3)), t)[0] for t in (0.1, -0.1))
    assert_allclose((after - before)[:3] / 0.2, NEAR[0, 3:], rtol=0, atol=1e-7)


def test_the_satellite_with_more_drag_sinks_and_pulls_ahead():
    orbit, ballistics = Orbit(RADIUS + 400e3), np.array([50.0, 100.0])
    airspeed = (orbit.mean_motion - EARTH_RATE) * orbit.semi_major_axis_m
    size = 0.5 * 3.725e-12 * airspeed**2 * (1 / 50 - 1 / 100)
    assert_allclose(differential_drag_m_s2(orbit, ballistics, 100.0), [size, 0])
    propagator, period = Propagator(orbit, False, ballistics, 100.0), orbit.period_s
    draggy, equal = fly(propagator, np.zeros((2, 6)), [0, 0, 0], period, 1)
    sink, lead = 2 * size * period / orbit.mean_motion, 1.5 * size * period**2
    assert_allclose(draggy[:2], [-sink, lead], rtol=1e-3)
    assert_allclose(equal, 0, atol=1e-7)


def test_by_default_the_reference_has_the_fleets_mean_drag():
    propagator = Propagator(LOW, False, np.array([30.0, 120.0]))
    first, second = fly(propagator, np.zeros((2, 6)), [0, 0, 0], 3000, 1)
    assert first[1] > 1
    assert second[1] == pytest.approx(-first[1], rel=1e-3)


@pytest.mark.parametrize(
    ("altitude_km", "expected"),
    [
        (425, 3.725e-12 * np.exp(-25 / 58.515)),
        (747.2119, 2.1219854e-14),
        (1268, 3.019e-15 / np.e),
    ],
)
def test_density_follows_the_published_scale_heights(altitude_km, expected):
    assert_allclose(density(altitude_km * 1000), expected, rtol=1e-3)


def test_a_step_does_not_depend_on_earlier_calls_or_on_other_satellites():
    used, thrust = Propagator(LOW, True), np.full((1, 3), 1e-3)
    fly(used, NEAR, [0, 0, 0], 777, 20)
    alone = Propagator(LOW, True).advance(9000, NEAR, thrust, 60)
    assert_array_equal(used.advance(9000, NEAR, thrust, 60), alone)
    together = used.advance(9000, np.vstack([NEAR, FAR]), np.vstack([thrust, -thrust]), 60)
    assert_allclose(together[:1], alone, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ((np.array([0.0]),), "ballistic_kg_m2 must be positive"),
        ((np.array([50.0]), np.nan), "reference_ballistic_kg_m2"),
        ((np.array([50.0]), 50.0, -1.0), "density_kg_m3"),
        ((np.array([50.0, 60.0]),), "2 entries for 1 states"),
    ],
)
def test_bad_drag_settings_are_refused_by_name(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Propagator(LOW, True, *settings).advance(0, NEAR, np.zeros((1, 3)), 60)
