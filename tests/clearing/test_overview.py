"""What sessions, results and sweeps show in a console and in a notebook; and changing a session."""

import polars as pl
import pytest

import clearrun
from tests.books import block_at_a_loss, buy, sell
from tests.paths import ROOT


def test_a_result_shows_its_shortfall_and_paradoxes_in_a_few_lines(without):
    without("proof")
    text = repr(clearrun.clear(block_at_a_loss(), design="conventional"))
    assert "could add 1,400.00 € at most" in text and "0 accepted at a loss, 1 rejected in the money" in text
    assert len(text.splitlines()) < 12


def test_a_result_with_no_tables_shows_why():
    exchanges = [{"zone": "A", "period": 1, "export": 500}]
    result = clearrun.clear(block_at_a_loss(exchanges=exchanges))
    assert "infeasible" in repr(result) and result.summary.error in repr(result)


def test_a_sessions_names_stay_text_and_few():
    zones = ["<script>", *(f"Z{n}" for n in range(30))]
    session = clearrun.make_session(orders=[sell(zone, 1, 1, zone) for zone in zones], synthetic=True)
    assert "and 23 more" in repr(session) and repr(session).startswith("Synthetic session")
    assert "&lt;script&gt;" in session._repr_html_() and "<script>" not in session._repr_html_()


def test_a_sweep_shows_its_runs_and_variants():
    text = repr(clearrun.open_sweep(ROOT / "tests" / "releases" / "0.1.0" / "sweep-finished"))
    assert "6 of 6 done, 0 failed" in text and "conventional, uplift" in text


def test_replace_changes_one_table_and_keeps_the_rest():
    session = block_at_a_loss(date="2025-03-04", price_max=500)
    changed = session.replace(orders=[buy("town", 100, 80), sell("gas", 100, 70)])
    assert (changed.orders.height, session.orders.height) == (2, 3)
    assert changed.blocks.equals(session.blocks) and (changed.date, changed.price_max) == (session.date, 500)


def test_replace_checks_again():
    session = block_at_a_loss()
    with pytest.raises(clearrun.InputError, match="quantity"):
        session.replace(orders=session.orders.with_columns(quantity=-pl.col("quantity")))
    with pytest.raises(clearrun.InputError, match="blocks"):
        session.replace(block=None)
