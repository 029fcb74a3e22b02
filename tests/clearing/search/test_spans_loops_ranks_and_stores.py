"""Spans, ranks, loops and stores, on days small enough to clear by hand."""

import pytest
from pytest import approx

from clearing.designs import DESIGNS
from clearing.engine import clear
from clearing.settings import Settings
from tests.sessions import block, buy, line, row, sell, session

every_design = pytest.mark.parametrize("design", DESIGNS)


def cleared(day, **options):
    result = clear(day, Settings(**options))
    assert result.good, (result.summary.error, result.summary.warnings)
    return result


def by_id(table, column):
    return dict(table.select("id", column).rows())


def store(charge=30, discharge=30, capacity=20, zone="Z", **terms):
    return row("storage", id="B", zone=zone, charge=charge, discharge=discharge, capacity=capacity, **terms)


def cheap_then_dear(first=10, second=50):
    return sell(100, first, 1) + sell(100, second, 2) + buy(60, 100, 1) + buy(60, 100, 2)


def losing_loop(**terms):
    """It adds 1,700 EUR of welfare, but its sale leaves period 2 at 15, and it loses 250 EUR."""
    books = sell(100, 10, 1) + sell(60, 15, 2) + sell(100, 70, 2) + buy(100, 80, 2)
    return (
        books + block("in", 50, 10, [1], side="buy", loop="L") + block("out", 50, 20, [2], loop="L", **terms)
    )


@pytest.mark.parametrize("design", ["uplift", "convex-hull"])
def test_an_interpolated_span_is_cut_where_it_meets_the_mean_price(design):
    day = session(cheap_then_dear(), sell(40, 20, price_end=60, span=2, id="H"), period_minutes=30)
    result = cleared(day, design=design)
    assert result.orders.filter(id="H").select("accepted", "settlement_price").row(0) == approx(
        (10, 30), abs=1e-3
    )
    assert result.prices["sold"].to_list() == approx([60, 60])
    assert result.summary.welfare == approx(4200 + 10 * (30 - 25), abs=0.01)


def test_a_span_bounds_the_mean_price_but_does_not_narrow_the_interval():
    own = [sell(10, 0, t) + buy(20, 100, t) for t in (1, 2)]
    assert cleared(session(*own, sell(10, 40, span=2))).prices["mcp"].to_list() == approx([50, 50])
    assert cleared(session(*own, sell(10, 70, span=2))).prices["mcp"].to_list() == approx([70, 70])


@pytest.mark.parametrize("design", ["uplift", "convex-hull"])
def test_a_span_is_judged_at_the_mean_dual_where_a_price_is_clipped(design):
    """Period 2 can take only 10 MW, so the purchase of period 1 at the cap drives its dual to -2,980."""
    result = cleared(session(buy(50, 3000, 1), buy(10, 20, 2), sell(50, 10, span=2, id="H")), design=design)
    assert by_id(result.orders, "accepted")["H"] == approx(10)
    assert result.prices.select("mcp", "dual").rows() == [approx((3000, 3000)), approx((-500, -2980))]


def test_a_curtailed_span_counts_in_each_of_its_periods():
    result = cleared(session(buy(50, 3000, span=2), sell(30, 10, 1), sell(30, 10, 2)))
    assert result.prices["curtailed"].to_list() == approx([20, 20])


def test_equal_ranks_share_pro_rata_after_the_lower_ones():
    sales = [
        sell(mw, 20, id=name, rank=rank) for name, mw, rank in (("a", 30, 1), ("b", 30, 5), ("c", 90, 5))
    ]
    result = cleared(session(*sales, sell(50, 20, id="d"), buy(70, 50, id="D")))
    assert by_id(result.orders, "accepted") == approx({"a": 30, "b": 10, "c": 30, "d": 0, "D": 70})


def test_a_rank_never_beats_a_better_price_or_costs_volume():
    day = session(sell(50, 20, id="a", rank=1), sell(50, 19.99, id="b", rank=9), buy(80, 20, id="D", rank=7))
    assert by_id(cleared(day).orders, "accepted") == approx({"a": 30, "b": 50, "D": 80})


@pytest.mark.parametrize(("ranks", "served"), [((1, 2), (40, 10)), ((2, 1), (10, 40))])
def test_ranks_order_pun_bids_across_zones(ranks, served):
    bids = [
        buy(40, 30, zone=zone, pun=True, id=zone, rank=rank) for zone, rank in zip("AB", ranks, strict=True)
    ]
    accepted = by_id(cleared(session(*bids, sell(50, 10, zone="A"), line("A", "B", 100))).orders, "accepted")
    assert (accepted["A"], accepted["B"]) == approx(served)


def test_a_units_sub_order_has_its_rank_too():
    day = session(
        row("units", id="U"), sell(50, 20, id="own", unit="U", rank=1), sell(50, 20, rank=2), buy(60, 50)
    )
    assert by_id(cleared(day).orders, "accepted")["own"] == approx(50)


