import random
from dataclasses import replace

import polars as pl
import pytest

import clearrun
from benchmarks.random_sessions import Shape, random_session
from clearrun import InputError, make_session
from results.day.explain.day import Day
from results.day.explain.price import explain_price
from tests.books import block_at_a_loss, buy, line, sell
from tests.paths import SHARED

CASES = sorted((SHARED / "cases").glob("*/"))


def asker(session, **settings):
    """A function of an order's id, or of a zone and a period."""
    result = clearrun.clear(session, **settings)
    assert result.good

    def ask(name, period=None):
        question = {"order": name} if period is None else {"zone": name, "period": period}
        return clearrun.explain(session, result, **question)

    return ask


def says(answer, *phrases):
    for phrase in phrases:
        assert phrase in answer, answer


def test_a_price_comes_from_the_marginal_order_of_its_area():
    ask = asker(
        make_session(
            orders=[
                sell("hydro", 500, 20),
                buy("town", 100, 90, zone="B"),
                buy("city", 100, 90, zone="C"),
                sell("gas", 200, 60, zone="C"),
            ],
            lines=[line("A-B", 1000), line("B-C", 30)],
        )
    )
    says(
        ask("B", 1),
        "is 20.00 €/MWh",
        "set by sale hydro in A, at 20.00 €/MWh, accepted in part (130 of 500 MW)",
        "over line A-B",
        "A shares this price",
        "C at 60.00 €/MWh: line B-C carries 30 MW from B to C and is at its capacity",
    )
    says(ask("C", 1), "set by sale gas in C", "No connected zone shares")


def test_a_price_is_traced_through_losses_and_tariffs():
    orders = [sell("hydro", 500, 20), buy("town", 100, 90, zone="B")]
    ask = asker(make_session(orders=orders, lines=[line("A-B", 1000, loss=0.2, tariff=4)]))
    says(ask("B", 1), "is 30.00 €/MWh", "sale hydro in A", "1.25 x 20.00 + 5.00 of tariffs", "losses of 20%")


def test_a_full_branch_makes_a_price_a_mix_of_two_bids():
    ask = asker(
        make_session(
            orders=[sell("a", 500, 10), sell("b", 500, 50, zone="B"), buy("c", 300, 200, zone="C")],
            lines=[line(name, flow_based=True) for name in ("A-B", "B-C", "A-C")],
            branches=[{"id": "cb", "period": 1, "ram": 100, "ptdf_A": 0.5, "ptdf_B": 0.25, "ptdf_C": 0}],
        ),
        flow_based="plain",
    )
    # One MW more in C takes two from B and one less from A.
    says(
        ask("C", 1), "is 90.00", "+2.0000 x 50.00: sale b", "-1.0000 x 10.00: sale a", "branch cb", "160.00 €"
    )


def test_a_ramp_ties_a_price_to_another_period():
    orders = [sell(f"s{t}", 500, 10, period=t) for t in (1, 2)]
    orders += [buy("night", 20, 100, zone="B"), buy("day", 200, 100, zone="B", period=2)]
    ask = asker(make_session(orders=orders, lines=[line("A-B", 1000, ramp_up=30)]))
    says(ask("B", 1), "is -80.00", "-1.0000 x 100.00: purchase day in B, period 2", "the ramp of line A-B")


def test_a_curtailed_block_sets_a_price_with_the_other_periods_of_its_profile():
    ask = asker(
        make_session(
            orders=[buy("b1", 60, 90), buy("b2", 100, 90, period=2), sell("gas", 100, 50, period=2)],
            blocks=[sell("coal", 100, 30, period=t, min_ratio=0.2) for t in (1, 2)],
        )
    )
    says(ask("A", 1), "is 10.00", "+2.0000 x 30.00: block sale coal", "curtailed to 60%", "-1.0000 x 50.00")
    says(ask("coal"), "accepted for 60%: it is at the money")


def test_an_open_price_is_the_middle_of_its_range():
    ask = asker(make_session(orders=[buy("b", 100, 40), sell("s", 100, 10)]), price_ranges=True)
    says(ask("A", 1), "is 25.00", "from 10.00 (sale s, accepted) to 40.00 €/MWh", "takes the middle")


