"""Move some of a day's blocks to the prices at which the day clears."""

import numpy as np
import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import ENDED
from ....clearing.settings import Settings
from ....clearing.tabular.faults import refusal


def with_blocks_near_price(session: Session, share: float, band: float, rng: np.random.Generator) -> Session:
    """The session with this share of its blocks priced within `band` of their mean market price, as a share.

    That price comes from clearing the day with divisible blocks. The blocks that ran are still needed at
    it, and the others are not, so the day keeps about the same prices. A larger share includes a smaller.
    """
    from ....clearing.engine import clear

    if session.blocks.is_empty():
        return session
    divisible = session.replace(blocks=session.blocks.with_columns(min_ratio=0.0))
    result = clear(divisible, Settings(flow_based="plain"))
    if result.summary.status not in ENDED:
        raise refusal(
            f"the day has no prices to put blocks near ({result.summary.status})", "Remove near_price"
        )
    ids = session.blocks["id"].unique(maintain_order=True)
    draws = pl.DataFrame(
        {"id": ids, "moves": rng.random(len(ids)) < share, "off": rng.uniform(-band, band, len(ids))}
    )
    rows = session.blocks.join(draws, on="id", maintain_order="left").join(
        result.prices.select("zone", "period", "mcp"), on=["zone", "period"], maintain_order="left"
    )
    market = ((pl.col("mcp") * pl.col("quantity")).sum() / pl.col("quantity").sum()).over("id")
    near = (market * (1 + pl.col("off"))).round(2).clip(session.price_min, session.price_max)
    moved = rows.with_columns(price=pl.when("moves", pl.col("loop").is_null()).then(near).otherwise("price"))
    return session.replace(blocks=moved.select(session.blocks.columns))
