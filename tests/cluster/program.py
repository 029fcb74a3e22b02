"""A user's program that sweeps on a private Ray, and then on its own. `test_separate_hosts` runs it."""

import faulthandler
import logging
import os
import signal
import sys
import traceback
from contextlib import chdir
from pathlib import Path

import days  # a module beside the program, which no worker can import
import polars as pl

import clearrun

COLD = 1.5


def day(seed):
    assert os.nice(0) == NICENESS
    return days.session(seed)


def cold(session):
    demand = pl.when(pl.col("side") == "buy").then(pl.col("quantity") * COLD).otherwise("quantity")
    return session.replace(orders=session.orders.with_columns(quantity=demand))


def as_cleared(session, result):
    return result.prices.select("zone", "period", "price"), []


def state():
    loggers = [logging.getLogger(name) for name in (None, "mine")]
    return {
        "hooks": (sys.excepthook, sys.stdout, sys.stderr, faulthandler.is_enabled()),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)],
        "logging": [logging.getLogRecordFactory(), *((each.level, *each.handlers) for each in loggers)],
        "folder": Path.cwd(),
        **os.environ,
    }


def sweep_leaves_all_as_it_was(out):
    before = state()
    scenario = {
        "sessions": {"generate": {"preset": day}},
        "vary": {"design": ["uplift", as_cleared]},
        "cases": {"cold": cold},
    }
    runs = clearrun.sweep(scenario, out=out, workers=1).runs
    after = state()
    changed = [name for name in before | after if before.get(name) != after.get(name)]
    assert not changed, changed
    assert runs["good"].all(), runs["error"].to_list()
    assert runs["volume"][2] > runs["volume"][0]
    return runs["node"][0]


sys.excepthook = lambda *error: Path("failure").write_text("".join(traceback.format_exception(*error)))
signal.signal(signal.SIGTERM, lambda *_: None)
logging.basicConfig(level=logging.WARNING)
NICENESS = os.nice(0)
token = os.environ.pop("RAY_AUTH_TOKEN")
sweep_leaves_all_as_it_was("private")

import ray  # noqa: E402

os.environ["RAY_AUTH_TOKEN"] = token
with chdir("private"):
    ray.init(address="local", include_dashboard=False, num_cpus=1, num_gpus=0, object_store_memory=80 * 2**20)
theirs, level = ray.put("theirs"), logging.getLogger("ray").level
assert ray.nodes()[0]["NodeID"].endswith(sweep_leaves_all_as_it_was("shared").partition("/")[2])
assert (ray.get(theirs), logging.getLogger("ray").level) == ("theirs", level)
ray.shutdown()
