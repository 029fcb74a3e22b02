"""`scale`: more or less volume."""

import polars as pl

from clearrun.clearing.market.build import rebuild
from clearrun.clearing.market.session import Session
from clearrun.scenarios.spec.values import Factor
from clearrun.scenarios.whatif.change import Change, where
from clearrun.scenarios.whatif.filters import Filter, matching


class Scale(Change):
    """Multiply the quantities of some orders by a factor."""

    scale: Filter
    by: Factor

    def apply(self, session: Session) -> Session:
        tables = {}
        for name, rows in matching(session, self.scale).items():
            columns = ("quantity", "minimum") if name == "orders" else ("quantity",)
            scaled = {column: pl.col(column) * self.by for column in columns}
            tables[name] = getattr(session, name).with_columns(where(rows, scaled))
        return rebuild(session, **tables)
