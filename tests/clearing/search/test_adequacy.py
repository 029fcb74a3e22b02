"""Under flow-based coupling, buyers at the cap are served first."""

import random

import pytest

import clearrun
from clearing.designs import DESIGNS
from tests.sessions import block, buy, line, row, sell, session


def shortage(*more, mill=1000, town=4000, ram=50):
    """A MW to the town loads the gate ten times as much as one to the mill."""
    return session(
        sell(2000, 10, zone="A", id="wind"),
        buy(80, town, zone="B", id="town"),
        buy(1200, mill, zone="C", id="mill"),
        line("A", "B", flow_based=True),
        line("A", "C", flow_based=True),
        row("branches", id="gate", period=1, ram=ram, ptdf_A=0, ptdf_B=-0.5, ptdf_C=-0.05),
        *more,
        price_max=4000,
    )


def served(day, **options):
    result = clearrun.clear(day, **options)
    assert result.good, result.summary.warnings
    return result.orders["accepted"].to_list()[1:]


@pytest.mark.parametrize("design", DESIGNS)
def test_a_price_taker_goes_before_a_cheaper_bid_that_loads_the_branch_less(design):
    assert served(shortage(), design=design) == pytest.approx([80, 200])


def test_its_price_is_the_cap_and_its_dual_what_it_costs_the_mill():
    prices = clearrun.clear(shortage()).prices

    assert prices["mcp"].to_list() == pytest.approx([10, 4000, 1000])
    assert prices["dual"][1] == pytest.approx(10 + 10 * 990)


def test_it_takes_all_the_margin_when_that_is_too_little():
    assert served(shortage(ram=30)) == pytest.approx([60, 0], abs=1e-6)


def test_two_short_zones_get_equal_shares():
    assert served(shortage(mill=4000)) == pytest.approx([40, 600])


def test_a_zone_that_covers_its_own_price_takers_shares_nothing():
    day = shortage(sell(1200, 900, zone="C"), mill=4000, ram=10)

    assert served(day) == pytest.approx([20, 1200, 1200])


def test_a_neighbour_behind_a_plain_line_is_served_too():
    day = shortage(buy(10, 4000, zone="D"), line("B", "D", 100))

    assert served(day) == pytest.approx([80, 100, 10])


def test_zones_share_a_shortage_evenly_where_their_supply_slopes_up_to_the_cap():
    parts = [line(zone, "S", 1000) for zone in "ABC"]
    for zone, load in zip("ABC", (130, 150, 220), strict=True):
        parts += [buy(load, 200, zone=zone), sell(100, 20 * len(parts), zone=zone, price_end=200)]
    day = session(sell(100, 10, zone="S"), *parts, price_max=200)

    assert served(day)[::2] == pytest.approx([104, 120, 176])


def test_the_audit_finds_a_price_taker_that_was_cut_off():
    cut_off = clearrun.clear(shortage(town=3999.9999999))

    assert "80 MW unserved" in clearrun.audit(shortage(), cut_off)[0]


def test_explain_names_the_patch():
    day = shortage()
    result = clearrun.clear(day)

    assert "adequacy patch" in str(clearrun.explain(day, result, zone="B", period=1))
    assert "adequacy patch" in str(clearrun.explain(day, result, order="town"))


def short_day(seed):
    """Cheap power in A, branches on the way to the others, and an island with a PUN behind a plain line."""
    rng = random.Random(seed)
    parts = [line("A", zone, flow_based=True) for zone in "BCD"]
    parts += [line("B", "I", 30, loss=0.02 * (seed % 2))]
    parts += [row("storage", id="S", zone="C", charge=10, discharge=10, capacity=20, efficiency=0.9)] * (
        seed % 3 == 0
    )
    for zone in "BCD":
        parts += [block(zone, rng.uniform(5, 40), rng.uniform(20, 3500), (1, 2), zone, min_ratio=0.5)]
        parts += [buy(rng.uniform(5, 30), 4000, 1, zone, span=2)] * (seed % 4 == 0)
    for t in (1, 2):
        parts += [sell(3000, 10, t, "A"), sell(rng.uniform(0, 60), 90, t, "I")]
        parts += [buy(40, price, t, "I", pun=seed % 5 < 2) for price in (4000, rng.uniform(50, 3000))]
        for zone in "BCD":
            parts += [buy(rng.uniform(20, 150), 4000, t, zone), sell(rng.uniform(0, 60), 200, t, zone)]
            parts += [buy(rng.uniform(100, 900), rng.uniform(300, 2000), t, zone)]
        for name in "XY":
            factors = {f"ptdf_{zone}": -(rng.random() ** 3) for zone in "BCD"}
            parts += [row("branches", id=name, period=t, ram=rng.uniform(10, 90), ptdf_A=0, **factors)]
    return session(*parts, price_max=4000, flow_based=rng.choice(["plain", "intuitive"]))


def test_random_short_days_pass_the_audit_under_every_design():
    patched = 0
    for seed in range(10):
        result = clearrun.clear(short_day(seed), design=list(DESIGNS)[seed // 2])
        assert result.good, (seed, result.summary.error, result.summary.warnings)
        patched += (result.prices["dual"] > 4001).any()
    assert patched >= 5
