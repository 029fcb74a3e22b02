"""Screen a session against the exchanges' entry rules, and find its scheduled-stop orders."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from .errors import InputError, InputFault
from .market.session import Session
from .options import RunOptions
from .result import SCHEMAS

STOP_MINUTES = 180
_SLACK = 1e-7  # MW or euros: rounding in a sum is no finding

_CURES = {
    "block_size": "Split the block, raise max_block_mw",
    "portfolio_size": "Remove blocks, raise max_portfolio_blocks",
    "truth_telling": "Raise its prices or lower its terms",
    "stop_gradient": "Widen its ramps or shrink its stop orders",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Verified:
    """A screened session. Both flags are aligned with `session.orders`."""

    session: Session  # without the dropped rows
    screened: pl.DataFrame
    stop: pl.Series  # every stop order, marked or by `scheduled_stop`
    forced: pl.Series  # the stop orders that the uplift design accepts in full


@dataclass(frozen=True, order=True)
class _Finding:
    table: str
    id: str
    rule: str
    text: str


def verify(session: Session, settings: RunOptions) -> Verified:
    """Apply `settings.screen`. The findings are the same in every design, so designs clear the same book."""
    sub_orders = _sub_orders(session)
    contradictions = list(_stops_against_gradients(session, sub_orders))
    findings = [
        *_large_blocks(session, settings),
        *_large_portfolios(session, settings),
        *_untruthful_units(session, sub_orders),
        *contradictions,
    ]
    if findings and settings.screen == "error":
        raise InputError(*map(_fault, sorted(findings)))

    unforced = pl.col("unit").is_in([finding.id for finding in contradictions])
    stop, forced = (np.zeros(session.orders.height, dtype=bool) for _ in range(2))
    stop[sub_orders.filter("stop")["row"].to_numpy()] = True
    forced[sub_orders.filter(pl.col("stop") & ~unforced)["row"].to_numpy()] = True

    drop = settings.screen == "drop"
    if findings and drop:
        offenders = {item.id for item in findings if item.table == "blocks"}
        findings += _descendants(session, offenders) + _loop_partners(session, offenders)
        blocks, units = ([item.id for item in findings if item.table == name] for name in ("blocks", "units"))
        kept = ~session.orders["unit"].is_in(units).fill_null(False)
        stop, forced = stop[kept.to_numpy()], forced[kept.to_numpy()]
        session = replace(
            session,
            orders=session.orders.filter(kept),
            blocks=session.blocks.filter(~pl.col("id").is_in(blocks)),
            units=session.units.filter(~pl.col("id").is_in(units)),
        )
    rows = [(item.id, item.rule, item.text, drop, item.table) for item in sorted(findings)]
    return Verified(
        session=session,
        screened=pl.DataFrame(rows, schema=SCHEMAS["screened"], orient="row"),
        stop=pl.Series("stop", stop),
        forced=pl.Series("forced", forced),
    )


def _fault(finding: _Finding) -> InputFault:
    return InputFault(
        file=finding.table,
        problem=f"{finding.table.removesuffix('s')} {finding.id!r} {finding.text}",
        cure=f"{_CURES[finding.rule]}, or set screen to warn or drop",
    )


def _sub_orders(session: Session) -> pl.DataFrame:
    """The units' orders, each with its `row` in the session, and `stop` also set by `scheduled_stop`."""
    orders = session.orders.with_row_index("row").filter(pl.col("unit").is_not_null())
    stopping = session.units.filter("scheduled_stop")["id"].to_list()
    if not stopping:
        return orders
    early = (pl.col("period") - 1) * session.period_minutes < STOP_MINUTES
    # Among equally cheap orders, take one that is marked already, then the smallest.
    cheapest = (
        orders.filter(pl.col("unit").is_in(stopping) & early & (pl.col("quantity") > 0))
        .sort("price", ~pl.col("stop"), "quantity", "minimum", "participant", "id")
        .unique(["unit", "period"], keep="first")
    )
    return orders.with_columns(stop=pl.col("stop") | pl.col("row").is_in(cheapest["row"].implode()))


def _large_blocks(session: Session, settings: RunOptions) -> Iterator[_Finding]:
    limit = settings.block_limit(session.max_block_mw)
    large = session.blocks.filter(pl.col("quantity") > limit)
    worst = large.sort(-pl.col("quantity"), "period").unique("id", keep="first")
    for block, period, quantity in worst.select("id", "period", "quantity").iter_rows():
        text = f"has {quantity:,.10g} MW in period {period}, above the limit of {limit:,.10g} MW"
        yield _Finding("blocks", block, "block_size", text)


