"""What `clearrun clear` says about a session and its result."""

from collections.abc import Iterator

import polars as pl

from ...clearing.market.session import Session
from ...clearing.output.references import agreement
from ...clearing.result import Result
from ...results.day.proof import condition, left_open, unproven, verdict
from ...results.day.shortage import stress

_MOST_WARNINGS = 10
_STRESS = {
    "unserved": ("Unserved", "{:,.12g} MWh of demand at the upper price limit"),
    "spilled": ("Spilled", "{:,.12g} MWh of supply at the lower price limit"),
    "hours_at_cap": ("At upper limit", "{:g} h"),
    "hours_at_floor": ("At lower limit", "{:g} h"),
    "hours_below_zero": ("Below zero", "{:g} h"),
}


def describe_size(session: Session) -> str:
    """Such as `2 zones, 1 line, 24 periods, 96 orders`."""
    nouns = {"flexible": "flexible orders"}
    counts = {nouns.get(name, name): count for name, count in session.sizes().items() if count}
    return ", ".join(f"{count:,} {name[:-1] if count == 1 else name}" for name, count in counts.items())


def describe_result(session: Session, result: Result) -> str:
    """The headline figures, one a line."""
    lines = (*_stress(session, result), *_figures(session, result), *_published(session, result))
    return "\n".join(f"{name:<15} {value}" for name, value in lines)


def _published(session: Session, result: Result) -> Iterator[tuple[str, str]]:
    found, title = agreement(session, result), "As published"
    for errors, what in (
        (found.prices, "prices within 0.01 €/MWh, with a mean error of {:.2f}"),
        (found.pun, "national purchase prices (PUN), with a mean error of {:.2f}"),
        (found.blocks, "block decisions"),
        (found.pun_orders + found.other_orders, "orders' volumes"),
    ):
        if errors.count:
            yield title, f"{errors.matched:,} of {errors.count:,} {what.format(errors.mean)}"
            title = ""


def _stress(session: Session, result: Result) -> Iterator[tuple[str, str]]:
    for name, value in stress(session, result).items():
        if value:
            title, pattern = _STRESS[name]
            yield title, pattern.format(round(value, 3))


def _figures(session: Session, result: Result) -> Iterator[tuple[str, str]]:
    summary = result.summary
    yield "Status", verdict(summary)
    own = session.own_design
    whose = (
        "" if own is None else ", its exchange's" if own == summary.design else f" (its exchange's is {own})"
    )
    yield "Design", summary.design + whose
    if summary.synthetic:
        yield "Data", "synthetic"
    if summary.rebuilt:
        yield "Orders", "rebuilt from published results, so only changes against them mean anything"
    if summary.welfare is not None:
        gap = "" if summary.gap is None else f" (gap {summary.gap:z,.2f} €{condition(summary)})"
        if unproven(summary):
            gap = f" (a better result could add {left_open(summary):,.2f} € at most{condition(summary)})"
        yield "Welfare", f"{summary.welfare:z,.2f} €{gap}"
        at_cost = summary.welfare_at_declared_cost
        if at_cost is not None and abs(at_cost - summary.welfare) >= 0.005:
            yield "", f"{at_cost:z,.2f} € at the units' declared cost"
        if summary.misstated:
            yield "True welfare", f"{summary.true_welfare:z,.2f} €, since some bids are not costs"
    if result.prices.height:
        price = pl.col("price")
        yield (
            "Prices",
            "{:z,.2f} to {:z,.2f} €/MWh".format(
                *result.prices.select(low=price.min(), high=price.max()).row(0)
            ),
        )
    for name, value, pattern in (
        ("Buyer price", summary.buyer_price, "{:z,.2f} €/MWh"),
        ("Volume", summary.volume, "{:z,.1f} MWh"),
        ("Congestion rent", summary.congestion_rent, "{:z,.2f} €"),
        ("Side payments", summary.side_payments, "{:z,.2f} €"),
        ("Levy", summary.levy or None, "{:z,.2f} €"),
        ("Make-whole", summary.make_whole, "{:z,.2f} €"),
        ("Uncovered losses", summary.uncovered_losses, "{:z,.2f} €"),
        ("Lost opportunity", summary.lost_opportunity, "{:z,.2f} €"),
        ("Price move", summary.max_price_move, "{:z,.4f} €/MWh, the largest from mcp"),
        ("Uplift paid", summary.max_uplift, "{:z,.4f} €/MWh, the largest"),
        ("Uplift received", summary.max_uplift_received, "{:z,.4f} €/MWh, the largest"),
    ):
        if value is not None:
            yield name, pattern.format(value)
    if summary.pab is not None and result.blocks.height + result.flexible.height:
        yield "Blocks", f"{summary.pab} paradoxically accepted, {summary.prb} paradoxically rejected"
    if summary.pamic is not None and result.units.height:
        yield "Units", f"{summary.pamic} paradoxically accepted, {summary.prmic} paradoxically rejected"
    if summary.audit:
        yield "Audit", summary.audit
    yield "Time", f"{summary.seconds:.2f} s"


def messages(result: Result) -> Iterator[str]:
    """The first warnings, and then why the result is not good, if it is not."""
    summary = result.summary
    for warning in summary.warnings[:_MOST_WARNINGS]:
        yield f"Warning: {warning}"
    if len(summary.warnings) > _MOST_WARNINGS:
        yield f"{len(summary.warnings) - _MOST_WARNINGS} more warnings are in summary.json."
    if summary.error:
        yield f"Error: {summary.error}"
    elif summary.status == "no_settlement":
        yield "Error: no balanced settlement exists. The result has the clearing prices and no uplifts."
    if summary.audit == "failed":
        yield "Error: the result failed its audit. Do not rely on it."
