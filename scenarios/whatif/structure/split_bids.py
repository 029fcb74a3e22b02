"""Shares out a zone's bids among its parts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from polars import col
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ....clearing.arrays import Floats, Ints
from ....clearing.market.session import Session
from ....clearing.market.tables import BOOKS, PIECE
from .tables import volumes_times

_MOST_SWAPS = 20
_MOST_TRIED = 500  # of the smallest bidders, in swaps


@dataclass(frozen=True)
class Rule:
    """The parts' shares of some rows, by table."""

    rows: Mapping[str, pl.Series]
    shares: Sequence[float]


def divided_bids(
    session: Session, zone: str, parts: list[str], rules: list[Rule], rest: Sequence[float]
) -> dict[str, pl.DataFrame]:
    """The tables of bids. A row follows the first rule that has it, or else the shares `rest`."""
    shares = np.array([*(rule.shares for rule in rules), rest])
    books = {}
    for name in BOOKS:
        matched = (pl.when(r.rows[name]).then(n) for n, r in enumerate(rules) if name in r.rows)
        rule = pl.when(col("zone") == zone).then(pl.coalesce(*matched, len(rules)))
        books[name] = getattr(session, name).with_columns(rule=rule.cast(pl.Int64))
    homes = _homes(_whole_bidders(books, zone), shares, parts)
    tables = {}
    for name, book in books.items():
        placed = book.join(homes.filter(table=name), on="id", how="left", maintain_order="left")
        placed = placed.with_columns(zone=pl.coalesce("home", "zone"))
        if name == "orders":
            placed = _divided(placed, shares, parts)
        tables[name] = placed.select(getattr(session, name).columns)
    return tables


def _divided(orders: pl.DataFrame, shares: Floats, parts: list[str]) -> pl.DataFrame:
    """An order for each part that has a share of it. One that goes whole keeps its id."""
    pieces = pl.DataFrame(
        [(rule, parts[part], shares[rule, part]) for rule, part in zip(*np.nonzero(shares), strict=True)],
        schema={"rule": pl.Int64, "part": pl.String, "share": pl.Float64},
        orient="row",
    )
    share = col("share").fill_null(1.0)
    return (
        orders.with_columns(pl.when(col("home").is_null()).then("rule"))
        .join(pieces, on="rule", how="left", maintain_order="left_right")
        .with_columns(
            id=pl.when(share < 1).then(col("id") + PIECE + col("part")).otherwise("id"),
            zone=pl.coalesce("part", "zone"),
            **volumes_times("orders", share),
        )
    )


def _whole_bidders(books: dict[str, pl.DataFrame], zone: str) -> pl.DataFrame:
    """table, id, rule, side, size and bidder, for each row of the zone that cannot be divided."""
    own = {name: book.filter(zone=zone).with_columns(table=pl.lit(name)) for name, book in books.items()}
    rows = (
        own["orders"].drop_nulls("unit").with_columns(bidder="unit", size="quantity"),
        own["blocks"].join(_families(books["blocks"]), on="id").with_columns(size="quantity"),
        own["flexible"].with_columns(bidder="id", size="quantity"),
        own["storage"].with_columns(bidder="id", size="discharge", side=pl.lit("store")),
    )
    return pl.concat(each.select("table", "id", "rule", "side", "size", "bidder") for each in rows)


def _families(blocks: pl.DataFrame) -> pl.DataFrame:
    """id, bidder: the first of the blocks that parents, exclusive groups and loops tie to it."""
    heads = blocks.unique("id").sort("id").with_row_index()
    ties = [
        heads.join(heads.select(parent="id", other="index"), on="parent"),
        *(
            heads.drop_nulls(t).with_columns(other=pl.min("index").over(t))
            for t in ("exclusive_group", "loop")
        ),
    ]
    pairs = pl.concat(each.select("index", "other") for each in ties).to_numpy().T
    _, family = connected_components(coo_array((np.ones(pairs.shape[1]), pairs), (heads.height,) * 2))
    return heads.with_columns(family=family).select("id", bidder=col("id").first().over("family"))


def _homes(rows: pl.DataFrame, shares: Floats, parts: list[str]) -> pl.DataFrame:
    """table, id, home. A bidder counts under the rule and side of its largest row."""
    bidder = ["table", "bidder"]
    bidders = (
        rows.sort(-col("size"), "rule", "side")
        .group_by(bidder)
        .agg(col("rule", "side").first(), col("size").sum().round(6))
        .sort(-col("size"), *bidder)
    )
    homes = [
        own.with_columns(home=pl.Series(parts).gather(_apportioned(own["size"].to_numpy(), shares[rule])))
        for (rule, _), own in bidders.partition_by("rule", "side", as_dict=True).items()
    ]
    placed = pl.concat([bidders.clear().with_columns(home=pl.lit(None, pl.String)), *homes])
    return rows.join(placed, on=bidder).select("table", "id", "home").unique()


def _apportioned(sizes: Floats, shares: Floats) -> Ints:
    """A part for each size, largest first, to the one that lacks most. Swaps then bring the shares nearer."""
    lacking = np.where(shares > 0, shares * sizes.sum(), -np.inf)
    homes = np.empty(len(sizes), dtype=np.int64)
    for index, size in enumerate(sizes):
        homes[index] = lacking.argmax()
        lacking[homes[index]] -= size
    few, their_homes = sizes[-_MOST_TRIED:], homes[-_MOST_TRIED:]
    moved = few[:, None] - few
    for _ in range(_MOST_SWAPS):
        own = lacking[their_homes]
        gain = moved * (own - own[:, None] - moved)  # half the fall in the sum of squared errors
        a, b = np.unravel_index(gain.argmax(), gain.shape)
        if gain[a, b] <= 1e-9:
            break
        lacking[their_homes[[a, b]]] += moved[a, b], -moved[a, b]
        their_homes[[a, b]] = their_homes[[b, a]]
    return homes
