"""IP pricing (O'Neill and others, 2005) as a pricing rule: `--design ip_pricing.py:ip_pricing`.

Prices are the duals with the binaries fixed, which is what `mcp` is. Every block, flexible order and unit
that is paradoxically accepted has its loss repaid. The hourly purchases share that bill evenly per MWh,
so that `buyer_price` compares with other designs. A marginal buyer may thus pay more than it bid.
"""

import polars as pl

from clearrun import Result, Session


def ip_pricing(session: Session, pure: Result) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The final prices (EUR/MWh), and the side payments (EUR; a negative one is a charge)."""
    prices = pure.prices.select("zone", "period", price="mcp")

    losing = pl.col("status") == "paradoxically_accepted"
    flexible = pure.flexible.join(session.flexible, on="id").join(pure.prices, on=["zone", "period"])
    flexible_loss = (pl.col("price") - pl.col("mcp")).abs() * pl.col("quantity") * session.hours
    losses = {
        "blocks": pure.blocks.filter(losing).select("id", payment=-pl.col("surplus")),
        "flexible": flexible.filter(losing).select("id", payment=flexible_loss),
        "units": pure.units.filter(losing).select("id", payment=pl.col("required_income") - pl.col("income")),
    }
    repaid = pl.concat(rows.with_columns(table=pl.lit(name)) for name, rows in losses.items())
    repaid = repaid.filter(pl.col("payment") > 0)

    buyers = pure.orders.filter(session.orders["side"] == "buy", pl.col("accepted") > 0)
    share = pl.col("accepted") / pl.col("accepted").sum()
    charged = buyers.select("id", payment=-repaid["payment"].sum() * share, table=pl.lit("orders"))
    return prices, pl.concat([repaid, charged])
