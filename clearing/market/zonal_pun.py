"""A session as it is cleared in the periods that can have no national price."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from clearrun.clearing.market.session import Session


def with_zonal_pun(session: Session, periods: Collection[int]) -> Session:
    """The PUN orders of these periods, counted from 1, become ordinary orders of their zones."""
    if not periods:
        return session
    national = pl.col("pun") & ~pl.col("period").is_in(list(periods))
    return replace(session, orders=session.orders.with_columns(pun=national))
