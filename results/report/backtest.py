"""The page of a backtest of rebuilt days."""

import polars as pl

from .shared import figures
from .shared.figures import PRICE
from .shared.page import Headline, Page, Section, Tab, Table, one_figure
from .shared.words import count, number

HEADER = (
    "Zone",
    "Days",
    f"Error of no change, {PRICE}",
    f"Error of rebuilt days, {PRICE}",
    "Real ÷ predicted change",
)
_METHOD = (
    "Each rebuilt day is given the next day's load and renewables, cleared, and compared with the next day's "
    "published prices. Fuel prices, outages and the network stay as they were, which adds to the error."
)


def rows(errors: pl.DataFrame) -> list[list[str]]:
    """`errors` has zone, days, no_change_error, error and ratio. Its last row is for all zones."""
    return [
        [zone, number(days), number(unchanged, 1), number(error, 1), number(ratio, 2)]
        for zone, days, unchanged, error, ratio in errors.rows()
    ]


def verdict(errors: pl.DataFrame) -> str:
    _, days, unchanged, error, ratio = errors.row(-1)
    return (
        f"Over {count(days, 'day')}, the rebuilt days miss the next day's prices by {number(error, 1)} "
        f'{PRICE} on average, against {number(unchanged, 1)} for "no change". Real changes are '
        f"{number(ratio, 2)} times the predicted ones."
    )


def backtest_page(errors: pl.DataFrame, *, synthetic: bool) -> Page:
    _, days, unchanged, error, ratio = errors.row(-1)
    series = {"Guessing no change": errors["no_change_error"], "Rebuilt days": errors["error"]}
    zones = [figures.label(zone) for zone in errors["zone"]]
    bars = figures.columns(zones, series, figures.axis(type="category"), f"Mean error, {PRICE}")
    table = Table("The errors", HEADER, rows(errors))
    return Page(
        title="Backtest",
        subtitle="A clearrun backtest of days rebuilt from published results.",
        synthetic=synthetic,
        rebuilt=True,
        marks=["Synthetic data: these results were made up, and are no real market's."] * synthetic,
        headlines=[
            Headline("Rebuilt days miss by", f"{number(error, 1)} {PRICE}", f"over {count(days, 'day')}"),
            Headline("Guessing no change misses by", f"{number(unchanged, 1)} {PRICE}", "the error to beat"),
            Headline("Real ÷ predicted change", number(ratio, 2), "1 is the right size"),
        ],
        findings=[verdict(errors), _METHOD],
        question="Do the changes that rebuilt days predict come true?",
        opening=one_figure("backtest", "The error by zone", bars),
        tabs=[Tab("Zones", "How large is each zone's error?", [Section("Errors", [table])])],
    )
