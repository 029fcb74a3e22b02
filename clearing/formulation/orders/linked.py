"""Linked blocks (10)."""

import numpy as np

from clearrun.clearing.formulation.book import Blocks
from clearrun.clearing.formulation.draft import Draft
from clearrun.clearing.formulation.orders.blocks import block_index


def add_links(draft: Draft, blocks: Blocks) -> None:
    """A child's ratio is at most its parent's."""
    ratio = draft.var["block_ratio"]
    rows = {
        child: (-np.inf, [(1.0, ratio[child]), (-1.0, ratio[parent])], 0.0) for child, parent in blocks.links
    }
    draft.constrain("linked", rows, over=block_index(blocks))