def test_an_open_price_is_held_where_a_block_breaks_even():
    ask = asker(make_session(orders=[buy("b", 100, 40), sell("s", 50, 10)], blocks=[sell("coal", 50, 35)]))
    says(ask("A", 1), "is 35.00", "block sale coal in A (period 1), which just breaks even")


def test_an_open_price_is_held_by_an_order_in_another_zone():
    orders = [buy("b", 100, 200), sell("s", 100, 10), sell("spare", 50, 12, zone="B")]
    answer = asker(make_session(orders=orders, lines=[line("A-B", 1000)], price_min=0))("A", 1)
    says(answer, "is 12.00", "held there by sale spare in B, at 12.00 €/MWh, just rejected.")


def test_a_curtailed_block_ties_open_prices_together():
    orders = [buy("b1", 60, 90), buy("b2", 60, 50, period=2)]
    blocks = [sell("coal", 100, 30, period=t, min_ratio=0.2) for t in (1, 2)]
    answer = asker(make_session(orders=orders, blocks=blocks, price_min=0))("A", 1)
    says(answer, "is 40.00", "(here 45.00)", "curtailed block coal, at 30.00 €/MWh in periods 1 and 2")


def test_scarcity_and_pro_rata_are_named():
    ask = asker(make_session(orders=[buy("x", 100, 3000), buy("y", 300, 3000), sell("s", 200, 10)]))
    says(ask("A", 1), "is 3,000.00", "200 MW of orders in A are curtailed")
    says(
        ask("x"),
        "accepted in part (50 MW)",
        "too little supply",
        "pro rata with order y",
        "pays 150,000.00 €",
    )


def test_an_interpolated_order_stops_where_its_price_meets_the_markets():
    ask = asker(make_session(orders=[buy("b", 25, 90), sell("s", 100, 0, price_end=40)]))
    says(ask("A", 1), "is 10.00", "sale s in A, at 0.00 to 40.00 €/MWh")
    says(ask("s"), "accepted in part (25 MW)", "reaches the clearing price of 10.00", "is paid 250.00 €")


def test_each_design_tells_what_became_of_a_block_at_a_loss():
    ask = asker(block_at_a_loss(), price_rule="fixed")
    says(
        ask("coal"),
        "paradoxically accepted: it loses 1,000.00 €",
        "is paid 1,500.00 €",
        "compensation of 20.00",
    )
    says(ask("town"), "accepted in full", "pays 2,000.00 €", "plus a contribution of 10.00 €/MWh")
    says(ask("gas"), "rejected: its price is above the clearing price of 10.00", "neither pays nor is paid")

    ask = asker(block_at_a_loss(), design="conventional")
    says(ask("coal"), "gains 2,000.00 €", "paradoxically rejected", "leaves no order at a loss")


def test_families_and_groups_are_named():
    blocks = [
        sell("parent", 10, 55),
        sell("child", 10, 20, parent="parent"),
        sell("dear", 10, 99),
        sell("orphan", 10, 45, parent="dear"),
        sell("first", 10, 10, exclusive_group="g"),
        sell("second", 10, 20, exclusive_group="g"),
    ]
    ask = asker(make_session(orders=[buy("b", 100, 90), sell("s", 200, 50)], blocks=blocks))
    says(ask("parent"), "descendant child, with a surplus of 300.00 €, which carries its own loss of 50.00 €")
    says(ask("dear"), "out of the money", "also rejects block orphan")
    says(ask("orphan"), "its parent, dear, is rejected")
    says(ask("second"), "its group goes to block first")


def test_a_flexible_order_takes_its_best_period_and_is_paid_for_its_energy():
    orders = [buy(f"b{t}", 100, 90, period=t) for t in (1, 2)]
    orders += [sell("s1", 200, 30), sell("s2", 200, 50, period=2)]
    flexible = [
        {"id": name, "zone": "A", "side": "sell", "price": price, "quantity": 8}
        for name, price in (("f", 40), ("g", 60))
    ]
    ask = asker(make_session(orders=orders, flexible=flexible, period_minutes=15))
    says(ask("f"), "accepted in period 2", "gains 20.00 €", "is paid 100.00 € for 2 MWh")
    says(ask("g"), "best period is 2", "gains in no period")


