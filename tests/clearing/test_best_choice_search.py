"""A search for a best choice keeps to the time limit, and running out never fails a right result."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import clearrun
from clearing.audit.designs import optimum
from clearing.audit.ledger import Ledger
from clearing.lp import separable
from clearing.tuning import TUNING
from tests.books import buy, sell


def tangled():
    """At 50, half of each rival and of its child would earn 1,900. A whole choice earns 1,000."""
    blocks = [
        sell("a", 10, 50, exclusive_group="g"),
        sell("b", 10, 50, exclusive_group="g"),
        sell("a1", 20, 0, parent="a", exclusive_group="h"),
        sell("a2", 20, 0, parent="a", exclusive_group="h"),
        sell("b1", 18, 0, parent="b", exclusive_group="k"),
        sell("b2", 18, 0, parent="b", exclusive_group="k"),
    ]
    return clearrun.make_session(orders=[buy("d", 5, 90), sell("s", 10, 50)], blocks=blocks)


def burning():
    """Both ways at once, the line would burn energy for pay."""
    orders = [
        sell("w", 500, -50),
        buy("d", 20, 90),
        sell("v", 500, -40, zone="B"),
        buy("e", 200, 90, zone="B"),
    ]
    line = {"id": "l", "from_zone": "A", "to_zone": "B", "capacity_forward": 100, "capacity_backward": 100}
    return clearrun.make_session(orders=orders, lines=[line | {"loss": 0.1}])


def stating(result, lost_opportunity):
    return replace(result, summary=replace(result.summary, lost_opportunity=lost_opportunity))


@pytest.mark.parametrize("make", [tangled, burning])
def test_an_audit_with_no_time_passes_a_right_result_and_still_holds_it_to_a_bound(make, monkeypatch):
    day = make()
    result = clearrun.clear(day)
    assert result.good
    assert not result.summary.choices_cut_short
    assert clearrun.audit(day, stating(result, result.summary.lost_opportunity + 0.1))

    monkeypatch.setattr(Ledger, "search_until", lambda _: 0.0)

    assert clearrun.audit(day, result) == []
    assert clearrun.audit(day, stating(result, 1e5))


@pytest.mark.parametrize("options", [{}, {"design": "ip", "compensate": "opportunity"}])
def test_a_score_that_time_cut_short_says_so_and_passes_its_audit(options, monkeypatch):
    full = clearrun.clear(tangled(), **options).summary
    monkeypatch.setitem(vars(TUNING), "least_choice_seconds", 0)

    short = clearrun.clear(tangled(), time_limit=1e-6, **options).summary

    assert (full.lost_opportunity, short.lost_opportunity) == pytest.approx((1000, 0))
    assert (short.status, short.audit, short.choices_cut_short) == ("time_limit", "passed", True)
    assert separable.CUT_SHORT in short.warnings


def test_what_leaks_past_a_nearly_closed_binary_is_doubt_and_no_gain(monkeypatch):
    solve, leak = optimum._solve, optimum.Found(np.array([0.1, 1e-7]), 0.1)
    monkeypatch.setattr(optimum, "_solve", lambda *given: leak if len(given) > 4 else solve(*given))
    gain, rows = np.array([1.0, 0]), sp.csr_array([[1, -1e6]])

    x, gap = optimum.search(
        gain, (0.0, np.array([1e6, 1])), rows, np.zeros(1), np.array([False, True]), np.inf
    )

    assert (*x, gap) == (0, 0, 0.1)
