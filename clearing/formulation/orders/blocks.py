"""Blocks (7)."""

import numpy as np

from clearrun.clearing.formulation.book import Blocks
from clearrun.clearing.formulation.draft import Draft


def add_blocks(draft: Draft, blocks: Blocks) -> None:
    """A block takes one ratio over its whole profile: 0, or between its minimum ratio and 1.

    `block_ratio` is itself the binary of an all-or-nothing block. A curtailable one has `block_on`.
    """
    zeros = np.zeros(len(blocks.ids))
    ratio = draft.variables("block_ratio", zeros, 1.0)
    on = draft.variables("block_on", zeros, 1.0, where=blocks.min_ratio < 1)
    draft.cost += zip((blocks.sign * blocks.price * blocks.quantity).tolist(), ratio.values(), strict=True)
    cells = blocks.profile.tocoo()
    supply = (blocks.sign[cells.row] * cells.data).tolist()
    for block, node, mw in zip(cells.row.tolist(), cells.col.tolist(), supply, strict=True):
        draft.supply[node].append((mw, ratio[block]))
    least = blocks.min_ratio.tolist()
    draft.constrain("block_minimum", {b: (0, [(1, ratio[b]), (-least[b], on[b])], np.inf) for b in on})
    draft.constrain("block_off", {b: (-np.inf, [(1, ratio[b]), (-1, on[b])], 0) for b in on})
