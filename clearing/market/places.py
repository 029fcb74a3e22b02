"""Where Europe's bidding zones lie."""

from functools import cache
from importlib.resources import files

import polars as pl


@cache
def middles() -> pl.DataFrame:
    """zone, latitude, longitude: about the middle of each."""
    return pl.read_csv(files(__package__).joinpath("places.csv").read_bytes())


def places(origins: pl.DataFrame) -> pl.DataFrame:
    """`middles`, with the zones that a split or a merge has made at the middle of their origins."""
    known = origins.join(middles(), left_on="origin", right_on="zone")
    made = known.group_by("zone").agg(pl.col("latitude", "longitude").mean())
    return pl.concat([middles(), made]).unique("zone", keep="first", maintain_order=True)
