"""`shift_price`: costs or values that really change, and the bids with them."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.market.true_values import true, with_true
from ...spec.values import Number
from ..change import Change, where
from ..filters import PRICED, Filter, matching
from ..names import no_match


class ShiftPrice(Change):
    """Move the true costs or values of some orders, and their bids with them, within the price limits.

    Both ends of an interpolated order move, and the whole of a block. A unit's `variable_term` moves with
    the mean price of its offers. Purchases at the price cap buy at any price, so they are spared unless
    the filter has `id` or `above`.
    """

    shift_price: Filter
    """A filter: which orders."""
    by: Number
    """EUR/MWh."""

    def apply(self, session: Session) -> Session:
        def shifted(price: pl.Expr) -> pl.Expr:
            """A true price may lie past a limit. It then gets no further."""
            ends = price.clip(upper_bound=session.price_min), price.clip(session.price_max)
            return (price + self.by).clip(*ends)

        tables = {}
        for name, rows in matching(session, self.shift_price, optional=self.optional, among=PRICED).items():
            table, columns = (
                getattr(session, name),
                ("price", "price_end") if name == "orders" else ("price",),
            )
            moved = table["id"].is_in(table["id"].filter(rows).implode())  # a block's rows share one price
            if not self.shift_price.id and self.shift_price.above is None:
                # The cap is no valuation, and a bid just under it would hide a shortage.
                dearest = pl.max_horizontal(pl.min_horizontal(columns), pl.min_horizontal(map(true, columns)))
                at_cap = dearest >= session.price_max
                moved &= ~table.select(at_cap & (pl.col("side") == "buy")).to_series()
            if moved.any():
                tables[name] = table.with_columns(where(moved, with_true(name, columns, shifted)))
                if name == "orders":
                    tables["units"] = _units(session, tables[name])
        if not tables:
            cure = "To give them a price, choose them with `id` or `above`"
            raise no_match("only purchases at the price cap match, and they buy at any price", cure)
        return session.replace(**tables)


def _units(session: Session, shifted: pl.DataFrame) -> pl.DataFrame:
    """The variable term of a minimum income moves by the mean of its unit's offers."""
    energy = true("quantity")
    moves = (
        shifted.with_columns(move=true("price") - session.orders.select(true("price")).to_series())
        .drop_nulls("unit")
        .group_by(id="unit")
        .agg(move=((pl.col("move") * energy).sum() / energy.sum()).round(9).fill_nan(0.0))
    )
    has_income = (pl.col("kind") == "mic") & ((true("fixed_term") != 0) | (true("variable_term") != 0))
    term = with_true("units", ["variable_term"], lambda term: term + pl.col("move").fill_null(0.0))
    units = session.units.join(moves, on="id", how="left", maintain_order="left")
    return units.with_columns(where(has_income, term)).drop("move")
