"""What splitting, merging and resampling do alike to a session's tables."""

from collections.abc import Collection, Iterable

import polars as pl
from polars import col

from ....clearing.market.session import Session
from ....clearing.market.tables import BID_TABLES, TABLES
from ....clearing.market.true_values import with_true
from ....clearing.tabular.faults import refusal

ENDS = ("from_zone", "to_zone")
RAMPS = ("ramp_up", "ramp_down")  # MW a period
_CUT = ": out of "


def periods(session: Session) -> pl.DataFrame:
    return pl.int_range(1, session.periods + 1, dtype=pl.Int32, eager=True).to_frame("period")


def each_period(session: Session, limits: pl.DataFrame) -> pl.DataFrame:
    """Position or set limits, with each row that has no period written out."""
    cell = [limits.columns[0], "period"]
    all_day = limits.filter(col("period").is_null()).drop("period").join(periods(session), how="cross")
    rows = [limits.drop_nulls("period"), all_day.join(limits, on=cell, how="anti")]
    return pl.concat(rows, how="diagonal").sort(cell)


def volumes_times(table: str, factor: pl.Expr | float) -> dict[str, pl.Expr]:
    """The MW of a table of bids, true ones included."""
    return with_true(table, ("quantity", "minimum"), lambda mw: mw * factor)


def refuse_taken(session: Session, key: str, names: Iterable[str], freed: Collection[str]) -> None:
    """A new zone may have the name of one that it replaces, but of no other."""
    others = {zone.casefold(): zone for zone in session.zones["zone"] if zone not in freed}
    for name in names:
        if name.casefold() in others:
            raise refusal(f"`{key}`: the name {others[name.casefold()]} is taken", "Choose another name")
        others[name.casefold()] = name


def with_origins(session: Session, old: list[str], new: list[str]) -> pl.DataFrame:
    """`origins`, once the `new` zones replace the `old`."""
    known = session.origins.filter(col("zone").is_in(old))
    first = [*known["origin"], *(zone for zone in old if zone not in known["zone"])]
    rows = [(zone, origin) for zone in new for origin in dict.fromkeys(first)]
    added = pl.DataFrame(rows, schema=session.origins.schema, orient="row")
    return pl.concat([session.origins.filter(~col("zone").is_in(old)), added])


def on_its_network(session: Session, orders: pl.DataFrame, price_limit: float) -> Session:
    """A day with these orders, which need no ids, in place of all the session's bids."""
    unused = [*BID_TABLES, "neighbours", *(name for name in TABLES if name.startswith("reference_"))]
    numbered = orders.with_columns(id=pl.int_range(pl.len()).cast(pl.String))
    tables = dict.fromkeys(unused) | {"orders": numbered}
    return session.replace(**tables, base_design=None, price_min=-price_limit, price_max=price_limit)


def cut_name(parts: Iterable[str], side: Iterable[str]) -> str:
    """The id of the branch that limits what `side` sends to the other parts of its former zone."""
    return f"{'|'.join(parts)}{_CUT}{'+'.join(side)}"


def is_cut_within(zones: list[str]) -> pl.Expr:
    """The branches that a split put between some of these zones."""
    parts = col("id").str.split(_CUT).list.first().str.split("|")
    return col("id").str.contains(_CUT, literal=True) & parts.list.eval(pl.element().is_in(zones)).list.all()
