"""Loops: blocks that share one ratio, and are judged on their joint surplus."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ...arrays import codes, sum_by
from ...market.session import Session
from .blocks import Blocks


def merge_loops(listed: Blocks, session: Session) -> Blocks:
    """Each loop as one sale, in the place of its first block.

    Its profile is negative where it buys, and its price is its net cost over all the MW that it trades. So
    every rule of a block holds for a loop as it stands.
    """
    members = session.blocks.select("id", "loop").drop_nulls().unique()
    if members.is_empty():
        return listed
    loop, plain = np.full(len(listed.ids), -1), int((~listed.flexible).sum())
    loop[codes(members["id"], listed.ids[:plain])] = members["loop"].rank("dense").to_numpy() - 1
    each, looped = np.arange(len(loop)), loop >= 0
    first = np.full(loop.max() + 1, len(loop))
    np.minimum.at(first, loop[looped], each[looped])
    heads, entry = np.unique(np.where(looped, first[loop], each), return_inverse=True)
    merged, quantity = looped[heads], sum_by(entry, listed.quantity, 0)
    cost, min_ratio = sum_by(entry, listed.sign * listed.price * listed.quantity, 0), np.zeros(len(heads))
    np.maximum.at(min_ratio, entry, listed.min_ratio)
    profile = sp.csr_array((np.where(looped, listed.sign, 1), (entry, each))) @ listed.profile
    profile.eliminate_zeros()
    profile.sort_indices()
    return replace(
        listed,
        ids=[listed.ids[head] for head in heads.tolist()],
        names=listed.names[heads],
        zone=listed.zone[heads],
        sign=np.where(merged, 1, listed.sign[heads]),
        price=np.divide(cost, quantity, out=listed.price[heads], where=merged & (quantity > 0)),
        quantity=quantity,
        min_ratio=min_ratio,
        parent=np.where(listed.parent >= 0, entry[listed.parent], -1)[heads],
        group=listed.group[heads],
        flexible=listed.flexible[heads],
        profile=profile,
        entry=entry,
        unmerged=listed,
    )
