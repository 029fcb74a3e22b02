"""Merge a book's orders into fewer, so that a small day is the same market as the full one."""

import numpy as np
import polars as pl

from .curves import PRICE_MAX, Floats, Integers

_PRICE_UNIT = 40.0  # EUR/MWh: an error counts as it is below this price, and as a share above it
_SLOPED_ERROR = 0.2  # of a step's, since an interpolated order follows the curve between its ends
_STEEPEST = 100.0  # EUR/MWh: an order that spans more is a step


def merge_orders(orders: pl.DataFrame, count: int, lines: pl.DataFrame) -> pl.DataFrame:
    """`count` orders, and at least one for each curve, with the same volume and the same mean price.

    `orders` are in merit order within each zone, side and period. The neighbours whose merging changes
    their curve least go first, by Ward's criterion, which spares the part where the zone is likely to clear.
    """
    if count >= orders.height:
        return orders
    curve = pl.struct(
        "zone", "side", "period", pl.col("price") >= PRICE_MAX
    ).rle_id()  # Firm load stays firm.
    end = pl.coalesce("price_end", "price")
    book = orders.with_columns(curve=curve, end=end, mean=(pl.col("price") + end) / 2).with_columns(
        sloped=pl.col("price_end").is_not_null().any().over("zone")
    )
    firsts = _first_members(
        book["curve"].to_numpy(),
        book["quantity"].to_numpy(),
        np.arcsinh(book["mean"].to_numpy() / _PRICE_UNIT),
        _weights(book, lines),
        count,
    )
    lasts = np.append(firsts[1:], book.height) - 1
    volume, money = (
        np.add.reduceat(column.to_numpy(), firsts)
        for column in (book["quantity"], book["quantity"] * book["mean"])
    )
    mean, start, stop = money / volume, book["price"].to_numpy()[firsts], book["end"].to_numpy()[lasts]
    half = np.sign(stop - start) * np.minimum(np.abs(mean - start), np.abs(stop - mean))
    merged = book[firsts]
    half *= (merged["sloped"] & ~merged["pun"]).to_numpy() & (np.abs(2 * half) <= _STEEPEST)
    return merged.with_columns(
        quantity=volume.round(3), price=(mean - half).round(2), price_end=(mean + half).round(2)
    ).select(orders.columns)


def _weights(book: pl.DataFrame, lines: pl.DataFrame) -> Floats:
    """How much an error in each order matters: a sale's, by how near it lies to the zone's own demand."""
    ends = [lines.select(zone=end, mw="capacity_forward") for end in ("from_zone", "to_zone")]
    reach = pl.concat(ends).group_by("zone").agg(pl.col("mw").sum())
    sells, quantity = pl.col("side") == "sell", pl.col("quantity")
    demand = (quantity * ~sells).sum().over("zone", "period")
    width = 0.2 * demand + 0.5 * pl.col("mw").fill_null(0) + 1
    distance = ((quantity.cum_sum() - quantity / 2).over("curve") - demand) / width
    nearness = pl.when(sells).then(0.002 + (-(distance**2)).exp()).otherwise(1.0)
    weight = nearness * pl.when("sloped").then(_SLOPED_ERROR).otherwise(1.0)
    return (
        book.join(reach, on="zone", how="left", maintain_order="left").select(weight).to_series().to_numpy()
    )


def _first_members(curve: Integers, volume: Floats, level: Floats, weight: Floats, count: int) -> Integers:
    """The first row of each merged order. A round merges the cheapest of the pairs that do not overlap."""
    firsts = np.arange(len(curve))
    while len(firsts) > count:
        pair = volume[:-1] * volume[1:] / (volume[:-1] + volume[1:])
        cost = np.maximum(weight[:-1], weight[1:]) * pair * (np.diff(level) ** 2 + 1e-12)
        cost[np.diff(curve) != 0] = np.inf
        around = np.pad(cost, 1, constant_values=np.inf)
        excess = len(firsts) - count
        dearest = np.partition(cost, excess // 2)[excess // 2]
        chosen = np.flatnonzero((cost < around[:-2]) & (cost <= around[2:]) & (cost <= dearest))[:excess]
        if not len(chosen):
            break
        kept = np.delete(np.arange(len(firsts)), chosen + 1)
        merged = np.add.reduceat(volume, kept)
        level, volume = np.add.reduceat(level * volume, kept) / merged, merged
        firsts, curve, weight = firsts[kept], curve[kept], np.maximum.reduceat(weight, kept)
    return firsts
