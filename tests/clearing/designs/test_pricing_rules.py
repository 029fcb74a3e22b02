from dataclasses import replace

import pytest
from polars.testing import assert_frame_equal

import clearrun
from clearrun import InputError, make_session
from tests.books import block_at_a_loss, buy, sell
from tests.paths import ROOT

IP = f"{ROOT / 'docs' / 'examples' / 'ip_pricing.py'}:ip_pricing"


def rule_returning(tmp_path, answer):
    (tmp_path / "rule.py").write_text(f"import polars as pl\ndef rule(session, pure):\n    return {answer}\n")
    return f"{tmp_path / 'rule.py'}:rule"


def column(table, name):
    return dict(table.select("id", name).iter_rows())


def test_ip_pricing_keeps_the_price_and_repays_the_loss_at_the_buyers_cost():
    result = clearrun.clear(block_at_a_loss(), design=IP)

    assert result.good
    assert result.summary.warnings == []
    assert result.prices["price"].to_list() == pytest.approx([10])
    assert column(result.blocks, "settlement_price") == pytest.approx({"coal": 30})
    assert column(result.orders, "uplift") == pytest.approx({"town": 10, "wind": 0, "gas": 0})
    assert (result.summary.side_payments, result.summary.buyer_price) == pytest.approx((1000, 20))


def test_ip_pricing_repays_flexible_orders_and_units_on_quarter_hours():
    session = make_session(
        orders=[buy("town", 100, 80), sell("wind", 40, 10), sell("gas", 100, 70), sell("u", 20, 5, unit="U")],
        flexible=[{"id": "f", "zone": "A", "side": "sell", "price": 30, "quantity": 50}],
        units=[{"id": "U", "fixed_term": 90}],
        period_minutes=15,
    )

    result = clearrun.clear(session, design=IP)

    assert result.good
    assert result.summary.side_payments == pytest.approx(12.5 * (30 - 10) + (90 - 5 * 10))
    assert column(result.orders, "settlement_price")["u"] == pytest.approx(90 / 5)


def test_ip_pricing_passes_the_audit_on_a_day_with_every_kind_of_order():
    session = clearrun.generate("artificial", scale=0.02)
    result = clearrun.clear(session, design=IP)

    assert result.good, result.summary.warnings
    assert result.summary.max_price_move == 0


def test_the_pun_moves_with_its_zones_prices(tmp_path):
    orders = [sell("north", 500, 10), sell("south", 500, 70, zone="B")]
    orders += [buy("a", 300, 200, pun=True), buy("b", 100, 200, zone="B", pun=True)]
    design = rule_returning(tmp_path, "[{'zone': 'B', 'period': 1, 'price': 90}], None")

    result = clearrun.clear(make_session(orders=orders), design=design)

    assert result.good
    assert result.prices["price"].to_list() == pytest.approx([10, 90])
    assert result.pun.select("mcp", "price").row(0) == pytest.approx((25, 30))
    assert column(result.orders, "settlement_price") == pytest.approx(
        {"north": 10, "south": 90, "a": 30, "b": 30}
    )


def test_a_rule_that_changes_nothing_settles_at_the_clearing_prices(tmp_path):
    session = block_at_a_loss()
    result = clearrun.clear(session, design=rule_returning(tmp_path, "None, None"))

    assert result.good
    assert result.summary.side_payments == 0
    assert_frame_equal(result.orders["id", "accepted"], clearrun.clear(session).orders["id", "accepted"])


def test_payments_add_up_and_a_deficit_is_levied(tmp_path):
    design = rule_returning(tmp_path, "None, 2 * [{'table': 'blocks', 'id': 'coal', 'payment': 500}]")

    result = clearrun.clear(block_at_a_loss(), design=design)

    assert column(result.blocks, "uplift") == pytest.approx({"coal": -20})
    assert result.good
    assert (result.summary.levy, result.summary.buyer_price) == pytest.approx((1000, 20))


def test_a_rule_may_pay_a_rejected_order_and_give_its_reason(tmp_path):
    answer = "None, [{'table': 'orders', 'id': 'gas', 'payment': 300, 'reason': 'standby'}]"

    result = clearrun.clear(block_at_a_loss(), design=rule_returning(tmp_path, answer))

    assert result.good
    assert result.payments.rows() == [("orders", "gas", 300, "standby")]
    assert column(result.orders, "uplift")["gas"] == 0
    summary = result.summary
    assert (summary.levy, summary.side_payments, summary.revenue) == pytest.approx((300, 300, 1300))


@pytest.mark.parametrize("levy", [0.0, None])
def test_money_that_is_unaccounted_for_fails_the_audit(tmp_path, levy):
    design = rule_returning(tmp_path, "None, [{'table': 'blocks', 'id': 'coal', 'payment': 1000}]")
    result = clearrun.clear(block_at_a_loss(), design=design)
    free = replace(result.summary, levy=levy, payments=1000, buyer_price=10, buyer_surplus_change=0)

    findings = clearrun.audit(block_at_a_loss(), replace(result, summary=free))

    assert "1,000 EUR are unfunded" in findings[0]


def test_a_payment_that_the_uplifts_do_not_show_fails_the_audit():
    result = clearrun.clear(block_at_a_loss())

    findings = clearrun.audit(block_at_a_loss(), replace(result, payments=result.payments.head(1)))

    assert any("(rule payments)" in finding for finding in findings)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("pure.prices", "Return a pair"),
        ("1 / 0", r"rule\.py, line 3: ZeroDivisionError"),
        ("5, None", "is not a table"),
        ("pure.prices.drop('price'), None", "column price is missing"),
        ("pure.prices.with_columns(price=float('nan')), None", "column price: it is nan"),
        ("pure.prices.with_columns(price=pl.lit('ten')), None", "column price: its type is String"),
        ("pure.prices.with_columns(period=1.5), None", "no zone 'A' with a period 1.5"),
        ("pl.concat([pure.prices] * 2), None", "row 2.*second price"),
        ("None, [{'table': 'block', 'id': 'coal', 'payment': 1}]", "no table 'block'"),
        ("None, [{'table': 'orders', 'id': 'coal', 'payment': 1}]", "'orders' has no 'coal'"),
    ],
)
def test_a_rules_faulty_answer_is_refused(tmp_path, answer, message):
    with pytest.raises(InputError, match=message):
        clearrun.clear(block_at_a_loss(), design=rule_returning(tmp_path, answer))
