import numpy as np
import pytest
from numpy.testing import assert_allclose

from swarm_gnc.dynamics.frames import hill_axes, hill_to_inertial, inertial_to_hill
from swarm_gnc.dynamics.orbit import Orbit


def test_the_axes_are_radial_along_track_and_normal():
    axes = hill_axes(np.array([0, 7e6, 0, 0, 100, 7500]))
    assert_allclose(axes, [[0, 1, 0], [0, 0, 1], [1, 0, 0]])


@pytest.mark.parametrize("inclination", [0, 0.9, np.pi])
@pytest.mark.parametrize("anomaly", [0, 2.0, 2 * np.pi - 1e-6])
def test_a_satellite_ahead_on_the_same_circle_has_no_hill_velocity(inclination, anomaly):
    radius, lead = 7e6, 100 / 7e6
    reference = Orbit(radius, 0, inclination, 1.0, 0, anomaly).inertial_state()
    ahead = Orbit(radius, 0, inclination, 1.0, 0, (anomaly + lead) % (2 * np.pi)).inertial_state()
    state = inertial_to_hill(reference, ahead)
    assert_allclose(state[:3], [radius * (np.cos(lead) - 1), radius * np.sin(lead), 0], atol=1e-7)
    assert_allclose(state[3:], 0, atol=1e-10)


def test_hill_velocity_is_the_rate_of_hill_position_when_the_frame_rolls():
    start, push = Orbit(8e6, 0.1, 1.0, 2.0, 3.0, 4.0).inertial_state(), np.array([1.0, -2.0, 3.0])
    other = start + np.array([900, -700, 1500, 1, 2, -1])

    def seen(t):
        reference = start + np.r_[start[3:] * t + push * t**2 / 2, push * t]
        return inertial_to_hill(reference, other + np.r_[other[3:] * t, 0, 0, 0], push)

    assert_allclose(seen(0)[3:], (seen(0.01) - seen(-0.01))[:3] / 0.02, atol=1e-5)


def test_conversions_broadcast_and_undo_each_other():
    rng = np.random.default_rng(0)
    references = Orbit(8e6, 0.1, 1.0).inertial_state(np.arange(4) * 900.0)[:, None]
    pushes, states = rng.normal(size=(4, 1, 3)), rng.normal(size=(4, 5, 6)) * 1000
    inertial = hill_to_inertial(references, states, pushes)
    assert_allclose(inertial[2, 3], hill_to_inertial(references[2, 0], states[2, 3], pushes[2, 0]))
    assert_allclose(inertial_to_hill(references, inertial, pushes), states, atol=1e-8)
