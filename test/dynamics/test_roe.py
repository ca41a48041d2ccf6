import numpy as np
import pytest
from conversions import hill_to_roe, roe_to_hill
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from swarm_gnc.dynamics.mean_elements import inertial_to_mean, secular_rates
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.dynamics.propagation import Propagator
from swarm_gnc.dynamics.roe import (
    coast_jacobian,
    coast_roe,
    elements_to_roe,
    impulse_response,
    passive_distance,
    roe_to_elements,
    thrust_response,
)

CIRCULAR = Orbit(6878e3, 0, np.radians(97.4), 0, 0, 0.7)
ECCENTRIC = Orbit(14_000e3, 0.5, 0.9, 2 * np.pi - 1e-6, 2.0, 6.1)
NEAR = np.array([20.0, -1000, 300, -600, 500, 700])
FAR = np.array([900.0, 400e3, 20e3, -30e3, 25e3, -40e3])


def test_close_to_a_circular_chief_the_elements_are_the_constants_of_hills_equations():
    da, dlambda, dex, dey, dix, diy = roe = NEAR / 100
    cos, sin, n = np.cos(0.7), np.sin(0.7), CIRCULAR.mean_motion
    radial, along = dex * cos + dey * sin, dex * sin - dey * cos
    state = roe_to_hill(CIRCULAR.inertial_state(), roe, j2=False)
    assert_allclose(state[:3], [da - radial, dlambda + 2 * along, dix * sin - diy * cos], atol=1e-4)
    assert_allclose(state[3:] / n, [along, 2 * radial - 1.5 * da, dix * cos + diy * sin], atol=1e-4)


def test_angles_on_either_side_of_a_full_turn_are_close():
    chief = np.array([7e6, 0, np.pi / 2, 2 * np.pi - 1e-5, 0, 2 * np.pi - 2e-5])
    deputy = np.array([7e6, 0, np.pi / 2, 1e-5, 0, 2e-5])
    assert_allclose(elements_to_roe(chief, deputy), [0, 280, 0, 0, 0, 140], atol=1e-6)


@pytest.mark.parametrize("j2", [False, True])
@pytest.mark.parametrize("orbit", [CIRCULAR, ECCENTRIC])
def test_the_conversions_broadcast_and_undo_each_other(orbit, j2):
    references = orbit.inertial_state(np.arange(4) * 1500.0)[:, None]
    roe = np.array([NEAR, FAR, np.zeros(6)])
    back = hill_to_roe(references, roe_to_hill(references, roe, j2), j2)
    assert_allclose(back, np.broadcast_to(roe, (4, 3, 6)), rtol=0, atol=1e-6)


@pytest.mark.parametrize("inclination", [0, np.pi])
def test_an_equatorial_chief_is_refused(inclination):
    with pytest.raises(ValueError, match="inclined"):
        hill_to_roe(Orbit(7e6, 0, inclination).inertial_state(), np.zeros(6), j2=True)


@pytest.mark.parametrize("orbit", [CIRCULAR, ECCENTRIC])
def test_the_coast_predicts_a_numerical_j2_flight(orbit):
    propagator, roe = Propagator(orbit, j2=True), np.array([NEAR, FAR, FAR + NEAR])
    times = np.linspace(0, 2 * orbit.period_s, 41)
    references = np.array([propagator.reference(t) for t in times])[:, None]
    states = [roe_to_hill(references[0], roe, True)]
    for t in times[:-1]:
        states.append(propagator.advance(t, states[-1], np.zeros((3, 3)), times[1]))
    predicted = coast_roe(inertial_to_mean(references[0]), roe, times[:, None], True)
    error = hill_to_roe(references, np.array(states), True) - predicted
    assert abs(error[:, 0]).max() < 0.05
    assert abs(error[:, 1]).max() < 5
    assert abs(error[:, 2] - error[:, 1]).max() < 0.05
    assert abs(error[:, 0, 0]).max() < 1e-3


