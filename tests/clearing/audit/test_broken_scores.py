"""The audit recomputes the scorecard, and holds each repaying design to its own rule."""

import re
from dataclasses import replace

import polars as pl
import pytest

import clearrun
from tests.paths import ROOT


def cleared(name, **options):
    day = clearrun.read_session(ROOT / "tests" / "pricing" / name)
    result = clearrun.clear(day, **options)
    assert result.good
    return day, result


def rules(day, result):
    return {re.search(r"\(rule (\w+)\)", finding)[1] for finding in clearrun.audit(day, result)}


def renamed(result, **settings):
    design = settings.get("design", result.summary.design)
    summary = replace(result.summary, design=design, settings=result.summary.settings | settings)
    return replace(result, summary=summary)


@pytest.mark.parametrize("key", ["make_whole", "uncovered_losses", "lost_opportunity"])
@pytest.mark.parametrize("name", ["appendix-a", "network-opportunity"])
def test_a_misstated_score_is_found(name, key):
    day, result = cleared(name, design="convex-hull")

    for wrong in (getattr(result.summary, key) + 0.1, None):
        assert rules(day, replace(result, summary=replace(result.summary, **{key: wrong}))) == {"scorecard"}
    assert rules(day, replace(result, scorecard=result.scorecard.with_columns(pl.col(key) + 0.1))) == {
        "scorecard"
    }


def test_a_surplus_that_is_put_on_the_wrong_side_is_found():
    day, result = cleared("appendix-a")

    assert rules(day, replace(result, surplus=result.surplus.with_columns(side=pl.lit("buy")))) == {"surplus"}


def test_payments_must_be_those_that_compensate_asks_for():
    day, result = cleared("rejected-block", design="ip")

    assert rules(day, renamed(result, compensate="opportunity")) == {"repayment"}


@pytest.mark.parametrize("claimed", ["ip", "make-whole"])
def test_convex_hull_prices_do_not_pass_for_another_designs(claimed):
    day, result = cleared("rejected-block", design="convex-hull")

    assert rules(day, renamed(result, design=claimed)) == {"price_rule"}


def test_prices_that_add_to_the_lost_opportunity_do_not_pass_for_convex_hull_prices():
    def dearer(session, pure):
        return pure.prices.with_columns(price=70.0), None

    day, result = cleared("rejected-block", design=dearer, incomes="costs")

    assert rules(day, renamed(result, design="convex-hull")) == {"price_rule"}


def test_a_unit_that_leaves_profit_at_its_declared_cost_is_found():
    day, result = cleared("incomes", design="uplift")

    assert rules(day, renamed(result, incomes="costs")) >= {"unit_price"}


@pytest.mark.parametrize(
    "payee", [{"id": "zz"}, {"id": "A"}, {"id": None}, {"table": "units"}, {"table": None}]
)
def test_a_payment_to_a_stranger_is_found(payee):
    day, result = cleared("appendix-a", design="ip")
    payments = result.payments.with_columns(pl.lit(v, pl.String).alias(k) for k, v in payee.items())

    assert rules(day, replace(result, payments=payments)) == {"tables"}
