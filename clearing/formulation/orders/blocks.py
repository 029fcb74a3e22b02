"""Blocks (7)."""

import numpy as np

from clearrun.clearing.formulation.book import Blocks
from clearrun.clearing.formulation.draft import Draft
from clearrun.clearing.formulation.index import Index, Label


def block_index(blocks: Blocks) -> Index:
    """A block by its id, and a flexible order by its id and the period that it would take."""

    def label(block: int) -> Label:
        name = blocks.ids[block]
        if not blocks.flexible[block]:
            return (name,)
        return name, block - blocks.ids.index(name, int(blocks.flexible.argmax())) + 1

    return Index("blocks", label)


def add_blocks(draft: Draft, blocks: Blocks) -> None:
    """A block takes one ratio over its whole profile: 0, or between its minimum ratio and 1.

    `block_ratio` is itself the binary of an all-or-nothing block. A curtailable one has `block_on`.
    """
    zeros, index = np.zeros(len(blocks.ids)), block_index(blocks)
    ratio = draft.variables("block_ratio", zeros, 1.0, over=index, binary=blocks.min_ratio >= 1)
    on = draft.variables("block_on", zeros, 1.0, over=index, where=blocks.min_ratio < 1, binary=True)
    draft.cost += zip((blocks.sign * blocks.price * blocks.quantity).tolist(), ratio.values(), strict=True)
    cells = blocks.profile.tocoo()
    supply = (blocks.sign[cells.row] * cells.data).tolist()
    for block, node, mw in zip(cells.row.tolist(), cells.col.tolist(), supply, strict=True):
        draft.supply[node].append((mw, ratio[block]))
    least = blocks.min_ratio.tolist()
    draft.constrain(
        "block_minimum", {b: (0, [(1, ratio[b]), (-least[b], on[b])], np.inf) for b in on}, over=index
    )
    draft.constrain("block_off", {b: (-np.inf, [(1, ratio[b]), (-1, on[b])], 0) for b in on}, over=index)
