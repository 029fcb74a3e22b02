"""Choose the orders that a change applies to."""

from typing import Annotated, Literal

import polars as pl
from pydantic import BeforeValidator, Field

from clearrun.clearing.market.session import Session
from clearrun.clearing.tabular.faults import refusal
from clearrun.scenarios.spec.values import Filled, Names, Number, WholeNumbers, as_list
from clearrun.scenarios.whatif.change import require_known

_ORDER_TABLES = ("orders", "blocks", "flexible")
_PLAIN = ~pl.col("pun") & pl.col("unit").is_null()
_KINDS = {  # the table of each kind, and its rows there
    "hourly": ("orders", pl.lit(True)),
    "step": ("orders", _PLAIN & pl.col("price_end").is_null()),
    "interpolated": ("orders", pl.col("price_end").is_not_null()),
    "pun": ("orders", pl.col("pun")),
    "unit": ("orders", pl.col("unit").is_not_null()),
    "block": ("blocks", pl.lit(True)),
    "flexible": ("flexible", pl.lit(True)),
}
Kind = Literal["hourly", "step", "interpolated", "pun", "unit", "block", "flexible"]
Kinds = Annotated[
    list[Kind], Field(min_length=1), BeforeValidator(as_list, json_schema_input_type=Kind | list[Kind])
]


class Filter(Filled):
    """The orders that meet every condition given. `{}` is every order."""

    zone: Names | None = None
    side: Literal["buy", "sell"] | None = None
    kind: Kinds | None = None
    """`hourly` is the whole orders table; `unit` is the units' sub-orders."""
    period: WholeNumbers | None = None
    above: Number | None = None
    """A price strictly above this, EUR/MWh."""
    below: Number | None = None
    """A price strictly below this, EUR/MWh."""
    id: Names | None = None
    participant: Names | None = None
    unit: Names | None = None


def matching(session: Session, wanted: Filter) -> dict[str, pl.Series]:
    """For each table of orders with a match, which of its rows match."""
    tables = {name: getattr(session, name) for name in _ORDER_TABLES}
    require_known("zone", wanted.zone or [], session.zones["zone"])
    require_known("unit", wanted.unit or [], session.units["id"])
    for column, what in (("id", "order"), ("participant", "participant")):
        if names := getattr(wanted, column):
            require_known(what, names, pl.concat([table[column] for table in tables.values()]))
    conditions = [
        pl.col(column).is_in(values)
        for column in ("zone", "period", "id", "participant", "unit")
        if (values := getattr(wanted, column))
    ]
    if wanted.side:
        conditions.append(pl.col("side") == wanted.side)
    if wanted.above is not None:
        conditions.append(pl.col("price") > wanted.above)
    if wanted.below is not None:
        conditions.append(pl.col("price") < wanted.below)
    needed = {column for condition in conditions for column in condition.meta.root_names()}
    matches = {}
    for name, table in tables.items():
        kinds = [rows for home, rows in map(_KINDS.__getitem__, wanted.kind or _KINDS) if home == name]
        if kinds and needed <= set(table.columns):
            wanted_rows = pl.all_horizontal(pl.any_horizontal(kinds), *conditions).fill_null(False)
            rows = table.with_columns(match=wanted_rows)["match"]
            if rows.any():
                matches[name] = rows
    if not matches:
        raise refusal(f"no order matches {wanted.model_dump(exclude_none=True)}", "Widen the filter")
    return matches
