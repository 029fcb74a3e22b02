"""A session's tables in shorter or longer periods. Each function takes the number of short in one long."""

import polars as pl
from polars import col

from ....clearing.market.session import Session
from ....clearing.market.tables import PIECE, PTDF, TABLES
from ....clearing.screening import verify
from ....clearing.settings import Settings
from ....clearing.tabular.faults import refusal
from .tables import RAMPS, each_period, periods, volumes_times

_REPEATED = (
    *("blocks", "lines", "set_limits", "position_limits", "branches"),
    *("exchanges", "neighbours", "reference_prices", "reference_pun"),
)
_RAMPED = ("units", "zones", "lines", "line_sets")
_CAPACITIES = ("capacity_forward", "capacity_backward")


def shorter(session: Session, parts: int) -> Session:
    """Each row once for each part of its period. An order with a span stays one order, over the same time."""
    first, spans = (col("period") - 1) * parts + 1, col("span") > 1
    each = pl.int_ranges(first, first + parts, dtype=pl.Int32)
    tables = {name: getattr(session, name) for name in (*_REPEATED, *_RAMPED)}
    tables["blocks"] = pl.concat([session.blocks, _as_blocks(session)], how="diagonal")
    for name in _REPEATED:
        tables[name] = tables[name].with_columns(period=each).explode("period")
    for name in _RAMPED:
        tables[name] = tables[name].with_columns(col(RAMPS) / parts)
    orders = session.orders.with_columns(period=pl.when(spans).then(each.list.head(1)).otherwise(each))
    return session.replace(
        **tables,
        orders=orders.explode("period").with_columns(
            id=pl.when(spans).then("id").otherwise(_piece((col("period") - 1) % parts + 1)),
            span=pl.when(spans).then(col("span") * parts).otherwise("span"),
        ),
        flexible=None,
        reference_orders=None,
        periods=session.periods * parts,
        period_minutes=session.period_minutes // parts,
    )


def _piece(number: pl.Expr) -> pl.Expr:
    return col("id") + PIECE + number.cast(pl.String)


def _as_blocks(session: Session) -> pl.DataFrame:
    """A flexible order keeps its length as an exclusive group, with a block for each of the old periods."""
    blocks = session.flexible.join(periods(session), how="cross")
    return blocks.with_columns(id=_piece(col("period")), exclusive_group="id", min_ratio=1.0)


def longer(session: Session, parts: int) -> Session:
    """Quantities are averaged, and the network's limits are the tightest."""
    period = (col("period") - 1) // parts + 1

    def gathered(table: pl.DataFrame, *keys: str, **figures: pl.Expr) -> pl.DataFrame:
        """A row for each key and long period. Other columns have their first value."""
        groups = table.group_by(*keys, period, maintain_order=True)
        return groups.agg(pl.exclude(*keys, "period", *figures).first(), **figures)

    def tightest(*names: str) -> dict[str, pl.Expr]:
        return {name: col(name).min() for name in names}

    def mean(*names: str) -> dict[str, pl.Expr]:
        return {name: (col(name).first() + (col(name) - col(name).first()).mean()) for name in names}

    stated = col("true_quantity").count() > 0
    tables = {name: getattr(session, name) for name in _RAMPED} | {
        "blocks": gathered(
            session.blocks,
            "id",
            quantity=col("quantity").sum() / parts,
            true_quantity=pl.when(stated).then(pl.coalesce("true_quantity", "quantity").sum() / parts),
        ),
        "lines": gathered(
            session.lines,
            "id",
            **tightest(*_CAPACITIES, "lta_forward", "lta_backward"),
            **mean("loss", "tariff"),
            **{ramp: pl.when(~col(ramp).has_nulls()).then(col(ramp).mean()) for ramp in RAMPS},
        ),
        "set_limits": gathered(each_period(session, session.set_limits), "id", **tightest(*_CAPACITIES)),
        "position_limits": gathered(
            each_period(session, session.position_limits), "zone", **tightest("max_export", "max_import")
        ),
        "branches": _all_branches(session.branches.with_columns(period)),
        "exchanges": gathered(session.exchanges, "zone", "counterparty", export=col("export").sum() / parts),
        "neighbours": gathered(
            session.neighbours,
            "zone",
            "counterparty",
            **{name: col(name).mean() for name in ("load", "slope", "base_price")},
            **tightest("more_export", "more_import"),
        ),
        "reference_prices": gathered(session.reference_prices, "zone", **mean("price")),
        "reference_pun": gathered(session.reference_pun, **mean("price")),
    }
    for name in ("lines", "set_limits", "position_limits"):
        _refuse_empty_range(name, tables[name])
    for name in _RAMPED:
        tables[name] = tables[name].with_columns(col(RAMPS) * parts)
    return session.replace(
        **tables | {"units": tables["units"].with_columns(scheduled_stop=False)},
        # The cheapest sub-order of each short period stays a stop order.
        orders=_averaged(session.orders.with_columns(verify(session, Settings()).stop), parts),
        flexible=session.flexible.with_columns(**volumes_times("flexible", 1 / parts)),
        reference_orders=None,
        periods=session.periods // parts,
        period_minutes=session.period_minutes * parts,
    )


def _averaged(orders: pl.DataFrame, parts: int) -> pl.DataFrame:
    """An order that covers its long periods unevenly becomes one for each of them."""
    start = col("period") - 1
    end = start + col("span")
    first, last = start // parts + 1, (end - 1) // parts + 1
    even = (first == last) | ((start % parts == 0) & (end % parts == 0))
    rows = orders.with_columns(
        long=pl.int_ranges(first, pl.when(even).then(first).otherwise(last) + 1, dtype=pl.Int32)
    ).explode("long")
    covered = pl.min_horizontal(end, col("long") * parts) - pl.max_horizontal(
        start, (col("long") - 1) * parts
    )
    return rows.with_columns(
        id=pl.when(even).then("id").otherwise(_piece(col("long"))),
        period="long",
        span=pl.when(even).then(last - first + 1).otherwise(1),
        **volumes_times("orders", covered / parts),
    ).drop("long")


def _all_branches(branches: pl.DataFrame) -> pl.DataFrame:
    """The least margin of each branch. Where its PTDFs change within a period, each set of them holds."""
    ptdfs = [column for column in branches.columns if column.startswith(PTDF)]
    rows = branches.with_row_index().sort("ram", "index").unique(["id", "period", *ptdfs], keep="first")
    number = pl.int_range(1, pl.len() + 1).over("id", "period", order_by=("ram", "index"))
    named = rows.with_columns(id=pl.when(number == 1).then("id").otherwise(_piece(number)))
    return named.sort("index").drop("index")


def _refuse_empty_range(name: str, table: pl.DataFrame) -> None:
    key = next(iter(TABLES[name]))
    bounds = col("^(capacity|max)_.*$")
    for thing, period in table.filter(pl.sum_horizontal(bounds, ignore_nulls=False) < 0)[
        key, "period"
    ].rows():
        raise refusal(
            f"`resample`: in {name}, no flow fits {thing}'s limits all through the new period {period}",
            "Widen them with an earlier change, or choose shorter periods",
        )
