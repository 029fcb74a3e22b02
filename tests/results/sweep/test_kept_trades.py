"""What a sweep keeps of spans and stores."""

import pytest

import clearrun
from results.sweep.run_tables import kept
from tests.clearing.search.test_spans_loops_ranks_and_stores import losing_loop, store
from tests.sessions import buy, session


def test_every_mwh_and_every_euro_of_uplift_is_counted():
    day = session(
        losing_loop(), store(5, 5, 5, participant="battery"), buy(4, 90, span=2, participant="town")
    )
    result = clearrun.clear(day)

    figures, tables = kept(day, result, keep_orders=False)

    uplifts, participants = tables["uplifts"], tables["participants"]
    assert uplifts["energy"].sum() == pytest.approx(2 * result.summary.volume)
    assert uplifts["contributed"].sum() == pytest.approx(result.summary.side_payments)
    assert participants.select("participant", "bought", "sold").rows() == [("battery", 5, 5), ("town", 8, 0)]
    assert figures["demand"] == 100 + 50 + 8