def test_sellers_at_the_floor_are_served_by_their_own_zone_first():
    books = sell(100, -500, zone="A", id="A") + buy(120, 10, zone="A") + sell(100, -500, zone="B", id="B")
    accepted = by_id(cleared(session(books, buy(20, 10, zone="B"), line("A", "B", 100))).orders, "accepted")
    assert (accepted["A"], accepted["B"]) == approx((100, 40))


def test_a_loop_at_a_loss_is_compensated_as_one():
    result = cleared(session(losing_loop()), price_rule="fixed")
    assert set(result.blocks["status"]) == {"paradoxically_accepted"}
    assert by_id(result.blocks, "surplus") == approx({"in": 0, "out": -250})
    assert by_id(result.blocks, "uplift") == approx({"in": -2.5, "out": -2.5})


def test_ip_pricing_repays_a_loop_under_its_first_id():
    assert cleared(session(losing_loop()), design="ip").payments.select("id", "payment").rows() == [
        ("in", approx(250))
    ]


def test_the_conventional_design_rejects_a_losing_loop_whole():
    result = cleared(session(losing_loop()), design="conventional")
    assert result.blocks.select("ratio", "status").rows() == [(0, "paradoxically_rejected")] * 2


@pytest.mark.parametrize(("least", "ratio"), [(0.5, 0.6), (0.7, 0)])
def test_a_loop_has_the_largest_minimum_ratio_of_its_blocks(least, ratio):
    loop = block("in", 10, 20, [1], side="buy", loop="L", min_ratio=0.1)
    loop += block("out", 100, 20, [2], loop="L", min_ratio=least)
    assert cleared(session(cheap_then_dear(), loop)).blocks["ratio"].to_list() == approx([ratio] * 2)


def test_screening_drops_a_whole_loop():
    loop = block("in", 700, 90, [1], side="buy", loop="L") + block("out", 10, 20, [2], loop="L")
    result = cleared(session(cheap_then_dear(), loop), screen="drop")
    assert by_id(result.screened, "rule") == {"in": "block_size", "out": "loop_dropped"}
    assert result.blocks["ratio"].to_list() == [0, 0]


@pytest.mark.parametrize("design", ["uplift", "convex-hull"])
def test_a_large_store_closes_the_spread_to_its_losses_and_cost(design):
    result = cleared(
        session(cheap_then_dear(), sell(100, 10, 1), store(200, 200, 200, efficiency=0.8, cost=5)),
        design=design,
    )
    assert result.prices["price"].to_list() == approx([10, 10 / 0.8 + 5])
    assert result.storage.select("charged", "discharged", "level").rows() == [
        approx((75, 0, 60)),
        approx((0, 60, 0)),
    ]
    assert result.prices.select("bought", "sold").rows() == [approx((135, 135)), approx((60, 60))]


@every_design
def test_a_loss_that_the_final_level_forces_is_no_loss(design):
    result = cleared(session(cheap_then_dear(), store(final=20)), design=design)
    assert result.storage["charged"].to_list() == approx([20, 0])
    assert result.payments.is_empty()
    assert (result.summary.make_whole, result.summary.lost_opportunity) == (0, 0)
    assert result.summary.seller_surplus == approx(-200)


def test_a_store_contributes_to_the_uplift_but_never_into_a_loss():
    def paid(cost):
        result = cleared(session(losing_loop(), store(5, 5, 5, cost=cost)), price_rule="fixed")
        return result.payments.filter(table="storage")["payment"].sum(), result.summary.max_uplift

    payment, xi = paid(0)
    assert payment == approx(-10 * xi)
    assert paid(4.5)[0] == approx(-5 * 0.5)


def test_a_store_that_gains_nothing_stays_idle_and_one_that_gains_spreads_evenly():
    assert cleared(session(cheap_then_dear(10, 10), store())).storage["charged"].to_list() == approx([0, 0])
    later = sell(100, 50, 3) + buy(60, 100, 3)
    result = cleared(session(cheap_then_dear(), later, store()))
    assert result.storage["discharged"].to_list() == approx([0, 10, 10], abs=1e-5)


@pytest.mark.parametrize("design", ["uplift", "conventional", "convex-hull"])
def test_at_negative_prices_a_store_takes_turns_and_never_does_both(design):
    result = cleared(session(cheap_then_dear(-50, -40), store(efficiency=0.5)), design=design)
    assert result.storage.select("charged", "discharged").rows() == [approx((30, 0)), approx((0, 15))]
    assert result.summary.welfare == approx(60 * 150 + 60 * 140 + 30 * 50 - 15 * 40)


def test_a_store_that_cannot_reach_its_final_level_is_named():
    summary = clear(session(sell(5, 10), buy(5, 50), store(final=20))).summary
    assert summary.status == "infeasible"
    assert "store B's final level" in summary.error
