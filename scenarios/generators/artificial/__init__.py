"""The paper's artificial case: a random day with every type of order."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..day import Day
from ..parts.blocks import BlockMix, draw_blocks
from ..parts.curves import (
    PRICE_MAX,
    PRICE_MIN,
    Curve,
    Floats,
    apportion,
    cut_into_orders,
    numbered,
    with_ids,
)
from ..parts.domain import draw_branches, session_lines
from ..parts.own_topology import read_topology
from ..parts.topology import SHIPPED_TOPOLOGIES, Topology, shipped_topology
from ..parts.units import draw_units
from ..preset import Preset
from ..size import check_size, scaled
from .parameters import Artificial

_LOAD_SHAPE = ([0, 4, 8, 12, 15, 19, 22, 24], [0.86, 0.78, 1.05, 1.12, 1.06, 1.15, 0.98, 0.86])  # by hour
_SUPPLY_MARGIN = 1.6  # a zone's supply over its typical load
_COST_LEVEL = 45.0  # EUR/MWh
_SUPPLY_DETAIL = np.array([0, 0.01, 0.03, 0.08, 0.25, 0.6, 0.88, 0.98, 1])
_DEMAND_DETAIL = np.array([0, 0.12, 0.13, 0.25, 0.9, 0.98, 1])


def artificial(day: Day, given: Artificial) -> dict[str, Any]:
    """The tables of a random day."""
    grid = (
        shipped_topology(given.topology)
        if given.topology in SHIPPED_TOPOLOGIES
        else read_topology(Path(given.topology))
    )
    zone_count = scaled(grid.zones.height, given.zone_scale)
    order_count, block_count = _counts(day, given)
    unit_count, flexible_count = scaled(given.units, given.scale), scaled(given.flexible, given.scale)
    check_size(
        max(order_count, (2 * zone_count + 3 * unit_count) * day.periods) + flexible_count, block_count
    )
    grid = grid.resized(zone_count)
    market = _Market(day, given, grid.zones)
    names, load = grid.zones["zone"].to_list(), market.typical_load
    exchange = grid.zones["exchange"].fill_null("").to_numpy()
    size = np.sqrt(load)

    rng = day.random("blocks")
    block_zones = _preferring(size, (exchange != "OMIE") & (exchange != "GME"))
    typical_mw = given.block_mw / max(given.scale * given.block_scale, 1) * np.clip(size / 100, 0.2, 2)
    mix = BlockMix(
        buy_share=given.buy_block_share,
        curtailable_share=given.curtailable_share,
        linked_share=given.linked_share,
        family_depth=given.family_depth,
        grouped_share=given.grouped_share,
        group_size=given.group_size,
    )
    blocks = draw_blocks(rng, apportion(block_count, block_zones), typical_mw, day.periods, mix)
    unit_counts = apportion(unit_count, _preferring(load, (exchange == "OMIE") & (market.capacity > 0)))
    unit_mw = given.unit_share * load * (unit_counts > 0)
    expected = market.price_with(blocks.net_supply(zone_count, day.periods, 0.5) + 0.7 * unit_mw[:, None])
    centre = blocks.mean_over_profile(expected)
    scatter = np.maximum(np.abs(centre), 10) * given.block_spread * rng.standard_normal(block_count)

    units, sub_orders = draw_units(
        day.random("units"), names, unit_counts, unit_mw, expected, given.income_level, day.hours
    )
    orders = cut_into_orders(day.random("orders"), market.curves(), order_count - sub_orders.height)
    return {
        "orders": with_ids(orders, sub_orders),
        "blocks": blocks.table(names, np.clip(centre + scatter, PRICE_MIN, PRICE_MAX)),
        "flexible": _flexible(day.random("flexible"), flexible_count, names, block_zones, expected),
        "units": units,
        **_network(day, given, grid),
    }


def _counts(_: Day, given: Artificial) -> tuple[int, int]:
    orders = scaled(given.orders, given.scale * given.order_scale)
    return orders, scaled(given.blocks, given.scale * given.block_scale)


ARTIFICIAL = Preset(
    name="artificial",
    summary="the paper's random day: 51 zones and every type of order",
    make=artificial,
    counts=_counts,
    parameters=Artificial,
)


def _preferring(weights: Floats, preferred: np.ndarray) -> Floats:
    """The weights of the preferred zones alone, or of all if the topology has none of those."""
    return weights * preferred if (weights * preferred).any() else weights


class _Market:
    """Each zone's load and merit order."""

    def __init__(self, day: Day, given: Artificial, zones: pl.DataFrame) -> None:
        rng, count = day.random("market"), zones.height
        self.given, self.zones = given, zones
        self.typical_load: Floats = zones["typical_load_mw"].to_numpy()
        self.capacity: Floats = (
            zones["supply_mw"].fill_null(zones["typical_load_mw"] * _SUPPLY_MARGIN).to_numpy()
        )
        self.level = _COST_LEVEL * rng.lognormal(0, given.price_spread, count)
        shape = np.interp(day.clock(), *_LOAD_SHAPE) * rng.normal(1, 0.015, (count, day.periods))
        self.load = (self.typical_load * given.demand * rng.uniform(0.93, 1.07, count))[:, None] * shape
        self.available = self.capacity[:, None] * rng.normal(1, 0.015, (count, day.periods))

        must_run = np.clip(given.must_run_share * rng.uniform(0.7, 1.3, (count, 1)), 0, 0.95)
        priced = must_run + (1 - must_run) * np.array([0.2, 0.52, 0.82, 0.97, 1])
        self.supply_shares = np.hstack([must_run * [0, 0.3, 0.6, 1], priced])
        costs = self.level[:, None] * [0.6, 1, 1.5, 3, 12]
        self.supply_prices = np.hstack(
            [np.tile([PRICE_MIN, -150, -50, 0], (count, 1)), costs.clip(max=PRICE_MAX)]
        )

    def price_with(self, other_supply: Floats) -> Floats:
        """Roughly each zone's price by period, on its own, with `other_supply` MW accepted first."""
        served = self.load * (1 - self.given.elastic_share / 2) - other_supply
        used = np.clip(served / np.maximum(self.available, 1), 0.15, 0.97)
        return np.array(list(map(np.interp, used, self.supply_shares, self.supply_prices)))

    def curves(self) -> list[Curve]:
        """Supply and demand of each zone that has any."""
        given, curves = self.given, []
        firm = 1 - given.elastic_share
        demand_shares = np.append(0, firm + given.elastic_share * np.array([0, 0, 0.15, 0.85, 0.97, 1]))
        for number, zone in enumerate(self.zones.iter_rows(named=True)):
            bids = [
                PRICE_MAX,
                PRICE_MAX,
                *np.minimum(self.level[number] * np.array([8, 2, 0.3, 0]), PRICE_MAX),
                -100,
            ]
            sides = (
                (
                    "sell",
                    self.available,
                    self.supply_shares[number],
                    self.supply_prices[number],
                    _SUPPLY_DETAIL,
                ),
                ("buy", self.load, demand_shares, np.array(bids), _DEMAND_DETAIL),
            )
            curves += [
                Curve(
                    zone=zone["zone"],
                    side=side,
                    volume=np.outer(volume[number], shares),
                    price=np.tile(prices, (volume.shape[1], 1)),
                    detail=detail,
                    weight=float(
                        np.sqrt(self.capacity[number] if side == "sell" else self.typical_load[number])
                    ),
                    interpolated_share=given.interpolated_share * zone["interpolated"],
                    pun_share=given.pun_share * (zone["pun"] and side == "buy"),
                )
                for side, volume, shares, prices, detail in sides
                if volume[number].any()
            ]
        return curves