def test_a_units_rules_override_its_sub_orders_prices():
    orders = [buy(f"b{t}", 100, 90, period=t) for t in (1, 2)]
    orders += [sell(f"s{t}", 200, 50, period=t) for t in (1, 2)]
    orders += [sell("u1", 10, 10, unit="U"), sell("u2", 60, 10, period=2, unit="U")]
    orders += [sell("stop", 5, 70, unit="V", stop=True), sell("m1", 20, 10, unit="M")]
    units = [{"id": "U", "ramp_up": 20}, {"id": "V"}, {"id": "M", "fixed_term": 1100}]
    session = make_session(orders=orders, units=units)

    ask = asker(session)
    says(ask("u2"), "accepted in part (30 MW): the load gradient of unit U is at its limit into period 2")
    says(ask("stop"), "scheduled-stop order")
    says(ask("M"), "100.00 € short of the 1,100.00 €", "paradoxically accepted", "is paid 1,100.00 €")

    ask = asker(session, design="conventional")
    says(ask("m1"), "rejected: unit M is switched off")
    says(ask("M"), "switched off", "would earn 1,000.00 €, and require 1,100.00 €")


def test_a_pun_order_is_judged_at_the_national_price():
    orders = [sell("north", 500, 10), sell("south", 500, 70, zone="B"), buy("low", 10, 30, pun=True)]
    orders += [buy(f"big{zone}", 100, 200, zone=zone, pun=True) for zone in "AB"]
    ask = asker(make_session(orders=orders))
    says(ask("low"), "rejected: its price is below the national price (PUN) of 40.00")
    says(ask("A", 1), "is 10.00", "judged at the national price, 40.00")


def test_a_dropped_block_is_told_why():
    ask = asker(block_at_a_loss(), screen="drop", max_block_mw=40)
    says(ask("coal"), "Screening dropped it")


def test_orders_of_two_kinds_with_one_id_are_both_explained():
    ask = asker(make_session(orders=[buy("x", 10, 50)], blocks=[sell("x", 10, 20)]))
    says(ask("x"), "Order x is", "Block x is")


@pytest.fixture(scope="module")
def cleared():
    session = block_at_a_loss()
    return session, clearrun.clear(session)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({}, "Give a zone and a period, or an order"),
        ({"zone": "A"}, "Give a zone and a period"),
        ({"zone": "A", "period": 1, "order": "coal"}, "one question"),
        ({"zone": "X", "period": 1}, "Its zones are A"),
        ({"zone": "A", "period": 0}, "from 1 to 1"),
        ({"order": "Coal"}, "no order 'Coal'"),
    ],
)
def test_a_bad_question_is_refused(cleared, question, message):
    with pytest.raises(InputError, match=message):
        clearrun.explain(*cleared, **question)


def test_the_result_of_another_session_is_refused_or_flagged(cleared):
    session, result = cleared
    with pytest.raises(InputError, match="not of this session"):
        clearrun.explain(make_session(orders=[buy("town", 1, 1)]), result, order="town")

    edited = replace(session, orders=session.orders.with_columns(pl.col("price") + 1))
    assert clearrun.explain(edited, result, order="town").startswith("Do not rely on this answer")


@pytest.mark.parametrize("seed", range(8))
def test_an_order_is_said_to_set_a_price_only_where_no_other_price_fits(seed):
    shape = Shape(zones=4, periods=3, orders=3, blocks=6, units=2, backstop=True, round_numbers=seed % 2 == 0)
    session = random_session(random.Random(seed), shape)
    result = clearrun.clear(session, price_ranges=True)
    day = Day(session, result)

    fixed = [row for node, row in day.prices.items() if "It is set by" in " ".join(explain_price(day, *node))]

    assert fixed
    assert [row["mcp_high"] for row in fixed] == pytest.approx([row["mcp_low"] for row in fixed], abs=2e-3)


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.name)
def test_every_price_and_order_of_the_worked_cases_has_a_reason(case):
    session = clearrun.read_session(case)
    ask = asker(session)
    for zone in session.zones["zone"]:
        for period in range(1, session.periods + 1):
            answer = ask(zone, period)
            assert any(
                cause in answer for cause in ("It is set by", "mid-point rule", "one price", "least loss")
            ), answer
    for table in (session.orders, session.blocks, session.flexible, session.units):
        for name in table["id"].unique():
            assert "does not fit" not in ask(name)
