"""Days for the changes of structure."""

import random

from benchmarks.random_networks import with_regions_and_limits
from benchmarks.random_sessions import FEATURES, NEWER_ORDERS, Shape, random_session
from clearrun import clear
from tests.sessions import block, buy, flexible, line, row, sell, session, unit


def every_table():
    """Four half-hours, with rows of zone A in each table that has zones."""
    each = [
        part
        for period in range(1, 5)
        for part in (
            buy(100 + period, 3000, period, "A", id=f"town{period}", technology="load"),
            sell(90, 10, period, "A", id=f"wind{period}", price_end=30, technology="wind"),
            sell(20, 15, period, "A", id=f"sub{period}", unit="U"),
            buy(20, 200, period, "B", pun=True),
            sell(200, 60, period, "B"),
            sell(50, 40, period, "C"),
            row("branches", id="N", period=period, ram=40 + period, ptdf_A=0.5, ptdf_B=0, ptdf_C=0.2),
            row("exchanges", zone="A", period=period, export=5, counterparty="X"),
            row("neighbours", zone="A", period=period, counterparty="X", load=100),
            row("position_limits", zone="A", period=period, max_import=30 + period),
            row("set_limits", id="S", period=period, capacity_forward=50),
            row("reference_prices", zone="A", period=period, price=50),
            row("reference_pun", period=period, price=60),
        )
    ]
    return session(
        *each,
        sell(5, 20, 2, "A", id="long", span=3),
        block("K", 10, 20, (1, 2, 3), "A"),
        flexible("F", 8, 500, "A", side="buy"),
        unit("U", fixed_term=10, ramp_up=30),
        row("storage", id="store", zone="A", charge=5, discharge=5, capacity=5),
        row("zones", zone="A", ramp_up=100),
        line("A", "B", flow_based=True, lta_forward=10),
        line("C", "A", flow_based=True),
        line("B", "C", flow_based=True),
        row("line_sets", id="S", line="A-B", ramp_up=80),
        row("slopes", zone="A", response=10),
        row("origins", zone="A", origin="Old"),
        row("reference_blocks", id="K", ratio=1),
        row("reference_orders", id="town1", accepted=101),
        period_minutes=30,
        borders="fixed",
    )


def random_day(seed, without=(), periods=2):
    """With every kind of order. Every other day has today's network."""
    rng, features = random.Random(seed), (FEATURES | NEWER_ORDERS) - {"pun", *without}
    shape = Shape(
        zones=3, periods=periods, orders=4, blocks=4, flexible=1, units=1, features=features, backstop=True
    )
    day = random_session(rng, shape)
    if seed % 2:
        day = with_regions_and_limits(rng, day, allocations=seed % 4 == 1)
    return day.replace(flow_based="plain")


def best(day):
    return clear(day, design="ip", gap=0.001)
