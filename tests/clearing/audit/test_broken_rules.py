"""Each test breaks one rule in a good result, or changes the session under it, and the audit must notice."""

from dataclasses import replace
from functools import cache

import polars as pl
import pytest

from clearing.audit import audit
from clearing.engine import clear
from clearing.result import SCHEMAS
from clearing.settings import Settings
from tests.sessions import block, buy, case, line, row, sell, session, unit

CONVENTIONAL, PLAIN = {"design": "conventional"}, {"flow_based": "plain"}


def two_zones(*more, **options):
    """A is cheap and B is dear, in two periods."""
    books = [sell(200, 10, t, "A") + sell(200, 50, t, "B") + buy(100, 100, t, "B") for t in (1, 2)]
    return session(*books, *more, **options)


BUILT = {
    "position-ramp": lambda: two_zones(
        line("A", "B"), row("zones", zone="A", ramp_up=30, previous_position=0)
    ),
    "daily-ramp": lambda: two_zones(
        line("A", "B"), row("zones", zone="A", daily_ramp_up=30, previous_energy=20)
    ),
    "set-ramp": lambda: two_zones(
        line("A", "B", previous_flow=0), row("line_sets", id="set", line="A-B", ramp_up=30)
    ),
    "scalable": lambda: session(
        unit("U", kind="scalable", fixed_term=100),
        sell(60, 10, unit="U", minimum=20, id="U1"),
        sell(100, 30),
        buy(100, 50),
    ),
    "offenders": lambda: session(
        block("large", 700, 10, participant="p"),
        block("child", 5, 10, parent="large"),
        unit("liar", fixed_term=400),
        sell(10, 10, unit="liar", id="U1"),
        sell(100, 30),
        buy(50, 50),
    ),
    "shared-pool": lambda: session(
        sell(100, 10, zone="A"),
        buy(50, 100, zone="A", pun=True, id="P"),
        line("A", "B", 10),
        buy(80, 40, zone="B", id="D1"),
        buy(40, 20, zone="B", id="D2"),
        block("B", 80, 22, zone="B"),
    ),
    "short-pun": lambda: session(
        sell(60, 10), buy(50, 3000, pun=True, id="P1"), buy(50, 2000, pun=True, id="P2")
    ),
    "idle-pun": lambda: session(sell(60, 50), buy(50, 20, pun=True)),
}


@cache
def good(name, **options):
    day = BUILT[name]() if name in BUILT else case(name)
    result = clear(day, Settings(**options))
    assert result.good, result.summary
    assert audit(day, result) == []
    return day, result


def edited(table, where, cells):
    chosen = pl.all_horizontal(pl.lit(True), *(pl.col(key) == value for key, value in where.items()))
    assert table.filter(chosen).height
    return table.with_columns(
        pl.when(chosen).then(pl.lit(value, table.schema[name])).otherwise(name).alias(name)
        for name, value in cells.items()
    )


def rules(day, result):
    return {violation.rule for violation in audit(day, result)}


