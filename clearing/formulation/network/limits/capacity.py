"""Lines: capacities, losses and tariffs (18-24)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ....arrays import MW_TOLERANCE, Floats, Ints
from ...index import by_period
from ..limit import Binding, Limit, Solved

if TYPE_CHECKING:
    from ...draft import Draft


class Capacity(Limit):
    """A flow, in MW at the sending end, lies within the capacities. A negative capacity forces it."""

    kind = cause = "capacity"
    name = "the capacity of line {}"
    directions = columns = ("forward", "backward")

    def add(self, draft: "Draft") -> None:
        """A plain line has one signed variable, `forward`, numbered `line * periods + period`.

        Where the direction matters (losses, a tariff, the intuitive patch) `forward` and `backward` are what
        is sent each way.
        """
        lines, periods = self.topology.lines, self.topology.periods
        split = (lines.loss > 0) | (lines.tariff > 0) | lines.flow_based[:, None]
        index = by_period("line_periods", lines.ids, periods)
        least = np.where(split, 0, -np.inf)
        forward = draft.variables(
            "forward", np.maximum(-lines.backward, least), np.maximum(lines.forward, least), over=index
        )
        backward = draft.variables(
            "backward", np.maximum(-lines.forward, 0), np.maximum(lines.backward, 0), over=index, where=split
        )
        source, target = (end.ravel().tolist() for end in lines.ends)
        arrives, tariff = (1 - lines.loss).ravel().tolist(), lines.tariff.ravel().tolist()
        meshed = lines.flow_based.tolist()
        for sign, sent, sender, receiver in (
            (1.0, forward, source, target),
            (-1.0, backward, target, source),
        ):
            for place, variable in sent.items():
                if not meshed[place // periods]:  # a region's positions stand for its flows
                    draft.outflow[sender[place]].append((1.0, variable))
                    draft.outflow[receiver[place]].append((-arrives[place], variable))
                draft.cost.append((tariff[place], variable))
                draft.flow.setdefault(divmod(place, periods), []).append((sign, variable))

    def flows_in_rows(self) -> Ints:
        lines = self.topology.lines
        return np.flatnonzero(np.isfinite(np.minimum(lines.forward, lines.backward)) | (lines.tariff > 0))

    def binding(self, solved: Solved) -> Iterator[Binding]:
        lines, reduced = self.topology.lines, solved.reduced_costs
        for direction, sign, capacity in (("forward", 1, lines.forward), ("backward", -1, lines.backward)):
            (own, other), limit, flow = solved.ways[::sign], capacity.copy(), sign * solved.flow
            # A plain line's backward capacity, or a negative one, is the lower bound of the other way.
            shadow = np.where((own > 0) & ((limit >= 0) | (other == 0)), -reduced[own], reduced[other])
            if named := solved.columns.get("direction"):
                closed = named.keys[(solved.values[named.at] > 0.5) != (sign > 0)]
                closed = closed[limit.ravel()[closed] > 0]
                limit.ravel()[closed] = flow.ravel()[closed] = 0
            line, period = np.nonzero(binds := flow >= limit - MW_TOLERANCE)
            yield Binding([lines.ids[k] for k in line], period, direction, limit[binds], shadow[binds])

    def rent(self, solved: Solved) -> Floats:
        return solved.on_flows(-solved.reduced_costs)

    def in_conflict(self, number: int) -> tuple[str, int]:
        line, period = divmod(number, self.topology.periods)
        return f"line {self.topology.lines.ids[line]}'s capacity", period
