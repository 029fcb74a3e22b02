"""A session's orders as arrays.

Within the gap, the order of columns decides a few blocks, and that moves prices. So zones, blocks and
units are numbered by their content, with ids as the last tie-break.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
import scipy.sparse as sp

from clearrun.clearing.arrays import Flags, Floats, Ints, Sparse, codes, floats, sum_by
from clearrun.clearing.formulation.network.arrays import Network, read_network
from clearrun.clearing.market.session import Session


@dataclass(frozen=True, kw_only=True)
class Hourly:
    """Hourly orders, in the session's own order."""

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


@dataclass(frozen=True, kw_only=True)
class Blocks:
    """Blocks, parents first, and then each flexible order as an exclusive group of one block a period."""

    ids: list[str]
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


@dataclass(frozen=True, kw_only=True)
class Units:
    """Units, and their sub-orders as `step_*` arrays."""

    ids: list[str]
    zone: Ints
    scalable: Flags
    fixed_term: Floats
    variable_term: Floats
    ramp_up: Floats  # infinite for no limit
    ramp_down: Floats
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


@dataclass(frozen=True, kw_only=True)
class Book:
    zones: list[str]
    periods: int
    hours: float
    floor: float
    cap: float
    hourly: Hourly
    blocks: Blocks
    units: Units
    network: Network

    @property
    def nodes(self) -> int:
        return len(self.zones) * self.periods

    @cached_property
    def pun_nodes(self) -> Ints:
        return np.unique(self.hourly.node[self.hourly.pun & (self.hourly.quantity > 0)])


def read_book(session: Session, stop: pl.Series, forced: pl.Series) -> Book:
    """`stop` and `forced` mark the session's scheduled-stop orders, and those that may be forced."""
    zones = _zones(session)
    unit_table = _sorted_units(session, zones)
    orders = session.orders
    hourly = Hourly(
        node=codes(orders["zone"], zones) * session.periods + orders["period"].to_numpy() - 1,
        sign=_sign(orders),
        quantity=floats(orders["quantity"]),
        price=floats(orders["price"]),
        price_end=floats(orders["price_end"].fill_null(orders["price"])),
        pun=orders["pun"].to_numpy(),
        unit=codes(orders["unit"], unit_table["id"].to_list()),
    )
    return Book(
        zones=zones,
        periods=session.periods,
        hours=session.hours,
        floor=session.price_min,
        cap=session.price_max,
        hourly=hourly,
        blocks=_blocks(session, zones),
        units=_units(unit_table, hourly, floats(orders["minimum"]), stop.to_numpy(), forced.to_numpy()),
        network=read_network(session, zones),
    )


def _sign(table: pl.DataFrame) -> Floats:
    return np.where((table["side"] == "sell").to_numpy(), 1.0, -1.0)


def _signature() -> list[pl.Expr]:
    """Sums that tell groups of orders apart. Integers, since float sums depend on the order of rows."""
    parts = (pl.col("quantity"), pl.col("price"), pl.col("quantity") * pl.col("period"))
    return [(part * 1000).cast(pl.Int64).sum().alias(f"sum_{n}") for n, part in enumerate(parts)]


_SIGNATURE = ["sum_0", "sum_1", "sum_2"]


def _zones(session: Session) -> list[str]:
    sums = session.orders.group_by("zone").agg(_signature())
    return session.zones.join(sums, on="zone", how="left").sort(*_SIGNATURE, "zone")["zone"].to_list()


def _sorted_units(session: Session, zones: list[str]) -> pl.DataFrame:
    if session.units.is_empty():
        return session.units.with_columns(zone=pl.lit(0))
    steps = session.orders.filter(pl.col("unit").is_not_null())
    sums = steps.group_by(id="unit").agg(pl.col("zone").first(), *_signature())
    units = session.units.join(sums, on="id", how="left")
    units = units.with_columns(zone=np.maximum(codes(units["zone"], zones), 0))
    return units.sort("zone", *_SIGNATURE, *session.units.drop("id").columns, "id")


def _units(table: pl.DataFrame, hourly: Hourly, minimum: Floats, stop: Flags, forced: Flags) -> Units:
    order = np.flatnonzero((hourly.unit >= 0) & (hourly.quantity > 0))
    keys = (stop, minimum, hourly.quantity, hourly.price, hourly.node, hourly.unit)
    order = order[np.lexsort([key[order] for key in keys])]
    return Units(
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
    heads = session.blocks.group_by("id").agg(pl.col(terms).first(), *_signature())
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
    return heads.sort("depth", *terms[:4], *_SIGNATURE, "above", "below", "beside", "id")


def _blocks(session: Session, zones: list[str]) -> Blocks:
    periods, rows = session.periods, session.blocks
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
        ids=ids + options["id"].to_list(),
        zone=zone,
        sign=np.r_[_sign(heads), _sign(options)],
        price=np.r_[floats(heads["price"]), floats(options["price"])],
        min_ratio=np.r_[floats(heads["min_ratio"]), np.ones(len(owner))],
        parent=np.r_[codes(heads["parent"], ids), np.full(len(owner), -1)],
        group=np.r_[codes(heads["exclusive_group"], groups), len(groups) + owner],
        flexible=np.arange(len(zone)) >= len(ids),
        profile=profile,
    )