# The rule, the session, its options, and the result's table, rows and new cells.
WRONG_RESULTS = [
    ("quantity", "mid-point", {}, "orders", {}, {"accepted": 101}),
    ("quantity", "mid-point", {}, "orders", {}, {"accepted": -1}),
    ("balance", "interpolated", {}, "orders", {"id": "S"}, {"accepted": 75.001}),
    ("balance", "losses", {}, "flows", {}, {"flow": 10}),
    ("block_ratio", "minimum-ratio", {}, "blocks", {}, {"ratio": 0.2}),
    ("block_ratio", "minimum-ratio", {}, "blocks", {}, {"ratio": 1.1}),
    ("linked_block", "linked", {}, "blocks", {"id": "parent"}, {"ratio": 0}),
    ("exclusive_group", "exclusive-flexible", {}, "blocks", {"id": "E1"}, {"ratio": 1}),
    ("load_gradient", "load-gradient", {}, "orders", {"id": "U2"}, {"accepted": 30.01}),
    ("scheduled_stop", "scheduled-stop", {}, "orders", {"id": "U1"}, {"accepted": 9}),
    ("unit_switch", "minimum-income", {}, "units", {}, {"active": False}),
    ("unit_switch", "scalable", {}, "units", {}, {"active": False}),
    ("unit_minimum", "scalable", {}, "orders", {"id": "U1"}, {"accepted": 10}),
    ("unit_price", "scalable", {}, "orders", {"id": "U1"}, {"accepted": 50}),
    ("unit_price", "load-gradient", {}, "prices", {"period": 1}, {"mcp": -29.99, "dual": -29.99}),
    ("unit_income", "minimum-income", {}, "units", {}, {"required_income": 1200}),
    ("unit_income", "minimum-income", {}, "units", {}, {"income": 1400}),
    ("order_price", "pro-rata", {}, "prices", {}, {"mcp": 20.001, "dual": 20.001}),
    ("order_price", "interpolated", {}, "prices", {}, {"mcp": 24.999, "dual": 24.999}),
    ("block_price", "minimum-ratio", {}, "prices", {}, {"mcp": 10.01, "dual": 10.01}),
    ("block_price", "minimum-ratio", {}, "prices", {}, {"mcp": 9.99, "dual": 9.99}),
    ("pro_rata", "pro-rata", {}, "orders", {"id": "S1"}, {"accepted": 60}),
    ("largest_volume", "largest-volume", {}, "orders", {}, {"accepted": 0}),
    ("price_limit", "price-limit", {}, "prices", {"period": 1}, {"mcp": -2980}),
    ("price_limit", "scarcity", {}, "prices", {}, {"price": 3001}),
    ("price_range", "mid-point", {"price_ranges": True}, "prices", {}, {"mcp_high": 24}),
    ("volumes", "scarcity", {}, "prices", {}, {"curtailed": 0}),
    ("volumes", "fixed-exchange", {}, "prices", {}, {"net_position": 0}),
    ("capacity", "forced-flow", {}, "flows", {}, {"flow": -19}),
    ("line_ramp", "line-ramp", {}, "flows", {"period": 1}, {"flow": 31}),
    ("line_ramp", "line-ramp", {}, "flows", {"period": 2}, {"flow": 61}),
    ("set_ramp", "set-ramp", {}, "flows", {"period": 2}, {"flow": 61}),
    ("position_ramp", "position-ramp", {}, "orders", {"id": "O1"}, {"accepted": 31}),
    ("daily_ramp", "daily-ramp", {}, "orders", {"id": "O1"}, {"accepted": 51}),
    ("branch", "intuitive", PLAIN, "flows", {"id": "A-B"}, {"flow": 500}),
    ("constraints", "tariff", {}, "constraints", {}, {"limit": 25}),
    ("constraints", "tariff", {}, "constraints", {}, {"shadow_price": -1}),
    ("constraints", "tariff", {}, "flows", {}, {"flow": 19}),
    *(
        ("flow_price", name, {}, "constraints", {}, {"shadow_price": 1})
        for name in (
            "tariff",
            "forced-flow",
            "line-ramp",
            "set-ramp",
            "position-ramp",
            "daily-ramp",
            "intuitive",
        )
    ),
    ("rent", "tariff", {}, "flows", {}, {"rent": 400}),
    ("rent_cause", "tariff", {}, "flows", {}, {"rent_capacity": 0, "rent_branch": 300}),
    ("rent_cause", "line-ramp", {}, "flows", {}, {"rent_line_ramp": 0}),
    ("pun_acceptance", "pun-vertical", {}, "pun", {}, {"mcp": 5}),
    ("pun_acceptance", "pun-horizontal", {}, "orders", {}, {"accepted": 1}),
    ("pun_acceptance", "short-pun", {}, "orders", {"id": "P1"}, {"accepted": 45}),
    ("pun_imbalance", "pun-horizontal", {}, "pun", {}, {"imbalance": 0}),
    ("pun_imbalance", "pun-horizontal", {}, "pun", {}, {"search": "vertical"}),
    ("pun_price", "idle-pun", {}, "pun", {}, {"mcp": 70}),
    ("final_pun", "pun-horizontal", {}, "pun", {}, {"price": 21}),
    ("pun_uplift", "shared-pool", {}, "orders", {"id": "P"}, {"uplift": 9}),
    ("surplus", "appendix-a", {}, "blocks", {"id": "B2"}, {"surplus": 0}),
    ("status", "appendix-a", {}, "blocks", {"id": "B2"}, {"status": "accepted"}),
    ("status", "appendix-c", {}, "blocks", {"id": "B1"}, {"status": "rejected"}),
    ("status", "linked", {}, "blocks", {"id": "parent"}, {"status": "paradoxically_accepted"}),
    ("status", "exclusive-flexible", {}, "blocks", {"id": "E1"}, {"status": "paradoxically_rejected"}),
    ("status", "exclusive-flexible", {}, "flexible", {}, {"status": "rejected"}),
    ("status", "minimum-income", {}, "units", {}, {"status": "accepted"}),
    ("status", "minimum-income", CONVENTIONAL, "units", {}, {"status": "rejected"}),
    ("settlement_price", "appendix-a", {}, "orders", {"id": "D1"}, {"settlement_price": 22.2}),
    ("settlement_price", "appendix-a", {}, "blocks", {"id": "B1"}, {"settlement_price": None}),
    ("settlement_price", "appendix-c", {}, "blocks", {"id": "B1"}, {"uplift": 1}),
    ("settlement_price", "exclusive-flexible", {}, "flexible", {}, {"settlement_price": 1}),
    ("pool", "appendix-a", {}, "orders", {"id": "D1"}, {"uplift": 0.14}),
    ("no_loss", "appendix-a", {}, "orders", {"id": "D2"}, {"uplift": 0}),
    ("no_loss", "appendix-a", {}, "blocks", {"id": "B2"}, {"uplift": 0.15}),
    ("no_loss", "exclusive-flexible", {}, "flexible", {}, {"uplift": 99}),
    ("minimum_income", "minimum-income", {"price_rule": "fixed"}, "orders", {"id": "U1"}, {"uplift": -3.3}),
    ("price_rule", "pro-rata", {}, "prices", {}, {"price": 20.01}),
    ("loaded_line", "tariff", {}, "flows", {}, {"tso_contribution": 1}),
    ("tso_cap", "tariff", {"uplift_config": 2}, "prices", {"zone": "B"}, {"price": 29}),
    ("tso_cap", "tariff", {"tso_cap": 0.05}, "prices", {"zone": "B"}, {"price": 29}),
    ("tso_cap", "tariff", {}, "prices", {"zone": "B"}, {"price": 99}),
    ("uniform_price", "appendix-a", CONVENTIONAL, "prices", {}, {"price": 23}),
    ("uniform_price", "appendix-a", CONVENTIONAL, "blocks", {"id": "B2"}, {"uplift": 0.1}),
    ("screening", "offenders", {}, "screened", {"id": "large"}, {"id": "child"}),
    ("screening", "offenders", {"screen": "drop"}, "screened", {"id": "child"}, {"dropped": False}),
    ("screening", "offenders", {"screen": "drop"}, "orders", {"id": "U1"}, {"accepted": 10}),
    ("tables", "mid-point", {}, "orders", {}, {"accepted": float("nan")}),
    ("tables", "mid-point", {}, "prices", {}, {"mcp": None}),
    ("tables", "mid-point", {}, "prices", {}, {"zone": "elsewhere"}),
    ("tables", "exclusive-flexible", {}, "flexible", {}, {"period": 3}),
    ("tables", "tariff", {}, "constraints", {}, {"id": "no such line"}),
]


