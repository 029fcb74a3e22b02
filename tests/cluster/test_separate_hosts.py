"""Sweeps on two hosts, on a cluster that scales up from nothing, and beside a user's own Ray."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest

from clearrun import open_sweep, write_session
from tests.cluster import days, hosts
from tests.cluster.support import Study

pytestmark = pytest.mark.skipif(not hosts.allowed(), reason="needs unshare, ip and network namespaces")

# The head gives up a silent node after three checks of two seconds. Ray's defaults take a minute.
HEALTH = {
    "RAY_health_check_timeout_ms": "2000",
    "RAY_health_check_period_ms": "200",
    "RAY_health_check_failure_threshold": "3",
}

RULE = """
import os, socket, time
from pathlib import Path

def rule(session, result):
    folder, host = Path({folder!r}), socket.gethostname()
    (folder / f"{{host}}-sees").write_text(f"{{(folder / 'study' / 'days').exists()}} {{os.nice(0)}}")
    if host == "second" and (folder / "one-done").exists():
        (folder / "waiting").write_text(session.source)
        time.sleep(3600)
    elif host == "second":
        (folder / "one-done").touch()
    else:
        while not (folder / "cut").exists():
            time.sleep(0.1)
    return result.prices.select("zone", "period", "price"), []
"""


def two_host_study(folder):
    for seed in range(4):
        day = write_session(days.session(seed).replace(source=str(seed)), folder / "study/days" / f"d{seed}")
        (day / "padding.md").write_text("x" * 2**18)  # so that it goes through the object store
    (folder / "study" / "rule.py").write_text(RULE.format(folder=str(folder)))
    scenario = {"sessions": {"folders": "days"}, "vary": {"design": ["uplift", "rule.py:rule"]}}
    (folder / "study" / "study.yaml").write_text(json.dumps(scenario))


def test_a_host_without_the_files_takes_runs_and_when_it_falls_silent_they_start_again(tmp_path):
    two_host_study(tmp_path)

    answer = hosts.isolated(hosts.two_hosts, tmp_path, **HEALTH)

    assert answer["code"] == 0, (tmp_path / "sweep.log").read_text()
    runs = open_sweep(tmp_path / "study" / "out").runs.with_columns(pl.col("node").str.extract(r"(\w+)/"))
    assert runs["good"].to_list() == [True] * 8
    assert (tmp_path / "second-sees").read_text() == "False 0"
    assert set(runs["node"]) == {"first", "second"}
    stranded = runs.filter(session=f"d{(tmp_path / 'waiting').read_text()}", design="rule.py:rule")
    assert stranded.select("node", "attempts").row(0) == ("first", 2)


@pytest.mark.slow
def test_a_cluster_without_workers_is_asked_for_some(tmp_path):
    study = Study(tmp_path / "study", "1..3")

    answer = hosts.isolated(hosts.from_nothing, tmp_path)

    log = (tmp_path / "sweep.log").read_text()
    assert answer["code"] == 0, log
    assert "Cores for this sweep: 0. Asking for some" in log
    assert open_sweep(study.out).runs["good"].to_list() == [True] * 3


@pytest.mark.slow
def test_a_program_keeps_its_hooks_and_its_ray_and_its_functions_reach_the_workers(tmp_path):
    for name in ("program.py", "days.py"):
        shutil.copy(Path(__file__).with_name(name), tmp_path)

    assert hosts.isolated(hosts.program, tmp_path) == {"code": 0}, (tmp_path / "failure").read_text()
