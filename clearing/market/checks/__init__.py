"""Checks that several tables share."""

from collections.abc import Collection, Iterable
from typing import Any

import polars as pl

from ...tabular.faults import Faults, Table, closest, shown


def broken(table: Table, faults: Faults, rule: pl.Expr, column: str, problem: str, cure: str) -> None:
    """Note the rows for which `rule` holds."""
    faults.where(table, table.frame.select(rule).to_series(), column, problem, cure)


def check_unique(table: Table, faults: Faults, *key: str, cure: str) -> None:
    """No two rows have the same key. Its first column names the row."""
    frame = table.frame
    if frame.height < 2 or frame[key[0]].n_unique() == frame.height:
        return
    repeated = frame.select(~pl.struct(key).is_first_distinct() & pl.col(key[0]).is_not_null()).to_series()

    def problem(row: dict[str, Any]) -> str:
        same = frame.select(pl.all_horizontal(pl.col(name).eq_missing(row[name]) for name in key))
        what = " with ".join(f"{name} {shown(row[name])}" for name in key)
        return f"{what} is a duplicate of row {table.row_number(same.to_series().arg_true()[0])}"

    faults.where(table, repeated, key[0], problem, cure)


def check_rows_agree(table: Table, faults: Faults, thing: str, columns: Iterable[str]) -> None:
    """The rows of one id have the same value in each of the columns."""
    frame, names = table.frame, list(columns)
    if (count := frame["id"].n_unique()) == frame.height or frame.n_unique(["id", *names]) == count:
        return
    for name in names:
        first = frame.with_row_index().select(
            "id", cell=name, first=pl.col(name).first().over("id"), index=pl.col("index").first().over("id")
        )
        differs = first["cell"].ne_missing(first["first"]) & first["id"].is_not_null()

        def problem(row: dict[str, Any]) -> str:
            there = f"{shown(row['first'])} in row {table.row_number(row['index'])}"
            return f"the rows of {thing} {shown(row['id'])} disagree: {shown(row['cell'])} here, but {there}"

        faults.where(table.holding(first), differs, name, problem, f"Give all its rows the same {name}")


def names_in(table: Table, column: str) -> list[str]:
    """The names in a column, in order of first appearance."""
    series = table.frame[column]
    values = series.to_list() if len(series) < 200 else series.unique(maintain_order=True).to_list()
    return [name for name in dict.fromkeys(values) if name is not None]


def check_known(
    table: Table, faults: Faults, column: str, known: Collection[str], thing: str, cure: str
) -> None:
    """Every name in the column is a known one."""
    unknown = [name for name in names_in(table, column) if name not in known]

    def advice(row: dict[str, Any]) -> str:
        guess = closest(row[column], known, cutoff=0.6) if len(known) <= 10_000 else None
        return f"Did you mean {shown(guess)}? If not, {cure[0].lower()}{cure[1:]}" if guess else cure

    if unknown:
        mask = table.frame[column].is_in(unknown)
        faults.where(table, mask, column, f"{thing} {{{column}}} is unknown", advice)


def booked_periods(orders: pl.DataFrame, blocks: pl.DataFrame) -> set[int]:
    """The periods that an order or a block covers."""
    longest = orders.drop_nulls("period").group_by("period").agg(pl.col("span").max())
    covered = (range(period, period + span) for period, span in longest.iter_rows())
    return set(blocks["period"].drop_nulls().unique()).union(*covered)


def listed(periods: Collection[int]) -> str:
    """`period 3`, or `periods 3, 4, 5, 6, 7 and 17 more`."""
    first = ", ".join(map(str, sorted(periods)[:5]))
    more = f" and {len(periods) - 5} more" if len(periods) > 5 else ""
    return f"period{'s' if len(periods) > 1 else ''} {first}{more}"
