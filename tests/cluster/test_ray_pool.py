"""What the pool asks of Ray, which is a stand-in here."""

from unittest.mock import MagicMock

import pytest
from ray.exceptions import GetTimeoutError, OutOfMemoryError

from clearrun import write_session
from cluster.pools import ray_pool
from cluster.sweep.identity import keyed
from cluster.sweep.jobs import Packer, together
from scenarios.spec.plan import plan
from scenarios.spec.scenario import load_scenario
from tests.cluster import days


@pytest.fixture
def ray(monkeypatch):
    ray = MagicMock()
    ray.task = ray.remote.return_value.return_value
    ray.task.options.return_value = ray.task
    ray.task.remote.side_effect = lambda *_: iter(["an event"])
    ray.wait.side_effect = lambda streams, **_: (streams[:1], streams[1:])
    monkeypatch.setattr(ray_pool, "_ray", ray)
    nodes = MagicMock(cores=4, unfit=set(), **{"watch.return_value": set()})
    monkeypatch.setattr(ray_pool, "Nodes", lambda *_: nodes)
    return ray


@pytest.fixture
def pool(ray, tmp_path):
    """With the jobs of two days submitted, each in three cases."""
    for seed in (1, 2):
        (write_session(days.session(seed), tmp_path / f"day-{seed}") / "notes.md").write_text("x" * 2**17)
    cases = {"cold": {"scale": {"side": "buy"}, "by": [1.1, 1.2]}}
    runs = plan(load_scenario({"sessions": {"folders": str(tmp_path)}, "cases": cases}))
    pool = ray_pool.RayPool(family=object(), most=None, worker_bytes=1, patience=0, tell=print)
    packer = Packer(False, None)
    for group in together(map(keyed, runs)):
        pool.submit(packer.job(group)[0])
    return pool


def test_a_days_input_is_stored_once_and_its_jobs_only_refer_to_it(ray, pool):
    assert (pool.busy, ray.put.call_count) == (6, 2)
    assert max(len(call.args[1]) for call in ray.task.remote.call_args_list) < 2**14


def test_a_task_whose_answer_does_not_arrive_is_cancelled_before_it_is_sent_again(ray, pool):
    ray.get.side_effect = GetTimeoutError()
    ray.cancel.side_effect = lambda *_, **__: sent.append(ray.task.remote.call_count)
    sent = []

    pool.poll()

    assert (sent, ray.task.remote.call_count, pool.busy) == ([6], 7, 6)


def test_a_job_that_ran_out_of_memory_gets_the_machine_and_no_new_job_passes_it(ray, pool):
    ray.get.side_effect = OutOfMemoryError("killed")
    assert pool.room == 2

    pool.poll()

    assert ray.task.options.call_args.kwargs == {"num_cpus": 4}
    assert pool.room == 0


@pytest.mark.parametrize(("on_node", "asked"), [(8000, 2000), (1500, 1500)])
def test_a_run_on_a_cluster_reserves_its_memory_as_far_as_every_node_has_it(ray, on_node, asked):
    ray_pool.Nodes().least_memory = on_node
    pool = ray_pool.RayPool(family=None, most=None, worker_bytes=2000, patience=0, tell=print)
    (run,) = plan(load_scenario({"sessions": {"generate": {"preset": "artificial"}}}))

    pool.submit(Packer(False, None).job([keyed(run)])[0])

    assert ray.task.options.call_args.kwargs == {"memory": asked}
