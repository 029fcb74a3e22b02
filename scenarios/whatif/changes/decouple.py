"""`decouple`: some zones drop out of the coupling."""

from dataclasses import replace

import polars as pl

from ....clearing.market.regions import hubs
from ....clearing.market.session import Session
from ...spec.values import Names
from ..change import Change, noting, where
from ..names import named, no_match
from ..structure.forced_flows import forced_flows

_NO_RAMPS = dict.fromkeys(("ramp_up", "ramp_down"), pl.lit(None, pl.Float64))


class Decouple(Change):
    """Close every line, flow-based or not, between these zones and the session's others.

    The branches still limit the trade on each side, and hubs go with their zones. A line keeps the least
    flow that the network's own limits force on it, as a negative capacity or a ramp may, since that is no
    trade. The run then has a warning. To drop that flow too, first close the line with `line` and
    `capacity: 0`.
    """

    decouple: Names
    """The zones that then trade only among themselves."""

    def apply(self, session: Session) -> Session:
        zones = named("zone", self.decouple, session.zones["zone"], optional=self.optional)
        inside = [*zones, *_own_hubs(session, zones)]
        crossing = pl.col("from_zone").is_in(inside) != pl.col("to_zone").is_in(inside)
        cut = session.lines.filter(crossing)["id"]
        if cut.is_empty():
            problem = f"no line joins {', '.join(zones)} to another zone of the session"
            raise no_match(problem, "Name the zones on one side of a border")
        # The lines stay, so that the branches still see one region, and the domain is not widened.
        forced, flow = forced_flows(session, cut), pl.col("flow").fill_null(0.0)
        if session.rebuilt and forced.height:
            session = _unforced(session, forced["period"])
            forced = forced_flows(session, cut)
        lines = session.lines.join(forced, on=["id", "period"], how="left", maintain_order="left")
        fixed = {"capacity_forward": flow, "capacity_backward": 0.0 - flow}
        whole_set = pl.col("line").is_in(cut.implode()).all().over("id")
        day = session.replace(
            lines=lines.with_columns(where(crossing, fixed | _NO_RAMPS)).drop("flow"),
            line_sets=session.line_sets.with_columns(where(whole_set, _NO_RAMPS)),
        )
        if forced.is_empty():
            return day
        names = ", ".join(forced["id"].unique(maintain_order=True))
        return noting(day, f"The network's limits force a flow on {names}, which the decoupling keeps.")


def _unforced(session: Session, periods: pl.Series) -> Session:
    """A rebuilt day's limits were moved to its published exchanges, which they must not go on forcing."""
    rows, tables = pl.col("period").is_in(periods.implode()), {}
    for name, limits in (("branches", ["ram"]), ("position_limits", ["max_export", "max_import"])):
        tables[name] = getattr(session, name).with_columns(
            where(rows, {c: pl.col(c).clip(0) for c in limits})
        )
    return replace(session, **tables)


def _own_hubs(session: Session, zones: list[str]) -> list[str]:
    """The hubs that hang on these zones alone, so that a cable between two of them stays open."""
    meshed = session.lines.filter("flow_based")
    ends = pl.concat(
        meshed.select(hub=one, other=other)
        for one, other in (("from_zone", "to_zone"), ("to_zone", "from_zone"))
    )
    own = ends.filter(
        pl.col("hub").is_in(hubs(session).implode()), pl.col("other").is_in(zones).all().over("hub")
    )
    return own["hub"].unique().to_list()
