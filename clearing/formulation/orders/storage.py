"""Stores. A slot is a store in a period, numbered `store * periods + period`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
import scipy.sparse as sp

from ...arrays import Flags, Floats, Ints, codes, floats
from ...market.session import Session
from ..draft import Draft, Limited
from ..index import by_period
from ..rules import DispatchRules
from .kind import LABELS, Acceptance, Day, Parts, Quote, Solve
from .store_profit import best_profit

_TERMS = ("charge", "discharge", "capacity", "efficiency", "cost", "initial", "final")


@dataclass(frozen=True, kw_only=True)
class Stores:
    day: Day
    ids: list[str]
    names: pl.DataFrame  # `LABELS`
    zone: Ints
    charge: Floats  # the most, MW
    discharge: Floats
    capacity: Floats  # MWh
    efficiency: Floats  # the share of the energy charged that is kept
    unit_cost: Floats  # per MWh discharged
    initial: Floats  # MWh
    final: Floats

    @cached_property
    def store(self) -> Ints:
        """By slot."""
        return np.repeat(np.arange(len(self.ids)), self.day.periods)

    @cached_property
    def node(self) -> Ints:
        """By slot."""
        return self.zone[self.store] * self.day.periods + np.arange(len(self.store)) % self.day.periods

    @cached_property
    def lossy(self) -> Flags:
        """The slots where charging and discharging at once would burn energy."""
        return ((self.efficiency < 1) & (self.charge > 0) & (self.discharge > 0))[self.store]

    def total(self, by_slot: Floats) -> Floats:
        return np.asarray(by_slot.reshape(-1, self.day.periods).sum(axis=1))

    def levels(self, state: Acceptance) -> Floats:
        """MWh at the end of each slot."""
        gain = (self.efficiency[self.store] * state.charged - state.discharged) * self.day.hours
        level = self.initial[self.store] + gain.reshape(-1, self.day.periods).cumsum(axis=1).ravel()
        return np.asarray(np.clip(level, 0, self.capacity[self.store]))

    @cached_property
    def _level_bounds(self) -> tuple[Floats, Floats]:
        last = np.arange(len(self.store)) % self.day.periods == self.day.periods - 1
        final = self.final[self.store]
        return np.where(last, final, 0), np.where(last, final, self.capacity[self.store])

    def add_rows(self, draft: Draft, rules: DispatchRules) -> None:
        """The level gains `efficiency` times the energy charged, and loses the energy discharged."""
        slots, zeros = by_period("store_periods", self.ids, self.day.periods), np.zeros(len(self.store))
        charged = draft.variables("charged", zeros, self.charge[self.store], over=slots)
        discharged = draft.variables("discharged", zeros, self.discharge[self.store], over=slots)
        level = draft.variables("level", *self._level_bounds, over=slots)
        draft.cost += zip(self.unit_cost[self.store].tolist(), discharged.values(), strict=True)
        hours, rows = self.day.hours, dict[int, Limited]()
        for slot, (store, node) in enumerate(zip(self.store.tolist(), self.node.tolist(), strict=True)):
            draft.supply[node] += [(-1.0, charged[slot]), (1.0, discharged[slot])]
            kept = float(self.efficiency[store]) * hours
            terms = [(1.0, level[slot]), (-kept, charged[slot]), (hours, discharged[slot])]
            if slot % self.day.periods:
                rows[slot] = 0.0, [*terms, (-1.0, level[slot - 1])], 0.0
            else:
                rows[slot] = float(self.initial[store]), terms, float(self.initial[store])
        draft.constrain("store_level", rows, over=slots)
        if draft.whole:  # A store never does both at once. The engine adds a binary only where it has to.
            ways = {"charge_only": "charged", "discharge_only": "discharged"}
            draft.one_way("charging", np.ones(len(zeros), dtype=bool), ways, over=slots)

    def owners(self) -> pl.DataFrame:
        return self.names.select(pl.lit("storage").alias("kind"), *LABELS)

    def part_names(self) -> pl.DataFrame:
        return self.names.select(table=pl.lit("storage"), id="id")

    def trades(self, state: Acceptance) -> Parts:
        cells = ((state.discharged - state.charged) * self.day.hours, (self.store, self.node))
        each, energy = np.arange(len(self.ids)), sp.csr_array(cells, shape=(len(self.ids), self.day.nodes))
        return Parts(owner=each, place=each, energy=energy, bids=self.cost(state, declared=False))

    def cost(self, state: Acceptance, declared: bool) -> Floats:
        return self.unit_cost * self.total(state.discharged) * self.day.hours

    def best_profit(self, quote: Quote, solve: Solve) -> Floats:
        """Negative where `final` forces a loss."""
        price, hours = quote.zonal.reshape(-1, self.day.periods)[self.zone], self.day.hours
        buy, sell = price / self.efficiency[:, None], price - self.unit_cost[:, None]
        moves = self.charge * self.efficiency * hours, self.discharge * hours
        terms = zip(buy, sell, *moves, self.capacity, self.initial, self.final, strict=True)
        return np.array([best_profit(*own) for own in terms], dtype=np.float64)


def read_stores(session: Session, day: Day) -> Stores:
    table = session.storage.with_columns(
        pl.col("final").fill_null(pl.col("initial")),
        side=pl.lit("sell"),
        place=codes(session.storage["zone"], day.zones),
    ).sort("place", *_TERMS, "id")
    return Stores(
        day=day,
        ids=table["id"].to_list(),
        names=table.select(LABELS),
        zone=table["place"].to_numpy(),
        unit_cost=floats(table["cost"]),
        **{name: floats(table[name]) for name in _TERMS if name != "cost"},
    )
