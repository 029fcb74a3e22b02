"""Blocks (7), with their links (10) and exclusive groups (9), and flexible orders (8)."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ...arrays import Flags, Floats, Ints, Sparse, codes, floats, sum_by
from ...market.session import Session
from ..draft import Draft, Terms
from ..index import Index, Label
from ..program import Program
from ..rules import DispatchRules
from .kind import LABELS, Acceptance, Day, Parts, Quote, Solve, sides
from .numbering import depths, sorted_blocks


@dataclass(frozen=True, kw_only=True)
class Blocks:
    """Blocks, parents first, and then each flexible order as an exclusive group of one block a period.

    A loop is one entry here. `listed` has its blocks apart, as the session and the result list them.
    """

    day: Day
    ids: list[str]
    names: pl.DataFrame  # `kind` and `LABELS`
    zone: Ints
    sign: Floats
    price: Floats
    min_ratio: Floats
    parent: Ints  # -1 for none
    group: Ints  # -1 for none
    flexible: Flags
    profile: Sparse  # MW, by block and node
    quantity: Floats  # MW, summed over the periods
    entry: Ints  # by listed block: its place here
    unmerged: "Blocks | None" = None

    @property
    def listed(self) -> "Blocks":
        return self.unmerged or self

    @cached_property
    def sales(self) -> Floats:
        """The part of `quantity` that is sold."""
        return sum_by(self.entry, self.listed.quantity * (self.listed.sign > 0), len(self.ids))

    @cached_property
    def links(self) -> list[tuple[int, int]]:
        """(child, parent) pairs, the youngest generation first."""
        children = np.flatnonzero(self.parent >= 0)[::-1]
        return list(zip(children.tolist(), self.parent[children].tolist(), strict=True))

    @cached_property
    def depth(self) -> Ints:
        """By block: how many ancestors it has."""
        return depths(self.parent)

    def margin(self, prices: Floats) -> Floats:
        """What each block would gain in an hour of each period, if accepted in full."""
        return np.asarray(self.sign * (self.profile @ prices - self.price * self.quantity))

    def family_sum(self, values: Floats) -> Floats:
        """Each block's value plus those of all its descendants."""
        total = values.tolist()
        for child, parent in self.links:
            total[parent] += total[child]
        return np.array(total, dtype=np.float64)

    def with_descendants(self, chosen: Flags) -> Flags:
        marked = chosen.tolist()
        for child, parent in reversed(self.links):
            marked[child] |= marked[parent]
        return np.array(marked, dtype=bool)

    @cached_property
    def owner(self) -> Ints:
        """By block. Parents and groups join blocks into one owner."""
        count = len(self.ids)
        child, member = np.flatnonzero(self.parent >= 0), np.flatnonzero(self.group >= 0)
        ends = (np.r_[child, member], np.r_[self.parent[child], count + self.group[member]])
        graph = sp.csr_array((np.ones(len(ends[0])), ends), shape=(2 * count, 2 * count))
        return np.unique(connected_components(graph, directed=False)[1][:count], return_inverse=True)[1]

    def by_owner(self, values: Floats | Flags) -> Floats:
        return sum_by(self.owner, values, 0)

    def add_rows(self, draft: Draft, rules: DispatchRules) -> None:
        _add_ratios(draft, self)
        _add_links(draft, self)
        _add_exclusive_groups(draft, self)

    def owners(self) -> pl.DataFrame:
        """Each is named after its first block by id."""
        named = self.listed.names.with_columns(number=self.owner[self.entry])
        return named.sort("number", "id").unique("number", keep="first", maintain_order=True).drop("number")

    def part_names(self) -> pl.DataFrame:
        return self.listed.names.select(table="kind", id="id")

    def trades(self, state: Acceptance) -> Parts:
        listed, ratio = self.listed, state.ratio[self.entry]
        energy = sp.diags_array(listed.sign * ratio * self.day.hours) @ listed.profile
        return Parts(owner=self.owner[self.entry], place=self.entry, energy=energy, bids=listed._bids(ratio))

    def cost(self, state: Acceptance, declared: bool) -> Floats:
        return self.by_owner(self._bids(state.ratio))

    def _bids(self, ratio: Floats) -> Floats:
        return self.sign * ratio * self.price * self.quantity * self.day.hours

    def with_gainful_descendants(self, margin: Floats) -> Floats:
        """Each block's margin, plus those of the descendants that it would gain by taking along."""
        total = margin.tolist()
        for child, parent in self.links:
            total[parent] += max(total[child], 0.0)
        return np.array(total, dtype=np.float64)

    def best_profit(self, quote: Quote, solve: Solve) -> Floats:
        """A family takes its gainful branches, and a group its best member. Both at once need a search."""
        margin = self.margin(quote.zonal) * self.day.hours
        tangled = (self.by_owner(self.parent >= 0) > 0) & (self.by_owner(self.group >= 0) > 0)
        best, roots = np.zeros(len(tangled)), self.parent < 0
        np.maximum.at(best, self.owner[roots], self.with_gainful_descendants(margin)[roots])
        if tangled.any():
            ratio = self._best_ratios(tangled[self.owner], margin, solve)
            best[tangled] = self.by_owner(margin * ratio)[tangled]
        return best

    def _best_ratios(self, chosen: Flags, margin: Floats, solve: Solve) -> Floats:
        """The columns are each block's ratio, then whether it is on."""
        count, each = len(self.ids), sp.eye_array(len(self.ids), format="csr")
        child, member = np.flatnonzero(self.parent >= 0), np.flatnonzero(self.group >= 0)
        groups = sp.csr_array((np.ones(len(member)), (self.group[member], member)))
        groups.resize((groups.shape[0], count))
        rows = [
            [each, -each],
            [-each, sp.diags_array(self.min_ratio)],
            [each[child] - each[self.parent[child]], None],
        ]
        most = np.r_[np.zeros(2 * count + len(child)), np.ones(groups.shape[0])]
        program = Program(
            matrix=sp.block_array([*rows, [groups, None]], format="csc"),
            cost=np.r_[-margin, np.zeros(count)],
            lower=np.zeros(2 * count),
            upper=np.tile(chosen, 2).astype(np.float64),
            row_lower=np.full(len(most), -np.inf),
            row_upper=most,
        )
        return solve(program, np.r_[np.zeros(count, dtype=bool), self.min_ratio > 0])[:count]


