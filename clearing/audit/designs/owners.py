"""Whose money counts together, and what the table `payments` gives to each.

A part is a row of the tables `orders`, `blocks` or `flexible`, or a store. An owner is a part, but that a
unit owns its sub-orders, and that blocks which parents, groups or loops join belong to the first by id.
"""

import numpy as np
import polars as pl
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..columns import Codes, Flags, Numbers, numbers, total
from ..findings import UnreadableResultError
from ..ledger import Ledger

REPAYING = ("ip", "convex-hull", "make-whole")  # the designs that pay whole owners, from a levy


class Owners:
    """Arrays have an entry for each payee: the parts, and then the units. An owner is one of the payees."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        orders, blocks, flexible, units = ledger.orders, ledger.blocks, ledger.flexible, ledger.units
        self.ids = {
            "orders": orders.ids,
            "blocks": blocks.heads["id"],
            "flexible": flexible.ids,
            "storage": ledger.stores.ids,
            "units": units.ids,
        }
        ends = np.cumsum([len(ids) for ids in self.ids.values()]).tolist()
        self.count = ends[-1]
        self.of = {name: slice(*span) for name, *span in zip(self.ids, [0, *ends], ends, strict=False)}
        sellers = -np.ones(ledger.stores.count + units.count)
        self.buys: Flags = np.r_[orders.sign, blocks.sign, flexible.sign, sellers] > 0

        self.owner: Codes = np.arange(self.count)
        self.owner[units.rows] = self.of["units"].start + units.sub_unit
        self.owner[self.of["blocks"]] = self.of["blocks"].start + _first_relatives(ledger)
        self.part_energy = total(ledger.trades.part, ledger.trades.energy, self.count)
        self.energy = self.sum(self.part_energy)

        self.payment = self._payments()
        # The payees whose payment is spread over a whole owner's energy.
        self.whole = np.zeros(self.count, dtype=bool)
        self.whole[self.of["units"]] = True
        self.whole[self.of["blocks"]] = ledger.settings.design in REPAYING
        spread_over = np.where(self.whole, self.energy[self.owner], self.part_energy)
        self.idle = self.sum(self.payment * (spread_over == 0))  # by owner: what falls on no MWh

    def sum(self, by_payee: Numbers | Flags) -> Numbers:
        return total(self.owner, by_payee, self.count)

    def of_trades(self, by_row: Numbers) -> Numbers:
        """Each owner's sum over the rows of the ledger's trades."""
        return total(self.owner[self.ledger.trades.part], by_row, self.count)

    def name(self, index: int) -> str:
        table, span = next(item for item in self.of.items() if item[1].start <= index < item[1].stop)
        return f"{self.ids[table][index - span.start]!r} of the table {table}"

    def _payments(self) -> Numbers:
        paid = np.zeros(self.count)
        payments = self.ledger.result.payments
        for table in payments["table"].unique(maintain_order=True):
            rows = payments.select("id", "payment").filter(payments["table"].eq_missing(table))
            ids = self.ids.get(table, pl.Series("id", [], pl.String))
            # A search of the sorted ids needs a quarter of the memory of a join.
            order = ids.arg_sort()
            near = ids.gather(order).search_sorted(rows["id"]).clip(upper_bound=max(len(ids) - 1, 0))
            place = order.gather(near) if len(ids) else near
            unknown = rows["id"].filter(ids.gather(place).ne_missing(rows["id"])) if len(ids) else rows["id"]
            for stranger in unknown.head(1):
                problem = f"the table payments names {stranger!r}, which is not in a table {table}"
                raise UnreadableResultError(problem)
            if not np.isfinite(amounts := numbers(rows, "payment")).all():
                raise UnreadableResultError("the table payments has a row with no payment")
            paid[self.of[table]] = total(place.to_numpy().astype(np.int64), amounts, len(ids))
        return paid


def _first_relatives(ledger: Ledger) -> Codes:
    """For each block, the first by id of those that it is joined to. A dropped block joins none."""
    blocks = ledger.blocks
    # A loop's blocks have no parent, so its first can stand in for one.
    parent = np.where(blocks.leader != np.arange(blocks.count), blocks.leader, blocks.parent)
    kept = ~ledger.dropped_blocks
    child, member = np.flatnonzero((parent >= 0) & kept), np.flatnonzero((blocks.group >= 0) & kept)
    if not len(child) + len(member):
        return np.arange(blocks.count)
    ends = (np.r_[child, member], np.r_[parent[child], blocks.count + blocks.group[member]])
    links = sp.coo_array((np.ones(len(ends[0])), ends), shape=(2 * blocks.count,) * 2)
    clan = connected_components(links, directed=False)[1][: blocks.count]
    by_id = blocks.heads["id"].arg_sort().to_numpy().astype(np.int64)
    clans, first = np.unique(clan[by_id], return_index=True)
    return np.asarray(by_id[first][np.searchsorted(clans, clan)])
