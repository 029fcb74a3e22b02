"""`shift_price`: dearer or cheaper bids."""

import polars as pl

from clearrun.clearing.market.build import rebuild
from clearrun.clearing.market.session import Session
from clearrun.scenarios.spec.values import Number
from clearrun.scenarios.whatif.change import Change, where
from clearrun.scenarios.whatif.filters import PRICED, Filter, matching


class ShiftPrice(Change):
    """Move the prices of some orders, within the session's limits."""

    shift_price: Filter
    by: Number
    """EUR/MWh."""

    def apply(self, session: Session) -> Session:
        tables = {}
        for name, rows in matching(session, self.shift_price, optional=self.optional, among=PRICED).items():
            columns = ("price", "price_end") if name == "orders" else ("price",)
            shifted = {c: (pl.col(c) + self.by).clip(session.price_min, session.price_max) for c in columns}
            table = getattr(session, name)
            whole = table["id"].is_in(table["id"].filter(rows).implode())  # a block's rows share one price
            tables[name] = table.with_columns(where(whole, shifted))
        return rebuild(session, **tables)
