"""`decouple`: some zones drop out of the coupling."""

from dataclasses import replace

import polars as pl

from ....clearing.market.regions import hubs
from ....clearing.market.session import Session
from ...spec.values import Names
from ..change import Change, where
from ..names import named, no_match

_NO_RAMPS = dict.fromkeys(("ramp_up", "ramp_down"), pl.lit(None, pl.Float64))


class Decouple(Change):
    """Close every line, flow-based or not, between these zones and the session's others."""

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
        closed = dict.fromkeys(("capacity_forward", "capacity_backward"), pl.lit(0.0))
        whole_set = pl.col("line").is_in(cut.implode()).all().over("id")
        return (_unforced(session) if session.rebuilt else session).replace(
            lines=session.lines.with_columns(where(crossing, closed | _NO_RAMPS)),
            line_sets=session.line_sets.with_columns(where(whole_set, _NO_RAMPS)),
        )


def _unforced(session: Session) -> Session:
    """A rebuilt day's limits were moved to its published exchanges, which they must not go on forcing."""
    return replace(
        session,
        branches=session.branches.with_columns(pl.col("ram").clip(0)),
        position_limits=session.position_limits.with_columns(pl.col("max_export", "max_import").clip(0)),
    )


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
