"""The tables of a session: their columns, types and defaults."""

import polars as pl

from ..tabular.columns import DTYPES, NUMBER, PERIOD, TEXT, Column
from ..tabular.limits import MAX_PERIODS

PTDF = "ptdf_"
BORDER = "border"  # the technology of the orders that stand for a neighbour, and not for the zone's own
UNEXPLAINED = "unexplained"  # the branch of a rebuilt day that holds what no named limit explains
PIECE = " @"  # in an id, before the label of a piece that a what-if change has cut from a bid
BID_TABLES = ("orders", "blocks", "flexible", "units", "storage")  # whose rows can be paid
BOOKS = ("orders", "blocks", "flexible", "storage")  # whose rows have a participant and an owner
OWNER_OF = pl.coalesce("owner", "participant")  # the company behind a bid

_SIDES = {
    **dict.fromkeys(("buy", "b", "demand", "purchase"), "buy"),
    **dict.fromkeys(("sell", "s", "supply", "sale"), "sell"),
}
SIDE = Column("word", True, words=_SIDES)
QUANTITY = Column("number", True, signed=False, if_negative="Give positive MW, and let side say buy or sell")
_LABEL, _VALUE, _FLAG = Column("name"), Column("number"), Column("flag", default=False)
_LIMIT, _AMOUNT = Column("number", signed=False), Column("number", default=0.0, signed=False)
_TRUE = {"true_price": _VALUE, "true_quantity": _LIMIT}  # see `true_values`
_RAMPS = {"ramp_up": _LIMIT, "ramp_down": _LIMIT}

# What a column means wherever its table's own description, in `Session` or `Result`, is silent.
COMMON_COLUMNS = """
id: A name of its own within the table.
zone: The bidding zone.
period: Counted from 1.
side: `buy` or `sell`.
quantity: MW, 0 or more.
price: EUR/MWh.
participant: Whose bid it is. A participant's blocks in a zone are one portfolio.
owner: The company behind the participant, or else the participant itself.
technology: Any label, such as `gas` or `solar`, for filters and results.
true_price, true_quantity: What is true, where the bid is not. Surplus and `true_welfare` count these.
"""

TABLES: dict[str, dict[str, Column]] = {
    "orders": {
        "id": TEXT,
        "zone": TEXT,
        "period": PERIOD,
        "side": SIDE,
        "quantity": QUANTITY,
        "price": NUMBER,
        "price_end": _VALUE,
        "pun": _FLAG,
        "unit": _LABEL,
        "stop": _FLAG,
        "minimum": _AMOUNT,
        "span": Column("count", default=1, within=(1, MAX_PERIODS)),
        "rank": Column("count"),
        "participant": _LABEL,
        "owner": _LABEL,
        "technology": _LABEL,
        **_TRUE,
        "true_price_end": _VALUE,
    },
    "blocks": {
        "id": TEXT,
        "zone": TEXT,
        "side": SIDE,
        "price": NUMBER,
        "period": PERIOD,
        "quantity": QUANTITY,
        "min_ratio": Column("share", default=1.0),
        "parent": _LABEL,
        "exclusive_group": _LABEL,
        "loop": _LABEL,
        "participant": _LABEL,
        "owner": _LABEL,
        "technology": _LABEL,
        **_TRUE,
    },
    "flexible": {
        "id": TEXT,
        "zone": TEXT,
        "side": SIDE,
        "price": NUMBER,
        "quantity": QUANTITY,
        "participant": _LABEL,
        "owner": _LABEL,
        "technology": _LABEL,
        **_TRUE,
    },
    "units": {
        "id": TEXT,
        "kind": Column("word", default="mic", words={"mic": "mic", "scalable": "scalable"}),
        "fixed_term": _AMOUNT,
        "variable_term": Column("number", default=0.0),
        **_RAMPS,
        "scheduled_stop": _FLAG,
        "technology": _LABEL,
        "true_fixed_term": _LIMIT,
        "true_variable_term": _VALUE,
    },
    "storage": {
        "id": TEXT,
        "zone": TEXT,
        **dict.fromkeys(("charge", "discharge", "capacity"), Column("number", True, signed=False)),
        "efficiency": Column("share", default=1.0),
        "cost": _AMOUNT,
        "initial": _AMOUNT,
        "final": _LIMIT,
        "participant": _LABEL,
        "owner": _LABEL,
        "technology": _LABEL,
        "true_cost": _LIMIT,
    },
    "zones": {
        "zone": TEXT,
        **_RAMPS,
        "previous_position": _VALUE,
        "daily_ramp_up": _LIMIT,
        "daily_ramp_down": _LIMIT,
        "previous_energy": _VALUE,
    },
    "lines": {
        "id": TEXT,
        "from_zone": TEXT,
        "to_zone": TEXT,
        "period": Column("period"),
        "capacity_forward": _VALUE,
        "capacity_backward": _VALUE,
        "flow_based": _FLAG,
        "loss": Column("share", default=0.0),
        "tariff": _AMOUNT,
        **_RAMPS,
        "previous_flow": _VALUE,
        "lta_forward": _AMOUNT,
        "lta_backward": _AMOUNT,
    },
    "line_sets": {"id": TEXT, "line": TEXT, **_RAMPS, "weight": Column("number", default=1.0)},
    "set_limits": {
        "id": TEXT,
        "period": Column("period"),
        "capacity_forward": _VALUE,
        "capacity_backward": _VALUE,
    },
    "position_limits": {"zone": TEXT, "period": Column("period"), "max_export": _VALUE, "max_import": _VALUE},
    "branches": {"id": TEXT, "period": PERIOD, "ram": NUMBER, "fmax": _LIMIT, "ram_moved": _VALUE},
    "exchanges": {"zone": TEXT, "period": PERIOD, "export": NUMBER, "counterparty": _LABEL},
    "neighbours": {
        "zone": TEXT,
        "period": PERIOD,
        "counterparty": TEXT,
        **dict.fromkeys(("load", "slope", "more_export", "more_import"), _LIMIT),
        "base_price": _VALUE,
    },
    "slopes": {
        "zone": TEXT,
        "response": Column("number", True, signed=False),
        "origin": _LABEL,
        "window_days": Column("count"),
        **dict.fromkeys(("price_reach", "position_reach"), _LIMIT),
    },
    "origins": {"zone": TEXT, "origin": TEXT},
    "reference_prices": {"zone": TEXT, "period": PERIOD, "price": NUMBER},
    "reference_pun": {"period": PERIOD, "price": NUMBER},
    "reference_blocks": {"id": TEXT, "ratio": Column("share", True)},
    "reference_orders": {"id": TEXT, "accepted": NUMBER},
}

SCHEMAS = {name: {key: DTYPES[c.kind] for key, c in columns.items()} for name, columns in TABLES.items()}
_EMPTY = {name: pl.DataFrame(schema=schema) for name, schema in SCHEMAS.items()}


def empty_table(name: str) -> pl.DataFrame:
    """The session table `name`, with no rows."""
    return _EMPTY[name].clone()
