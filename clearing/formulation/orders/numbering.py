"""The order in which zones, blocks and units are numbered.

Within the gap, the order of columns decides a few blocks, and that moves prices. So they are numbered by
their content, with ids as the last tie-break.
"""

import numpy as np
import polars as pl

from ...arrays import Ints, codes, sum_by
from ...market.session import Session

_SIGNATURE = ["sum_0", "sum_1", "sum_2"]


def _signature() -> list[pl.Expr]:
    """Sums that tell groups of orders apart. Integers, since float sums depend on the order of rows."""
    parts = (pl.col("quantity"), pl.col("price"), pl.col("quantity") * pl.col("period"))
    return [
        (part * 1000).cast(pl.Int64).sum().alias(name) for name, part in zip(_SIGNATURE, parts, strict=True)
    ]


def sorted_zones(session: Session) -> list[str]:
    sums = session.orders.group_by("zone").agg(_signature())
    return session.zones.join(sums, on="zone", how="left").sort(*_SIGNATURE, "zone")["zone"].to_list()


def sorted_units(session: Session, zones: list[str]) -> pl.DataFrame:
    if session.units.is_empty():
        nobody = pl.lit(None, pl.String)
        return session.units.with_columns(zone=pl.lit(0), participant=nobody, owner=nobody)
    steps = session.orders.filter(pl.col("unit").is_not_null())
    sums = steps.group_by(id="unit").agg(
        pl.col("zone").first(), pl.min("participant", "owner"), *_signature()
    )
    units = session.units.join(sums, on="id", how="left")
    units = units.with_columns(zone=np.maximum(codes(units["zone"], zones), 0))
    return units.sort("zone", *_SIGNATURE, *session.units.drop("id", "technology", "^true_.*$").columns, "id")


def depths(parent: Ints) -> Ints:
    """The number of ancestors of each block, by pointer doubling."""
    depth, ancestor = (parent >= 0).astype(np.int64), parent
    while (more := ancestor >= 0).any():
        depth = depth + np.where(more, depth[ancestor], 0)
        ancestor = np.where(more, ancestor[ancestor], -1)
    return depth


def sorted_blocks(session: Session, zones: list[str]) -> pl.DataFrame:
    terms = ["zone", "side", "price", "min_ratio", "parent", "exclusive_group", "loop"]
    heads = session.blocks.group_by("id").agg(
        pl.col(*terms, "participant", "owner", "technology").first(), *_signature()
    )
    parent = codes(heads["parent"], heads["id"].to_list())
    mark = heads["sum_1"].to_numpy() + heads["sum_2"].to_numpy()
    # Twins are told apart by their relatives.
    heads = heads.with_columns(
        depth=depths(parent),
        zone=codes(heads["zone"], zones),
        above=np.where(parent >= 0, mark[parent], 0),
        below=sum_by(parent + 1, mark.astype(np.float64), len(parent) + 1)[1:],
        beside=pl.coalesce(
            pl.when(pl.col(tie).is_not_null()).then((pl.col("sum_1") + pl.col("sum_2")).sum().over(tie))
            for tie in ("exclusive_group", "loop")
        ),
    )
    return heads.sort("depth", *terms[:4], *_SIGNATURE, "above", "below", "beside", "id")
