"""How good the answer was as time went on."""

import polars as pl

from clearrun.clearing.clock import Clock
from clearrun.clearing.result import SCHEMAS


def progress_table(clock: Clock, seconds: float, welfare: float, bound: float | None) -> pl.DataFrame:
    """The clock's notes, and a last row for the result as it is returned after `seconds`.

    Earlier figures were found at a coarser precision, so none may outdo the last.
    """
    rows = pl.DataFrame(
        [*clock.progress, (seconds, welfare, bound)], schema=SCHEMAS["progress"], orient="row"
    )
    return rows.with_columns(pl.col("welfare").clip(upper_bound=welfare), pl.col("bound").clip(bound))
