"""Who could move the price: how concentrated each area's offers are, and who is pivotal there.

An *area* is a zone in a period, or a group of connected zones that share a price in it. A *node* is
`zone * periods + period`, both counted from 0. Power is MW.
"""

import numpy as np
import polars as pl
import scipy.sparse as sp
from polars import col
from scipy.sparse.csgraph import connected_components

from ...clearing.arrays import Floats, Ints, Sparse, codes, floats, sum_by
from ...clearing.market.session import Session
from ...clearing.market.tables import BORDER, OWNER_OF
from ...clearing.result import Result
from .import_room import nodes_of, room_by_line, room_from_outside

SCHEMA: dict[str, pl.DataType] = {
    "area": pl.String(),
    **dict.fromkeys(("zones", "period"), pl.Int32()),
    **dict.fromkeys(("offered", "demand", "hhi"), pl.Float64()),
    "owner": pl.String(),
    **dict.fromkeys(("share", "import_room", "rsi"), pl.Float64()),
    "pivotal": pl.Boolean(),
}
LARGEST = 3  # owners of an area that always have a row
# Real buyers seldom bid the cap itself: in Iberia none does. Who would pay this much more takes the price.
PRICE_TAKING = 100.0  # EUR/MWh
_SAME_PRICE, _SOME = 1e-4, 1e-6


def concentration(session: Session, result: Result) -> pl.DataFrame:
    """A row for each area and each of its largest or pivotal owners. None where no seller has a name."""
    books = _by_period(session)
    sells = (books["side"] == "sell").to_numpy()
    owners = books["owner"].filter(sells).unique().drop_nulls().sort()
    if owners.is_empty() or result.prices.is_empty():
        return pl.DataFrame(schema=SCHEMA)
    periods, count = session.periods, session.zones.height * session.periods
    price = sum_by(nodes_of(session, result.prices), floats(result.prices["mcp"]), count)
    place, mw = nodes_of(session, books), floats(books["quantity"])
    takes = ~sells & (floats(books["least"]) >= np.minimum(price[place] + PRICE_TAKING, session.price_max))
    outside = room_from_outside(session)
    demand = sum_by(place, mw * takes, count) + np.maximum(-outside, 0)
    outside, offered = np.maximum(outside, 0), sum_by(place, mw * sells, count)
    named = sells & books["owner"].is_not_null().to_numpy()
    cells = place[named], codes(books["owner"].filter(named), owners.to_list())
    by_owner = sp.csr_array((mw[named], cells), shape=(count, len(owners)))

    members = _areas(session, price)
    period = members.indices[members.indptr[:-1]] % periods
    held = (members @ by_owner).tocoo()
    area, owner, own = held.row, held.col, held.data
    # The other zones can send no more than their other owners have beyond their own price takers.
    whole = sp.csr_array((np.ones(count), (np.arange(count) % periods, np.arange(count))))
    spare = offered + np.minimum(outside, 1e9) - demand
    elsewhere = (whole @ by_owner).toarray()[period[area], owner] - own
    beyond = ((whole @ spare)[period] - members @ spare)[area] - elsewhere
    room = (members @ outside)[area] + np.clip(beyond, 0, room_by_line(session, result, members)[area])

    share, others = col("own") / col("offered"), col("offered") - col("own") + col("import_room")
    rows = pl.DataFrame(
        {
            "number": area,
            "period": period[area] + 1,
            "offered": (members @ offered)[area],
            "demand": (members @ demand)[area],
            "owner": owners.gather(owner),
            "own": own,
            "import_room": room,
        }
    )
    return (
        rows.filter(col("own") > _SOME)
        .sort("number", -col("own").round(6), "owner")
        .with_columns(
            share=share,
            hhi=1e4 * (share**2).sum().over("number"),
            rsi=pl.when(col("demand") > _SOME).then(others / col("demand")),
            pivotal=others < col("demand") - _SOME,
        )
        .filter((pl.int_range(pl.len()).over("number") < LARGEST) | col("pivotal"))
        .join(_names(session, members), on="number", maintain_order="left")
        .sort(col("zones") > 1, "area", "period", maintain_order=True)
        .select(col(name).cast(kind) for name, kind in SCHEMA.items())
        .with_columns(col(pl.Float64).round(6))
    )


def _by_period(session: Session) -> pl.DataFrame:
    """The MW that each bid could trade in each period, and its `least` price. Borders are left out."""
    owner, day = OWNER_OF.alias("owner"), pl.int_ranges(1, session.periods + 1, dtype=pl.Int32)
    span = pl.int_ranges("period", col("period") + col("span"), dtype=pl.Int32)
    long = (session.orders["span"] > 1).any()
    hourly = session.orders.with_columns(
        period=span if long else "period", price=pl.min_horizontal("price", "price_end")
    )
    in_group = col("exclusive_group").is_not_null()
    first = pl.struct("exclusive_group", "zone", "period", "side").is_first_distinct()
    books = (
        hourly.select("zone", "period", "side", "quantity", "price", "participant", "owner", "technology"),
        session.blocks.sort("quantity", "id", descending=True).filter(~in_group | first),
        session.flexible.filter(side="sell").with_columns(period=day),
        session.storage.with_columns(period=day, side=pl.lit("sell"), quantity="discharge", price="cost"),
    )
    return pl.concat(
        (book.explode("period") if book.schema["period"] == pl.List else book)
        .filter(col("technology").ne_missing(BORDER))
        .select("zone", "period", "side", "quantity", owner, least="price")
        for book in books
    )


def _areas(session: Session, price: Floats) -> Sparse:
    """By area and node: 1 for a member. The zones come first, and then the groups."""
    ends = [nodes_of(session, session.lines, end) for end in ("from_zone", "to_zone")]
    shut = (col("capacity_forward") == 0) & (col("capacity_backward") == 0)
    is_open = ~session.lines.select(shut.fill_null(False)).to_series().to_numpy()
    level = is_open & (np.abs(price[ends[0]] - price[ends[1]]) < _SAME_PRICE)
    count = len(price)
    links = sp.coo_array((np.ones(level.sum()), (ends[0][level], ends[1][level])), shape=(count, count))
    group: Ints = connected_components(links, directed=False)[1]
    groups = sp.csr_array((np.ones(count), (group, np.arange(count))))
    return sp.vstack([sp.eye_array(count), groups[np.flatnonzero(np.bincount(group) > 1)]], format="csr")


def _names(session: Session, members: Sparse) -> pl.DataFrame:
    cells = members.tocoo()
    zones = pl.DataFrame(
        {"number": cells.row, "zone": session.zones["zone"].gather(cells.col // session.periods)}
    )
    return zones.group_by("number").agg(area=col("zone").sort().str.join("+"), zones=pl.len())
