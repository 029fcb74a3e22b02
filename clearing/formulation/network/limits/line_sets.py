"""Limits on the weighted sum of a set's flows, MW: its capacities, and its ramps (30, 31)."""

import numpy as np
import polars as pl
import scipy.sparse as sp

from ....arrays import Sparse, codes, floats
from ....market.session import Session
from ..linear import (
    LinearLimit,
    Ramp,
    Rows,
    changes,
    in_each_period,
    levels,
)
from ..topology import Lines


def _sets(session: Session, lines: Lines) -> tuple[pl.DataFrame, Sparse]:
    """A row for each set, in the order of their content; and the members' weights, by set and line."""
    table = session.line_sets.with_columns(line=codes(session.line_sets["line"], lines.ids))
    ramps = pl.col("ramp_up", "ramp_down").first().fill_null(np.inf)
    sets = table.group_by("id").agg(pl.col("line").sort(), ramps).sort("line", "ramp_up", "ramp_down", "id")
    cells = codes(table["id"], sets["id"].to_list()), table["line"].to_numpy()
    weights = sp.csr_array((floats(table["weight"]), cells), shape=(sets.height, len(lines.ids)))
    weights.eliminate_zeros()
    return sets, weights


class SetLimit(LinearLimit):
    kind = cause = "set_limit"
    name, owned = "the capacity of line set {}", "line set {}'s capacity"
    directions = ("forward", "backward")

    def read(self, session: Session) -> Rows:
        sets, weights = _sets(session, self.topology.lines)
        ids, periods = sets["id"].to_list(), session.periods
        table = session.set_limits.select("id", "period", "capacity_forward", "capacity_backward")
        sums = sp.kron(weights, sp.eye_array(periods), format="csr")
        return levels(ids, sums, np.zeros((len(ids), periods)), *in_each_period(table, ids, periods))


class SetRamp(Ramp):
    kind = cause = "set_ramp"
    name, owned = "the ramp of line set {}", "line set {}'s ramp"

    def read(self, session: Session) -> Rows:
        sets, weights = _sets(session, lines := self.topology.lines)
        up, down = floats(sets["ramp_up"])[:, None], floats(sets["ramp_down"])[:, None]
        nothing = np.zeros((sets.height, session.periods))
        return changes(sets["id"].to_list(), weights, nothing, weights @ lines.previous, up, down)
