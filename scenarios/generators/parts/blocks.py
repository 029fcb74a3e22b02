"""Random blocks: profiles, linked families and exclusive groups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from .curves import Floats, Integers, numbered, positions

MAX_BLOCK_MW = 600.0
PORTFOLIO = 40  # blocks: the tightest limit that screening applies by default


@dataclass(frozen=True, kw_only=True)
class BlockMix:
    """What kinds of block to draw. Shares are of the number of blocks."""

    buy_share: float
    curtailable_share: float
    linked_share: float
    family_depth: int
    grouped_share: float
    group_size: int


@dataclass(frozen=True, kw_only=True)
class Blocks:
    """Blocks that have no prices yet. Arrays have an entry for each block, but for the `row_` ones."""

    zone: Integers
    buys: Integers  # 1 or 0
    min_ratio: Floats
    parent: Integers  # -1 for none
    group: Integers  # -1 for none
    group_share: Floats  # 1 over the size of its group
    rank: Integers  # within its zone
    row_block: Integers
    row_period: Integers  # from 0
    row_mw: Floats

    def mean_over_profile(self, values: Floats) -> Floats:
        """Each block's volume-weighted mean of `values[zone, period]`."""
        weighted = values[self.zone[self.row_block], self.row_period] * self.row_mw
        return np.bincount(self.row_block, weighted) / np.bincount(self.row_block, self.row_mw)

    def net_supply(self, zones: int, periods: int, share: Floats | float = 1.0) -> Floats:
        """MW sold less MW bought by [zone, period], with `share` of each block and one block of a group."""
        signed = ((1 - 2 * self.buys) * self.group_share * share)[self.row_block] * self.row_mw
        cell = self.zone[self.row_block] * periods + self.row_period
        return np.bincount(cell, signed, zones * periods).astype(float).reshape(zones, periods)

    def table(self, zones: Sequence[str], prices: Floats) -> pl.DataFrame:
        """The session's `blocks` table."""
        heads = pl.DataFrame(
            {
                "id": numbered("B", np.arange(1, len(self.zone) + 1)),
                "zone": pl.Series(zones).gather(self.zone),
                "side": pl.Series(["sell", "buy"]).gather(self.buys),
                "price": prices.round(2),
                "min_ratio": self.min_ratio,
                "parent": numbered("B", self.parent + 1),
                "exclusive_group": numbered("G", self.group + 1),
                "participant": numbered("-B", self.rank // PORTFOLIO + 1),
            }
        ).with_columns(
            pl.col("parent").replace("B0", None),
            pl.col("exclusive_group").replace("G0", None),
            participant=pl.col("zone") + pl.col("participant"),
        )
        return heads[self.row_block].with_columns(
            period=pl.Series(self.row_period + 1, dtype=pl.Int32), quantity=pl.Series(self.row_mw)
        )


def draw_blocks(
    rng: np.random.Generator, counts: Integers, typical_mw: Floats, periods: int, mix: BlockMix
) -> Blocks:
    """`counts[z]` blocks of about `typical_mw[z]` in each zone: families, then groups, then the rest."""
    zone, rank = positions(counts)
    count, index = len(zone), np.arange(len(zone))
    linked_end = np.rint(counts * mix.linked_share).astype(np.int64)[zone]
    grouped_end = linked_end + np.rint(counts * mix.grouped_share).astype(np.int64)[zone]
    linked, grouped = rank < linked_end, (rank >= linked_end) & (rank < grouped_end)
    generation = np.where(linked, rank % mix.family_depth, 0)
    head = index - np.where(grouped, (rank - linked_end) % mix.group_size, generation)

    shape = rng.random(count)  # a tenth run all day, a fifth through the daytime, the rest for 2 to 10 hours
    hours = np.select([shape < 0.1, shape < 0.3], [24, 12], rng.integers(2, 11, count))
    first_hour = np.where(hours == 12, 8, rng.integers(0, 25 - hours))
    start = np.rint(first_hour * periods / 24).astype(np.int64)
    length = np.rint((first_hour + hours) * periods / 24).astype(np.int64) - start
    row_block, step = positions(length)
    size = typical_mw[zone] * rng.lognormal(-0.25, 0.7, count)
    profiled = rng.random(count) < 0.3
    profile = np.where(profiled[row_block], rng.uniform(0.6, 1.2, len(row_block)), 1.0)
    curtailable = rng.random(count) < mix.curtailable_share
    return Blocks(
        zone=zone,
        buys=(rng.random(count) < mix.buy_share).astype(np.int64)[head],
        min_ratio=np.where(curtailable, rng.integers(3, 10, count) / 10, 1.0),
        parent=np.where(generation > 0, index - 1, -1),
        group=np.where(grouped, head, -1),
        group_share=np.where(grouped, 1 / np.bincount(head, minlength=1)[head], 1.0),
        rank=rank,
        row_block=row_block,
        row_period=start[row_block] + step,
        row_mw=(size[row_block] * profile).round(1).clip(0.1, MAX_BLOCK_MW),
    )
