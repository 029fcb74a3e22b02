"""Sweeps that start a Ray of their own."""

import ipaddress
import os
import signal
import socket
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from cluster.pools.ray_start import local_ray
from results.sweep.folder import open_sweep
from tests.cluster.support import loopback_environment


def addresses(processes):
    """Both ends of every network socket of these processes."""
    found = set()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            ends = [end for link in process.net_connections() for end in (link.laddr, link.raddr) if end]
            found |= {ipaddress.ip_address(end.ip.removeprefix("::ffff:")) for end in ends}
    return found


def test_a_sweep_stays_private_in_any_folder_and_survives_a_killed_worker(study, start, tmp_path):
    for name in (
        "runner.py",
        "cluster.py",
        "clearing.py",
        "scenarios.py",
        "results/__init__.py",
        "polars.py",
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("raise SystemExit('the wrong module')\n")
    long_path = tmp_path / ("t" * 120)
    long_path.mkdir()
    study.set("hold-2")
    with socket.socket() as other_cluster:
        other_cluster.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{other_cluster.getsockname()[1]}"
        environment = loopback_environment(TMPDIR=str(long_path), RAY_ADDRESS=address)
        driver = start(study, "--workers", "2", environment=environment)
        worker = driver.worker_of(2)

    used = addresses(driver.family)
    assert used
    assert all(address.is_loopback for address in used)
    private = Path(next(p for p in driver.family if p.name() == "gcs_server").environ()["HOME"])
    assert (private / "ray_bootstrap_config.yaml").read_text().strip() == "{}"
    worker.kill()
    driver.worker_of(2, call=2)
    study.unset("hold-2")

    assert driver.finish() == 0, driver.output
    driver.assert_nothing_left()
    assert not private.exists()
    assert "raylet" not in driver.output
    assert (study.out / "report.html").is_file()
    assert {threads for *_, threads in study.calls()} == {1}
    assert open_sweep(study.out).runs["attempts"].to_list() == [1, 2, 1, 1]
    study.assert_equals_unbroken()


@pytest.mark.parametrize(
    ("workers", "number"), [("1", signal.SIGTERM), ("0", signal.SIGINT)], ids=["ray-term", "in-process-int"]
)
def test_a_signal_ends_the_sweep_with_its_tables_and_no_process(study, start, workers, number):
    study.set("hold-3")
    driver = start(study, "--workers", workers)
    driver.worker_of(3)
    driver.wait_for(lambda: len(study.stored()) == 2, "two stored runs")

    os.killpg(driver.process.pid, number)

    assert driver.finish() == 130
    driver.assert_nothing_left()
    assert "2 of 4 runs are stored in out. Run the same command again" in driver.output
    assert open_sweep(study.out).runs["session"].to_list() == ["seed-1", "seed-2"]
    study.unset("hold-3")
    study.seeds_called()
    assert study.sweep().manifest.finished
    assert study.seeds_called() == [3, 4]


@pytest.mark.parametrize("name", ["raylet", "gcs_server"])
@pytest.mark.slow
def test_the_death_of_the_local_ray_is_an_error_and_no_hang(study, start, name):
    study.set("hold-2")
    driver = start(study, "--workers", "1")
    driver.worker_of(2)
    driver.wait_for(study.stored, "a stored run")

    next(process for process in driver.family if process.name() == name).kill()

    assert driver.finish() == 1
    driver.assert_nothing_left()
    assert "No worker is left" in driver.output
    assert open_sweep(study.out).runs["session"].to_list() == ["seed-1"]


def test_rays_switches_are_set_for_its_start_whatever_the_environment(monkeypatch):
    """The other tests set them from outside too. Here the start itself is a stand-in."""
    import ray
    from ray._private import ray_constants

    seen = {}

    def init(**options):
        home = Path(os.environ["HOME"])
        seen.update(os.environ, **options, outward=ray_constants.ENABLE_RAY_CLUSTER)
        seen.update(
            here=list(Path.cwd().iterdir()), bootstrap=(home / "ray_bootstrap_config.yaml").read_text()
        )

    usual = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1", "RAY_USAGE_STATS_ENABLED": "1", "RAY_ADDRESS": "auto"}
    for name, value in {**usual, "RAY_AUTH_TOKEN": "0" * 32}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(ray, "init", init)
    monkeypatch.setattr(ray_constants, "ENABLE_RAY_CLUSTER", True)
    before = dict(os.environ)

    with local_ray(workers=3, memory=2**32, store=2**28):
        pass

    expected = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "off",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_ADDRESS": None,
        "address": "local",
        "include_dashboard": False,
        "num_cpus": 3,
        "outward": False,
        "here": [],
        "bootstrap": "{}\n",
    }
    assert {name: seen.get(name) for name in expected} == expected
    assert dict(os.environ) == before