@pytest.mark.parametrize(("rule", "name", "options", "title", "where", "cells"), WRONG_RESULTS)
def test_a_wrong_cell_is_found(rule, name, options, title, where, cells):
    day, result = good(name, **options)

    assert rule in rules(day, replace(result, **{title: edited(getattr(result, title), where, cells)}))


@pytest.mark.parametrize(
    ("rule", "name", "cleared_with", "claimed"),
    [
        ("intuitive", "intuitive", PLAIN, {"flow_based": "intuitive"}),
        ("constraints", "intuitive", {}, PLAIN),
        ("price_rule", "appendix-a", {}, {"price_rule": "fixed"}),
        ("no_loss", "appendix-a", {}, CONVENTIONAL),
        ("no_loss", "minimum-income", {}, CONVENTIONAL),
        ("pun_imbalance", "pun-horizontal", {}, CONVENTIONAL),
        ("unit_switch", "minimum-income", CONVENTIONAL, {"design": "uplift"}),
        ("pun_uplift", "shared-pool", {}, {"uplift_config": 3}),
        ("screening", "offenders", {}, {"screen": "drop"}),
        ("screening", "offenders", {}, {"screen": "error"}),
        ("screening", "offenders", {}, {"max_portfolio_blocks": {"Z": 0}}),
        ("tables", "mid-point", {}, {"uplift_config": 9}),
    ],
)
def test_a_result_fails_under_stricter_settings(rule, name, cleared_with, claimed):
    day, result = good(name, **cleared_with)
    summary = replace(result.summary, settings=result.summary.settings | claimed)

    assert rule in rules(day, replace(result, summary=summary))


