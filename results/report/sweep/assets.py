"""What an added asset earns, in words."""

import polars as pl
from polars import col

from ..shared.page import Headline
from ..shared.words import euros, number
from .study import Study

_MOST_TOLD = 2


def earnings(study: Study, runs: pl.DataFrame) -> pl.DataFrame:
    """By asset, the largest first: its mean `profit` of a day, the `least` and `most`, and its prices."""
    sold = col("sold")
    return (
        study.rows("assets", runs)
        .filter(col("mw") > 0)
        .group_by("asset", "technology", "zone")
        .agg(
            col("mw", "profit").mean(),
            least=pl.min("profit"),
            most=pl.max("profit"),
            fetches=pl.when(sold.sum() > 0).then((col("capture_price") * sold).sum() / sold.sum()),
        )
        .sort(-col("mw"), "asset")
        .head(_MOST_TOLD)
        .collect()
    )


def finding(study: Study, runs: pl.DataFrame, smallest: pl.DataFrame | None = None) -> str:
    """`smallest` are the runs of the same assets at a curve's first size."""
    first = {} if smallest is None else {row["asset"]: row for row in earnings(study, smallest).to_dicts()}
    texts = []
    for row in earnings(study, runs).to_dicts():
        text = f"The {number(row['mw'])} MW of {row['asset']} earn {euros(row['profit'])}"
        if runs.height > 1:
            span = f" (from {euros(row['least'])} to {euros(row['most'])})"
            text += f" on an average {study.day}{span * (row['most'] - row['least'] >= 0.5)}"
        text += f", before the cost of building them: {euros(row['profit'] / row['mw'])} for each MW"
        if (small := first.get(row["asset"])) and small["mw"] != row["mw"]:
            text += f", against {euros(small['profit'] / small['mw'])} at {number(small['mw'])} MW"
        texts.append(f"{text}.")
    return " ".join(texts)


def headlines(study: Study, runs: pl.DataFrame) -> list[Headline]:
    return [
        Headline(f"{row['asset']} earns", euros(row["profit"]), f"a {study.day}, with {number(row['mw'])} MW")
        for row in earnings(study, runs).head(1).to_dicts()
    ]
