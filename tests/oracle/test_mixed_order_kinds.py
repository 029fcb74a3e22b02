"""The engine against the order-by-order model, on random days that mix spans, ranks, loops and stores."""

import random

import pytest

from benchmarks.random_networks import with_regions_and_limits
from benchmarks.random_sessions import FEATURES, NEWER_ORDERS
from clearing.audit.designs.best_profit import best_profits
from clearing.audit.designs.owners import Owners
from clearing.audit.ledger import Ledger
from clearing.engine import clear
from clearing.output.stored import prices_of, trades_of
from clearing.settings import Settings
from tests.oracle import checks
from tests.oracle.program import combine
from tests.oracle.test_against_oracle import compare
from tests.oracle.welfare import Book, Dispatch, covered


def mixed_day(seed, without=(), **shape):
    rng = random.Random(f"newer {seed}")
    features = {name for name in sorted(FEATURES) if rng.random() < 0.5} | NEWER_ORDERS
    shape = {"periods": rng.randint(2, 4), "blocks": rng.randint(0, 3), "flexible": 0, **shape}
    return checks.small_session(seed, features=frozenset(features - set(without)), **shape)


def uplift(seed):
    return checks.check_uplift_design(mixed_day(seed), checks.uplift_settings(seed))


def with_network(seed):
    """On regions, hubs, allocations, and position and set limits."""
    day = mixed_day(
        seed, ["pun"], zones=2 + seed % 3, periods=2, units=0, backstop=True, wide_quantities=False
    )
    day = with_regions_and_limits(random.Random(seed), day, allocations=seed % 3 > 0)
    return checks.check_uplift_design(day, Settings(flow_based="plain"))


def conventional(seed):
    return checks.check_conventional_design(mixed_day(seed), Settings(design="conventional"))


def exact(seed):
    return checks.check_exact(mixed_day(seed, ["pun"], zones=1 + seed % 2, blocks=4, round_numbers=False))


def invariance(seed):
    return checks.check_invariance(mixed_day(seed), Settings(), seed)


def other_designs(seed):
    """Each is audited. The owners' best profits are those that the audit finds by its own means."""
    session, design = mixed_day(seed), ("ip", "convex-hull", "make-whole")[seed % 3]
    result = clear(session, Settings(design=design, compensate=("losses", "opportunity")[seed % 2]))
    if result.summary.status == "infeasible":
        return checks.INFEASIBLE
    assert result.good, (result.summary.error, result.summary.warnings)
    trades, ledger = trades_of(session, result), Ledger(session, result)
    audited = best_profits(Owners(ledger), ledger.price, ledger.pun.price)[0].sum()
    assert trades.best_profit(*prices_of(trades, result)).sum() == checks.euros(audited)
    return checks.AGREED


def ranks(seed):
    """No dispatch of the same welfare, volume and store schedules has a smaller sum of ranks."""
    others = FEATURES - {"losses", "tariffs", "ramps", "flow_based", "gradient"}
    session = mixed_day(seed, others, blocks=0, orders=4, round_numbers=True, wide_quantities=False)
    result, book = checks.cleared(session, settings := Settings(flow_based="plain")), Book(session, settings)
    if not result.good or session.orders["rank"].max() is None:
        return checks.INFEASIBLE
    dispatch = Dispatch(book, book.selections()[0])
    program, accepted = dispatch.program, dict(result.orders.select("id", "accepted").rows())
    for name, period, *moved in result.storage.select("id", "period", "charged", "discharged").rows():
        for column, mw in zip(dispatch.stored[name][period - 1], moved, strict=True):
            program.bound(column, max(mw - 1e-7, 0), mw + 1e-7)
    program.row(dict(enumerate(program.cost)), high=1e-6 - result.summary.welfare)
    rank = session.orders["rank"].fill_null(session.orders["rank"].max() + 1)
    volume, ranked = {}, []
    for order, place in zip(book.orders, rank, strict=True):
        periods, column = len(covered(order)), dispatch.accepted[order["id"]]
        volume[column] = periods * (order["side"] == "sell")
        ranked.append((place * periods, {column: 1}, accepted[order["id"]]))
    program.row(volume, low=sum(volume[dispatch.accepted[name]] * mw for name, mw in accepted.items()) - 1e-6)
    program.minimise(combine(*(term[:2] for term in ranked)))
    assert sum(weight * mw for weight, _, mw in ranked) == pytest.approx(dispatch.solve()[0] * -1, abs=0.01)
    return checks.AGREED


@pytest.mark.parametrize(
    ("check", "days"),
    [
        (uplift, 10),
        (with_network, 5),
        (conventional, 3),
        (exact, 2),
        (invariance, 2),
        (ranks, 5),
        (other_designs, 3),
    ],
)
def test_the_engine_agrees(check, days):
    compare(check, days, at_least=days * 0.6)


def test_the_days_do_mix_the_features():
    days = [mixed_day(seed) for seed in range(10)]
    assert sum((day.orders["span"] > 1).any() and day.storage.height > 0 for day in days) >= 3
    assert sum(day.blocks["loop"].is_not_null().any() for day in days) >= 2
