"""What the report of a day and the report of a sweep both show."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from ....clearing.result import RENT_CAUSES
from . import figures
from .page import Figure, Table
from .words import NONE, value_text

MAX_ZONES = 120  # in a chart with a row for each
RENT_NOTE = (
    "Rent is what a line earns from the difference of its zones' clearing prices, before any side payment."
)
RENT_COLUMNS = ("rent", *(f"rent_{cause}" for cause in RENT_CAUSES))
CONGESTED_EUROS = 0.01  # a line's rent in a period, in either sign, above which it counts as congested

_TOP = 15  # lines or zones in a ranking
_KIND_NAMES = {"pun": "PUN", "tso": "TSO", "orders": "Hourly orders"}
_CAUSE_NAMES = {
    "capacity": "Line capacity",
    "branch": "Flow-based branch",
    "line_ramp": "Line ramp",
    "set_ramp": "Line-set ramp",
    "position_ramp": "Net-position ramp",
    "price_limit": "Price limit",
    "lta": "Long-term allocation",
    "position_limit": "Net-position limit",
    "set_limit": "Line-set limit",
}


def money_unit(largest: float) -> tuple[float, str]:
    """The divisor and the unit for an axis that reaches `largest` euros."""
    return (1e6, "M€") if largest >= 2e6 else (1.0, "€")


def largest(values: pl.Series) -> float:
    """The largest magnitude, or 0."""
    return float(values.drop_nulls().abs().to_numpy().max(initial=0))


def line_totals() -> list[pl.Expr]:
    """Aggregates a line's rows of `flows`: its rents, and the share of periods in which it is congested."""
    congested = (pl.col("rent").abs() > CONGESTED_EUROS).mean().alias("congested")
    return [pl.col(RENT_COLUMNS).sum(), congested]


def congestion_figures(lines: pl.DataFrame) -> list[Figure]:
    """The lines with the most rent, by cause, beside those most often congested. Takes `line_totals`."""
    lines = lines.filter(pl.col("congested") > 0)
    if lines.is_empty():
        return []
    richest = lines.sort(-pl.col("rent").abs().round(2), "id").head(_TOP)
    busiest = lines.sort(-pl.col("congested"), "id").head(_TOP)
    divisor, unit = money_unit(largest(richest["rent"]))
    causes = {name: richest[f"rent_{cause}"] / divisor for cause, name in _CAUSE_NAMES.items()}
    share = {"Congested": 100 * busiest["congested"]}
    return [
        figures.bars(richest["id"].to_list(), causes, f"Congestion rent, {unit}", digits=4),
        figures.bars(busiest["id"].to_list(), share, "Periods with a rent, %", digits=1),
    ]


def payer_figures(uplifts: pl.DataFrame) -> list[Figure]:
    """Who pays and who is paid. Takes zone, kind, contributed and compensated (euros, 0 or more)."""
    kinds = uplifts["kind"].unique().sort()
    panels = []
    for column, title in (("contributed", "Contributions paid"), ("compensated", "Compensation received")):
        totals = uplifts.group_by("zone").agg(total=pl.col(column).sum().round(2)).filter(pl.col("total") > 0)
        ranked = totals.sort(-pl.col("total"), "zone").with_row_index("row")
        if ranked.is_empty():
            continue
        names = ranked["zone"].to_list()
        named = min(_TOP, int((ranked["total"] > largest(ranked["total"]) / 500).sum()))  # with a visible bar
        if len(names) > named + 1:
            names[named:] = [f"{len(names) - named} other zones"]
        divisor, unit = money_unit(largest(ranked["total"]))
        rows = uplifts.join(ranked, on="zone").select("kind", pl.col("row").clip(0, named), euros=column)
        series = {
            _KIND_NAMES.get(kind, kind[0].upper() + kind[1:]): np.bincount(
                own["row"], own["euros"], len(names)
            )
            / divisor
            for kind in kinds
            for own in [rows.filter(kind=kind)]
        }
        panels.append(figures.bars(names, series, f"{title}, {unit}", digits=4))
    return panels


def facts_table(title: str, facts: Mapping[str, Any], note: str = "") -> Table:
    """Names and values; a nested name is written with dots."""
    return Table(title, ("Name", "Value"), list(_flat(facts)), note, text_columns=(0, 1))


def _flat(facts: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in facts.items():
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{prefix}{name}.")
        elif text := value_text(value):
            yield f"{prefix}{name}", "default" if text == NONE else clipped(text)


def clipped(text: str, length: int = 600) -> str:
    return text if len(text) <= length else f"{text[:length]}…"
