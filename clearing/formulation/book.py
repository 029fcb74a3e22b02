"""A session as arrays: one field for each kind of order, and the network."""

from dataclasses import dataclass

import polars as pl

from ..arrays import Ints, floats
from ..market.session import Session
from .network.registry import Network, read_network
from .orders.blocks import Blocks, read_blocks
from .orders.hourly import Hourly, read_hourly
from .orders.kind import Day, OrderKind
from .orders.loops import merge_loops
from .orders.numbering import sorted_units, sorted_zones
from .orders.storage import Stores, read_stores
from .orders.units import Units, read_units


@dataclass(frozen=True, kw_only=True)
class Book(Day):
    hourly: Hourly
    blocks: Blocks
    units: Units
    stores: Stores
    network: Network

    @property
    def kinds(self) -> dict[str, OrderKind]:
        """The registry, through which the model and the trades find every kind of order."""
        return {"hourly": self.hourly, "blocks": self.blocks, "units": self.units, "stores": self.stores}

    @property
    def pun_nodes(self) -> Ints:
        return self.hourly.pun_nodes


def read_book(session: Session, stop: pl.Series, forced: pl.Series) -> Book:
    """`stop` and `forced` mark the session's scheduled-stop orders, and those that may be forced."""
    zones = sorted_zones(session)
    day = Day(
        zones=zones,
        periods=session.periods,
        hours=session.hours,
        floor=session.price_min,
        cap=session.price_max,
    )
    units = sorted_units(session, zones)
    hourly = read_hourly(session, day, units["id"].to_list())
    minimum = floats(session.orders["minimum"])
    return Book(
        **vars(day),
        hourly=hourly,
        blocks=merge_loops(read_blocks(session, day), session),
        units=read_units(units, hourly, minimum, stop.to_numpy(), forced.to_numpy()),
        stores=read_stores(session, day),
        network=read_network(session, zones),
    )
