"""What a sweep keeps of a rebuilt day: its slopes, and its main figures at other responses."""

import polars as pl

from .kinds import COUNT, NUMBER, TEXT, Cleared, RunTable, columns
from .studies import ASSETS

_FIGURES = {
    "buyer_price": "buyer_price",
    "payments": "payments",
    "seller_surplus": "seller_surplus",
    "congestion_rent": "congestion_rent",
    "welfare": "true_welfare",
}


def _figures(run: Cleared) -> pl.DataFrame:
    values = [getattr(run.result.summary, key) for key in _FIGURES.values()]
    prices = run.result.prices.group_by(subject="zone", maintain_order=True).agg(value=pl.col("price").mean())
    parts = [
        pl.DataFrame({"figure": list(_FIGURES), "value": pl.Series(values, dtype=NUMBER)}),
        prices.with_columns(figure=pl.lit("price")),
    ]
    if run.assets:
        parts.append(ASSETS.rows(run).select(subject="asset", value="revenue", figure=pl.lit("revenue")))
    return pl.concat(parts, how="diagonal")


def _at_response(run: Cleared) -> pl.DataFrame:
    if not run.at_response:
        return pl.DataFrame()
    runs = {1.0: run, **run.at_response}
    return pl.concat(_figures(each).with_columns(factor=factor) for factor, each in runs.items())


SLOPES = RunTable(
    "slopes",
    columns(TEXT, "zone origin")
    | columns(COUNT, "window_days")
    | columns(NUMBER, "mw_per_euro price_reach position_reach"),
    lambda run: run.session.slopes.rename({"response": "mw_per_euro"}),
)
AT_RESPONSE = RunTable(
    "at_response", columns(TEXT, "figure subject") | columns(NUMBER, "factor value"), _at_response
)
