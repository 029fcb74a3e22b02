"""Compare the prices of a finished `europe-2017` sweep with the published figures of 2017.

    clearrun sweep 2017
    python -m benchmarks.calibration runs/2017

Exits 1 if the monthly means are off by more than 10 % on average, or if any zone's mean daily shape
correlates at 0.9 or less. Only the zones whose hourly prices were published count, and only the months
with 26 days or more in the sweep.
"""

import argparse
import sys
from pathlib import Path

import polars as pl

from scenarios.generators.europe_2017.year import FOLDER, year_2017

MAX_MONTHLY_ERROR, MIN_SHAPE_CORRELATION = 0.10, 0.9
WHOLE_MONTH = 26  # days
SCARCE = 150  # EUR/MWh


def compare(prices: pl.DataFrame, fewest_days: int = WHOLE_MONTH) -> pl.DataFrame:
    """A row for each zone with hourly figures. `prices` has zone, start (UTC) and mcp."""
    calibration, shapes = (
        pl.read_csv(FOLDER / f"{name}.csv", infer_schema_length=None)
        .rename({"zone": "prices_of"})
        .join(year_2017().zones.select("zone", "prices_of"), on="prices_of")
        for name in ("calibration", "shapes")
    )
    local = pl.col("start").dt.convert_time_zone("Europe/Brussels").dt
    hours = prices.select(
        "zone",
        "mcp",
        day=local.date(),
        month=local.month().cast(pl.Int64),
        hour=local.hour().cast(pl.Int64),
        day_type=pl.when(local.weekday() > 5).then(pl.lit("weekend")).otherwise(pl.lit("weekday")),
    ).filter(pl.col("day").n_unique().over("zone", "month") >= fewest_days)
    monthly = (
        hours.group_by("zone", "month")
        .agg(mean=pl.col("mcp").mean(), std=pl.col("mcp").std())
        .join(calibration.filter(price_resolution="hourly"), on=["zone", "month"])
        .group_by("zone")
        .agg(
            months=pl.len(),
            mean=pl.col("mean").mean(),
            real_mean=pl.col("price_mean").mean(),
            monthly_error=(pl.col("mean") / pl.col("price_mean") - 1).abs().mean(),
            std=pl.col("std").mean(),
            real_std=pl.col("price_std").mean(),
        )
    )
    relative = (
        hours.with_columns(relative=pl.col("mcp") / pl.col("mcp").mean().over("zone", "month"))
        .group_by("zone", "day_type", "hour")
        .agg(pl.col("relative").mean(), count=pl.len())
        .join(shapes.drop_nulls("price_rel"), on=["zone", "day_type", "hour"])
    )
    weighted = (pl.col("relative", "price_rel") * pl.col("count")).sum() / pl.col("count").sum()
    match = pl.corr("relative", "price_rel")
    shape = relative.group_by("zone", "hour").agg(weighted).group_by("zone").agg(shape=match)
    by_type = relative.group_by("zone").agg(shape_by_day_type=match)
    tails = hours.group_by("zone").agg(
        negative=(pl.col("mcp") < 0).sum(), scarce=(pl.col("mcp") > SCARCE).sum()
    )
    return monthly.join(shape, on="zone").join(by_type, on="zone").join(tails, on="zone").sort("zone")


def main() -> int:
    """Print the comparison, and whether it meets both criteria."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sweep", type=Path, help="the folder of a sweep over europe-2017")
    parser.add_argument("--design", help="default: conventional, the rule of 2017, if the sweep has it")
    arguments = parser.parse_args()
    if not (file := arguments.sweep / "prices.parquet").is_file():
        parser.error(f"there is no {file}")
    prices = pl.scan_parquet(file).filter(case="base").select("design", "zone", "start", "mcp").collect()
    designs = prices["design"].unique(maintain_order=True).to_list()
    design = arguments.design or ("conventional" if "conventional" in designs else next(iter(designs), None))
    table = compare(prices.filter(pl.col("design").eq_missing(design)))
    if table.is_empty():
        parser.error(f"the sweep has no whole month of 2017 under the {design} design")
    with pl.Config(
        tbl_rows=-1,
        tbl_cols=-1,
        tbl_width_chars=200,
        float_precision=3,
        tbl_formatting="ASCII_MARKDOWN",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
    ):
        print(table)
    error, correlation = table.select(pl.col("monthly_error").mean(), pl.col("shape").min()).row(0)
    print(f"Synthetic days, {design} design. Mean error of monthly means: {error:.1%} (at most 10 %).")
    print(f"Lowest correlation of a mean daily shape: {correlation:.3f} (above 0.9).")
    return 0 if error <= MAX_MONTHLY_ERROR and correlation > MIN_SHAPE_CORRELATION else 1


if __name__ == "__main__":
    sys.exit(main())
