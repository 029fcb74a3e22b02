"""Runs that share a dispatch, and what their times mean."""

import time

import polars as pl

from clearing import engine
from cluster.pools.submitted import SubmittedJob
from cluster.pools.task import Started
from cluster.sweep.identity import keyed
from cluster.sweep.jobs import Packer, together
from results.sweep.contention import contention_warning
from scenarios.spec.plan import plan
from scenarios.spec.scenario import load_scenario
from tests.cluster.support import TIMING

DESIGNS = ["uplift", "conventional", "ip", "convex-hull", "make-whole"]


def test_designs_that_share_a_dispatch_solve_it_once_and_each_is_charged_for_it(study, monkeypatch):
    solved, read_book = [], engine.read_book

    def slowly(*arguments, **options):
        solved.append(time.sleep(0.2))
        return read_book(*arguments, **options)

    monkeypatch.setattr(engine, "read_book", slowly)
    study.write(1, settings={"incomes": "costs"}, vary={"design": DESIGNS})

    runs = study.sweep().runs

    assert len(solved) == 1
    assert (runs["shared_seconds"] >= 0.2).to_list() == [False, True, True, True, True]
    assert (runs["seconds"] >= 0.2).all()
    assert (runs["wall_seconds"] >= runs["seconds"]).all()
    study.write(1, settings={"incomes": "costs", "beside": "conventional"}, vary={"design": DESIGNS[-1:]})
    assert study.sweep(out=study.folder / "alone").runs.drop(TIMING).equals(runs[-1].drop(TIMING))


def test_a_sweep_puts_each_design_beside_the_one_it_is_compared_with(study):
    def besides(**vary):
        study.write(1, vary=vary)
        return [(run.settings.beside, run.settings.exact) for run in plan(load_scenario(study.file))]

    assert besides(design=["ip", "conventional", "uplift"], exact=[True]) == [
        ("conventional", True),
        ("uplift", True),
        ("conventional", True),
    ]
    assert besides(design=["ip", "uplift"]) == [(None, False)] * 2


def test_a_lost_worker_costs_only_the_run_that_it_was_at(study):
    study.write(1, vary={"uplift_config": [1, 2, 3]})
    (group,) = together(map(keyed, plan(load_scenario(study.file))))
    job, _ = Packer(False, None).job(group)
    loading, clearing = SubmittedJob(job), SubmittedJob(job)
    loading.hear(Started("loading"))
    clearing.hear(Started("clearing"))

    assert [len(clearing.lost("crash", "died")) for _ in range(3)] == [0, 0, 1]
    assert (len(clearing.job.runs), clearing.job.attempt) == (2, 1)
    assert len(loading.cancelled(1.0)) == 3


def test_wall_time_far_above_cpu_time_is_warned_of():
    def warning(wall, cpu):
        runs = {"session": ["a", "b"], "status": ["optimal"] * 2, "wall_seconds": wall, "cpu_seconds": cpu}
        return contention_warning(pl.LazyFrame(runs))

    assert warning([0.3, 102.0], [0.1, 100.0]) is None
    assert warning([1.0, 43.0], [1.0, 1.0]).startswith(
        "1 run(s) took much longer than their CPU time, such as b: 43.0 s for 1.0 s of CPU."
    )