def read_blocks(session: Session, day: Day) -> Blocks:
    """As the session lists them, with the blocks of each loop still apart."""
    zones, periods, rows = day.zones, day.periods, session.blocks
    heads = sorted_blocks(session, zones)
    ids = heads["id"].to_list()
    groups = heads["exclusive_group"].drop_nulls().unique(maintain_order=True).to_list()
    flexible = session.flexible.with_columns(zone=codes(session.flexible["zone"], zones))
    flexible = flexible.sort("zone", "side", "price", "quantity", "id")
    owner = np.repeat(np.arange(flexible.height), periods)
    options = flexible[owner]
    zone = np.r_[heads["zone"].to_numpy(), options["zone"].to_numpy()].astype(np.int64)
    block = np.r_[codes(rows["id"], ids), len(ids) + np.arange(len(owner))]
    period = np.r_[rows["period"].to_numpy() - 1, np.arange(len(owner)) % periods]
    quantity = np.r_[floats(rows["quantity"]), floats(options["quantity"])]
    place = (block, zone[block] * periods + period)
    profile = sp.csr_array((quantity, place), shape=(len(zone), len(zones) * periods))
    profile.eliminate_zeros()
    names = [
        part.select(pl.lit(kind).alias("kind"), *LABELS)
        for kind, part in (("blocks", heads), ("flexible", options))
    ]
    return Blocks(
        day=day,
        names=pl.concat(names).with_columns(day.zone_names(zone)),
        ids=ids + options["id"].to_list(),
        zone=zone,
        sign=np.r_[sides(heads), sides(options)],
        price=np.r_[floats(heads["price"]), floats(options["price"])],
        min_ratio=np.r_[floats(heads["min_ratio"]), np.ones(len(owner))],
        parent=np.r_[codes(heads["parent"], ids), np.full(len(owner), -1)],
        group=np.r_[codes(heads["exclusive_group"], groups), len(groups) + owner],
        flexible=np.arange(len(zone)) >= len(ids),
        profile=profile,
        quantity=np.asarray(profile.sum(axis=1), dtype=np.float64),
        entry=np.arange(len(zone)),
    )


def _index(blocks: Blocks) -> Index:
    """A block by its id, and a flexible order by its id and the period that it would take."""

    def label(block: int) -> Label:
        name = blocks.ids[block]
        if not blocks.flexible[block]:
            return (name,)
        return name, block - blocks.ids.index(name, int(blocks.flexible.argmax())) + 1

    return Index("blocks", label)


def _add_ratios(draft: Draft, blocks: Blocks) -> None:
    """A block takes one ratio over its whole profile: 0, or between its minimum ratio and 1.

    `block_ratio` is itself the binary of an all-or-nothing block. A curtailable one has `block_on`.
    """
    zeros, index = np.zeros(len(blocks.ids)), _index(blocks)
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


def _add_links(draft: Draft, blocks: Blocks) -> None:
    """A child's ratio is at most its parent's."""
    ratio = draft.var["block_ratio"]
    rows = {
        child: (-np.inf, [(1.0, ratio[child]), (-1.0, ratio[parent])], 0.0) for child, parent in blocks.links
    }
    draft.constrain("linked", rows, over=_index(blocks))


def _add_exclusive_groups(draft: Draft, blocks: Blocks) -> None:
    """A group's ratios sum to at most 1. So a flexible order, a block in each period, runs at most once."""
    members: dict[int, Terms] = defaultdict(list)
    for block, group in enumerate(blocks.group.tolist()):
        if group >= 0:
            members[group].append((1.0, draft.var["block_ratio"][block]))
    # A group is called by its number and its first member.
    index = Index("groups", lambda group: (group + 1, blocks.ids[int(np.argmax(blocks.group == group))]))
    draft.constrain("exclusive", {group: (-np.inf, terms, 1) for group, terms in members.items()}, over=index)
