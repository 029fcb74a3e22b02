"""Block books with the shapes of two real German days of 2020, carved out of the plants that bid them."""

from dataclasses import replace

import numpy as np
import polars as pl

from ..day import Day
from ..parts.blocks import Blocks
from ..parts.curves import Floats, Integers, apportion, numbered, positions
from ..parts.seasons import data_table
from .market import Tranche, zones

# A bid is a group, a family, a loop or one block. These shares of bids put two thirds of blocks in groups.
_KINDS = _GROUP, _FAMILY, _LOOP, _SINGLE = range(4)
_KIND_SHARES = (0.23, 0.06, 0.03, 0.68)
_LARGEST_GROUP = 24
_PORTFOLIO = 16  # blocks, after which an owner makes no further bid
_BUY_SHARE, _CURTAILABLE_SHARE = 0.17, 0.1
_MEDIAN_MW, LARGEST_MW = 220.0, 1500.0
_CHILD_PREMIUM = 5.0  # EUR/MWh: a child is more output in its parent's hours
_LARGE_FLEET = 15_000.0  # MW: a zone with less flexible plant bids smaller blocks
_BUY_PRICES, _LOOP_SPREAD, _LOOP_EFFICIENCY = (30.0, 200.0), (10.0, 90.0), 0.8


def carve_blocks(day: Day, market: dict[str, Tranche], count: int, shrink: float) -> pl.DataFrame:
    """`count` blocks, whose MW are taken out of `market`. Their usual size is divided by `shrink`."""
    rng, names = (
        day.random("blocks"),
        data_table("2026/technologies").filter("blocks")["technology"].to_list(),
    )
    fleet = zones().select(names).to_numpy() * (zones()["unit_share"] == 0).to_numpy()[:, None]
    kind, bid, member = _bids(rng, count)
    bids, index = len(kind), np.arange(count)
    plant = rng.permutation(np.repeat(np.arange(fleet.size), apportion(bids, fleet.ravel())))
    zone, technology = (part[bid] for part in np.divmod(plant, len(names)))
    kind = kind[bid]
    buys = np.where(kind == _LOOP, member == 0, (rng.random(bids) < _BUY_SHARE)[bid])

    size = _MEDIAN_MW / shrink * np.minimum(fleet.sum(axis=1) / _LARGE_FLEET, 1)[zone] ** 0.75
    size *= rng.lognormal(0, 0.8, bids)[bid] * np.where((kind == _LOOP) & ~buys, _LOOP_EFFICIENCY, 1)
    first, length = (
        part[np.where(kind == _FAMILY, index - member, index)] for part in _windows(rng, day, kind, member)
    )
    row_block, step = positions(length)
    curtailable = (rng.random(bids) < _CURTAILABLE_SHARE)[bid]
    blocks = Blocks(
        zone=zone,
        buys=buys.astype(np.int64),
        min_ratio=np.where(curtailable, rng.integers(3, 10, bids)[bid] / 10, 1.0),
        parent=np.where((kind == _FAMILY) & (member > 0), index - 1, -1),
        group=np.where(kind == _GROUP, index - member, -1),
        group_share=np.where(kind == _GROUP, 1 / np.bincount(bid)[bid], 1.0),
        rank=bid,
        row_block=row_block,
        row_period=first[row_block] + step,
        row_mw=size[row_block].round(1).clip(0.1, LARGEST_MW),
    )

    place = rng.random(bids)[bid]  # in its technology's range of costs
    low, high = (
        np.array([getattr(market[n], end) for n in names])[technology, zone] for end in ("first", "last")
    )
    prices = np.where(buys, np.interp(place, (0, 1), _BUY_PRICES), low + place * (high - low))
    prices += _CHILD_PREMIUM * member * (kind == _FAMILY) * np.where(buys, -1, 1)
    prices = np.where(kind == _LOOP, np.interp(place, (0, 1), _LOOP_SPREAD) * ~buys, prices)
    source = np.where(
        kind == _LOOP, "pumped_storage", np.where(buys, "flexible_load", np.array(names)[technology])
    )
    for name in names:
        market[name] = _less(market[name], blocks.net_supply(zones().height, day.periods, source == name))
    wanted = -blocks.net_supply(zones().height, day.periods, source == "flexible_load")
    market["load"] = _less(market["load"], wanted / 2)  # Half of them run, at the usual prices.
    in_zone = pl.DataFrame({"zone": zone}).select(pl.int_range(pl.len()).over("zone")).to_series().to_numpy()
    owner = zones()["zone"].gather(zone) + numbered("-B", (in_zone - member) // _PORTFOLIO + 1)
    loops = numbered("L", bid + 1).scatter(np.flatnonzero(kind != _LOOP), None)
    return blocks.table(zones()["zone"].to_list(), prices).with_columns(
        loop=loops.gather(row_block),
        technology=pl.Series(source).gather(row_block),
        participant=owner.gather(row_block),
    )


def _less(tranche: Tranche, mw: Floats) -> Tranche:
    return replace(tranche, mw=np.maximum(tranche.mw - mw, 0))


def _bids(rng: np.random.Generator, count: int) -> tuple[Integers, Integers, Integers]:
    """Each bid's kind; and each block's bid, and its place there. A bid that is cut short is one block."""
    kind = rng.choice(_KINDS, count, p=_KIND_SHARES)
    members = np.choose(
        kind, [rng.integers(2, _LARGEST_GROUP + 1, count) // rng.integers(1, 3, count), 3, 2, 1]
    )
    whole = int((np.cumsum(members) <= count).sum())
    rest = count - members[:whole].sum()
    members = np.append(members[:whole], np.ones(rest, np.int64))
    kind = np.where(members == 1, _SINGLE, np.append(kind[:whole], np.zeros(rest, np.int64)))
    return kind, *positions(members)


def _windows(
    rng: np.random.Generator, day: Day, kind: Integers, member: Integers
) -> tuple[Integers, Integers]:
    """Each block's first period, from 0, and its periods. A loop buys at night or noon, and sells at dusk."""
    count, all_day = len(kind), round(day.periods * day.hours)
    hours = np.where(rng.random(count) < 0.08, all_day, rng.integers(2, 13, count))
    first = rng.integers(0, all_day + 1 - hours)
    in_loop = np.where(member == 0, rng.choice([1, 11], count), rng.integers(17, 20, count))
    first, hours = np.where(kind == _LOOP, in_loop, first), np.where(kind == _LOOP, 3, hours)
    periods_an_hour = round(1 / day.hours)
    return first * periods_an_hour, hours * periods_an_hour
