"""Sweeps of a program's own sessions and functions."""

import sys
from types import SimpleNamespace

import polars as pl
import pytest

import clearrun
from tests.cluster import days


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def dearer_by(euros):
    return lambda session: session.replace(orders=session.orders.with_columns(pl.col("price") + euros))


def at_mcp(session, result):
    return result.prices.select("zone", "period", "price"), []


@pytest.mark.parametrize(
    ("given", "names"),
    [
        (lambda a, b: a, ["session-1"]),
        (lambda a, b: [a, b], ["session-1", "session-2"]),
        (lambda a, b: {"sessions": {"wet": a, "dry": b}}, ["wet", "dry"]),
    ],
)
def test_sessions_are_swept_as_they_are_cleared_and_stay_in_the_folder(given, names):
    a, b = days.session(1), days.session(2)

    runs = clearrun.sweep(given(a, b), out="out", workers=0).runs

    assert runs["session"].to_list() == names
    assert runs["input_hash"][0] == clearrun.clear(a).summary.input_hash
    assert clearrun.sweep(given(a, b), out="out", workers=0).runs.equals(runs)  # timings too: none is redone
    assert clearrun.sweep("out/scenario.yaml", out="out", workers=0).runs.equals(runs)


@pytest.mark.parametrize("name", ["../up", "a/b", "", ".", "x*"])
def test_a_sessions_name_cannot_leave_its_folder(name):
    with pytest.raises(clearrun.InputError, match="a session cannot be called"):
        clearrun.sweep({name: days.session(1)}, workers=0)


def test_functions_are_generators_designs_and_cases_and_only_an_edited_one_is_redone():
    def study(euros):
        return {
            "sessions": {"generate": {"preset": days.session}},
            "vary": {"design": ["uplift", at_mcp]},
            "cases": {"one": dearer_by(1), "more": [dearer_by(euros), {"scale": {}, "by": 1}]},
        }

    first = clearrun.sweep(study(2), out="out", workers=0)
    runs, prices = first.runs, first.table("prices").filter(zone="B", period=1, design="uplift")["mcp"]
    edited = clearrun.sweep(study(3), out="out", workers=0).runs

    assert runs["design"].to_list() == ["uplift", "python:at_mcp"] * 3
    assert prices.to_list() == [70, 71, 72]
    assert (edited["key"] == runs["key"]).to_list() == [True] * 4 + [False] * 2
    assert clearrun.compare("out", clearrun.sweep("out/scenario.yaml", out="again", workers=0)).same


def test_a_function_that_fails_fails_alone_and_is_named():
    def broken(session, result):
        return 1 / 0

    runs = clearrun.sweep(
        {"sessions": days.session(1), "vary": {"design": [broken, "uplift"]}}, workers=0
    ).runs

    assert runs["good"].to_list() == [False, True]
    assert runs["error"][0].startswith("python:broken, line ")


def test_a_notebook_shows_progress_in_one_output(monkeypatch):
    shown = []

    def display(bundle, **options):
        shown.append(bundle)
        return SimpleNamespace(update=lambda bundle, **_: shown.__setitem__(0, bundle))

    kernel = SimpleNamespace(kernel=object())
    ipython = SimpleNamespace(get_ipython=lambda: kernel, display=SimpleNamespace(display=display))
    monkeypatch.setitem(sys.modules, "IPython", ipython)

    clearrun.sweep([days.session(1), days.session(2)], workers=0)

    assert len(shown) == 1
    assert '<progress value="2" max="2"></progress> 2/2 runs, 0 failed' in shown[0]["text/html"]
