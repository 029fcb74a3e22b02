"""What must hold between the engine and the oracle on any session.

Each check returns its outcome in words, so that a test can count how many sessions were really compared.
"""

import random
from dataclasses import replace

import polars as pl
import pytest

from benchmarks.random_sessions import FEATURES, Shape, random_session
from clearing.engine import clear
from clearing.settings import Settings
from tests.oracle.uplift import Settlement
from tests.oracle.welfare import Book, best_valid_welfare, best_welfare, best_welfare_as_searched

EXACT = Settings(design="conventional", exact=True, flow_based="plain")
AGREED, INFEASIBLE = "agreed", "infeasible"


def small_session(seed, without=(), **changes):
    """A session with few enough selections to try them all."""
    rng = random.Random(seed)
    shape = Shape(
        zones=rng.choice([1, 2, 3, 3, 4]),
        periods=rng.randint(1, 3),
        orders=rng.randint(1, 3),
        blocks=rng.randint(0, 3),
        flexible=rng.choice([0, 0, 1]),
        units=rng.randint(0, 2),
        features=frozenset(name for name in sorted(FEATURES) if rng.random() < 0.7) - set(without),
        period_minutes=rng.choice([60, 60, 15]),
        round_numbers=rng.random() < 0.4,
        wide_quantities=rng.random() < 0.2,
        backstop=rng.random() < 0.4,
    )
    return random_session(rng, replace(shape, **changes))


def session_for_brute_force(seed):
    """No PUN, which leaves nothing to prove, and no ties, which the oracle does not break."""
    rivals = {"zones": 1, "periods": 2, "orders": 4, "blocks": 5, "flexible": 0, "units": 1}
    sizes = rivals if seed % 2 else {"blocks": 2 + seed % 3}
    return small_session(seed, ["pun"], round_numbers=False, **sizes)


def uplift_settings(seed):
    rng = random.Random(f"settings {seed}")
    return Settings(
        uplift_config=rng.randint(1, 4),
        price_rule=rng.choice(["guarded", "guarded", "fixed", "free"]),
        tso_cap=rng.choice([1.0, 0.3]),
        flow_based=rng.choice(["intuitive", "intuitive", "plain"]),
        screen=rng.choice(["warn", "warn", "warn", "drop"]),
        price_ranges=rng.random() < 0.2,
    )


def euros(welfare):
    """The default gap, and a little for rounding."""
    return pytest.approx(welfare, abs=0.015, rel=1.5e-7)


def may_be_searched(session, settings):
    """Whether the PUN search or the patch may cost welfare, or leave no solution."""
    patched = session.branches.height and session.flow_based_rule(settings.flow_based) == "intuitive"
    return session.orders["pun"].any() or patched


def cleared(session, settings):
    """The engine's result. It is audited, or else the oracle finds no solution either."""
    result = clear(session, settings)
    summary = result.summary
    assert summary.status in ("optimal", "finished", "infeasible", "no_settlement"), summary.error
    if summary.status != "infeasible":
        assert summary.audit == "passed", summary.warnings
    elif not may_be_searched(session, settings):
        best = best_welfare(Book(session, settings))
        assert best is None, f"infeasible, but {best} can be reached"
    return result


def check_uplift_design(session, settings):
    result, book = cleared(session, settings), Book(session, settings)
    if (summary := result.summary).status == "infeasible":
        return INFEASIBLE
    best = best_welfare(book)
    assert best is not None, "cleared an infeasible session"
    assert min(summary.bound, best) == euros(best), "the bound is too low"
    if result.pun.is_empty() and "patched_branch" not in result.constraints["kind"]:
        assert summary.welfare == euros(best), "welfare"
    else:
        assert summary.welfare == euros(best_welfare_as_searched(book, result)), "welfare after the search"

    settlement = Settlement(book, result)
    xi = settlement.least_xi()
    assert (summary.status == "no_settlement") == (xi is None), f"{summary.status}, but xi is {xi}"
    if xi is not None:
        assert summary.max_uplift == pytest.approx(xi, abs=2e-4, rel=1e-5), "xi"
        moves = (result.prices["price"] - result.prices["mcp"]).abs().sum()
        assert moves <= settlement.least_price_moves(xi + 1e-9) * 1.0001 + 0.01, "prices move too far"
    return AGREED


def check_conventional_design(session, settings):
    """With PUN orders or a patch there is no optimum to compare with: the audit judges."""
    result = cleared(session, settings)
    if result.summary.status == "infeasible":
        return INFEASIBLE
    assert (result.summary.pab + result.summary.pamic > 0) == (result.summary.status == "no_settlement")
    searched = best_welfare_as_searched(Book(session, settings), result)
    assert result.summary.welfare == euros(searched), "welfare of the selection"
    return AGREED


def check_exact(session):
    """Returns, in words, how the default search fares."""
    best = best_valid_welfare(Book(session, EXACT))
    exact = cleared(session, EXACT).summary
    curtailable = (session.blocks["min_ratio"] < 1).any()
    if exact.status in ("infeasible", "no_settlement"):
        assert best is None, f"{exact.status}, but {best} can be reached"
        return INFEASIBLE
    if curtailable and (best is None or exact.welfare > best + 0.015):  # the audit has checked it
        return "cutting a block does better"
    assert exact.welfare == euros(best), "exact welfare"
    if not exact.proven:
        assert curtailable and any("cut further" in warning for warning in exact.warnings), "not proven"
        return "cutting a block might do better"
    default = cleared(session, replace(EXACT, exact=False)).summary
    assert default.welfare is not None, "the default search found nothing"
    assert max(default.welfare, best) == euros(best), "the default search beats brute force"
    if default.welfare != euros(best):
        assert default.status == "finished", "a result that falls short is called optimal"
        return "the default falls short"
    plain = best_welfare(Book(session, EXACT))
    return "nothing had to be rejected" if plain == euros(best) else "the default rejects optimally"


def disguised(session, seed):
    """The same session, with its rows shuffled and its ids renamed."""
    named = {
        "orders": ("id", "unit"),
        "blocks": ("id", "parent", "exclusive_group", "loop"),
        "storage": ("id",),
        "flexible": ("id",),
        "units": ("id",),
        "lines": ("id",),
        "line_sets": ("id", "line"),
        "set_limits": ("id",),
        "position_limits": (),
        "branches": ("id",),
        "zones": (),
        "exchanges": (),
    }
    tables = {}
    for title, columns in named.items():
        table = getattr(session, title).sample(fraction=1, shuffle=True, seed=seed % 2**32)
        renamed = (pl.when(pl.col(name).is_not_null()).then(pl.col(name).hash(seed)) for name in columns)
        tables[title] = table.with_columns(column.cast(pl.String) for column in renamed)
    return session.replace(**tables)


def check_invariance(session, settings, seed):
    first, second = cleared(session, settings), cleared(disguised(session, seed), settings)
    assert first.summary.status == second.summary.status, "status"
    for column in ("mcp", "price"):
        prices = [result.prices.sort("zone", "period")[column].to_list() for result in (first, second)]
        assert prices[0] == pytest.approx(prices[1], abs=1e-4), column
    return INFEASIBLE if first.summary.status == "infeasible" else AGREED
