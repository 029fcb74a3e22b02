"""Italian days, from GME's own downloads."""

import datetime as dt
from functools import partial

import polars as pl
from polars import col

from ....clearing.market.build import make_session
from ....clearing.market.checks import listed
from ....clearing.tabular.faults import refusal
from ..parts.day import ANY_BLOCK_MW, Days, Imported, price_limits
from ..parts.downloads import Download, only_one
from ..parts.importer import Choices
from ..parts.prices import in_periods
from . import grid, offers
from .borders import foreign_trade, lines_of
from .files import (
    LIMITS,
    PRICES,
    TRANSITS,
    Kind,
    dated,
    in_session_periods,
    read_day,
)
from .prices import published

SOURCE = "GME"
_UNEXPLAINED_MW = 1.0

_Files = dict[str, list[Download]]  # by the title of their kind


def days(downloads: list[Download], choices: Choices) -> Days:
    """A session for each day that has public offers."""
    books = dated(downloads, offers.OFFERS)
    others = {kind.title: dated(downloads, kind) for kind in (LIMITS, TRANSITS, PRICES)} if books else {}
    return {
        str(date): partial(
            _day, date, books[date], {k: found.get(date, []) for k, found in others.items()}, choices
        )
        for date in sorted(books)
    }


def _day(date: dt.date, books: list[Download], files: _Files, choices: Choices) -> Imported:
    notes: list[str] = []
    book = offers.read_book(only_one(books), date, notes)
    offered = book.offers["price"].to_numpy()
    limits = price_limits(date, offered.min(), offered.max())
    book = offers.with_price_takers(book, limits[1], notes)
    given = published(files[PRICES.title])
    for error in given.refused.values():
        raise error
    prices = in_periods(given.prices.filter(date=date), book.periods, book.minutes, notes)
    awarded = offers.awarded_prices(book).join(prices, on=["zone", "period"], how="anti")
    if awarded.filter(col("zone").is_in(offers.ITALY)).height:
        notes.append("Where no price file gives a reference price, that of the accepted offers is taken.")
    prices = pl.concat([prices, awarded], how="vertical_relaxed").sort("zone", "period")
    zones, links, trade = _network(date, book, files, prices, notes)
    tables = offers.tables(book)
    exchanges, neighbours, border_orders = foreign_trade(links, trade, prices, zones, choices, notes)
    tables["orders"] = pl.concat([tables["orders"], *border_orders], how="diagonal_relaxed")
    session = make_session(
        **tables,  # type: ignore[arg-type]
        zones={"zone": zones},
        lines=lines_of(links, zones),
        exchanges=exchanges,
        neighbours=neighbours,
        reference_prices=prices.filter(col("zone").is_in(offers.ITALY) & col("zone").is_in(zones)),
        reference_pun=prices.filter(zone="PUN").drop("zone") if book.offers["pun"].any() else None,
        date=date,
        periods=book.periods,
        period_minutes=book.minutes,
        price_min=limits[0],
        price_max=limits[1],
        max_block_mw=ANY_BLOCK_MW,
        borders=choices.borders,
        source=f"{SOURCE}; borders {choices.borders}",
    )
    return Imported(session, notes)


def _network(
    date: dt.date, book: offers.Book, files: _Files, prices: pl.DataFrame, notes: list[str]
) -> tuple[list[str], pl.DataFrame, pl.DataFrame]:
    """The session's zones, the links (foreign ones too), and the published foreign trade."""
    limits, transits = (_flows(files[kind.title], kind, date, book) for kind in (LIMITS, TRANSITS))
    bidding = book.offers["zone"].unique().sort().to_list()
    if limits is None:
        parents = grid.parents_of(bidding)
        zones = sorted({*bidding, *parents, grid.ROOT})
    else:
        named = {*limits["from_zone"], *limits["to_zone"]}
        zones = sorted({*bidding, *named.intersection((*offers.ITALY, "ROSN"))})
        if strangers := [zone for zone in bidding if zone not in named]:
            problem = f"these zones have offers, but no transit limit: {', '.join(strangers)}"
            raise refusal(problem, "Give the whole file of the same day", files[LIMITS.title][0].place)
    if transits is None:
        trade = grid.balance_of(grid.positions_of(book))
        notes.append(
            "No transits were given, so awarded sales less purchases are taken as NORD's trade with the "
            "coupled markets."
        )
    else:
        trade = grid.trade_of(transits, zones)
        _check_balance(book, trade, notes)
    if limits is not None:
        return zones, grid.links_of(limits), trade
    links = grid.tree_links(parents, grid.positions_of(book), trade, prices, book.periods)
    split = links.filter(col("from_zone").is_in(grid.INLAND) & pl.coalesce("most", "least").is_not_null())
    if not split.height and (prices["zone"].is_in(offers.ITALY).any() or len(zones) == 1):
        notes.append(
            "No transit limits were given. Italy had one price all day, so its zones are joined without "
            "limit, in a what-if too. A foreign zone with another price is held to its awarded flow."
        )
    else:
        notes.append(
            "No transit limits were given, so a link is capped at the awarded flow where the published "
            "prices differ, and is free elsewhere. This leaks part of the answer."
        )
    return zones, links, trade


def _flows(files: list[Download], kind: Kind, date: dt.date, book: offers.Book) -> pl.DataFrame | None:
    """Limits or transits, in the book's periods."""
    if not files:
        return None
    rows, place = read_day(only_one(files), kind, date), files[0].place
    if kind is LIMITS:  # a row may give both directions
        back = rows.drop_nulls("mw_back").with_columns(from_zone="to_zone", to_zone="from_zone", mw="mw_back")
        rows = pl.concat([rows, back]).drop("mw_back")
    if (rows["minutes"] < book.minutes).any():
        problem = f"its periods are shorter than the offers' {book.minutes} minutes"
        raise refusal(problem, f"Give the {kind.title} of the same auction", place)
    rows = in_session_periods(rows, book.minutes).filter(col("period") <= book.periods).unique()
    if missing := set(range(1, book.periods + 1)) - set(rows["period"]):
        raise refusal(f"the {kind.title} are missing for {listed(missing)}", "Download it again", place)
    for start, end, period, _ in rows.filter(pl.struct("from_zone", "to_zone", "period").is_duplicated())[
        "from_zone", "to_zone", "period", "mw"
    ].rows():
        raise refusal(f"{start} to {end} has two values in period {period}", "Download it again", place)
    return rows


def _check_balance(book: offers.Book, trade: pl.DataFrame, notes: list[str]) -> None:
    if book.offers["awarded"].has_nulls():
        return
    signed = [grid.balance_of(grid.positions_of(book)), trade.with_columns(export=0 - col("export"))]
    gaps = pl.concat(signed, how="diagonal").group_by("period").agg(col("export").sum().abs())["export"]
    if (largest := gaps.to_numpy().max()) > _UNEXPLAINED_MW:
        notes.append(
            f"The transits and the awarded volumes disagree by up to {largest:,.0f} MW. "
            "Check that both files are whole."
        )
