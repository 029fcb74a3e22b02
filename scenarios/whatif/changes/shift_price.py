"""`shift_price`: dearer or cheaper bids."""

import polars as pl

from ....clearing.market.session import Session
from ...spec.values import Number
from ..change import Change, where
from ..filters import PRICED, Filter, matching
from ..names import no_match


class ShiftPrice(Change):
    """Move the prices of some orders, within the session's limits."""

    shift_price: Filter
    by: Number
    """EUR/MWh."""

    def apply(self, session: Session) -> Session:
        tables = {}
        for name, rows in matching(session, self.shift_price, optional=self.optional, among=PRICED).items():
            table, columns = (
                getattr(session, name),
                ("price", "price_end") if name == "orders" else ("price",),
            )
            moved = table["id"].is_in(table["id"].filter(rows).implode())  # a block's rows share one price
            if not self.shift_price.id and self.shift_price.above is None:
                # The cap is no valuation, and a bid just under it would hide a shortage.
                at_cap = pl.min_horizontal(columns) >= session.price_max
                moved &= ~table.select(at_cap & (pl.col("side") == "buy")).to_series()
            if moved.any():
                shifted = {
                    c: (pl.col(c) + self.by).clip(session.price_min, session.price_max) for c in columns
                }
                tables[name] = table.with_columns(where(moved, shifted))
                if name == "orders":
                    tables["units"] = _units(session, tables[name])
        if not tables:
            cure = "To give them a price, choose them with `id` or `above`"
            raise no_match("only purchases at the price cap match, and they buy at any price", cure)
        return session.replace(**tables)


def _units(session: Session, shifted: pl.DataFrame) -> pl.DataFrame:
    """The variable term of a minimum income moves by the mean of its unit's offers."""
    energy = pl.col("quantity")
    moves = (
        shifted.with_columns(move=pl.col("price") - session.orders["price"])
        .drop_nulls("unit")
        .group_by(id="unit")
        .agg(move=((pl.col("move") * energy).sum() / energy.sum()).round(9).fill_nan(0.0))
    )
    has_income = (pl.col("kind") == "mic") & ((pl.col("fixed_term") != 0) | (pl.col("variable_term") != 0))
    term = {"variable_term": pl.col("variable_term") + pl.col("move").fill_null(0.0)}
    units = session.units.join(moves, on="id", how="left", maintain_order="left")
    return units.with_columns(where(has_income, term)).drop("move")
