"""Rules that the worked cases leave out, on numbers that can be checked by hand."""

import pytest

from clearing.engine import clear
from clearing.settings import Settings
from tests.sessions import block, buy, case, line, row, sell, session, unit


def cleared(day, **options):
    result = clear(day, Settings(**options))
    assert result.summary.audit == "passed", result.summary.warnings or result.summary.error
    return result


def column(table, name):
    return pytest.approx(table[name].to_list(), abs=1e-5)


def two_zones(periods=(1,)):
    """A sells at 10 and B at 50, to 100 MW of demand in B."""
    return [
        part for t in periods for part in (sell(500, 10, t, "A"), sell(500, 50, t, "B"), buy(100, 90, t, "B"))
    ]


def test_coupled_interpolated_curves_meet_at_one_price():
    day = session(sell(100, 10, zone="A", price_end=30), buy(300, 70, zone="B", price_end=10), line("A", "B"))

    result = cleared(day)

    assert column(result.prices, "mcp") == [50, 50]
    assert result.summary.welfare == pytest.approx(100 * (60 - 20))


@pytest.mark.parametrize(("seller", "curtailed"), [("C", [70, 140, 0]), ("A", [10, 200, 0])])
def test_short_zones_keep_their_own_supply_and_share_the_rest_evenly(seller, curtailed):
    buyers = buy(100, 3000, zone="A") + buy(200, 3000, zone="B")
    day = session(sell(90, 10, zone=seller), buyers, line("A", "C"), line("B", "C"))

    assert column(cleared(day).prices, "curtailed") == curtailed


def test_parallel_paths_take_the_least_squared_flows():
    day = session(
        sell(90, 10, zone="A"), buy(90, 50, zone="C"), line("A", "C"), line("A", "B"), line("B", "C")
    )

    assert column(cleared(day).flows, "flow") == [30, 60, 30]


def test_a_units_sub_order_shares_pro_rata_with_ordinary_orders():
    day = session(sell(100, 20, unit="U"), unit("U"), sell(300, 20), buy(200, 50))

    assert column(cleared(day).orders, "accepted") == [50, 150, 200]


def test_no_energy_is_burnt_for_volume_at_a_price_of_zero():
    day = session(
        sell(100, 0, zone="A"), sell(100, 0, zone="B"), buy(10, 5, zone="A"), line("A", "B", 50, loss=0.1)
    )

    assert cleared(day).summary.volume == pytest.approx(10 / 0.9)


def test_price_ranges_span_the_prices_that_support_the_dispatch():
    prices = cleared(case("mid-point"), price_ranges=True).prices

    assert prices.select("mcp_low", "mcp", "mcp_high").row(0) == pytest.approx((10, 25, 40))


@pytest.mark.parametrize(
    ("limit", "cause", "kind"),
    [
        ([line("A", "B", 30)], "capacity", "capacity"),
        ([line("A", "B", ramp_up=30, previous_flow=0)], "line_ramp", "line_ramp"),
        (
            [line("A", "B", previous_flow=0), row("line_sets", id="S", line="A-B", ramp_up=30)],
            "set_ramp",
            "set_ramp",
        ),
        (
            [line("A", "B"), row("zones", zone="A", ramp_up=30, previous_position=0)],
            "position_ramp",
            "position_ramp",
        ),
        (
            [line("A", "B"), row("zones", zone="A", daily_ramp_up=20, previous_energy=10)],
            "position_ramp",
            "daily_ramp",
        ),
        (
            [line("A", "B", flow_based=True), row("branches", id="X", period=1, ram=30, ptdf_A=1, ptdf_B=0)],
            "branch",
            "branch",
        ),
    ],
)
def test_rent_goes_to_the_constraint_that_binds(limit, cause, kind):
    result = cleared(session(*two_zones(), *limit))

    assert result.flows.select("flow", "rent", f"rent_{cause}").row(0) == pytest.approx((30, 1200, 1200))
    assert result.constraints.select("kind", "shadow_price").rows() == [(kind, pytest.approx(40))]


def test_a_scalable_unit_runs_only_where_it_earns_back_its_fixed_term():
    def welfare(fixed_term):
        offer = sell(100, 10, unit="U", minimum=40), unit("U", kind="scalable", fixed_term=fixed_term)
        return cleared(session(*offer, sell(100, 30), buy(50, 100))).summary.welfare

    assert welfare(900) == pytest.approx(50 * 90 - 900)
    assert welfare(1100) == pytest.approx(50 * 70)


