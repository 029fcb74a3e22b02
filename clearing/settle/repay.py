"""The payments of the designs that repay owners from a levy."""

import numpy as np
import polars as pl

from ..arrays import Floats
from .cleared import Cleared, Settlement
from .scores import Scores


def repay(day: Cleared, price: Floats) -> Settlement:
    """At these final prices, pay each owner its loss, or its lost opportunity. The network gets nothing."""
    scores = Scores(day.trades, price, day.mean_national(price))
    if day.options.compensate == "opportunity":
        reason, owed = "lost_opportunity", scores.lost_opportunity
    else:
        reason, owed = "loss", scores.loss()
    paid = np.flatnonzero(owed)
    payments = day.trades.owners[paid].select(table="kind", id="id")
    return Settlement(
        price=price,
        national=scores.national,
        payments=payments.with_columns(payment=owed[paid]).with_columns(reason=pl.lit(reason)),
        to_owners=owed,
        scores=scores,
    )
