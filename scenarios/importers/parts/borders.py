"""The `neighbours` table: how large each neighbour is, and how much room its border has left."""

from collections.abc import Mapping

import polars as pl
from polars import col

COUPLED = "coupled markets"
# Mean load in MW, rounded. IT is the north alone, and NO and SE are their southern zones.
_LOADS = {
    **{"AT": 6800, "BE": 9300, "CH": 7000, "CZ": 7000, "DE": 55000, "DK": 4400, "EE": 900},
    **{"ES": 28000, "FR": 54000, "GR": 5800, "HU": 5100, "IT": 18000, "LT": 1400, "ME": 350},
    **{"MT": 330, "NL": 13200, "NO": 8200, "PL": 19000, "SE": 12000, "SI": 1450, "SK": 3000},
}


def neighbours_of(
    trade: pl.DataFrame, countries: Mapping[str, str], slope: float | None, notes: list[str]
) -> pl.DataFrame:
    """`trade` has zone, period, counterparty, export, max_export and max_import (MW; null if not known).

    `countries` has those behind each counterparty that responds, such as `FR AT`. `slope` replaces theirs.
    """
    loads = {name: float(sum(_LOADS[code] for code in codes.split())) for name, codes in countries.items()}
    trade = trade.filter(col("counterparty").is_in(list(loads)))
    largest = col("export").abs().max().over("zone", "counterparty")
    unknown = trade.filter(col("max_export").is_null() & (largest > 0))["counterparty"].unique().sort()
    if len(unknown):
        notes.append(
            f"No file gives the capacity of these borders, so in a what-if it is the day's largest flow: "
            f"{', '.join(unknown)}."
        )
    return trade.select(
        "zone",
        "period",
        "counterparty",
        load=col("counterparty").replace_strict(loads, return_dtype=pl.Float64),
        slope=pl.lit(slope, pl.Float64),
        more_export=(col("max_export").fill_null(largest) - col("export")).round(6).clip(lower_bound=0),
        more_import=(col("max_import").fill_null(largest) + col("export")).round(6).clip(lower_bound=0),
    )
