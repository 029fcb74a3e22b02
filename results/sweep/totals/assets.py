"""What each added asset earns over all days, and how prices respond along each curve."""

import polars as pl

from ..run_tables.kinds import COUNT, NUMBER, TEXT, columns
from ..run_tables.studies import ratio
from ..schemas import BASE_CASE
from .kind import Days, Total


def _asset_totals(days: Days) -> pl.LazyFrame:
    sold, hours = pl.col("sold"), pl.col("hours")
    assets = days.along_curves("assets").group_by(
        *days.variant, "asset", "technology", "zone", "mw", maintain_order=True
    )
    return assets.agg(
        pl.col("sold", "bought", "revenue", "cost", "profit").sum(),
        days=pl.len(),
        available=pl.when(pl.col("available").count() > 0).then(pl.col("available").sum()),
        baseload_price=ratio((pl.col("baseload_price") * hours).sum(), hours.sum()),
        capture_price=ratio((pl.col("capture_price") * sold).sum(), sold.sum()),
    ).with_columns(profit_per_mw=ratio("profit", "mw"), capture_rate=ratio("capture_price", "baseload_price"))


def _response(days: Days) -> pl.LazyFrame:
    schema = columns(TEXT, "case curve parameter") | columns(NUMBER, "value")
    points = pl.LazyFrame([{"case": case, **point} for case, point in days.curves.items()], schema=schema)
    price, hours = pl.col("price"), pl.col("hours")
    length = pl.col("period_minutes") / 60
    daily = (
        days.along_curves("prices")
        .filter(pl.col("case").is_in(list(days.curves)) | (bool(days.curves) & pl.col("case").eq(BASE_CASE)))
        .group_by(*days.variant, "session", "run", "zone", maintain_order=True)
        .agg(
            hours=length.sum(),
            price=price.mean(),
            min_price=price.min(),
            max_price=price.max(),
            hours_below_zero=length.filter(price < 0).sum(),
        )
    )
    same_day = [name for name in (*days.variant, "session", "origin") if name != "case"]
    base = daily.filter(case=BASE_CASE).rename({"zone": "origin"}).select(*same_day, base="price")
    origins = days.scan("zone_pairs").select("run", "zone", origin="baseline_zone").unique()
    paired = (
        daily.join(points, on="case", maintain_order="left")
        .join(origins, on=["run", "zone"], how="left", maintain_order="left_right")
        .with_columns(pl.col("origin").fill_null(pl.col("zone")))
        .join(base, on=same_day, how="left", nulls_equal=True, maintain_order="left")
        .with_columns(pl.col("base").mean().over("run", "zone"))
        .unique(["run", "zone"], keep="first", maintain_order=True)
    )
    change = price - pl.col("base")
    return paired.group_by(*days.variant, "curve", "parameter", "value", "zone", maintain_order=True).agg(
        pl.col("min_price").min(),
        pl.col("max_price").max(),
        pl.col("hours_below_zero").sum(),
        days=pl.len(),
        mean_price=ratio((price * hours).sum(), hours.sum()),
        mean_price_change=ratio((change * hours).sum(), hours.filter(change.is_not_null()).sum()),
    )


ASSET_TOTALS = Total(
    "asset_totals",
    columns(TEXT, "asset technology zone")
    | columns(NUMBER, "mw")
    | columns(COUNT, "days")
    | columns(NUMBER, "available sold bought revenue cost profit profit_per_mw")
    | columns(NUMBER, "baseload_price capture_price capture_rate"),
    _asset_totals,
)
RESPONSE = Total(
    "response",
    columns(TEXT, "curve parameter")
    | {"value": NUMBER, "zone": TEXT, "days": COUNT}
    | columns(NUMBER, "mean_price mean_price_change min_price max_price hours_below_zero"),
    _response,
)
