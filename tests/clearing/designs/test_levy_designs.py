"""IP, convex-hull and make-whole pricing, and incomes as costs, on sessions that are solved by hand."""

import pytest

import clearrun
from clearing import engine
from clearing.designs import DESIGNS
from clearrun import Settings
from tests.sessions import block, buy, case, line, row, sell, session, unit


def cleared(day, **options):
    result = clearrun.clear(day, **options)
    assert result.good, result.summary.warnings
    return result


def column(table, name):
    return dict(table["id", name].rows())


def test_a_family_is_one_owner_and_is_repaid_its_net_loss_under_its_first_id():
    day = session(
        buy(100, 80) + sell(60, 10) + sell(100, 70),
        block("parent", 40, 30) + block("child", 10, 4, parent="parent"),
    )

    result = cleared(day, design="ip")

    assert result.payments.rows() == [("blocks", "child", pytest.approx(40 * 20 - 10 * 6), "loss")]
    assert column(result.blocks, "uplift") == pytest.approx({"parent": -14.8, "child": -14.8})


def test_a_groups_lost_opportunity_is_that_of_its_best_member():
    day = session(
        buy(50, 100) + sell(100, 60),
        block("large", 100, 20, exclusive_group="G") + block("small", 10, 30, exclusive_group="G"),
    )

    result = cleared(day, design="ip", compensate="opportunity")

    assert column(result.payments, "payment") == pytest.approx({"large": 100 * 40 - 10 * 30})
    assert column(result.blocks, "uplift") == pytest.approx({"large": 0, "small": -370})


def test_a_block_that_screening_drops_is_no_part_of_its_groups_owner():
    day = session(
        buy(100, 80) + sell(60, 10) + sell(100, 70),
        block("a", 700, 1, exclusive_group="G") + block("b", 50, 30, exclusive_group="G"),
    )

    result = cleared(day, design="ip", compensate="opportunity", screen="drop")

    assert column(result.payments, "payment") == pytest.approx({"b": 1000})
    assert "pays it its lost opportunity of 1,000.00 €" in clearrun.explain(day, result, order="b")


def test_make_whole_prices_never_leave_the_network_with_a_deficit():
    """Raising only the exporter's price would end the block's loss, but the line would pay for it."""
    day = session(
        block("B", 40, 30, zone="A") + sell(30, 10, zone="A") + sell(100, 60, zone="A"),
        buy(50, 100, zone="C") + line("A", "C", 200),
    )

    result = cleared(day, design="make-whole")

    assert result.prices["mcp"].to_list() == pytest.approx([10, 10])
    assert result.prices["price"].to_list() == pytest.approx([30, 30])


def test_make_whole_prices_move_least_and_then_evenly():
    hours = [buy(50, 100, t) + sell(30, 10, t) + sell(100, 60, t) for t in (1, 2)]

    result = cleared(session(*hours, block("B", 40, 30, periods=(1, 2))), design="make-whole")

    assert result.prices["price"].to_list() == pytest.approx([30, 30])
    assert result.payments.is_empty()


def test_make_whole_prices_pass_many_small_bids_to_spare_a_large_block():
    steps = [buy(1, 20 + k) for k in range(60)]

    result = cleared(session(*steps, buy(10, 500), sell(35, 0), block("B", 40.5, 30)), design="make-whole")

    assert result.prices.select("mcp", "price").row(0) == pytest.approx((0, 30))
    assert result.summary.make_whole == pytest.approx(sum(range(11)))


def test_pun_orders_pay_the_mean_of_the_final_prices():
    day = session(
        buy(50, 100, zone="N", pun=True) + sell(30, 10, zone="N") + block("B", 40, 30, zone="N"),
        buy(50, 100, zone="S", pun=True) + sell(100, 70, zone="S"),
    )

    for design in ("convex-hull", "make-whole"):
        result = cleared(day, design=design)

        assert result.pun.select("mcp", "price").row(0) == pytest.approx((40, 50))
        assert result.summary.buyer_price == pytest.approx(50)


