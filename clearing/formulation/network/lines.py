"""Lines: capacities, losses and tariffs (18-24)."""

import numpy as np

from clearrun.clearing.formulation.draft import Draft
from clearrun.clearing.formulation.index import by_period
from clearrun.clearing.formulation.network.arrays import Lines


def add_lines(draft: Draft, lines: Lines) -> None:
    """A flow, in MW at the sending end, lies within the capacities. A negative capacity forces it.

    A plain line has one signed variable, `forward`. Where the direction matters (losses, a tariff, the
    intuitive patch) `forward` and `backward` are what is sent each way. Numbered `line * periods + period`.
    """
    split = (lines.loss > 0) | (lines.tariff > 0) | lines.flow_based[:, None]
    index = by_period("line_periods", lines.ids, lines.loss.shape[1])
    least = np.where(split, 0, -np.inf)
    forward = draft.variables(
        "forward", np.maximum(-lines.backward, least), np.maximum(lines.forward, least), over=index
    )
    backward = draft.variables(
        "backward", np.maximum(-lines.forward, 0), np.maximum(lines.backward, 0), over=index, where=split
    )
    source, target = (end.ravel().tolist() for end in lines.ends)
    arrives, tariff = (1 - lines.loss).ravel().tolist(), lines.tariff.ravel().tolist()
    for sign, sent, sender, receiver in ((1.0, forward, source, target), (-1.0, backward, target, source)):
        for place, variable in sent.items():
            draft.outflow[sender[place]].append((1.0, variable))
            draft.outflow[receiver[place]].append((-arrives[place], variable))
            draft.cost.append((tariff[place], variable))
            draft.flow.setdefault(divmod(place, lines.loss.shape[1]), []).append((sign, variable))
