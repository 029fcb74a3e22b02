"""Choose the orders and stores that a change applies to."""

from typing import Annotated, Literal

import polars as pl
from pydantic import BeforeValidator, Field

from ...clearing.market.session import Session
from ...clearing.market.tables import BORDER, OWNER_OF
from ..spec.values import Filled, Names, Number, WholeNumbers, as_list
from .names import named, no_match

PRICED = ("orders", "blocks", "flexible")
_PLAIN = ~pl.col("pun") & pl.col("unit").is_null()
_KINDS = {  # the table of each kind, and its rows there
    "hourly": ("orders", pl.lit(True)),
    "step": ("orders", _PLAIN & pl.col("price_end").is_null()),
    "interpolated": ("orders", pl.col("price_end").is_not_null()),
    "pun": ("orders", pl.col("pun")),
    "unit": ("orders", pl.col("unit").is_not_null()),
    "block": ("blocks", pl.lit(True)),
    "flexible": ("flexible", pl.lit(True)),
    "storage": ("storage", pl.lit(True)),
}
_NAMED = ("zone", "id", "participant", "owner", "technology", "unit", "loop")

Kind = Literal["hourly", "step", "interpolated", "pun", "unit", "block", "flexible", "storage"]
Kinds = Annotated[
    list[Kind], Field(min_length=1), BeforeValidator(as_list, json_schema_input_type=Kind | list[Kind])
]


class Filter(Filled):
    """The orders that meet every condition given. `{}` is every order. Names may hold `*` and `?`.

    What lacks a key never matches it: a flexible order has no period, and a store no side or price. A
    border's orders match only by `technology`, `participant`, `owner` or `id`.
    """

    zone: Names | None = None
    """The zones."""
    side: Literal["buy", "sell"] | None = None
    """`buy` or `sell`."""
    kind: Kinds | None = None
    """`step`, `interpolated`, `pun`, `unit` (a unit's sub-orders), `hourly` (those four), `block`,
    `flexible` or `storage`; or a list."""
    period: WholeNumbers | None = None
    """`19`, `8..20`, or a list. An order that covers one of them matches whole."""
    above: Number | None = None
    """A price strictly above this, EUR/MWh."""
    below: Number | None = None
    """A price strictly below this, EUR/MWh."""
    id: Names | None = None
    """The orders' ids."""
    participant: Names | None = None
    """Whose they are."""
    owner: Names | None = None
    """A company of `owners`, or a participant that has none."""
    technology: Names | None = None
    """Their labels, such as `gas`."""
    unit: Names | None = None
    """The units whose sub-orders they are."""
    loop: Names | None = None
    """The loops that blocks belong to."""
    span: WholeNumbers | None = None
    """The number of periods that an order covers."""


def matching(
    session: Session, wanted: Filter, *, optional: bool, among: tuple[str, ...] = (*PRICED, "storage")
) -> dict[str, pl.Series]:
    """For each table with a match, which of its rows match. One that lacks a column asked for has none."""
    tables: dict[str, pl.DataFrame] = {name: getattr(session, name).with_columns(OWNER_OF) for name in among}
    conditions = []
    for column in _NAMED:
        if names := getattr(wanted, column):
            holders = [session.zones] if column == "zone" else tables.values()
            known = pl.concat(table[column] for table in holders if column in table.columns)
            what = "order" if column == "id" else column
            conditions.append(pl.col(column).is_in(named(what, names, known, optional=optional)))
    if wanted.side:
        conditions.append(pl.col("side") == wanted.side)
    if wanted.span:
        conditions.append(pl.col("span").is_in(wanted.span))
    if wanted.above is not None:
        conditions.append(pl.col("price") > wanted.above)
    if wanted.below is not None:
        conditions.append(pl.col("price") < wanted.below)
    matches = {}
    for name, table in tables.items():
        kinds = [rows for home, rows in map(_KINDS.__getitem__, wanted.kind or _KINDS) if home == name]
        own = [*conditions, _covering(table, wanted.period)] if wanted.period else [*conditions]
        if not (wanted.id or wanted.participant or wanted.owner or wanted.technology):
            own.append(pl.col("technology").ne_missing(BORDER))
        if kinds and {column for each in own for column in each.meta.root_names()} <= set(table.columns):
            rows = table.with_columns(
                match=pl.all_horizontal(pl.any_horizontal(kinds), *own).fill_null(False)
            )
            if rows["match"].any():
                matches[name] = rows["match"]
    if not matches:
        raise no_match(f"no order matches {wanted.model_dump(exclude_none=True)}", "Widen the filter")
    return matches


def _covering(table: pl.DataFrame, periods: list[int]) -> pl.Expr:
    first, wanted = pl.col("period").cast(pl.Int64), pl.lit(pl.Series(sorted(periods)))
    after_last = first + (pl.col("span") if "span" in table.columns else 1)
    return wanted.search_sorted(first) < wanted.search_sorted(after_last)