def test_an_unlimited_line_with_a_spread_leaves_the_lost_opportunity_empty():
    day = session(buy(50, 100, zone="A") + sell(100, 10, zone="C") + line("C", "A"))

    result = cleared(day, design=lambda session, pure: ([{"zone": "A", "period": 1, "price": 11}], None))

    assert result.summary.lost_opportunity is None
    assert any("without limit" in warning for warning in result.summary.warnings)


def test_the_surplus_table_adds_up_to_the_welfare_and_names_who_gets_it():
    day = session(
        buy(50, 100, participant="town") + sell(100, 60, participant="gas", technology="gas"),
        block("B", 100, 20, participant="coal") + row("exchanges", zone="Z", period=1, export=-20),
    )

    result = cleared(day, design="ip", compensate="opportunity")

    surplus = {
        participant or kind: value
        for participant, kind, value in result.surplus["participant", "kind", "surplus"].rows()
    }
    assert surplus == pytest.approx({"town": -2000, "gas": 0, "coal": 4000, "exchanges": 1200, "network": 0})
    assert result.summary.welfare == pytest.approx(3200)


def test_with_incomes_as_costs_a_unit_that_is_off_still_offers_its_stop_order():
    day = session(
        buy(100, 100) + sell(200, 50),
        unit("U", fixed_term=9000, ramp_up=1)
        + sell(20, 5, unit="U", stop=True, id="stop")
        + sell(80, 0, unit="U"),
    )

    for design in DESIGNS:
        result = cleared(day, design=design, incomes="costs")

        assert result.units["active"].to_list() == [False]
        assert column(result.orders, "accepted")["stop"] == pytest.approx(20)
        assert result.summary.welfare_at_declared_cost == pytest.approx(10_000 - 80 * 50 - 20 * 5)


def test_a_unit_whose_income_is_its_cost_sets_the_price_with_its_variable_term():
    day = session(
        buy(60, 100) + sell(200, 50),
        unit("U", variable_term=30) + sell(50, 10, unit="U", id="dear") + sell(50, 0, unit="U", id="cheap"),
    )

    result = cleared(day, incomes="costs")

    assert result.prices["price"].to_list() == pytest.approx([30])
    assert [column(result.orders, "accepted")[name] for name in ("cheap", "dear")] == pytest.approx([50, 10])
    assert result.summary.side_payments == 0


@pytest.mark.parametrize("design", DESIGNS)
def test_every_design_takes_the_price_choice(design):
    day = session(sell(100, 10) + sell(100, 40) + buy(100, 50))

    prices = [
        cleared(day, design=design, price_choice=c).prices["price"].item() for c in ("lowest", "highest")
    ]

    assert prices == pytest.approx([10, 40])


def test_designs_that_share_a_dispatch_solve_it_once_and_give_what_they_give_alone():
    day, shared = case("appendix-a"), {}
    runs = [Settings(design=name, incomes="costs") for name in ("convex-hull", "uplift", "make-whole", "ip")]
    runs.append(Settings(design="convex-hull", compensate="opportunity"))
    alone = [engine.clear(day, settings) for settings in runs]

    together = [engine.clear(day, settings, shared) for settings in runs]

    assert len(shared) == 1
    assert len({result.summary.step_seconds["welfare"] for result in together}) == 1
    for one, other in zip(alone, together, strict=True):
        assert other.summary.seconds >= sum(other.summary.step_seconds.values())
        assert one.summary.settings == other.summary.settings
        for name in ("prices", "orders", "payments", "scorecard", "surplus"):
            assert getattr(one, name).equals(getattr(other, name))


def test_designs_with_other_rules_or_prices_share_nothing():
    others = [{}, {"design": "conventional"}, {"design": "ip"}, {"price_choice": "lowest"}, {"gap": 1.0}]

    assert len({Settings(**options).dispatch_key() for options in others}) == len(others)
    assert Settings(design="ip", incomes="conditions").dispatch_key() == Settings(tso_cap=0.5).dispatch_key()
