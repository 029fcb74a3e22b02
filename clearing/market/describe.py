"""A valid session in words."""

import polars as pl
from polars import col

from clearrun.clearing.market.checks import listed
from clearrun.clearing.market.clock import periods_in
from clearrun.clearing.market.session import Session

_NAMES_SHOWN = 12


def describe(session: Session) -> dict[str, str]:
    """What the session holds, by label. What it has none of is left out."""
    orders, blocks, lines, units = session.orders, session.blocks, session.lines, session.units
    facts = {
        "data": "synthetic" if session.synthetic else "",
        "source": session.source or "",
        "date": str(session.date or ""),
        "periods": f"{session.periods} of {session.period_minutes} minutes",
        "price limits": f"{session.price_min:g} to {session.price_max:g} EUR/MWh",
        "zones": f"{session.zones.height:,} ({_names(session.zones['zone'])})",
        "orders": _count(
            orders,
            {
                "interpolated": col("price_end").is_not_null(),
                "PUN": col("pun"),
                "in units": col("unit").is_not_null(),
            },
        ),
        "blocks": _count(
            blocks,
            {
                "curtailable": col("min_ratio") < 1,
                "linked": col("parent").is_not_null(),
                "in exclusive groups": col("exclusive_group").is_not_null(),
            },
        ),
        "flexible orders": _count(session.flexible, {}),
        "units": _count(units, {"scalable": col("kind") == "scalable"}),
        "offered": f"{_energy(session, 'sell'):,.1f} MWh for sale, {_energy(session, 'buy'):,.1f} MWh to buy",
        "lines": _count(lines, {"flow-based": col("flow_based"), "with losses": col("loss") > 0}),
        "line sets": _count(session.line_sets, {}),
        "branches": _count(session.branches, {}),
        "exchanges": f"{float(session.exchanges['export'].sum()) * session.hours:,.1f} MWh of net export"
        if session.exchanges.height
        else "",
        "reference prices": f"{session.reference_prices.height:,}" if session.reference_prices.height else "",
    }
    return {label: text for label, text in facts.items() if text}


def doubts(session: Session) -> list[str]:
    """What is allowed, but is more often a slip than meant."""
    found = []
    booked = {*session.orders["period"].unique(), *session.blocks["period"].unique()}
    if empty := set(range(1, session.periods + 1)) - booked:
        found.append(f"there are no orders in {listed(empty)}.")
    if session.date and session.periods < (whole := periods_in(session.date, session.period_minutes)):
        found.append(f"{session.date} has {whole} periods, and the session only {session.periods}.")
    if len(idle := session.units.join(session.orders, left_on="id", right_on="unit", how="anti")["id"]):
        found.append(f"no order names these units: {_names(idle)}.")
    ends = {*session.lines["from_zone"].unique(), *session.lines["to_zone"].unique()}
    if session.zones.height > 1 and len(
        alone := session.zones.filter(~col("zone").is_in(list(ends)))["zone"]
    ):
        found.append(f"no line reaches these zones, so each clears alone: {_names(alone)}.")
    return found


def _names(names: pl.Series) -> str:
    return ", ".join(names.head(_NAMES_SHOWN)) + (", ..." if len(names) > _NAMES_SHOWN else "")


def _count(table: pl.DataFrame, kinds: dict[str, pl.Expr]) -> str:
    counts = {label: table.filter(which)["id"].n_unique() for label, which in kinds.items()}
    detail = ", ".join(f"{count:,} {label}" for label, count in counts.items() if count)
    return f"{table['id'].n_unique():,}" + (f" ({detail})" if detail else "") if table.height else ""


def _energy(session: Session, side: str) -> float:
    books = (session.orders, session.blocks, session.flexible)
    return session.hours * sum(float(book.filter(side=side)["quantity"].sum()) for book in books)
