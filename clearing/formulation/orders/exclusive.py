"""Exclusive groups (9) and flexible orders (8)."""

from collections import defaultdict

import numpy as np

from clearrun.clearing.formulation.book import Blocks
from clearrun.clearing.formulation.draft import Draft, Terms
from clearrun.clearing.formulation.index import Index


def add_exclusive_groups(draft: Draft, blocks: Blocks) -> None:
    """A group's ratios sum to at most 1. So a flexible order, a block in each period, runs at most once."""
    members: dict[int, Terms] = defaultdict(list)
    for block, group in enumerate(blocks.group.tolist()):
        if group >= 0:
            members[group].append((1.0, draft.var["block_ratio"][block]))
    # A group is called by its number and its first member.
    index = Index("groups", lambda group: (group + 1, blocks.ids[int(np.argmax(blocks.group == group))]))
    draft.constrain("exclusive", {group: (-np.inf, terms, 1) for group, terms in members.items()}, over=index)
