import numpy as np
import pytest

from swarm_gnc.dynamics.models.model import Model
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.safety.path_index import PathIndex
from swarm_gnc.safety.traffic import RightOfWay, Track, Traffic

MODEL = Model(Orbit(6678137.0), 60)


def traffic_of(step, paths, rights):
    return Traffic(MODEL, 60 * step, list(map(Track, rights, paths[:, step : step + 13])), 10)


def test_the_index_finds_what_looking_at_everyone_finds_while_plans_change(monkeypatch):
    monkeypatch.setattr("swarm_gnc.safety.traffic._SCANNED", 0)
    random, index, broken = np.random.default_rng(0), PathIndex(60, 10), 0
    scales = np.repeat([40, 0.1], 3)
    paths = np.array([MODEL.coast(0, start, 40) for start in random.normal(0, scales, (40, 6))])
    for step in range(10):
        # Some drift within the skin, some leave it; and the margins outgrow the search.
        for i, share in zip(random.choice(40, 4), (0.002, 0.01, 0.2, 1), strict=True):
            paths[i, step:] += MODEL.coast(0, random.normal(0, share * scales), 40 - step)
        rights = [RightOfWay(i, i, margin_m=0.3 * (step // 4)) for i in range(40)]
        indexed, plain = traffic_of(step, paths, rights), traffic_of(step, paths, rights)
        indexed.use(index, lambda step=step: paths[:, step : step + 20].copy())
        new = plain.states.copy()
        new[:, 3:, 0] += random.choice([0, 0.5, 8], (40, 1))
        suspects = indexed.may_conflict(rights, new, 2)
        assert suspects.tolist() == plain.may_conflict(rights, new, 2).tolist()
        for i in range(step % 2, 40, 2):
            query = rights[i], 60 * step, new[i], 2, 0
            found, expected = indexed.cuts(*query), plain.cuts(*query)
            assert found.bounds.tolist() == expected.bounds.tolist()
            assert suspects[i] or not expected.broken.any()
            broken += expected.broken.any()
        assert not suspects.all()
    assert broken > 10


@pytest.mark.parametrize(
    ("theirs", "urgent_steps", "gives_way"),
    [
        (RightOfWay(1, rank=0), 0, True),
        (RightOfWay(1, rank=9), 0, False),
        (RightOfWay(1, rank=9, insists=True), 0, True),
        (RightOfWay(1, rank=9, on_station_s=0), 0, True),
        (RightOfWay(1, rank=9), 30, True),
    ],
)
def test_who_gives_way(theirs, urgent_steps, gives_way):
    traffic = Traffic(MODEL, 0, [Track(theirs, np.zeros((31, 6)))], 10)
    swinging = MODEL.coast(0, np.eye(6)[2] * 100, 30)
    assert (
        traffic.cuts(RightOfWay(0, rank=5), 0, swinging, urgent_steps, 0).broken.any() == gives_way
    )
