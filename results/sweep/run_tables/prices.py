"""A run's prices, and their errors against reference prices."""

from typing import Any

import polars as pl

from ....clearing.market.clock import period_starts
from ....clearing.output.references import agreement
from ....clearing.result import SCHEMAS
from .kinds import (
    COUNT,
    NUMBER,
    Cleared,
    RunColumns,
    RunTable,
    columns,
    conformed,
)

MATCH_EUR_PER_MWH = 0.01 + 1e-9  # a cent, and room for its rounding in binary


def _prices(run: Cleared) -> pl.DataFrame:
    session, result = run.session, run.result
    reference = session.reference_prices.select("zone", "period", reference_price="price")
    prices = result.prices.join(reference, on=["zone", "period"], how="left", maintain_order="left")
    if session.date is None:
        return prices
    starts = period_starts(session.date, session.periods, session.period_minutes)
    return prices.with_columns(start=starts.gather(prices["period"] - 1))


def _reference_errors(run: Cleared) -> dict[str, Any]:
    compared = conformed(run.once(_prices), PRICES.schema).drop_nulls(["reference_price", "mcp"])
    if not compared.height or run.session.rebuilt:
        return {}
    found = agreement(run.session, run.result)
    reference = compared["reference_price"]
    errors = (compared["mcp"] - reference).abs()
    above_low = reference >= compared["mcp_low"] - MATCH_EUR_PER_MWH
    in_range = above_low & (reference <= compared["mcp_high"] + MATCH_EUR_PER_MWH)
    return {
        "reference_blocks": found.blocks.count or None,
        "reference_blocks_matched": found.blocks.matched if found.blocks.count else None,
        "reference_pun_error": found.pun.mean if found.pun.count else None,
        "reference_prices": compared.height,
        "reference_matched": (errors <= MATCH_EUR_PER_MWH).sum(),
        "reference_in_range": in_range.sum() if in_range.count() else None,
        "reference_mean_error": errors.mean(),
        "reference_max_error": errors.max(),
    }


PRICES = RunTable(
    "prices",
    SCHEMAS["prices"]
    | columns(NUMBER, "mcp_low mcp_high")
    | {"start": pl.Datetime("us", "UTC"), "reference_price": NUMBER},
    lambda run: run.once(_prices),
)
REFERENCE_ERRORS = RunColumns(
    columns(COUNT, "reference_prices reference_matched reference_in_range")
    | columns(NUMBER, "reference_mean_error reference_max_error reference_pun_error")
    | columns(COUNT, "reference_blocks reference_blocks_matched"),
    _reference_errors,
)
