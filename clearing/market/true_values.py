"""What bidders really have and pay, where that is not what they tell the auction.

A column `true_X` holds the true value of the column `X`, and is empty where the bid is true. The auction
never reads it. Whatever changes the world must change both: see `with_true`. Whatever changes only a bid
first calls `remembering`.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import polars as pl

from .session import Session
from .tables import TABLES

TRUE = "true_"
# By table: the columns that have a true value beside them.
TWINNED = {
    name: twins for name, columns in TABLES.items() if (twins := [c for c in columns if TRUE + c in columns])
}


def true(column: str) -> pl.Expr:
    """The column's true value. An order with a `true_price` and no `true_price_end` is truly a step."""
    stated = pl.col("true_price" if column == "price_end" else TRUE + column).is_not_null()
    return pl.when(stated).then(TRUE + column).otherwise(column).alias(column)


def with_true(table: str, columns: Iterable[str], change: Callable[[pl.Expr], pl.Expr]) -> dict[str, pl.Expr]:
    """By name: these columns, and those of their true values, after the same change."""
    names = (name for column in columns for name in (column, TRUE + column) if name in TABLES[table])
    return {name: change(pl.col(name)) for name in names}


def remembering(changed: dict[str, pl.Expr]) -> dict[str, pl.Expr]:
    """These new bids, with the true values that they leave behind. Give `price_end` with an order's price."""
    return changed | {TRUE + column: true(column) for column in changed}


def bids_are_true(session: Session) -> bool:
    return not any(getattr(session, name)[TRUE + c].count() for name, twins in TWINNED.items() for c in twins)


def at_true_values(session: Session) -> Session:
    """With the true values in place of the bids. It is for counting: its prices may lie past the limits."""
    if bids_are_true(session):
        return session
    tables = {name: getattr(session, name).with_columns(map(true, twins)) for name, twins in TWINNED.items()}
    return replace(session, **tables)
