"""A satellite that must slew flies the same over ROS, and is told where to point in time."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from swarm_gnc import load_run, simulate

pytestmark = pytest.mark.ros


def test_every_burn_but_the_first_is_announced_with_its_attitude(crossing, make_graph):
    from mcap.reader import make_reader
    from mcap_ros2.decoder import DecoderFactory

    scenario = crossing(vehicle={"thrusters": "steerable", "max_slew_deg_s": 2})
    graph = make_graph(scenario).start()
    expected = simulate(scenario)
    graph.wait_until(graph.over)

    run = load_run(graph.out)
    np.testing.assert_allclose(run.states, expected.states, rtol=0, atol=1e-6)
    with (graph.out / "run.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        heard = [m.decoded_message for m in reader.iter_decoded_messages("/a/next_burn_attitude")]
    newest = {each.header.stamp.sec: each.quaternion for each in heard}
    _, *later = np.flatnonzero(run.accelerations[:, 0].any(axis=1))
    assert later
    for step in later:
        q, thrust = newest[30 * step], run.accelerations[step, 0]
        along = Rotation.from_quat([q.x, q.y, q.z, q.w]).apply([1, 0, 0])
        assert along == pytest.approx(thrust / np.linalg.norm(thrust), abs=1e-6)
