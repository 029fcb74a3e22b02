"""The one step that brings what older releases stored up to date.

A new column of a stored table takes a line in `COLUMNS`, and a new setting a line in `SETTINGS`: each
gives the value that means what the older release meant. A new table needs none, since one that was not
stored reads as empty. Nor does a new key of the summary, which reads as its default.
"""

from typing import Any, NamedTuple, TypeVar

import polars as pl

RESULT_FORMAT = 2  # release 0.1.0 wrote 1

_Frame = TypeVar("_Frame", pl.DataFrame, pl.LazyFrame)


class Column(NamedTuple):
    """A column that results have had since the format `since`."""

    since: int
    table: str
    name: str
    earlier: pl.Expr  # its value in an older table, whose other columns it may read


class Setting(NamedTuple):
    """A setting that summaries have named since the format `since`."""

    since: int
    name: str
    earlier: Any


SETTINGS = [
    Setting(2, "incomes", "conditions"),
    Setting(2, "price_choice", "middle"),
    Setting(2, "compensate", "losses"),
]
COLUMNS: list[Column] = [
    Column(2, "runs", "shortfall", (pl.col("bound") - pl.col("welfare")).clip(0.0)),
    *(
        Column(2, "flows", name, pl.lit(0.0))
        for name in ("rent_lta", "rent_position_limit", "rent_set_limit", "lta_flow", "lta_share")
    ),
]


def added_columns(name: str, stored_format: int) -> set[str]:
    """The columns of the table `name` that a result of that format does not have."""
    return {column.name for column in COLUMNS if column.table == name and column.since > stored_format}


def table(name: str, stored: _Frame) -> _Frame:
    """A result's or a sweep's table `name`, with each newer column that it lacks."""
    for column in COLUMNS:
        if column.table == name and column.name not in stored.collect_schema():
            stored = stored.with_columns(column.earlier.alias(column.name))
    return stored


def summary(stored: dict[str, Any], stored_format: int) -> dict[str, Any]:
    """The content of `summary.json`, with each newer setting, and `shortfall` where it follows."""
    added = {setting.name: setting.earlier for setting in SETTINGS if setting.since > stored_format}
    if "shortfall" not in stored and None not in (stored.get("bound"), stored.get("welfare")):
        stored = stored | {"shortfall": max(stored["bound"] - stored["welfare"], 0.0)}
    return stored | {"settings": added | stored["settings"]}