def _flexible(
    rng: np.random.Generator, count: int, names: list[str], weights: Floats, expected: Floats
) -> pl.DataFrame:
    zone = rng.choice(len(names), count, p=weights / weights.sum())
    price = expected.max(axis=1)[zone] * rng.uniform(0.7, 1.25, count)
    return pl.DataFrame(
        {
            "id": numbered("F", np.arange(1, count + 1)),
            "zone": pl.Series(names).gather(zone),
            "side": pl.Series(["sell"] * count, dtype=pl.String),
            "price": price.clip(PRICE_MIN, PRICE_MAX).round(2),
            "quantity": rng.uniform(20, 300, count).round(1),
        }
    )


def _network(day: Day, given: Artificial, grid: Topology) -> dict[str, Any]:
    rng, count = day.random("network"), grid.lines.height
    pun_zones = grid.zones.filter("pun")["zone"].to_list()
    in_italy = pl.col("from_zone").is_in(pun_zones) | pl.col("to_zone").is_in(pun_zones)
    factor = given.capacity * pl.when(in_italy).then(given.pun_capacity).otherwise(1.0)
    gets_loss = (
        pl.lit(pl.Series(rng.random(count) < given.lossy_share))
        & ~pl.col("flow_based")
        & (pl.col("loss") == 0)
    )
    drawn_loss = pl.Series(rng.uniform(0.01, 0.04, count).round(3))
    lines = grid.lines.with_columns(
        pl.col("capacity_forward", "capacity_backward") * factor,
        loss=pl.when(gets_loss).then(drawn_loss).otherwise("loss"),
    )
    borders = lines.filter("flow_based")
    coupled = pl.col("zone").is_in([*borders["from_zone"], *borders["to_zone"]])
    ramp = pl.when(coupled & (given.topology in SHIPPED_TOPOLOGIES)).then(
        (600 + 0.04 * pl.col("typical_load_mw")).round() * day.hours
    )
    return {
        "zones": grid.zones.select("zone", ramp_up=ramp, ramp_down=ramp),
        "lines": session_lines(lines, day.hours),
        "line_sets": grid.line_sets.with_columns(pl.col("ramp_up", "ramp_down") * day.hours),
        "branches": draw_branches(day.random("domain"), lines, day.periods),
    }
