from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from swarm_gnc.link import Link, LinkQuality


def deliveries(quality, steps, distance_m=0.0):
    """Return (sent, arrived) steps, in the order of arrival."""
    link = Link(quality, 60, np.random.default_rng(0))
    return [
        (sent, k) for k in range(steps) for sent in link.receive(k, [k], np.array([distance_m]))
    ]


def test_loss_and_delay_have_their_statistics_and_reorder_packets():
    heard = deliveries(LinkQuality(loss=0.3, max_delay_steps=2), 6000)
    delays = Counter(arrived - sent for sent, arrived in heard)
    assert delays == pytest.approx({0: 1400, 1: 1400, 2: 1400}, rel=0.08)
    assert any(later < earlier for (earlier, _), (later, _) in pairwise(heard))


def test_step_zero_always_arrives():
    assert deliveries(LinkQuality(loss=1, max_delay_steps=5, outages_s=((0, 1e3),)), 9) == [(0, 0)]


def test_nothing_sent_in_an_outage_arrives():
    assert [sent for sent, _ in deliveries(LinkQuality(outages_s=((120, 240),)), 5)] == [0, 1, 4]


def test_nothing_arrives_from_out_of_range():
    assert len(deliveries(LinkQuality(range_m=100), 3, distance_m=100)) == 3
    assert not deliveries(LinkQuality(range_m=100), 3, distance_m=101)
