"""`scale`: more or less volume."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.market.true_values import with_true
from ...spec.values import Factor
from ..change import Change, where
from ..filters import Filter, matching

_VOLUMES = {
    "orders": ("quantity", "minimum"),
    "storage": ("charge", "discharge", "capacity", "initial", "final"),
}


class Scale(Change):
    """Multiply the quantities of some orders, or the size of some stores, by a factor.

    With `period` in the filter, only that part of a block's profile changes. A unit that is scaled whole
    has its `fixed_term` and gradients scaled too.
    """

    scale: Filter
    """A filter: which orders."""
    by: Factor
    """The factor."""

    def apply(self, session: Session) -> Session:
        tables = {}
        for name, rows in matching(session, self.scale, optional=self.optional).items():
            scaled = with_true(name, _VOLUMES.get(name, ("quantity",)), lambda mw: mw * self.by)
            tables[name] = getattr(session, name).with_columns(where(rows, scaled))
            if name == "orders":
                tables["units"] = self._units(session, rows)
        return session.replace(**tables)

    def _units(self, session: Session, rows: pl.Series) -> pl.DataFrame:
        """A unit that is scaled whole keeps its cost for each MWh, and its gradients for each MW."""
        units = session.orders.select("unit", rows.alias("scaled")).group_by("unit").agg(pl.all("scaled"))
        whole = pl.col("id").is_in(units.filter("scaled")["unit"].implode())
        terms = with_true("units", ("fixed_term", "ramp_up", "ramp_down"), lambda term: term * self.by)
        return session.units.with_columns(where(whole, terms))
