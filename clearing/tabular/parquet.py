"""Reads a Parquet file, whose size is known before its rows are loaded."""

import io

import polars as pl

from clearrun.clearing.tabular.faults import refusal
from clearrun.clearing.tabular.files import AGAIN, damaged
from clearrun.clearing.tabular.limits import MAX_CELLS, MAX_ROWS


def read_parquet(data: bytes, file: str, if_damaged: str = AGAIN) -> pl.DataFrame:
    """A Parquet file's rows, if they are within the limits."""
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        rows = scan.select(pl.len()).collect().item()
        if rows > MAX_ROWS or rows * len(scan.collect_schema()) > MAX_CELLS:
            problem = f"the table is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
            raise refusal(problem, "Give one day a session", file)
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise damaged(file, error, if_damaged) from None
