"""Where Europe's bidding zones lie."""

from functools import cache
from importlib.resources import files

import polars as pl


@cache
def middles() -> pl.DataFrame:
    """zone, latitude, longitude: about the middle of each."""
    return pl.read_csv(files(__package__).joinpath("places.csv").read_bytes())
