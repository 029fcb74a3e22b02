"""A synthetic day of 2017 on the 30 zones of the paper's real-data case."""

from typing import Any

import numpy as np
import polars as pl

from ..day import Day
from ..parts.blocks import BlockMix, Blocks, draw_blocks
from ..parts.curves import Curve, Floats, apportion, cut_into_orders, with_ids
from ..parts.domain import draw_branches, session_lines
from ..parts.merge import merge_orders
from ..parts.seasons import MONTH
from ..parts.topology import shipped_topology
from ..parts.weather import weather
from ..preset import Preset, Sizes
from ..size import check_size, scaled
from .merit_order import DEMAND_PRICES, SUPPLY_PRICES, Stacks, stacks
from .year import year_2017

ORDERS_AN_HOUR, BLOCKS = 100_000 / 24, 1000
_LEAST_ORDERS_A_PERIOD = 250  # Fewer cannot trace 28 zones' curves: with 83, buyers pay up to 40 % more.
_MIX = BlockMix(
    buy_share=0.15, curtailable_share=0.1, linked_share=0.12, family_depth=3, grouped_share=0.15, group_size=5
)
_INTERPOLATED_SHARE, _PUN_SHARE = 0.85, 0.95
_NO_NEGATIVE_BIDS = ("OMIE", "GME")  # in 2017
_DEMAND_DETAIL = np.array([0, 0.15, 0.151, 0.25, 0.4, 0.68, 0.94, 1])
_FEWEST_ORDERS = 2  # for each side, zone and period


def europe_2017(day: Day, given: Sizes) -> dict[str, Any]:
    """The tables of a day. Its blocks are carved out of the hourly curves, so they add no capacity."""
    assert day.date is not None
    year, grid = year_2017(), shipped_topology("europe-30")
    order_count, block_count = _counts(day, given)
    check_size(order_count, block_count)
    sky = weather(year.climate, day.seed, np.flatnonzero(day.date.month - 1 == MONTH))
    market = stacks(day.date, day.clock(), sky, day.date.day - 1, year.fit)

    rng = day.random("blocks")
    typical_mw = year.zones["block_mw"].to_numpy() / max(given.scale * given.block_scale, 1)
    blocks = draw_blocks(
        rng, apportion(block_count, year.zones["block_share"]), typical_mw, day.periods, _MIX
    )
    prices = _block_prices(rng, blocks, market)
    curves = _curves(_without(market, blocks, prices), grid.zones)
    orders = cut_into_orders(day.random("orders"), curves, max(order_count, _full_size(day)), _FEWEST_ORDERS)
    return {
        "orders": with_ids(merge_orders(orders, order_count, grid.lines)),
        "blocks": blocks.table(year.zones["zone"].to_list(), prices),
        "zones": grid.zones.select("zone"),
        **network(day),
    }


def _full_size(day: Day) -> int:
    return round(ORDERS_AN_HOUR * day.periods * day.hours)


def _counts(day: Day, given: Sizes) -> tuple[int, int]:
    orders = scaled(_full_size(day), given.scale * given.order_scale)
    return max(orders, _LEAST_ORDERS_A_PERIOD * day.periods), scaled(BLOCKS, given.scale * given.block_scale)


EUROPE_2017 = Preset(
    name="europe-2017",
    summary="a day of 2017 on 30 zones, calibrated to published figures",
    make=europe_2017,
    counts=_counts,
    year=2017,
)


def network(day: Day) -> dict[str, Any]:
    """The day's `lines` and `branches`."""
    lines = shipped_topology("europe-30").lines
    return {
        "lines": session_lines(lines, day.hours),
        "branches": draw_branches(day.random("domain"), lines, day.periods),
    }


def _block_prices(rng: np.random.Generator, blocks: Blocks, market: Stacks) -> Floats:
    """The cost of a plant that runs at about three to five quarters of the load of the block's hours."""
    load = market.demand[:, :, DEMAND_PRICES.tolist().index(45)]
    volume = blocks.mean_over_profile(load) * rng.uniform(0.72, 1.28, len(blocks.zone))
    supply = np.stack([blocks.mean_over_profile(knot) for knot in market.supply.transpose(2, 0, 1)], axis=1)
    share_passed = np.clip((volume[:, None] - supply[:, :-1]) / np.maximum(np.diff(supply), 1e-9), 0, 1)
    return np.asarray(SUPPLY_PRICES[0] + share_passed @ np.diff(SUPPLY_PRICES)).round(2)


def _without(market: Stacks, blocks: Blocks, prices: Floats) -> Stacks:
    """The stacks less the blocks. A purchase is firm demand that is sold back above its price."""
    block = blocks.row_block
    cell, mw = (blocks.zone[block], blocks.row_period), blocks.row_mw * blocks.group_share[block]
    offered, bought = np.zeros_like(market.supply), np.zeros(market.demand.shape[:2])
    np.add.at(
        offered, (*cell, np.searchsorted(SUPPLY_PRICES, prices[block]).clip(1, len(SUPPLY_PRICES) - 1)), mw
    )
    np.add.at(bought, cell, mw * blocks.buys[block])
    return Stacks(
        supply=np.maximum.accumulate(market.supply - offered.cumsum(axis=2), axis=2),
        demand=np.maximum(market.demand - bought[:, :, None], 0),
    )


def _curves(market: Stacks, zones: pl.DataFrame) -> list[Curve]:
    curves = []
    periods = market.supply.shape[1]
    traits = {zone["zone"]: zone for zone in zones.iter_rows(named=True)}
    usual_price = 0.15 + np.exp(-(((SUPPLY_PRICES[1:] - 45) / 45) ** 2))  # where bids are densest
    for name, supply, demand in zip(year_2017().zones["zone"], market.supply, market.demand, strict=True):
        zone = traits[name]
        floor = 0 if zone["exchange"] in _NO_NEGATIVE_BIDS else SUPPLY_PRICES[0]
        density = np.cumsum(np.sqrt(np.diff(supply)) * usual_price + 1e-3, axis=1)
        supply_detail = np.hstack([np.zeros((periods, 1)), density / density[:, -1:]])
        sides = (
            ("sell", supply, SUPPLY_PRICES, supply_detail, 1.0),
            ("buy", demand, DEMAND_PRICES, _DEMAND_DETAIL, 0.6),
        )
        curves += [
            Curve(
                zone=name,
                side=side,
                volume=volume,
                price=np.tile(prices.clip(min=floor), (periods, 1)),
                detail=detail,
                weight=weight * float(np.sqrt(volume[:, -1].mean())),
                interpolated_share=_INTERPOLATED_SHARE * zone["interpolated"],
                pun_share=_PUN_SHARE * (zone["pun"] and side == "buy"),
            )
            for side, volume, prices, detail, weight in sides
            if volume.any()
        ]
    return curves
