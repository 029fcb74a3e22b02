"""Reads a Parquet file, whose size is known before its rows are loaded."""

import io

import polars as pl

from .files import AGAIN, damaged
from .limits import check_size


def read_parquet(data: bytes, file: str, if_damaged: str = AGAIN) -> pl.DataFrame:
    """A Parquet file's rows, if they are within the limits."""
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        rows = scan.select(pl.len()).collect().item()
        check_size(rows, len(scan.collect_schema()), file)
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise damaged(file, error, if_damaged) from None
