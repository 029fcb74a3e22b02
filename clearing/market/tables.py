"""The tables of a session: their columns, types and defaults."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

Kind = Literal["name", "side", "unit_kind", "period", "number", "share", "flag"]

DTYPES: dict[Kind, pl.DataType] = {
    "name": pl.String(),
    "side": pl.String(),
    "unit_kind": pl.String(),
    "period": pl.Int32(),
    "number": pl.Float64(),
    "share": pl.Float64(),
    "flag": pl.Boolean(),
}
PTDF = "ptdf_"


@dataclass(frozen=True, slots=True)
class Column:
    """What a column holds. An empty cell of an optional column takes `default`."""

    kind: Kind
    required: bool = False
    default: str | float | bool | None = None
    signed: bool = True  # whether a number may be negative


_NAME, _SIDE, _PERIOD = Column("name", True), Column("side", True), Column("period", True)
NUMBER, _QUANTITY = Column("number", True), Column("number", True, signed=False)
_LABEL, _VALUE, _FLAG = Column("name"), Column("number"), Column("flag", default=False)
_LIMIT, _AMOUNT = Column("number", signed=False), Column("number", default=0.0, signed=False)
_RAMPS = {"ramp_up": _LIMIT, "ramp_down": _LIMIT}

TABLES: dict[str, dict[str, Column]] = {
    "orders": {
        "id": _NAME,
        "zone": _NAME,
        "period": _PERIOD,
        "side": _SIDE,
        "quantity": _QUANTITY,
        "price": NUMBER,
        "price_end": _VALUE,
        "pun": _FLAG,
        "unit": _LABEL,
        "stop": _FLAG,
        "minimum": _AMOUNT,
        "participant": _LABEL,
    },
    "blocks": {
        "id": _NAME,
        "zone": _NAME,
        "side": _SIDE,
        "price": NUMBER,
        "period": _PERIOD,
        "quantity": _QUANTITY,
        "min_ratio": Column("share", default=1.0),
        "parent": _LABEL,
        "exclusive_group": _LABEL,
        "participant": _LABEL,
    },
    "flexible": {
        "id": _NAME,
        "zone": _NAME,
        "side": _SIDE,
        "price": NUMBER,
        "quantity": _QUANTITY,
        "participant": _LABEL,
    },
    "units": {
        "id": _NAME,
        "kind": Column("unit_kind", default="mic"),
        "fixed_term": _AMOUNT,
        "variable_term": Column("number", default=0.0),
        **_RAMPS,
        "scheduled_stop": _FLAG,
    },
    "zones": {
        "zone": _NAME,
        **_RAMPS,
        "previous_position": _VALUE,
        "daily_ramp_up": _LIMIT,
        "daily_ramp_down": _LIMIT,
        "previous_energy": _VALUE,
    },
    "lines": {
        "id": _NAME,
        "from_zone": _NAME,
        "to_zone": _NAME,
        "period": Column("period"),
        "capacity_forward": _VALUE,
        "capacity_backward": _VALUE,
        "flow_based": _FLAG,
        "loss": Column("share", default=0.0),
        "tariff": _AMOUNT,
        **_RAMPS,
        "previous_flow": _VALUE,
    },
    "line_sets": {"id": _NAME, "line": _NAME, **_RAMPS},
    "branches": {"id": _NAME, "period": _PERIOD, "ram": NUMBER},
    "exchanges": {"zone": _NAME, "period": _PERIOD, "export": NUMBER, "counterparty": _LABEL},
    "reference_prices": {"zone": _NAME, "period": _PERIOD, "price": NUMBER},
}

SCHEMAS = {name: {key: DTYPES[c.kind] for key, c in columns.items()} for name, columns in TABLES.items()}
_EMPTY = {name: pl.DataFrame(schema=schema) for name, schema in SCHEMAS.items()}


def empty_table(name: str) -> pl.DataFrame:
    """The session table `name`, with no rows."""
    return _EMPTY[name].clone()
