"""What `explain` says under the designs that repay from a levy, and with incomes as costs."""

import clearrun
from tests.sessions import block, buy, sell, session, unit

TOO_LARGE = session(buy(50, 100, id="D"), sell(30, 10), sell(100, 60, id="dear"), block("B", 100, 20))


def answer(day, question, **options):
    result = clearrun.clear(day, **options)
    assert result.good, result.summary.warnings
    return clearrun.explain(day, result, **question)


def test_an_order_that_loses_at_convex_hull_prices_is_told_its_repayment():
    text = answer(TOO_LARGE, {"order": "dear"}, design="convex-hull")

    assert "before side payments, it loses 800.00 €" in text
    assert "The levy pays it its loss of 800.00 €" in text


def test_a_rejected_block_is_told_its_lost_opportunity():
    text = answer(TOO_LARGE, {"order": "B"}, design="ip", compensate="opportunity")

    assert "would be 4,000.00 € better off" in text
    assert "The levy pays it its lost opportunity of 4,000.00 €" in text
    assert "neither pays nor is paid" not in text


def test_a_buyer_is_told_its_levy_and_a_price_its_design():
    assert "a levy of 16.00 €/MWh: 800.00 €" in answer(TOO_LARGE, {"order": "D"}, design="convex-hull")
    text = answer(TOO_LARGE, {"zone": "Z", "period": 1}, design="convex-hull")
    assert "convex-hull pricing makes the final price 20.00 €/MWh" in text


def test_a_family_is_repaid_as_one_owner():
    day = session(
        buy(100, 80) + sell(60, 10) + sell(100, 70),
        block("parent", 40, 30) + block("child", 10, 4, parent="parent"),
    )

    text = answer(day, {"order": "parent"}, design="ip")

    assert "its owner (blocks child and parent together) loses 740.00 €" in text
    assert "under the id child" in text


def test_a_variable_term_sets_the_price_where_incomes_are_costs():
    day = session(buy(60, 100), sell(200, 50), unit("U", variable_term=30), sell(100, 5, unit="U", id="u"))

    assert "variable term of 30.00 €/MWh" in answer(day, {"zone": "Z", "period": 1}, design="ip")
    assert "variable term of 30.00 €/MWh stands against" in answer(day, {"order": "u"}, design="ip")
