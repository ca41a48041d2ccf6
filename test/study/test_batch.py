from operator import methodcaller

from swarm_gnc.cores import cores, on_one_core
from swarm_gnc.study.batch import Batch


def test_a_task_that_kills_every_worker_is_given_up_alone(tmp_path, monkeypatch):
    (tmp_path / "fragile.py").write_text("import os\ndef double(x): return 2 * x or os._exit(1)")
    monkeypatch.syspath_prepend(tmp_path)
    from fragile import double

    assert dict(Batch(workers=2).map(double, enumerate([5, 0, 7]))) == {0: 10, 1: None, 2: 14}


def test_a_worker_keeps_to_one_core(monkeypatch):
    monkeypatch.setenv("SWARM_GNC_CORES", "2")
    assert dict(Batch().map(methodcaller("__call__"), [(0, cores)])) == {0: 1}
    assert (on_one_core(methodcaller("__call__"), cores), cores()) == (1, 2)
