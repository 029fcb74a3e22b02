"""clearrun inside a user's program, beside that program's own solver, threads and processes."""

import multiprocessing
import subprocess
import sys

import highspy
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import clearrun
from clearing import engine
from tests.sessions import buy, sell, session


def day():
    return session(buy(100, 80), sell(200, 30))


def own_model_status():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.minimize(highs.addVariable(lb=1, ub=5))
    return highs.modelStatusToString(highs.getModelStatus())


def test_a_users_highs_may_have_other_threads_before_and_after():
    clearrun.clear(day())
    try:
        seen = [own_model_status(), clearrun.clear(day()).summary.welfare, own_model_status()]
    finally:
        highspy.Highs.resetGlobalScheduler(True)

    assert seen == ["Optimal", 5000, "Optimal"]


def test_blas_has_one_thread_while_clearing_and_the_users_number_afterwards(monkeypatch):
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    during, verify = [], engine.verify
    monkeypatch.setattr(engine, "verify", lambda *given: during.append(threads()) or verify(*given))
    with threadpool_limits(2, "blas"):
        clearrun.clear(day())
        assert (min(during[0]), threads()) == (1, {2})


FORKING = """
import multiprocessing, sys
import clearrun

def welfare(folder):
    return clearrun.clear(folder).summary.welfare

def forked():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.map_async(welfare, ["day"]).get(timeout=120)

print(forked(), welfare("day"))
try:
    forked()
except RuntimeError as error:
    print(error)
"""


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
def test_a_fork_works_before_the_first_use_and_names_the_cure_after_it(tmp_path):
    clearrun.write_session(day(), tmp_path / "day")

    done = subprocess.run([sys.executable, "-c", FORKING], cwd=tmp_path, capture_output=True, text=True)

    assert done.stdout.startswith("[5000.0] 5000.0\n"), done.stderr
    assert 'get_context("spawn")' in done.stdout
