from swarm_gnc.study.batch import Batch


def test_a_task_that_kills_every_worker_is_given_up_alone(tmp_path, monkeypatch):
    (tmp_path / "fragile.py").write_text("import os\ndef double(x): return 2 * x or os._exit(1)")
    monkeypatch.syspath_prepend(tmp_path)
    from fragile import double

    assert dict(Batch(workers=2).map(double, enumerate([5, 0, 7]))) == {0: 10, 1: None, 2: 14}