def test_the_coast_with_drag_matches_the_integrated_rates():
    chief, drag, duration_s = ECCENTRIC.elements(), np.array([-2e-4, 1e-4, -5e-5]), 2e5
    a, inclination, chief_rates = chief[0], chief[2], secular_rates(chief)

    def rates(t, roe):
        now = chief + chief_rates * t
        deputy = roe_to_elements(now, roe)
        own = secular_rates(deputy)
        node, perigee, anomaly = a * (own - chief_rates)[3:]
        turning = sum(
            sign * a * el[1] * rate[4] * np.array([-np.sin(el[4]), np.cos(el[4])])
            for sign, el, rate in [(1, deputy, own), (-1, now, chief_rates)]
        )
        along = perigee + anomaly + node * np.cos(inclination)
        return [drag[0], along, *(turning + drag[1:]), 0, node * np.sin(inclination)]

    expected = solve_ivp(rates, (0, duration_s), FAR, "DOP853", rtol=1e-11, atol=1e-7).y[:, -1]
    assert_allclose(coast_roe(chief, FAR, duration_s, True, drag), expected, rtol=0, atol=0.02)


def test_without_j2_only_a_difference_in_height_drifts():
    expected = np.eye(6)
    expected[1, 0] = -1.5 * ECCENTRIC.mean_motion * 5000
    jacobian = coast_jacobian(ECCENTRIC.elements(), np.zeros(6), 5000, j2=False)
    assert_allclose(jacobian, expected, atol=1e-9)


def test_the_jacobian_predicts_a_neighbouring_coast():
    chief, times, drag = ECCENTRIC.elements(), np.array([1e3, 4e5]), np.array([-2e-4, 0, 0])
    moved = coast_roe(chief, FAR + NEAR / 100, times, True, drag)
    expected = moved - coast_roe(chief, FAR, times, True, drag)
    assert_allclose(coast_jacobian(chief, FAR, times, True, drag) @ NEAR / 100, expected, atol=1e-5)


@pytest.mark.parametrize(("j2", "tolerance"), [(False, 1e-5), (True, 4e-3)])
@pytest.mark.parametrize("orbit", [CIRCULAR, ECCENTRIC])
@pytest.mark.parametrize("roe", [np.zeros(6), FAR])
def test_the_thrust_response_matches_a_numerical_burn(orbit, roe, j2, tolerance):
    propagator, thrusts = Propagator(orbit, j2), 1e-6 * np.eye(4, 3)
    states = np.tile(roe_to_hill(propagator.reference(0), roe, j2), (4, 1))
    flown = hill_to_roe(propagator.reference(900), propagator.advance(0, states, thrusts, 900), j2)
    expected = (flown[:3] - flown[3]).T / 1e-6
    response = thrust_response(inertial_to_mean(propagator.reference(0), j2), roe, 900, j2)
    assert_allclose(response, expected, rtol=0, atol=tolerance * abs(expected).max())


def test_an_impulse_a_quarter_orbit_past_the_node_acts_as_in_the_textbook():
    response = impulse_response(Orbit(6878e3, 0, 1.0, 0, 0, np.pi / 2).elements(), np.zeros(6))
    expected = [[0, 2, 0], [-2, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 0], [0, 0, 1]]
    assert_allclose(response * CIRCULAR.mean_motion, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("difference", "expected_m"),
    [
        ([0, 5000, 0, 200, 0, 300], 200),  # parallel eccentricity and inclination vectors
        ([0, 5000, 200, 0, 0, 300], 0),  # perpendicular ones
        ([0, 5000, 0, 0, 0, 0], 0),  # one behind the other
        ([-50, 0, 0, 0, 0, 0], 50),
        ([150, 0, 0, 200, 0, 300], 50),
    ],
)
def test_passive_distance_follows_the_separation_of_the_vectors(difference, expected_m):
    distance = passive_distance(CIRCULAR.elements(), NEAR, NEAR + difference)
    assert distance == pytest.approx(expected_m, abs=0.1)


def test_passive_distance_matches_brute_force_for_every_pair():
    roe = np.random.default_rng(1).normal(size=(12, 6)) * 30
    da, _, dex, dey, dix, diy = np.moveaxis(roe[:, None] - roe, -1, 0)[..., None]
    u = np.linspace(0, 2 * np.pi, 20_000)
    gaps = np.hypot(da - dex * np.cos(u) - dey * np.sin(u), dix * np.sin(u) - diy * np.cos(u))
    distances = passive_distance(CIRCULAR.elements(), roe[:, None], roe)
    assert_allclose(distances, gaps.min(axis=-1), atol=0.01)


def test_an_eccentric_pair_is_closest_at_perigee_when_only_its_size_differs():
    larger = np.array([100.0, 3000, 0, 0, 0, 0])
    assert passive_distance(ECCENTRIC.elements(), np.zeros(6), larger) == pytest.approx(50)
