"""The two kinds of thing that a sweep keeps of a run: a table of its own, and columns of `runs`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from ....clearing.market.session import Session
from ....clearing.output.trade_table import trade_table
from ....clearing.result import SCHEMAS, Result

TEXT, PERIOD, COUNT, NUMBER, FLAG = pl.String(), pl.Int32(), pl.Int64(), pl.Float64(), pl.Boolean()
Schema = dict[str, pl.DataType]


def columns(kind: pl.DataType, names: str) -> Schema:
    """Columns of one type. `names` are separated by spaces."""
    return dict.fromkeys(names.split(), kind)


@dataclass(frozen=True, eq=False)
class Cleared:
    """A run that has ended."""

    session: Session
    result: Result
    assets: Sequence[Mapping[str, Any]] = ()  # that its case added: asset, technology, zone, mw
    at_response: Mapping[float, "Cleared"] = field(default_factory=dict)  # of a rebuilt day, by factor
    arrangements: pl.DataFrame | None = None  # if its case redraws the zones

    @cached_property
    def trades(self) -> pl.DataFrame:
        return trade_table(self.session, self.result)

    def once(self, work: "Callable[[Cleared], pl.DataFrame]") -> pl.DataFrame:
        """`work(self)`, computed for the first table that asks and kept for the others."""
        if work not in self._done:
            self._done[work] = work(self)
        return self._done[work]

    @cached_property
    def _done(self) -> dict[object, pl.DataFrame]:
        return {}


@dataclass(frozen=True)
class RunTable:
    """`<name>.parquet`. Columns that `rows` leaves out are null, and those not in `schema` are dropped."""

    name: str
    schema: Schema
    rows: Callable[[Cleared], pl.DataFrame]
    by_order: bool = False  # written only with `--keep orders`
    needs_prices: bool = True  # `rows` is not asked about a run that has no result


@dataclass(frozen=True)
class RunColumns:
    """Columns of `runs`. Those that `values` leaves out are null. It must return what JSON can hold."""

    schema: Schema
    values: Callable[[Cleared], Mapping[str, Any]]
    needs_prices: bool = True


def of_result(name: str, *, by_order: bool = False) -> RunTable:
    """A result's own table, kept as it is."""
    return RunTable(name, SCHEMAS[name], lambda run: getattr(run.result, name), by_order=by_order)


def conformed(table: pl.DataFrame, schema: Schema) -> pl.DataFrame:
    """`table` with just the columns of `schema`. One that it lacks is null."""
    if table.schema == schema and table.columns == list(schema):
        return table
    return table.select(
        (pl.col(column) if column in table.columns else pl.lit(None)).cast(dtype).alias(column)
        for column, dtype in schema.items()
    )
