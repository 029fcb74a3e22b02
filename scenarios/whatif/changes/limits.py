"""`position_limit` and `set_limit`: other bounds on a zone's net position, or on a set of lines."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.tabular.faults import refusal
from ...spec.values import Names, Number, WholeNumbers
from ..change import Change, in_periods, where
from ..meshed import refuse_way_round
from ..names import named


class PositionLimit(Change):
    """Bound the net position of some zones, MW."""

    position_limit: Names
    """The zones."""
    max_export: Number | None = None
    """The most that each may export."""
    max_import: Number | None = None
    """The most that each may import."""
    period: WholeNumbers | None = None
    """The periods that change; all by default."""

    def apply(self, session: Session) -> Session:
        zones = named("zone", self.position_limit, session.zones["zone"], optional=self.optional)
        values = {"max_export": self.max_export, "max_import": self.max_import}
        return _bounded(session, "position_limits", pl.Series("zone", zones), self.period, values)


class SetLimit(Change):
    """Bound the summed flow of some line sets, MW."""

    set_limit: Names
    """The sets' ids."""
    capacity_forward: Number | None = None
    """The most in the set's own direction."""
    capacity_backward: Number | None = None
    """The most against it."""
    period: WholeNumbers | None = None
    """The periods that change; all by default."""

    def apply(self, session: Session) -> Session:
        sets = named("line set", self.set_limit, session.line_sets["id"], optional=self.optional)
        for name in sets:
            members = session.line_sets.filter(id=name)["line"].to_list()
            refuse_way_round(session, members, in_periods(session, self.period))
        values = {"capacity_forward": self.capacity_forward, "capacity_backward": self.capacity_backward}
        return _bounded(session, "set_limits", pl.Series("id", sets), self.period, values)


def _bounded(
    session: Session, name: str, keys: pl.Series, periods: list[int] | None, values: dict[str, float | None]
) -> Session:
    """The session with a row of table `name` for each key and period, which keeps the bounds not given."""
    changed = {column: pl.lit(value) for column, value in values.items() if value is not None}
    if not changed:
        raise refusal("no bound is given", f"Give {' or '.join(values)}")
    table: pl.DataFrame = getattr(session, name)
    cell = [keys.name, "period"]
    all_periods = pl.int_range(1, session.periods + 1, dtype=pl.Int32, eager=True).to_frame("period")
    wanted = keys.to_frame().join(all_periods.filter(in_periods(session, periods)), how="cross")
    all_day = table.filter(pl.col("period").is_null()).drop("period")
    new = wanted.join(table, on=cell, how="anti").join(all_day, on=keys.name, how="left").sort(cell)
    rows = pl.col(keys.name).is_in(keys.implode()) & pl.col("period").is_in(wanted["period"].implode())
    return session.replace(
        **{name: pl.concat([table, new], how="diagonal").with_columns(where(rows, changed))}
    )
