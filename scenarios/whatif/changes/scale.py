"""`scale`: more or less volume."""

import polars as pl

from clearrun.clearing.market.build import rebuild
from clearrun.clearing.market.session import Session
from clearrun.scenarios.spec.values import Factor
from clearrun.scenarios.whatif.change import Change, where
from clearrun.scenarios.whatif.filters import Filter, matching

_VOLUMES = {
    "orders": ("quantity", "minimum"),
    "storage": ("charge", "discharge", "capacity", "initial", "final"),
}


class Scale(Change):
    """Multiply the quantities of some orders, or the size of some stores, by a factor."""

    scale: Filter
    by: Factor

    def apply(self, session: Session) -> Session:
        tables = {}
        for name, rows in matching(session, self.scale, optional=self.optional).items():
            scaled = {column: pl.col(column) * self.by for column in _VOLUMES.get(name, ("quantity",))}
            tables[name] = getattr(session, name).with_columns(where(rows, scaled))
        return rebuild(session, **tables)