def _large_portfolios(session: Session, settings: RunOptions) -> Iterator[_Finding]:
    """Every block of such a portfolio is an offender: no row comes before another."""
    limits = settings.max_portfolio_blocks
    named = session.blocks.filter(pl.col("participant").is_not_null() & pl.col("zone").is_in(list(limits)))
    portfolios = named.group_by("participant", "zone").agg(pl.col("id").unique())
    for participant, zone, blocks in portfolios.iter_rows():
        if len(blocks) > limits[zone]:
            text = (
                f"is one of {len(blocks)} blocks of {participant!r} in {zone}, "
                f"where a portfolio may hold {limits[zone]}"
            )
            yield from (_Finding("blocks", block, "portfolio_size", text) for block in blocks)


def _untruthful_units(session: Session, sub_orders: pl.DataFrame) -> Iterator[_Finding]:
    """A minimum income must be met with all orders accepted in full at their own prices (paper, eq. 5)."""
    has_terms = (pl.col("fixed_term") != 0) | (pl.col("variable_term") != 0)
    units = session.units.filter((pl.col("kind") == "mic") & has_terms)
    if units.is_empty():
        return
    energy = pl.col("quantity") * session.hours
    totals = sub_orders.group_by("unit").agg(energy=energy, income=energy * pl.col("price"))
    books = units.join(totals, left_on="id", right_on="unit", how="left").select(
        "id",
        pl.col("income").list.sort().list.sum().fill_null(0),
        pl.col("fixed_term") + pl.col("variable_term") * pl.col("energy").list.sort().list.sum().fill_null(0),
    )
    ratio = session.max_income_ratio or 1
    for unit, income, required in books.iter_rows():
        if ratio * income < required - _SLACK - 1e-12 * abs(required):
            text = f"would earn {income:,.2f} EUR in full at its own prices, but requires {required:,.2f} EUR"
            text += f", which is over {ratio:g} times that" if ratio > 1 else ""
            yield _Finding("units", unit, "truth_telling", text)


def _stops_against_gradients(session: Session, sub_orders: pl.DataFrame) -> Iterator[_Finding]:
    """Carry each unit's range of possible output through the day, and see whether it runs empty."""
    ramped = session.units.filter(pl.col("ramp_up").is_not_null() | pl.col("ramp_down").is_not_null())
    stopping = ramped.filter(pl.col("id").is_in(sub_orders.filter("stop")["unit"].implode()))
    if stopping.is_empty():
        return
    orders = sub_orders.filter(pl.col("unit").is_in(stopping["id"].implode()))
    unit = orders["unit"].cast(pl.Enum(stopping["id"])).to_physical().to_numpy()
    period, quantity = orders["period"].to_numpy() - 1, orders["quantity"].to_numpy()
    stop = orders["stop"].to_numpy()
    # A forced stop order switches a scalable unit on, so its minimums hold too.
    on = np.bincount(unit, stop * quantity, stopping.height) > 0
    least, most = np.zeros((2, session.periods, stopping.height))
    np.add.at(least, (period, unit), np.where(stop, quantity, orders["minimum"].to_numpy() * on[unit]))
    np.add.at(most, (period, unit), quantity)

    up, down = (stopping[name].fill_null(np.inf).to_numpy() for name in ("ramp_up", "ramp_down"))
    low, high = least[0], most[0]
    first_conflict = np.zeros(stopping.height, dtype=int)
    for index in range(1, session.periods):
        low, high = np.maximum(low - down, least[index]), np.minimum(high + up, most[index])
        first_conflict[(low > high + _SLACK) & (first_conflict == 0)] = index + 1
    for name, conflict in zip(stopping["id"], first_conflict, strict=True):
        if conflict:
            text = f"cannot both run its stop orders in full and keep to its gradient in period {conflict}"
            yield _Finding("units", name, "stop_gradient", text)


def _descendants(session: Session, dropped: set[str]) -> list[_Finding]:
    children = defaultdict(list)
    for block, parent in session.blocks.select("id", "parent").drop_nulls().unique().iter_rows():
        children[parent].append(block)
    findings, waiting = [], list(dropped)
    while waiting:
        parent = waiting.pop()
        for child in set(children[parent]) - dropped:
            findings.append(_Finding("blocks", child, "parent_dropped", f"is a child of {parent!r}"))
            waiting.append(child)
    return findings


def _loop_partners(session: Session, dropped: set[str]) -> list[_Finding]:
    looped = session.blocks.select("id", "loop").drop_nulls().unique().rows()
    broken = {loop for block, loop in looped if block in dropped}
    return [
        _Finding("blocks", block, "loop_dropped", f"is in loop {loop!r}, which lost a block")
        for block, loop in looped
        if loop in broken and block not in dropped
    ]
