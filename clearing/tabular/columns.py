"""What a column of a table may hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import polars as pl

Kind = Literal["name", "word", "period", "count", "number", "share", "flag"]

DTYPES: dict[Kind, pl.DataType] = {
    "name": pl.String(),
    "word": pl.String(),
    "period": pl.Int32(),
    "count": pl.Int32(),
    "number": pl.Float64(),
    "share": pl.Float64(),
    "flag": pl.Boolean(),
}
FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "x", "wahr", "vrai", "vero", "verdadero"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso"), False),
}


@dataclass(frozen=True, slots=True)
class Column:
    """What a column holds. An empty cell of an optional column takes `default`."""

    kind: Kind
    required: bool = False
    default: str | float | bool | None = None
    signed: bool = True  # whether a number may be negative
    if_negative: str = "Give 0 or more"  # the cure, where it may not
    within: tuple[int, int] = (0, 1_000_000)  # of a `count`: its least and its most
    words: Mapping[str, str] | None = None  # of a `word`: each spelling, in lower case, and what it means


TEXT, PERIOD, NUMBER = Column("name", True), Column("period", True), Column("number", True)
