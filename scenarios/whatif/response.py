"""Another response: the supply lines of a rebuilt day, turned about their published points."""

import polars as pl
from polars import col

from ...clearing.market.session import Session
from ...clearing.market.tables import BORDER
from ...clearing.tabular.faults import refusal

OTHER = "other"  # the technology of a rebuilt zone's supply, renewables aside


def with_response(session: Session, factor: float) -> Session:
    """The day, with `factor` times the MW for each EUR/MWh. Its published result stays its result."""
    if factor == 1:
        return session
    floor, cap = session.price_min, session.price_max
    points = session.reference_prices.rename({"price": "point"})
    orders = session.orders.join(points, on=["zone", "period"], how="left", maintain_order="left")
    on_line = (col("technology").is_in([OTHER, BORDER]) & col("price_end").is_not_null()).fill_null(False)
    if not session.rebuilt or orders.filter(on_line)["point"].has_nulls():
        cure = "Vary it only on days as `clearrun import published` made them"
        raise refusal("the session has no estimated response to vary", cure)
    start, end = col("price"), col("price_end")
    turned = orders.filter(on_line).with_columns(
        (col("point") + (price - col("point")) / factor).alias(price.meta.output_name())
        for price in (start, end)
    )
    per_euro = col("quantity") / (end - start).abs()
    first, last = start.clip(floor, cap), end.clip(floor, cap)
    within = turned.with_columns(first, last, quantity=per_euro * (last - first).abs())
    # What now starts beyond a limit trades at any price, and what ends beyond the other never trades.
    selling = col("side") == "sell"
    beyond = pl.when(selling).then(floor - start).otherwise(start - cap)
    takers = turned.with_columns(
        id=col("id") + "-taker",
        quantity=pl.min_horizontal(per_euro * beyond, "quantity"),
        price=pl.when(selling).then(floor).otherwise(cap),
        price_end=pl.lit(None, pl.Float64),
    )
    lines = pl.concat([within, takers]).filter(col("quantity") > 0)
    return session.replace(
        orders=pl.concat([orders.filter(~on_line), lines]).drop("point"),
        slopes=session.slopes.with_columns(col("response") * factor),
    )
