"""Put a settlement's final prices, payments and uplifts into the tables of a day at `mcp`."""

import numpy as np
import polars as pl
import scipy.sparse as sp

from ..arrays import MW_TOLERANCE, Floats, Ints, sum_by
from ..settle.accounts import Accounts, per


def settled_tables(accounts: Accounts) -> dict[str, pl.DataFrame]:
    day, final = accounts.day, accounts.settlement
    tables, book = dict(day.tables), day.trades.book
    price = final.price[_rows(book.zones, book.periods)]
    tables["prices"] = tables["prices"].with_columns(price=price)
    tables["pun"] = _pun(accounts)
    tables["payments"] = final.payments
    if final.tso_gives:
        given = _tso_contribution(accounts).ravel()[_rows(book.network.lines.ids, book.periods)]
        tables["flows"] = tables["flows"].with_columns(tso_contribution=given)
    return tables | _orders(accounts)


def _rows(names: list[str], periods: int) -> Ints:
    """For each row of a table that is sorted by name and period, its place in the engine's arrays."""
    order = pl.Series(names, dtype=pl.String).arg_sort().to_numpy().astype(np.int64)
    return np.asarray((order[:, None] * periods + np.arange(periods)).ravel())


def _tso_contribution(accounts: Accounts) -> Floats:
    day = accounts.day
    per_mwh = -day.trades.book.network.lines.spread(day.flow, accounts.settlement.price - day.mcp)
    sent = np.abs(day.flow)
    gives = (np.abs(per_mwh) > 1e-11) & (sent > MW_TOLERANCE)
    return np.asarray(np.where(gives, per_mwh * sent * day.session.hours, 0))


def _pun(accounts: Accounts) -> pl.DataFrame:
    """The PUN's uplift is the weighted mean of its orders'."""
    trades, table = accounts.trades, accounts.day.tables["pun"]
    parts = np.flatnonzero(trades.pun[trades.parts.owner] & (trades.part_volume > 0))
    parts = parts[np.lexsort([accounts.uplift[parts], trades.part_volume[parts]])]  # so that sums repeat
    periods, volume = trades.book.periods, trades.part_volume[parts]
    period = trades.parts.energy[parts].indices % periods
    uplift = per(sum_by(period, volume * accounts.uplift[parts], periods), sum_by(period, volume, periods))
    rows = table["period"].to_numpy() - 1
    return table.with_columns(price=accounts.settlement.national[rows], uplift=uplift[rows] + 0.0)


def _orders(accounts: Accounts) -> dict[str, pl.DataFrame]:
    """The tables that have an uplift and a settlement price. Only the rows with accepted energy change."""
    trades, final, tables = accounts.trades, accounts.settlement, accounts.day.tables
    parts = np.flatnonzero(trades.part_volume > 0)
    energy = trades.parts.energy[parts]
    share = np.abs(energy.data) / np.repeat(trades.part_volume[parts], np.diff(energy.indptr))
    weights = sp.csr_array((share, energy.indices, energy.indptr), shape=energy.shape)
    national = np.tile(final.national, len(trades.book.zones))
    mean = np.where(trades.pun[trades.parts.owner[parts]], weights @ national, weights @ final.price)
    uplift = accounts.uplift[parts]
    changed = pl.DataFrame(
        {
            "part": parts,
            "place": trades.parts.place[parts],
            "uplift": uplift,
            "settlement_price": mean - np.sign(energy.sum(axis=1)) * uplift,
        }
    )

    settled, names = {}, trades.part_names
    for name in (name for name in names["table"].unique() if "uplift" in tables[name].columns):
        table, rows = tables[name], changed.filter((names["table"] == name).gather(parts))
        if name != "orders":  # whose rows lie in the order of `place`
            rows = rows.drop("place").with_columns(names["id"].gather(rows["part"]))
            rows = rows.join(table.select("id").with_row_index("place"), on="id")
        settled[name] = table.with_columns(
            table[column].clone().scatter(rows["place"], rows[column])
            for column in ("uplift", "settlement_price")
        )
    return settled
