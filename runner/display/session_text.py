"""A valid session in words."""

import polars as pl
from polars import col

from ...clearing.market.regions import hubs, regions
from ...clearing.market.session import Session
from ...clearing.market.warnings import some


def describe(session: Session) -> dict[str, str]:
    """What the session holds, by label. What it has none of is left out."""
    orders, blocks, lines, units = session.orders, session.blocks, session.lines, session.units
    facts = {
        "data": ", ".join(
            ["synthetic"] * session.synthetic + ["rebuilt from published results"] * session.rebuilt
        ),
        "price spreads": "" if session.explained is None else f"named limits explain {session.explained:.1%}",
        "source": session.source or "",
        "borders": session.borders or "",
        "date": str(session.date or ""),
        "periods": f"{session.periods} of {session.period_minutes} minutes",
        "price limits": f"{session.price_min:g} to {session.price_max:g} EUR/MWh",
        "zones": f"{session.zones.height:,} ({some(session.zones['zone'])})",
        "orders": _count(
            orders,
            {
                "interpolated": col("price_end").is_not_null(),
                "PUN": col("pun"),
                "over several periods": col("span") > 1,
                "ranked": col("rank").is_not_null(),
                "in units": col("unit").is_not_null(),
            },
        ),
        "blocks": _count(
            blocks,
            {
                "curtailable": col("min_ratio") < 1,
                "linked": col("parent").is_not_null(),
                "in exclusive groups": col("exclusive_group").is_not_null(),
                "in loops": col("loop").is_not_null(),
            },
        ),
        "flexible orders": _count(session.flexible, {}),
        "units": _count(units, {"scalable": col("kind") == "scalable"}),
        "stores": f"{session.storage.height:,} ({float(session.storage['capacity'].sum()):,.1f} MWh)"
        if session.storage.height
        else "",
        "offered": f"{_energy(session, 'sell'):,.1f} MWh for sale, {_energy(session, 'buy'):,.1f} MWh to buy",
        "lines": _count(
            lines,
            {
                "flow-based": col("flow_based"),
                "with losses": col("loss") > 0,
                "with long-term allocations": col("lta_forward") + col("lta_backward") > 0,
            },
        ),
        "regions": "; ".join(some(pl.Series(zones)) for zones in regions(session)),
        "hubs": some(hubs(session)),
        "flow-based rule": session.flow_based_rule() if lines["flow_based"].any() else "",
        "line sets": _count(session.line_sets, {}),
        "set limits": some(session.set_limits["id"].unique(maintain_order=True)),
        "position limits": some(session.position_limits["zone"].unique(maintain_order=True)),
        "branches": _count(session.branches, {}),
        "exchanges": f"{float(session.exchanges['export'].sum()) * session.hours:,.1f} MWh of net export"
        if session.exchanges.height
        else "",
        "reference prices": f"{session.reference_prices.height:,}" if session.reference_prices.height else "",
    }
    return {label: text for label, text in facts.items() if text}


def _count(table: pl.DataFrame, kinds: dict[str, pl.Expr]) -> str:
    counts = {label: table.filter(which)["id"].n_unique() for label, which in kinds.items()}
    detail = ", ".join(f"{count:,} {label}" for label, count in counts.items() if count)
    return f"{table['id'].n_unique():,}" + (f" ({detail})" if detail else "") if table.height else ""


def _energy(session: Session, side: str) -> float:
    books = (session.orders.select("side", col("quantity") * col("span")), session.blocks, session.flexible)
    return session.hours * sum(float(book.filter(side=side)["quantity"].sum()) for book in books)
