"""GME's public offers (`MGPOffertePubbliche`): every order of the day, with what it was awarded."""

import datetime as dt
from dataclasses import dataclass

import polars as pl
from polars import col

from ....clearing.tabular.columns import NUMBER, TEXT, Column
from ....clearing.tabular.faults import refusal
from ..parts.day import counted
from ..parts.downloads import Download
from .files import Kind, in_session_periods, read_day

ITALY = ("NORD", "CNOR", "CSUD", "SUD", "CALA", "SICI", "SARD")
ZONAL_DEMAND_FROM = dt.date(2025, 1, 1)
_IN_THE_AUCTION = ("ACC", "REJ", "PREJ")  # the others were replaced, revoked or invalid
_STATUSES = (*_IN_THE_AUCTION, "REP", "REV", "INC", "SUB")

_LABEL, _VALUE = Column("name"), Column("number")
_FIELDS = {
    "PURPOSE_CD": ("side", Column("word", True, words={"bid": "buy", "off": "sell"})),
    "STATUS_CD": ("status", Column("word", True, words={status.lower(): status for status in _STATUSES})),
    "UNIT_REFERENCE_NO": ("code", TEXT),
    "TRANSACTION_REFERENCE_NO": ("id", _LABEL),
    "ZONE_CD": ("zone", TEXT),
    "ADJ_QUANTITY_NO": ("quantity", _VALUE),
    "ENERGY_PRICE_NO": ("price", NUMBER),
    "MERIT_ORDER_NO": ("rank", _VALUE),
    "OPERATORE": ("participant", _LABEL),
    "AWARDED_QUANTITY_NO": ("awarded", _VALUE),
    "AWARDED_PRICE_NO": ("awarded_price", _VALUE),
    "BLOCK_ID": ("block", _LABEL),
    "OFFER_TYPE": ("type", _LABEL),
    "MINIMUM_ACCEPTANCE_RATIO": ("min_ratio", Column("share", default=1.0)),
}
# GME lists all bilateral contracts under one name. That is no company, so each of its units stands alone.
_OWNER = pl.when(participant="Bilateralista").then(pl.format("{} {}", "participant", "code"))
OFFERS = Kind(
    "offers",
    r"\bpurpose.?cd\b",
    "OfferteOperatori",
    {
        "BID_OFFER_DATE_DT": "date",
        "MARKET_CD": "market",
        "PERIOD": "period",
        "INTERVAL_NO": "hour",
        "GRANULARITY": "minutes",
        **{name: key for name, (key, _) in _FIELDS.items()},
    },
    dict(_FIELDS.values()),
    ".",
)


@dataclass(frozen=True)
class Book:
    """The offers that were in the auction, a row for each as GME lists it."""

    offers: pl.DataFrame
    minutes: int

    @property
    def periods(self) -> int:
        """The last period that an offer covers."""
        return int(self.offers.select((col("period") * col("minutes")).max() // self.minutes).item())

    def by_period(self) -> pl.DataFrame:
        """A row for each offer and each of the session's periods that it covers."""
        return in_session_periods(self.offers, self.minutes)


def read_book(download: Download, date: dt.date, notes: list[str]) -> Book:
    """The day's offers, with `pun` set, and `block` empty for a simple offer."""
    rows = read_day(download, OFFERS, date)
    offers = rows.filter(col("status").is_in(_IN_THE_AUCTION))
    if not offers.height:
        raise refusal("no offer in it was accepted or rejected", "Download it again", download.place)
    if lacking := offers["quantity"].null_count():
        problem = f"{counted(lacking, 'offer')} of the auction lack their quantity"
        raise refusal(problem, "Give the file as published", download.place, column="ADJ_QUANTITY_NO")
    if dropped := rows.height - offers.height:
        notes.append(f"Dropped {counted(dropped, 'offer')} that GME lists as replaced, revoked or invalid.")
    buys = col("side") == "buy"
    national = (
        buys & col("zone").is_in(ITALY) & col("code").str.starts_with("UC") & (date < ZONAL_DEMAND_FROM)
    )
    in_block = pl.coalesce(col("type") == "B", col("block") != "0", False)
    offers = offers.with_columns(
        pun=national & ~in_block, block=pl.when(in_block).then("block"), id=_ids(offers)
    )
    if offers["pun"].any():
        notes.append("PUN orders are the purchases of Italian units whose code starts with UC.")
    return Book(offers, int(offers["minutes"].to_numpy().min()))


def _ids(offers: pl.DataFrame) -> pl.Expr:
    """GME's transaction numbers, unless they are missing, repeated, or rounded by a spreadsheet."""
    if not offers["id"].has_nulls() and offers["id"].n_unique() == offers.height:
        return col("id")
    return pl.format("{}-{}-{}", "code", "period", pl.int_range(1, pl.len() + 1).over("code", "period"))


def with_price_takers(book: Book, cap: float, notes: list[str]) -> Book:
    """In older years a bid at price 0 had no limit. Such a bid that paid more shows that this day is one."""
    at_zero = (col("side") == "buy") & (col("price") == 0)
    if not book.offers.select((at_zero & (col("awarded") > 0) & (col("awarded_price") > 0.01)).any()).item():
        return book
    notes.append(f"Purchases at price 0 have no price limit on this day, and bid {cap:g}.")
    return Book(book.offers.with_columns(price=pl.when(at_zero).then(cap).otherwise("price")), book.minutes)


def tables(book: Book) -> dict[str, pl.DataFrame]:
    """The orders and blocks, and what GME awarded them."""
    span = col("minutes") // book.minutes
    simple = book.offers.filter(col("block").is_null())
    orders = simple.select(
        *("id", "zone", "side", "quantity", "price", "pun", "rank", "participant"),
        period=(col("period") - 1) * span + 1,
        span=span,
        owner=_OWNER,
    )
    blocks = in_session_periods(book.offers.drop_nulls("block"), book.minutes).with_columns(id="block")
    ratio = (col("awarded").sum() / col("quantity").sum()).round(6).clip(0, 1).fill_nan(0)
    return {
        "orders": orders,
        "blocks": blocks.select(
            "id", "zone", "side", "price", "period", "quantity", "min_ratio", "participant", owner=_OWNER
        ),
        "reference_orders": simple.select("id", accepted="awarded").drop_nulls(),
        "reference_blocks": blocks.drop_nulls("awarded").group_by("id", maintain_order=True).agg(ratio=ratio),
    }


def awarded_prices(book: Book) -> pl.DataFrame:
    """The prices that accepted offers were given (zone, period, price), with the national one as `PUN`."""
    own_length = (col("minutes") == book.minutes) & col("block").is_null()
    return (
        book.offers.filter(own_length & (col("awarded") > 0))
        .group_by(zone=pl.when("pun").then(pl.lit("PUN")).otherwise("zone"), period="period")
        .agg(price=col("awarded_price").median())
        .drop_nulls()
        .sort("zone", "period")
    )