def test_a_patched_branch_counts_no_relief():
    day, result = good("intuitive")
    flows = edited(edited(result.flows, {"id": "A-C"}, {"flow": 110}), {"id": "B-C"}, {"flow": 50})

    assert rules(day, replace(result, flows=flows)) & {"branch", "patched_branch"} == {"patched_branch"}


def test_a_routing_that_could_be_intuitive_is_no_breach_of_the_patch():
    day, result = good("intuitive", **PLAIN)
    level = edited(result.prices, {"zone": "B"}, {"mcp": 20})
    summary = replace(result.summary, settings=result.summary.settings | {"flow_based": "intuitive"})
    detour = result.flows.with_columns(
        pl.col("flow") + pl.col("id").replace_strict({"A-C": 500}, default=-500)
    )

    assert "intuitive" not in rules(day, replace(result, prices=level, flows=detour, summary=summary))


@pytest.mark.parametrize(
    "key",
    """welfare welfare_at_declared_cost volume buyer_price payments revenue side_payments congestion_rent
    tso_contribution max_uplift max_price_move buyer_surplus seller_surplus buyer_surplus_change
    true_welfare true_welfare_at_declared_cost max_uplift_received seller_surplus_change
    pab prb pamic prmic bound gap""".split(),  # noqa: SIM905
)
def test_a_cent_too_little_in_the_summary_is_found(key):
    day, result = good("shared-pool")
    summary = replace(result.summary, **{key: getattr(result.summary, key) - 0.02})

    [violation] = audit(day, replace(result, summary=summary))

    assert violation.rule == "summary"
    assert key in str(violation)


@pytest.mark.parametrize("title", ["prices", "orders", "blocks", "flows", "pun"])
def test_missing_and_repeated_rows_and_missing_columns_are_found(title):
    day, result = good("shared-pool")
    table = getattr(result, title)

    for wrong in (table[1:], pl.concat([table, table[:1]]), table.drop(list(SCHEMAS[title])[1])):
        assert rules(day, replace(result, **{title: wrong})) == {"tables"}


def test_a_result_passes_with_its_rows_in_any_order():
    day, result = good("shared-pool")

    assert (
        audit(day, replace(result, **{name: table.reverse() for name, table in result.tables().items()}))
        == []
    )


def test_another_sessions_result_fails():
    day, result = good("appendix-a")

    assert rules(case("tariff"), result) == {"tables"}
    assert "order_price" in rules(day.replace(orders=edited(day.orders, {"id": "D1"}, {"price": 5})), result)


def test_an_infeasible_session_has_nothing_that_could_pass():
    day = session(buy(10, 50), row("exchanges", zone="Z", period=1, export=5))

    [violation] = audit(day, clear(day, Settings()))

    assert str(violation) == "There is no result to audit: the status is infeasible (rule tables)."


def test_a_violation_names_the_first_offender_and_counts_the_others():
    day, result = good("pro-rata")

    found = audit(day, replace(result, orders=edited(result.orders, {}, {"accepted": 999})))

    assert str(found[0]) == "Order 'S1' has 999 of 100 MW accepted, and 2 more like it (rule quantity)."


def test_a_result_with_no_settlement_may_leave_losses_but_has_no_uplifts():
    day = session(unit("U", fixed_term=1e5), sell(10, 10, unit="U"), buy(50, 50))
    result = clear(day, Settings())

    assert result.summary.status == "no_settlement"
    assert audit(day, result) == []
    assert "uniform_price" in rules(day, replace(result, orders=edited(result.orders, {}, {"uplift": 1})))
    assert "minimum_income" in rules(day, replace(result, summary=replace(result.summary, status="optimal")))


def test_a_users_own_pricing_rule_is_held_to_its_accounts_alone():
    day, result = good("appendix-a", price_rule="fixed")
    own = {"design": "rule.py:settle"}
    summary = replace(result.summary, settings=result.summary.settings | own, **own)
    unpaid = edited(result.blocks, {"id": "B2"}, {"uplift": 0, "settlement_price": 20})
    misstated = edited(result.blocks, {"id": "B2"}, {"settlement_price": 20})

    money = {"payments", "books", "summary", "surplus"}
    assert rules(day, replace(result, blocks=unpaid)) == money - {"surplus"} | {"pool", "no_loss"}
    assert rules(day, replace(result, blocks=unpaid, summary=summary)) == money
    assert rules(day, replace(result, blocks=misstated, summary=summary)) == {"settlement_price"}