def test_a_short_zone_curtails_its_lowest_pun_bids_first():
    orders = sell(50, 10, zone="A"), buy(40, 3000, zone="A", pun=True), buy(40, 2000, zone="A", pun=True)
    day = session(*orders, sell(2000, 20, zone="B"), buy(950, 3000, zone="B", pun=True))

    result = cleared(day)

    assert column(result.orders, "accepted") == [50, 40, 10, 950, 950]
    assert column(result.pun, "mcp") == [(50 * 3000 + 950 * 20) / 1000]


def test_with_no_pun_volume_the_pun_is_at_least_the_highest_bid():
    result = cleared(session(sell(100, 50), buy(10, 90), buy(100, 20, pun=True)))

    assert column(result.pun, "mcp") == [50]
    assert column(result.orders, "accepted") == [10, 10, 0]


def test_the_second_milp_drops_a_block_whose_pun_buyer_is_rejected():
    # Zonally the block serves A's bid of 15. That bid lies below the PUN, which B's demand holds at 20.
    day = session(
        block("K", 100, 5, zone="A"),
        buy(100, 15, zone="A", pun=True),
        sell(10, 18, zone="A"),
        sell(20_000, 20, zone="B"),
        buy(10_000, 100, zone="B", pun=True),
    )

    result = cleared(day)

    assert column(result.blocks, "ratio") == [0]
    assert result.summary.welfare == pytest.approx(10_000 * 80)


def test_a_cold_pun_search_gives_the_warm_ones_result():
    warm, cold = (cleared(case("pun-vertical"), cold_start=cold) for cold in (False, True))

    assert warm.summary.pun_iterations == cold.summary.pun_iterations > 0
    assert column(cold.prices, "mcp") == warm.prices["mcp"].to_list()


def test_the_tso_gives_no_more_than_its_cap():
    # K loses at A's price of 20. That price can rise only at the cost of the rent toward B.
    exporter = block("K", 70, 22, zone="A"), buy(30, 40, zone="A"), buy(40, 20, zone="A")
    day = session(*exporter, sell(500, 50, zone="B"), buy(100, 90, zone="B"), line("A", "B", 30))

    free, capped, none = (cleared(day, tso_cap=cap).summary for cap in (1, 0.001, 0))

    assert none.tso_contribution == 0
    assert capped.tso_contribution == pytest.approx(0.001 * 30 * (50 - 20))
    assert free.tso_contribution == pytest.approx(30 * free.max_uplift)
    assert free.max_uplift < capped.max_uplift < none.max_uplift


def test_a_loss_that_nobody_can_cover_leaves_the_pure_result():
    day = session(sell(10, 60, unit="U"), unit("U", scheduled_stop=True), buy(10, 20))

    result = cleared(day)

    assert (result.summary.status, result.good) == ("no_settlement", False)
    assert result.prices["price"].to_list() == result.prices["mcp"].to_list()
    assert column(result.orders, "uplift") == [0, 0]


def test_an_infeasible_session_names_the_constraints_in_conflict():
    day = session(*two_zones((1, 2)), line("A", "B", 30, ramp_down=10, previous_flow=100))

    summary = clear(day).summary

    assert summary.status == "infeasible"
    assert "line A-B's ramp from its previous_flow in period 1" in summary.error
    assert "line A-B's capacity in period 1" in summary.error
    assert "period 2" not in summary.error


def test_an_export_that_only_part_of_a_block_could_serve_is_infeasible():
    summary = clear(session(block("K", 100, 5), row("exchanges", zone="Z", period=1, export=50))).summary

    assert summary.status == "infeasible"
    assert "whole blocks" in summary.error
    assert "zone Z's balance" in summary.error


def test_a_family_5000_deep_clears_under_both_designs():
    family = [block(f"K{n}", 1, 40 if n == 0 else 10, parent=f"K{n - 1}" if n else None) for n in range(5000)]
    day = session(*family, sell(10_000, 30), buy(6000, 100))

    for design in ("uplift", "conventional"):
        assert cleared(day, design=design).summary.welfare == pytest.approx(6000 * 70 + 4999 * 20 - 10)
