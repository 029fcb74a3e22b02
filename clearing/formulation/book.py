"""A session's orders as arrays.

Within the gap, the order of columns decides a few blocks, and that moves prices. So zones, blocks and
units are numbered by their content, with ids as the last tie-break.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from clearrun.clearing.arrays import MW_TOLERANCE, Flags, Floats, Ints, Sparse, codes, floats, sum_by
from clearrun.clearing.formulation.network.arrays import Network, read_network
from clearrun.clearing.formulation.orders.kind import (
    SIGNATURE,
    Acceptance,
    Day,
    OrderKind,
    Parts,
    Quote,
    Solve,
    sides,
    signature,
)
from clearrun.clearing.formulation.program import Program
from clearrun.clearing.market.session import Session


@dataclass(frozen=True, kw_only=True)
class Hourly:
    """Hourly orders, in the session's own order."""

    day: Day
    names: pl.DataFrame  # id, participant
    node: Ints
    sign: Floats  # +1 sells, -1 buys
    quantity: Floats
    price: Floats
    price_end: Floats  # equal to price for a step
    pun: Flags
    unit: Ints  # -1 for none

    @cached_property
    def ordinary(self) -> Flags:
        return ~self.pun & (self.unit < 0)

    def mean_price(self, accepted: Floats) -> Floats:
        """The mean bid price of each order's accepted part (A2)."""
        share = np.divide(accepted, self.quantity, out=np.zeros_like(accepted), where=self.quantity > 0)
        return self.price + (self.price_end - self.price) * share / 2

    @cached_property
    def alone(self) -> Ints:
        """The orders that are their own owners: all but the units'."""
        return np.flatnonzero(self.unit < 0)

    def owners(self) -> pl.DataFrame:
        zone = self.day.zone_names(self.node[self.alone] // self.day.periods)
        return self.names[self.alone].select(pl.lit("orders").alias("kind"), "id", zone, "participant")

    def part_names(self) -> pl.DataFrame:
        return self.names[self.alone].select(table=pl.lit("orders"), id="id")

    def trades(self, state: Acceptance) -> Parts:
        each = np.arange(len(self.alone))
        energy = (self.sign * state.hourly * self.day.hours)[self.alone]
        cells = sp.csr_array((energy, (each, self.node[self.alone])), shape=(len(each), self.day.nodes))
        return Parts(owner=each, place=self.alone, energy=cells)

    def cost(self, state: Acceptance, declared: bool) -> Floats:
        return (self.sign * state.hourly * self.mean_price(state.hourly))[self.alone] * self.day.hours

    def best_profit(self, quote: Quote, solve: Solve) -> Floats:
        """Each order takes the part of its quantity that is in the money."""
        price = np.where(self.pun, quote.national[self.node % self.day.periods], quote.zonal[self.node])
        gain, rise = self.sign * (price - self.price), np.abs(self.price_end - self.price)
        share = np.clip(np.divide(gain, rise, out=np.sign(gain), where=rise > 0), 0, 1)
        return np.asarray((self.quantity * share * (gain - rise * share / 2))[self.alone] * self.day.hours)


@dataclass(frozen=True, kw_only=True)
class Blocks:
    """Blocks, parents first, and then each flexible order as an exclusive group of one block a period."""

    day: Day
    ids: list[str]
    participant: pl.Series
    zone: Ints
    sign: Floats
    price: Floats
    min_ratio: Floats
    parent: Ints  # -1 for none
    group: Ints  # -1 for none
    flexible: Flags
    profile: Sparse  # MW, by block and node

    @cached_property
    def quantity(self) -> Floats:
        """MW, summed over the periods."""
        return np.asarray(self.profile.sum(axis=1), dtype=np.float64)

    @cached_property
    def links(self) -> list[tuple[int, int]]:
        """(child, parent) pairs, the youngest generation first."""
        children = np.flatnonzero(self.parent >= 0)[::-1]
        return list(zip(children.tolist(), self.parent[children].tolist(), strict=True))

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

    def owners(self) -> pl.DataFrame:
        """Each takes the id, zone and participant of its first block by id."""
        named = self.part_names().rename({"table": "kind"})
        named = named.with_columns(self.day.zone_names(self.zone), self.participant, owner=self.owner)
        return named.sort("owner", "id").unique("owner", keep="first", maintain_order=True).drop("owner")

    def part_names(self) -> pl.DataFrame:
        table = pl.Series(["blocks", "flexible"]).gather(self.flexible.astype(np.int64))
        return pl.DataFrame({"table": table, "id": pl.Series(self.ids, dtype=pl.String)})

    def trades(self, state: Acceptance) -> Parts:
        energy = sp.diags_array(self.sign * state.ratio * self.day.hours) @ self.profile
        return Parts(owner=self.owner, place=np.arange(len(self.ids)), energy=energy)

    def cost(self, state: Acceptance, declared: bool) -> Floats:
        return self.by_owner(self.sign * state.ratio * self.price * self.quantity * self.day.hours)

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
            best[tangled] = self.by_owner(margin * self._best_ratios(tangled[self.owner], margin, solve))[
                tangled
            ]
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


@dataclass(frozen=True, kw_only=True)
class Units:
    """Units, and their sub-orders as `step_*` arrays."""

    day: Day
    ids: list[str]
    participant: pl.Series
    zone: Ints
    scalable: Flags
    fixed_term: Floats
    variable_term: Floats
    ramp_up: Floats  # infinite for no limit
    ramp_down: Floats
    step_id: pl.Series
    step_order: Ints  # the sub-order's place in `Hourly`
    step_unit: Ints
    step_node: Ints
    step_quantity: Floats
    step_price: Floats
    step_minimum: Floats
    step_stop: Flags
    step_forced: Flags

    @cached_property
    def conditional(self) -> Flags:
        """The units that have an income to meet."""
        return np.asarray(self.scalable | (self.fixed_term != 0) | (self.variable_term != 0))

    def total(self, by_step: Floats | Flags) -> Floats:
        return sum_by(self.step_unit, by_step, len(self.ids))

    def runs(self, output: Floats) -> Flags:
        """The units with some output beyond their stop orders."""
        return self.total(output * ~self.step_stop) > MW_TOLERANCE

    def bound_to_income(self, output: Floats, on: Flags) -> Flags:
        """The units that have an income to meet at this output."""
        return self.conditional & on & (self.scalable | self.runs(output))

    def income(self, output: Floats, prices: Floats) -> Floats:
        return self.total(output * prices[self.step_node]) * self.day.hours

    @cached_property
    def step_term(self) -> Floats:
        """What each sub-order's MWh adds to its unit's required income."""
        return np.where(self.scalable[self.step_unit], self.step_price, self.variable_term[self.step_unit])

    def required_income(self, output: Floats, on: Flags) -> Floats:
        """0 with no income to meet."""
        required = self.fixed_term + self.total(self.step_term * output) * self.day.hours
        return np.where(self.bound_to_income(output, on), required, 0)

    def owners(self) -> pl.DataFrame:
        ids = pl.Series("id", self.ids, pl.String).to_frame()
        return ids.select(
            pl.lit("units").alias("kind"), "id", self.day.zone_names(self.zone), self.participant
        )

    def part_names(self) -> pl.DataFrame:
        return self.step_id.to_frame().select(table=pl.lit("orders"), id="id")

    def trades(self, state: Acceptance) -> Parts:
        count = len(self.step_node)
        cells = (state.output * self.day.hours, (np.arange(count), self.step_node))
        energy = sp.csr_array(cells, shape=(count, self.day.nodes))
        return Parts(owner=self.step_unit, place=self.step_order, energy=energy)

    def cost(self, state: Acceptance, declared: bool) -> Floats:
        """A scalable unit's fixed term always counts. A minimum income counts only as `declared`."""
        bids = self.total(self.step_price * state.output) * self.day.hours
        bids += self.fixed_term * (self.scalable & state.on)
        charged = self.bound_to_income(state.output, state.on) & declared
        return np.where(charged, np.maximum(bids, self.required_income(state.output, state.on)), bids)

    def best_profit(self, quote: Quote, solve: Solve) -> Floats:
        """The better of running within its gradient, and of being off with only its stop orders."""
        price = quote.zonal[self.step_node]
        gain = np.maximum(price - self.step_price, 0) * self.step_quantity * self.day.hours
        able = self._can_run()
        output = solve(self._running(price, able), np.zeros(len(price) + len(able), dtype=bool))[: len(price)]
        bids = self.total(self.step_price * output) * self.day.hours
        required = self.fixed_term + self.total(self.step_term * output) * self.day.hours
        running = self.income(output, quote.zonal) - np.where(
            self.conditional, np.maximum(bids, required), bids
        )
        return np.maximum(running * able, self.total(gain * self.step_stop) * self.conditional)

    @cached_property
    def step_slot(self) -> Ints:
        """`unit * periods + period`."""
        return self.step_unit * self.day.periods + self.step_node % self.day.periods

    def _can_run(self) -> Flags:
        """The units whose minimums fit their gradient."""
        shape = (len(self.ids), self.day.periods)
        least, most = (
            sum_by(self.step_slot, mw, shape[0] * shape[1]).reshape(shape).T
            for mw in (self.step_minimum, self.step_quantity)
        )
        low, high, able = least[0], most[0], np.ones(len(self.ids), dtype=bool)
        for period in range(1, self.day.periods):
            low = np.maximum(low - self.ramp_down, least[period])
            high = np.minimum(high + self.ramp_up, most[period])
            able &= low <= high + 1e-9
        return able

    def _running(self, price: Floats, able: Flags) -> Program:
        """The columns are the sub-orders' MW, then each unit's required income beyond its bids."""
        count, periods, steps = len(self.ids), self.day.periods, np.arange(len(price))
        output = sp.csr_array((np.ones(len(steps)), (self.step_slot, steps)), (count * periods, len(steps)))
        ramped = np.repeat(np.isfinite(np.minimum(self.ramp_up, self.ramp_down)), periods)
        later = np.flatnonzero(ramped & (np.arange(len(ramped)) % periods > 0))
        beyond = (self.step_term - self.step_price) * self.conditional[self.step_unit]
        excess = sp.csr_array((beyond, (self.step_unit, steps)), (count, len(steps)))
        rows = [[output[later] - output[later - 1], None], [excess, -sp.eye_array(count)]]
        return Program(
            matrix=sp.block_array(rows, format="csc"),
            cost=np.r_[self.step_price - price, np.ones(count)],
            lower=np.r_[self.step_minimum * able[self.step_unit], np.zeros(count)],
            upper=np.r_[self.step_quantity * able[self.step_unit], np.full(count, np.inf)],
            row_lower=np.r_[-self.ramp_down[later // periods], np.full(count, -np.inf)],
            row_upper=np.r_[self.ramp_up[later // periods], -self.fixed_term / self.day.hours],
        )


@dataclass(frozen=True, kw_only=True)
class Book(Day):
    hourly: Hourly
    blocks: Blocks
    units: Units
    network: Network

    kind_names = ("hourly", "blocks", "units")

    @property
    def kinds(self) -> list[OrderKind]:
        return [getattr(self, name) for name in self.kind_names]

    @cached_property
    def pun_nodes(self) -> Ints:
        return np.unique(self.hourly.node[self.hourly.pun & (self.hourly.quantity > 0)])


def read_book(session: Session, stop: pl.Series, forced: pl.Series) -> Book:
    """`stop` and `forced` mark the session's scheduled-stop orders, and those that may be forced."""
    zones = _zones(session)
    unit_table = _sorted_units(session, zones)
    orders = session.orders
    day = Day(
        zones=zones,
        periods=session.periods,
        hours=session.hours,
        floor=session.price_min,
        cap=session.price_max,
    )
    hourly = Hourly(
        day=day,
        names=orders.select("id", "participant"),
        node=codes(orders["zone"], zones) * session.periods + orders["period"].to_numpy() - 1,
        sign=sides(orders),
        quantity=floats(orders["quantity"]),
        price=floats(orders["price"]),
        price_end=floats(orders["price_end"].fill_null(orders["price"])),
        pun=orders["pun"].to_numpy(),
        unit=codes(orders["unit"], unit_table["id"].to_list()),
    )
    return Book(
        **vars(day),
        hourly=hourly,
        blocks=_blocks(session, day),
        units=_units(unit_table, hourly, floats(orders["minimum"]), stop.to_numpy(), forced.to_numpy()),
        network=read_network(session, zones),
    )


def _zones(session: Session) -> list[str]:
    sums = session.orders.group_by("zone").agg(signature())
    return session.zones.join(sums, on="zone", how="left").sort(*SIGNATURE, "zone")["zone"].to_list()


def _sorted_units(session: Session, zones: list[str]) -> pl.DataFrame:
    if session.units.is_empty():
        return session.units.with_columns(zone=pl.lit(0), participant=pl.lit(None, pl.String))
    steps = session.orders.filter(pl.col("unit").is_not_null())
    sums = steps.group_by(id="unit").agg(pl.col("zone").first(), pl.col("participant").min(), *signature())
    units = session.units.join(sums, on="id", how="left")
    units = units.with_columns(zone=np.maximum(codes(units["zone"], zones), 0))
    return units.sort("zone", *SIGNATURE, *session.units.drop("id").columns, "id")


def _units(table: pl.DataFrame, hourly: Hourly, minimum: Floats, stop: Flags, forced: Flags) -> Units:
    order = np.flatnonzero((hourly.unit >= 0) & (hourly.quantity > 0))
    keys = (stop, minimum, hourly.quantity, hourly.price, hourly.node, hourly.unit)
    order = order[np.lexsort([key[order] for key in keys])]
    return Units(
        day=hourly.day,
        participant=table["participant"],
        step_id=hourly.names["id"].gather(order),
        ids=table["id"].to_list(),
        zone=table["zone"].cast(pl.Int64).to_numpy(),
        scalable=(table["kind"] == "scalable").to_numpy(),
        fixed_term=floats(table["fixed_term"]),
        variable_term=floats(table["variable_term"]),
        ramp_up=floats(table["ramp_up"], np.inf),
        ramp_down=floats(table["ramp_down"], np.inf),
        step_order=order,
        step_unit=hourly.unit[order],
        step_node=hourly.node[order],
        step_quantity=hourly.quantity[order],
        step_price=hourly.price[order],
        step_minimum=minimum[order],
        step_stop=stop[order],
        step_forced=forced[order],
    )


def _depths(parent: Ints) -> Ints:
    """The number of ancestors of each block, by pointer doubling."""
    depth, ancestor = (parent >= 0).astype(np.int64), parent
    while (more := ancestor >= 0).any():
        depth = depth + np.where(more, depth[ancestor], 0)
        ancestor = np.where(more, ancestor[ancestor], -1)
    return depth


def _sorted_blocks(session: Session, zones: list[str]) -> pl.DataFrame:
    terms = ["zone", "side", "price", "min_ratio", "parent", "exclusive_group"]
    heads = session.blocks.group_by("id").agg(
        pl.col(terms).first(), pl.col("participant").min(), *signature()
    )
    parent = codes(heads["parent"], heads["id"].to_list())
    mark = heads["sum_1"].to_numpy() + heads["sum_2"].to_numpy()
    # Twins are told apart by their relatives.
    heads = heads.with_columns(
        depth=_depths(parent),
        zone=codes(heads["zone"], zones),
        above=np.where(parent >= 0, mark[parent], 0),
        below=sum_by(parent + 1, mark.astype(np.float64), len(parent) + 1)[1:],
        beside=pl.when(pl.col("exclusive_group").is_not_null()).then(
            (pl.col("sum_1") + pl.col("sum_2")).sum().over("exclusive_group")
        ),
    )
    return heads.sort("depth", *terms[:4], *SIGNATURE, "above", "below", "beside", "id")


def _blocks(session: Session, day: Day) -> Blocks:
    zones, periods, rows = day.zones, day.periods, session.blocks
    heads = _sorted_blocks(session, zones)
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
    return Blocks(
        day=day,
        participant=pl.concat([heads["participant"], options["participant"]]),
        ids=ids + options["id"].to_list(),
        zone=zone,
        sign=np.r_[sides(heads), sides(options)],
        price=np.r_[floats(heads["price"]), floats(options["price"])],
        min_ratio=np.r_[floats(heads["min_ratio"]), np.ones(len(owner))],
        parent=np.r_[codes(heads["parent"], ids), np.full(len(owner), -1)],
        group=np.r_[codes(heads["exclusive_group"], groups), len(groups) + owner],
        flexible=np.arange(len(zone)) >= len(ids),
        profile=profile,
    )
