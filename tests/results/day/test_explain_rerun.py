"""Answers that clear the day again, on days small enough to check by hand."""

from dataclasses import replace

import polars as pl
import pytest

import clearrun
from clearrun import InputError, make_session
from tests.books import block_at_a_loss, buy, sell
from tests.sessions import case


def answer(session, order, rerun=True, **settings):
    return clearrun.explain(session, clearrun.clear(session, **settings), order=order, rerun=rerun)


def says(text, *phrases):
    assert [phrase for phrase in phrases if phrase not in text] == [], text


def family():
    """Both blocks push the price from 70 to 10, where the parent loses 2,400 EUR and its child gains 100."""
    return make_session(
        orders=[buy("town", 100, 80), sell("wind", 60, 10), sell("gas", 100, 70)],
        blocks=[sell("start", 30, 90), sell("top", 20, 5, parent="start")],
    )


def test_a_block_is_kept_out_by_its_own_loss():
    says(
        answer(block_at_a_loss(), "coal", design="conventional"),
        "It trades 50 MWh, and loses 1,000.00 € at the new clearing prices",
        "goes from 70.00 to 10.00 €/MWh",
        "rises by 1,400.00 €",
        "Other hourly orders sell 50 MWh less",
        "its own loss that keeps it out",
        "accepted at a bid of 10.00 €/MWh, and still rejected at a bid of 10.01 €/MWh",
    )


def test_an_accepted_block_is_forced_out():
    """It adds 1,400 EUR on 50 MWh, so it may ask 28 EUR/MWh more."""
    text = answer(block_at_a_loss(), "coal")
    says(text, "Forced out", "falls by 1,400.00 €", "It is rejected at a bid of 58.0")


def test_the_bid_that_is_named_does_change_the_outcome():
    session = case("heuristic-gap")
    text = answer(session, "B2", design="conventional")
    says(text, "Pushed out: block B1 and block B3", "falls by 100.00 €", "It is accepted at a bid of 23.74")
    for bid, ratio in ((23.74, 1), (23.76, 0)):
        price = pl.when(pl.col("id") == "B2").then(bid).otherwise("price")
        changed = session.replace(blocks=session.blocks.with_columns(price=price))
        assert clearrun.clear(changed, design="conventional").blocks.filter(id="B2")["ratio"][0] == ratio


def test_a_child_is_forced_in_with_its_parent():
    says(
        answer(family(), "top", design="conventional"),
        "  start, a sale at 90.00 €/MWh: rejected, would lose 600.00 €",
        "    top, a sale at 5.00 €/MWh: rejected, would gain 1,300.00 €",
        "with start and top, it would gain 700.00 €",
        "Forced in, as it and block start bid to trade at any price",
        "With block start it trades 50 MWh, and loses 2,300.00 €",
        "(with start at ",
    )


def test_a_parent_is_judged_with_the_children_that_would_gain():
    text = answer(case("family-prb"), "parent")
    says(text, "with its descendant child it would gain 750.00 €", "No bid of its own changes that")


def test_a_unit_is_tried_with_a_lower_income():
    text = answer(case("minimum-income"), "U", design="conventional")
    says(text, "loses 200.00 €", "running with a fixed term of 300.00 € plus 15.00 €/MWh")


def test_a_block_that_is_cut_in_the_money_sets_no_price():
    session = case("exact-curtailed")
    result = clearrun.clear(session, design="conventional")
    says(clearrun.explain(session, result, order="B1"), "in the money, but this design may cut it")
    assert "B1" not in clearrun.explain(session, result, zone="Z", period=1)


def test_the_rule_that_a_result_names_is_not_run():
    session = block_at_a_loss()
    result = clearrun.clear(session)
    named = {"design": "missing.py:rule"}
    summary = replace(result.summary, **named, settings=result.summary.settings | named)
    says(clearrun.explain(session, replace(result, summary=summary), order="coal", rerun=True), "Forced out")


def test_a_price_cannot_be_cleared_again():
    session = block_at_a_loss()
    with pytest.raises(InputError, match="only an order"):
        clearrun.explain(session, clearrun.clear(session), zone="A", period=1, rerun=True)
