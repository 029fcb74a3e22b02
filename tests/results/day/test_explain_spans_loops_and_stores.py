"""What `explain` says of spans, ranks, loops and stores."""

import pytest

import clearrun
from results.day.explain.day import Day
from results.day.explain.hourly import explain_hourly
from results.day.explain.indivisible import explain_block
from results.day.explain.price import explain_price
from results.day.explain.stores import explain_store
from tests.clearing.search.test_spans_loops_ranks_and_stores import cheap_then_dear, losing_loop, store
from tests.oracle.test_mixed_order_kinds import mixed_day
from tests.results.day.test_explain import asker, says
from tests.sessions import block, case, sell, session


def test_a_span_is_judged_at_its_mean_price_and_can_set_one():
    ask = asker(case("span-sets-price"))
    says(ask("H"), "periods 1 and 2", "equals the mean clearing price of 20.00", "1,200.00 € for 60 MWh")
    says(ask("Z", 2), "+2.0000 x 20.00: sale H in Z, periods 1 and 2", "-1.0000 x 10.00: sale S1")


def test_an_outranked_order_is_told_who_went_first():
    says(asker(case("rank"))("unranked"), "It has no rank", "orders first and second")


def test_a_block_is_judged_with_its_loop():
    says(asker(case("loop"))("in"), "loses 100.00 €", "with block out", "they gain 440.00 €")
    says(asker(session(losing_loop()))("in"), "the loop loses 250.00 €")


def test_a_curtailed_loop_sets_a_price():
    terms = {"loop": "L", "min_ratio": 0.5}
    loop = block("in", 10, 20, [1], side="buy", **terms) + block("out", 100, 20, [2], **terms)
    says(asker(session(cheap_then_dear(), loop))("Z", 2), "19.00", "loop L, which is curtailed to 60%")


def test_a_store_has_its_schedule_and_its_earnings():
    says(asker(case("storage"))("battery"), "charges 25 MWh in period 1", "it gains 650.00 €")
    says(asker(case("storage-negative-price"))("battery"), "stays idle", "never does both at once")
    says(asker(session(cheap_then_dear(), store(final=20)))("B"), "loses 200.00 €", "counts as no loss")


def test_a_store_carries_a_price_from_one_period_to_another():
    day = session(cheap_then_dear(), sell(100, 10, 1), store(200, 200, 200, efficiency=0.8, cost=5))
    says(asker(day)("Z", 2), "17.50", "+1.2500 x 10.00: sale", "store B in Z, period 2, which discharges")


@pytest.mark.parametrize("seed", range(2))
def test_everything_on_a_mixed_day_has_an_answer_that_fits(seed):
    mixed = mixed_day(seed, backstop=True)
    day = Day(mixed, clearrun.clear(mixed))
    answers = [explain_price(day, *node) for node in day.prices]
    for table, answer in (
        (mixed.orders, explain_hourly),
        (mixed.blocks, explain_block),
        (mixed.storage, explain_store),
    ):
        answers += [answer(day, name) for name in table["id"].unique()]
    for lines in answers:
        text = "\n".join(lines)
        assert text
        assert "does not fit" not in text
