"""A result's tables, read back as trades."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..arrays import Floats, Ints, codes, floats
from ..formulation.book import read_book
from ..formulation.orders.kind import Acceptance
from ..market.session import Session
from ..options import RunOptions
from ..result import Result
from ..screening import verify
from ..trades import Trades


def trades_of(session: Session, result: Result) -> Trades:
    """The trades of a result that has tables. Orders that screening dropped are rejected owners."""
    session = session.with_zonal_pun(result.summary.zonal_pun_periods)
    verified = verify(session, RunOptions(screen="warn"))
    book = read_book(session, verified.stop, verified.forced)
    blocks, accepted = book.blocks.listed, floats(result.orders["accepted"])
    plain = int((~blocks.flexible).sum())
    ratio = np.zeros(len(blocks.ids))
    ratio[codes(result.blocks["id"], blocks.ids[:plain])] = floats(result.blocks["ratio"])
    running = result.flexible.drop_nulls("period")
    first = plain + book.periods * codes(running["id"], blocks.ids[plain :: book.periods])
    ratio[first + running["period"].to_numpy() - 1] = 1
    on = np.zeros(len(book.units.ids), dtype=bool)
    on[codes(result.units["id"], book.units.ids)] = result.units["active"].to_numpy()
    merged, moved = np.zeros(len(book.blocks.ids)), np.zeros((2, len(book.stores.node)))
    merged[book.blocks.entry] = ratio
    slot = codes(result.storage["id"], book.stores.ids) * book.periods + _periods(result.storage)
    moved[:, slot] = floats(result.storage["charged"]), floats(result.storage["discharged"])
    output = accepted[book.units.step_order]
    state = Acceptance(ratio=merged, output=output, on=on, charged=moved[0], discharged=moved[1])
    return Trades(book, replace(state, hourly=accepted))


def prices_of(trades: Trades, result: Result, column: str = "price") -> tuple[Floats, Floats]:
    """A price column by node, and that of `pun` by period (0 where there is none)."""
    book, table = trades.book, result.prices
    zonal, national = np.zeros(book.nodes), np.zeros(book.periods)
    zonal[codes(table["zone"], book.zones) * book.periods + _periods(table)] = floats(table[column])
    national[_periods(result.pun)] = floats(result.pun["mcp" if column == "dual" else column])
    return zonal, national


def _periods(table: pl.DataFrame) -> Ints:
    return (table["period"].cast(pl.Int64) - 1).to_numpy()
