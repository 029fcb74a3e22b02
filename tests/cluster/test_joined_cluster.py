"""Sweeps that join a real Ray cluster of several nodes, on loopback."""

import signal
import socket

import pytest

from results.sweep.folder import open_sweep
from tests.cluster.nodes import Nodes
from tests.cluster.support import is_alive, wait_for


@pytest.fixture(scope="module")
def nodes():
    nodes = Nodes()
    yield nodes
    nodes.close()


@pytest.fixture
def join(nodes, start):
    def join(study, *options, **environment):
        return start(study, "--address", nodes.address, *options, environment=nodes.environment | environment)

    return join


def by_session(study):
    return {row["session"]: row for row in open_sweep(study.out).runs.to_dicts()}


def test_killing_a_worker_a_node_and_the_driver_changes_no_table(study, nodes, join):
    nodes.resize(2)
    study.write("1..8", cases={"cold": [{"scale": {"side": "buy"}, "by": 1.1}]})
    study.set("hold-2", "hold-4", "hold-7")
    driver = join(study)

    driver.worker_of(2).kill()
    study.unset("hold-2")

    worker = driver.worker_of(4)
    nodes.kill(next(raylet for raylet in nodes.raylets if raylet in worker.parents()))
    wait_for(lambda: not is_alive(worker), "the lost node's worker to end")
    study.unset("hold-4")

    driver.worker_of(7)
    driver.wait_for(lambda: len(study.stored()) >= 4, "four stored runs")
    driver.process.kill()
    driver.process.wait()
    study.unset("hold-7")
    stored = {path: path.read_bytes() for path in study.stored()}

    nodes.add()
    again = join(study)
    assert again.finish() == 0, again.output
    assert f"16 runs: {len(stored)} stored already" in again.output
    assert stored == {path: path.read_bytes() for path in stored}
    assert {threads for *_, threads in study.calls()} == {1}
    assert open_sweep(study.out).runs["node"].n_unique() >= 2
    study.assert_equals_unbroken()


def test_runs_that_crash_or_overshoot_fail_alone_and_the_queue_is_not_timed(study, nodes, join):
    nodes.resize(1)
    study.write("1..3", settings={"time_limit": 4})
    study.set("hold-1", "die-3")
    driver = join(study, "--grace", "4")
    overshooting = driver.worker_of(1)

    assert driver.finish() == 1
    wait_for(lambda: not is_alive(overshooting), "the cancelled worker to end")
    runs = by_session(study)
    assert (runs["seed-1"]["failure"], runs["seed-1"]["attempts"]) == ("overtime", 1)
    assert runs["seed-2"]["good"]  # though it waited for the only core for as long as is allowed
    assert (runs["seed-3"]["failure"], runs["seed-3"]["attempts"]) == ("crash", 3)
    assert study.seeds_called() == [1, 2, 3, 3, 3]


def test_ctrl_c_frees_the_cluster(study, nodes, join):
    nodes.resize(1)
    study.set("hold-2")
    driver = join(study)
    worker = driver.worker_of(2)

    driver.process.send_signal(signal.SIGINT)

    assert driver.finish() == 130
    wait_for(lambda: not is_alive(worker), "the worker to end")


@pytest.mark.slow
def test_a_node_with_other_versions_gets_no_runs(study, nodes, join, tmp_path):
    other = tmp_path / "site" / "highspy-0.1.dist-info"
    other.mkdir(parents=True)
    (other / "METADATA").write_text("Metadata-Version: 2.1\nName: highspy\nVersion: 0.1\n")
    path = ":".join(filter(None, [str(other.parent), nodes.environment.get("PYTHONPATH")]))
    nodes.resize(1)
    study.set("hold-1")
    driver = join(study)
    driver.worker_of(1)

    odd = nodes.add(PYTHONPATH=path)
    try:
        driver.wait_for(lambda: "gets no runs: its highspy is 0.1" in driver.output, "the node is shunned")
        study.unset("hold-1")
        assert driver.finish() == 0, driver.output
        assert open_sweep(study.out).runs["node"].n_unique() == 1

        study.write("5..6")
        study.seeds_called()
        refused = join(study)
        assert refused.finish() == 1
        assert "cannot take runs: its highspy is 0.1" in refused.output
        assert study.seeds_called() == []
    finally:
        nodes.kill(odd)


def test_losing_the_last_node_is_an_error_and_keeps_what_is_done(study, nodes, join):
    nodes.resize(1)
    study.set("hold-3")
    driver = join(study, "--wait", "1", "--workers", "1")
    driver.worker_of(3)

    nodes.resize(0)

    assert driver.finish() == 1
    assert "No worker is left" in driver.output
    assert list(by_session(study)) == ["seed-1", "seed-2"]


def test_a_wrong_token_is_a_clear_error(study, join):
    driver = join(study, RAY_AUTH_TOKEN="0" * 32)

    assert driver.finish() == 1
    assert "Cannot join Ray" in driver.output


def test_an_address_where_no_ray_listens_is_a_clear_error(study, start):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        driver = start(study, "--address", f"127.0.0.1:{reserved.getsockname()[1]}")

        assert driver.finish() == 1
    assert "Cannot join Ray at 127.0.0.1" in driver.output
