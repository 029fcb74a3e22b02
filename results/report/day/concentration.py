"""Who could move the price: concentration and pivotal owners."""

import polars as pl
from polars import col

from ....clearing.market.session import Session
from ....clearing.result import Result
from ...day.concentration import PRICE_TAKING, concentration
from ..shared import figures
from ..shared.common import clipped
from ..shared.page import MAX_HELD_ROWS, Chart, Figure, Part, Table
from ..shared.words import NONE, euros, number
from .layout import MAX_MENU, period_names, periods_axis

_MEANING = (
    "The HHI adds up the owners' squared shares of the offers, and is 10,000 for a single seller. An owner's "
    "residual supply index (RSI) is the others' offers plus the room to import, over the demand that bids "
    f"the cap or {PRICE_TAKING:g} €/MWh above the price. Below 1 the owner is pivotal: that demand cannot be "
    "met without it. That is an ability to move the price, and no evidence that anyone did."
)
SUMMARY_HEADER = ("Zone or group", "Hours", "Mean HHI", "Lowest RSI", "Whose", "Hours with a pivotal owner")
SUMMARY_NOTE = f"A group is of connected zones, in the hours in which they share a price. {_MEANING}"
_MOST_GROUPS = 20


def summary_rows(rows: pl.LazyFrame) -> list[list[str]]:
    """Under `SUMMARY_HEADER`. Takes rows of `concentration`, each with its `run` and its `hours`."""
    lowest = [col(name).sort_by("rsi", "owner", nulls_last=True).first() for name in ("rsi", "owner")]
    periods = rows.group_by("area", "zones", "run", "period").agg(
        col("hours", "hhi").first(), col("pivotal").any(), *lowest
    )
    hours = col("hours")
    areas = periods.group_by("area", group=col("zones") > 1).agg(
        hours.sum(), (col("hhi") * hours).sum() / hours.sum(), *lowest, (col("pivotal") * hours).sum()
    )
    first = areas.collect().sort("group", -col("pivotal"), -hours, -col("hhi").round(3), "area")
    return [
        [
            clipped(area, 120),
            number(time),
            number(hhi),
            number(rsi, 2),
            NONE if rsi is None else owner,
            number(pivotal, 2),
        ]
        for area, _, time, hhi, rsi, owner, pivotal in first.filter(
            col("group").cum_sum() <= _MOST_GROUPS
        ).rows()
    ]


def concentration_parts(result: Result, session: Session) -> list[Part]:
    rows = concentration(session, result)
    across = periods_axis(result, session)
    views: dict[tuple[str, ...], list[Figure]] = {}
    by_period = rows.filter(zones=1).group_by("area", "period", maintain_order=True).agg(pl.min("hhi", "rsi"))
    for zone in by_period.partition_by("area")[:MAX_MENU]:
        x = zone["period"].to_list()
        views[zone["area"][0],] = [
            figures.plot(
                [figures.line(name, x, zone[key], 0)],
                across,
                figures.axis(name, rangemode="tozero"),
                300,
                **more,
            )
            for key, name, more in (
                ("rsi", "Lowest RSI", {"shapes": [figures.rule("y", 1, "Pivotal below")]}),
                ("hhi", "HHI of offers", {}),
            )
        ]
    names = period_names(result, session)
    listed = [
        [
            clipped(area, 120),
            owner,
            names[period],
            number(hhi),
            number(100 * share, 1),
            *map(number, mw),
            number(rsi, 2),
        ]
        for area, owner, period, hhi, share, rsi, *mw in rows.head(MAX_HELD_ROWS)
        .select("area", "owner", "period", "hhi", "share", "rsi", "offered", "import_room", "demand")
        .iter_rows()
    ]
    header = ["Zone or group", "Owner", "Period", "HHI", "Share of offers, %", "All offers, MW"]
    header += ["Room to import, MW", "Price-taking demand, MW", "RSI"]
    summed = summary_rows(rows.lazy().with_columns(run=0, hours=session.hours))
    summary = result.summary
    return [
        f"Some bids are not costs. Welfare is {euros(summary.welfare)} at the bids, and "
        f"{euros(summary.true_welfare)} at the true values." * summary.misstated,
        Table("Concentration and pivotal owners", SUMMARY_HEADER, summed, SUMMARY_NOTE, (0, 4)),
        Chart("concentration", "Concentration through the day", views, ("Zone",)),
        Table("The largest owners in each period", header, listed, "", (0, 1), rows.height, printed=False),
    ]
