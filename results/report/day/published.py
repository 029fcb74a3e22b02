"""A day's prices against those that its exchange published."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.output.references import CENT, agreement
from ....clearing.result import Result
from ..shared import figures
from ..shared.figures import PRICE, Trace
from ..shared.page import Chart, Figure, Part, Table
from ..shared.words import count, figure, number
from .layout import CLEARING_PRICE, LEADS_ON, MAX_MENU, period_names, periods_axis

_MISS = pl.col("mcp") - pl.col("published")


def word_for(session: Session) -> str:
    return "Reference" if session.synthetic else "Published"


def with_published(ours: pl.DataFrame, session: Session | None) -> pl.DataFrame:
    """`prices` or `pun`, with the column `published`. A rebuilt day was given its prices, so it has none."""
    if session is None or session.rebuilt:
        return ours.with_columns(published=pl.lit(None, pl.Float64))
    theirs = session.reference_prices if "zone" in ours else session.reference_pun
    keys = theirs.drop("price").columns
    return ours.join(theirs.rename({"price": "published"}), on=keys, how="left", maintain_order="left")


def published_line(session: Session, periods: list[int], prices: pl.Series) -> Trace:
    """Broad, so that it shows where ours is drawn on it."""
    return figures.line(
        word_for(session), periods, prices, 1, shape="hvh", dash="solid", width=6, color="#f2c14e"
    )


def published_finding(result: Result, session: Session) -> str:
    errors = agreement(session, result).prices
    if not errors.count:
        return ""
    prices = count(errors.count, f"{word_for(session).lower()} price")
    given = " Part of the published result, such as foreign trade, was an input." * (
        session.borders not in (None, "none")
    )
    if errors.matched == errors.count:
        return f"The result matches {'all' if errors.count > 1 else 'the'} {prices} to the cent.{given}"
    matched = f"{errors.matched:,}" if errors.matched else "none"
    off = f"{figure(errors.mean)} {PRICE}"
    if errors.count == 1:
        return f"The result misses the {prices} by {off}.{given}"
    return (
        f"The result matches {matched} of the {prices} to the cent. It is off by {off} on average, and by "
        f"{figure(errors.largest)} at most.{given}"
    )


def published_parts(result: Result, session: Session, zones: list[str]) -> list[Part | None]:
    prices = with_published(result.prices, session).sort("period")
    both = prices.drop_nulls("published")
    if both.is_empty():
        return []
    word, across, y = word_for(session), periods_axis(result, session), figures.axis(f"Price, {PRICE}")
    by_zone, views = prices.partition_by("zone", as_dict=True), dict[tuple[str, ...], list[Figure]]()
    for zone in (zone for zone in zones[:MAX_MENU] if by_zone[zone,]["published"].count()):
        own = by_zone[zone,]
        periods = own["period"].to_list()
        theirs = published_line(session, periods, own["published"])
        ours = figures.line("clearrun", periods, own["mcp"], 0, 4, shape="hvh")
        misses = {"Difference": own.select(_MISS).to_series()}
        bars = figures.columns(periods, misses, across, f"clearrun less {word.lower()}, {PRICE}")
        bars["layout"] |= {"showlegend": False, "meta": LEADS_ON}
        bars["layout"]["yaxis"]["autorangeoptions"] = {"include": [-1, 1]}  # so that a cent looks small
        views[zone,] = [figures.plot([theirs, ours], across, y, hovermode="x unified", meta=LEADS_ON), bars]
    note = f"Clearing prices are compared. {CLEARING_PRICE}"
    return [
        published_finding(result, session),
        Chart("published", f"Our prices against the {word.lower()} ones", views, ("Zone",), note),
        _by_zone(both, period_names(result, session), word),
        _others(result, session),
    ]


def _by_zone(both: pl.DataFrame, names: dict[int, str], word: str) -> Table:
    size = _MISS.abs()
    zones = both.group_by("zone").agg(
        pl.len(),
        (size <= CENT).sum().alias("matched"),
        pl.mean("published"),
        ours=pl.mean("mcp"),
        error=size.mean(),
        largest=_MISS.get(size.arg_max()),
        when=pl.when(size.max() > CENT).then(pl.col("period").get(size.arg_max())),
    )
    rows = [
        (zone, number(prices), number(matched), *(number(each, 2) for each in euros), names.get(period, ""))
        for zone, prices, matched, *euros, period in zones.sort(-pl.col("error").round(2), "zone").rows()
    ]
    means = (f"{word} mean", "Our mean", "Mean absolute error", "Largest error")
    header = ("Zone", "Prices", "Within a cent", *(f"{name}, {PRICE}" for name in means), "In period")
    return Table("The match by zone", header, rows, "An error is our price less theirs.", (0, 7))


def _others(result: Result, session: Session) -> Table:
    found = agreement(session, result)
    kinds = {
        "Italy's national price (PUN), within a cent": found.pun,
        "Blocks, accepted or rejected alike": found.blocks,
        "Volumes of orders that pay the PUN, within a kW": found.pun_orders,
        "Volumes of other hourly orders, within a kW": found.other_orders,
    }
    rows = [(name, number(each.count), number(each.matched)) for name, each in kinds.items() if each.count]
    return Table("The match of the other results", ("Result", "Compared", "Matched"), rows)
