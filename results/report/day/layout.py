"""What the parts of a day's report have in common."""

from typing import Any

import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import Result
from ..shared import figures

MAX_MENU = 500  # zones, lines or stores in a menu
SIGN = pl.when(pl.col("side") == "sell").then(1.0).otherwise(-1.0)
JOINED_BY = pl.concat_str(
    "parent " + pl.col("parent"),
    "group " + pl.col("exclusive_group"),
    "loop " + pl.col("loop"),
    separator=", ",
    ignore_nulls=True,
)


def periods_axis(result: Result, session: Session | None) -> dict[str, Any]:
    periods = result.prices["period"].n_unique()
    return figures.axis("Period", range=[0.5, periods + 0.5], dtick=1 + (periods - 1) // 12)
