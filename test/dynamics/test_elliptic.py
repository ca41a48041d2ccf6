import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from swarm_gnc.dynamics.elliptic import elliptic_flow
from swarm_gnc.dynamics.orbit import Orbit

MU = 3.986004418e14


def integrate_linearised_motion(orbit, start_s, duration_s):
    """Return [Φ Γ], integrating the reference's radius beside the variational equations."""
    position, velocity = orbit.inertial_state(start_s).reshape(2, 3)
    h, radius = np.linalg.norm(np.cross(position, velocity)), np.linalg.norm(position)

    def rates(_, y):
        r, dr = y[:2]
        w, dw, g = h / r**2, -2 * h * dr / r**3, MU / r**3
        system = np.eye(6, k=3)
        system[3:] = [
            [w**2 + 2 * g, dw, 0, 0, 2 * w, 0],
            [-dw, w**2 - g, 0, -2 * w, 0, 0],
            [0, 0, -g, 0, 0, 0],
        ]
        flow = system @ y[2:].reshape(6, 9)
        flow[3:, 6:] += np.eye(3)
        return np.r_[dr, r * (w**2 - g), flow.ravel()]

    start = np.r_[radius, position @ velocity / radius, np.eye(6, 9).ravel()]
    end = solve_ivp(rates, (0, duration_s), start, "DOP853", rtol=1e-13, atol=1e-12).y[:, -1]
    return end[2:].reshape(6, 9)


@pytest.mark.parametrize("e", [0, 0.1, 0.8])
@pytest.mark.parametrize("duration_s", [1.5, 300, -300, 20_000, 80_000])
def test_the_flow_matches_the_integrated_linear_equations(e, duration_s):
    orbit = Orbit(7e6 / (1 - e), e, 1.0, 2.0, 3.0, 6.27)
    times = np.array([0, 0.6 * orbit.period_s])
    flows = np.concatenate(elliptic_flow(orbit, times, duration_s), axis=-1)
    for start_s, flow in zip(times, flows, strict=True):
        expected = integrate_linearised_motion(orbit, start_s, duration_s)
        for rows in (slice(0, 3), slice(3, 6)):
            for block in (np.s_[rows, :3], np.s_[rows, 3:6], np.s_[rows, 6:]):
                assert_allclose(
                    flow[block], expected[block], atol=1e-8 * abs(expected[block]).max()
                )


def test_a_step_of_no_length_changes_nothing():
    transition, response = elliptic_flow(Orbit(1e7, 0.3), np.array([500.0]), 0.0)
    assert_allclose(transition[0], np.eye(6), atol=1e-11)
    assert_allclose(response, np.zeros((1, 6, 3)))
