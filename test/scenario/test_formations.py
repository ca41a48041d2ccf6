import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.distance import pdist

from swarm_gnc.scenario import load_scenario

MU = 3.986004418e14


def states_of(slots):
    return np.array([[*slot.position_m, *slot.velocity_m_s] for slot in slots])


def coast_one_orbit(state, axis_m=6678137.0, eccentricity=0.0, start_s=0.0):
    """Integrate the linearised relative motion, with the reference at perigee at time 0."""
    momentum = np.sqrt(MU * axis_m * (1 - eccentricity**2))
    period_s = 2 * np.pi * np.sqrt(axis_m**3 / MU)

    def rates(_, values):
        r, climb, x, y, z, vx, vy, vz = values
        w, g = momentum / r**2, MU / r**3
        dw = -2 * climb * w / r
        ax = 2 * w * vy + dw * y + (w**2 + 2 * g) * x
        ay = -2 * w * vx - dw * x + (w**2 - g) * y
        return [climb, r * (w**2 - g), vx, vy, vz, ax, ay, -g * z]

    options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-11}
    perigee = [axis_m * (1 - eccentricity), *[0] * 7]
    reference = solve_ivp(rates, (0, start_s), perigee, **options).y[:2, -1]
    times = np.linspace(0, period_s, 41)
    return solve_ivp(rates, (0, period_s), [*reference, *state], t_eval=times, **options).y[2:].T


@pytest.mark.parametrize(
    ("shape", "axes", "radius_m"),
    [
        ("projected_circular", [1, 2], 500),
        ("general_circular", [0, 1, 2], 500),
        ("safety_ellipse", [0, 2], 250),
    ],
)
def test_a_ring_keeps_its_radius_as_it_coasts(small, shape, axes, radius_m):
    formation = {"type": shape, "radius_m": 500, "count": 3, "phase_deg": 20}
    slots = load_scenario(small, {"formation": formation}).slots()
    assert [(slot.name, slot.motion) for slot in slots] == [(f"d{n}", "natural") for n in (1, 2, 3)]
    for state in states_of(slots):
        path = coast_one_orbit(state)
        assert np.linalg.norm(path[:, axes], axis=1) == pytest.approx(radius_m, abs=1e-4)
        assert path[-1] == pytest.approx(state, abs=1e-4)


def test_a_later_ring_on_an_eccentric_orbit_does_not_drift(small):
    formation = {"type": "projected_circular", "radius_m": 500, "centre_m": [0, 900, 0]}
    settings = {
        "orbit": {"semi_major_axis_km": 9000, "eccentricity": 0.2},
        "plant.model": "two_body",
        "later_formations": [{"at_s": 1800, "arrive_by_s": 6000, "formation": formation}],
    }
    scenario = load_scenario(small, settings)
    for state in states_of(scenario.slots(scenario.later_formations[0])):
        assert coast_one_orbit(state, 9e6, 0.2, 1800)[-1] == pytest.approx(state, abs=1e-3)


@pytest.mark.parametrize(
    ("shape", "count", "extent_m"),
    [("grid", 27, [60, 60, 60]), ("grid", 100, [90, 120, 120]), ("in_line", 4, [0, 90, 0])],
)
def test_fixed_formations_are_centred_and_evenly_spaced(small, shape, count, extent_m):
    formation = {"type": shape, "spacing_m": 30, "count": count, "centre_m": [1, 2, 3]}
    states = states_of(load_scenario(small, {"formation": formation}).slots())
    low, high = states[:, :3].min(axis=0), states[:, :3].max(axis=0)
    assert (len(states), pdist(states).min()) == (count, 30)
    assert (list(high - low), list((low + high) / 2)) == (extent_m, [1, 2, 3])
    assert not states[:, 3:].any()


def test_generated_slots_number_the_satellites_and_can_be_pinned(small, refusal):
    line = {"formation": {"type": "in_line", "spacing_m": 30}}
    assert len(load_scenario(small, line | {"satellites.s1.destination": "d2"}).slots()) == 2
    assert "'d3'" in refusal(small, line | {"satellites.s1.destination": "d3"}).cause


def test_a_ring_off_the_track_is_refused(small, refusal):
    ring = {"type": "general_circular", "radius_m": 50, "centre_m": [5, 0, 0]}
    assert refusal(small, {"formation": ring}).key == "formation.centre_m"
