"""Italian prices from `MGPPrezzi` with a column for each zone, or `ZonalPrices` with rows for each."""

import polars as pl
from polars import col

from ....clearing.errors import InputError
from ..parts.downloads import Download
from ..parts.prices import SCHEMA, Published
from .files import PRICES, of_kind, read_days


def published(downloads: list[Download]) -> Published:
    """The day-ahead prices in every file that has any. The national price is zone `PUN`."""
    frames = [pl.DataFrame(schema=SCHEMA)]
    refused = {}
    for download in of_kind(downloads, PRICES):
        try:
            days = read_days(download, PRICES)
        except InputError as error:
            refused[download.place] = error
            continue
        for date, rows in days.items():
            prices = rows
            if rows["zone"].has_nulls():
                wide = rows.drop("zone", "price")
                prices = wide.unpivot(index=["period", "minutes"], variable_name="zone", value_name="price")
            minute = (col("period") - 1) * col("minutes")
            frames.append(
                prices.drop_nulls("price")
                .with_columns(date=date, minute=minute)
                .select(col(name).cast(dtype) for name, dtype in SCHEMA.items())
            )
    return Published(pl.concat(frames), refused=refused)
