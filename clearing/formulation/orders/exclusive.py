"""Exclusive groups (9) and flexible orders (8)."""

from collections import defaultdict

import numpy as np

from clearrun.clearing.formulation.book import Blocks
from clearrun.clearing.formulation.draft import Draft, Terms


def add_exclusive_groups(draft: Draft, blocks: Blocks) -> None:
    """A group's ratios sum to at most 1. So a flexible order, a block in each period, runs at most once."""
    members: dict[int, Terms] = defaultdict(list)
    for block, group in enumerate(blocks.group.tolist()):
        if group >= 0:
            members[group].append((1.0, draft.model.block_ratio[block]))
    draft.constrain("exclusive", {group: (-np.inf, terms, 1) for group, terms in members.items()})
