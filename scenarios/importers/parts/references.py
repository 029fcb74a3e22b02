"""Adds published prices to a session, under its own names for the zones."""

import datetime as dt
from collections.abc import Callable

import polars as pl

from ....clearing.market.session import Session
from ....clearing.tabular.faults import refusal
from .day import counted
from .downloads import Download
from .importer import Added, Addition, Choices
from .prices import UNNAMED_ZONE, Published, in_periods
from .zones import zone_among

NATIONAL = "PUN"


def price_addition(
    read: Callable[[list[Download]], Published],
) -> Callable[[list[Download], Choices], Addition]:
    """An importer's `addition`, from its reader of prices."""

    def addition(downloads: list[Download], choices: Choices) -> Addition:
        published = read(downloads)
        prices = published.prices
        if choices.zone is not None:
            if prices["zone"].n_unique() > 1:
                raise refusal("the files have prices for several zones", "Use --zone with one zone's files")
            prices = prices.with_columns(zone=pl.lit(choices.zone))
        elif UNNAMED_ZONE in prices["zone"]:
            raise refusal("the file does not say whose prices it holds", "Name the zone with --zone")
        by_date = {key[0]: rows for key, rows in prices.partition_by("date", as_dict=True).items()}

        def add(session: Session, date: dt.date) -> Added:
            return _add_prices(session, by_date[date], list(published.notes))

        return Addition("prices", by_date.keys(), add, published.refused, published.passed_over)

    return addition


def _add_prices(session: Session, prices: pl.DataFrame, notes: list[str]) -> Added:
    tables = {}
    if session.orders["pun"].any() and NATIONAL in prices["zone"] and zone_in(session, NATIONAL) is None:
        national = in_periods(prices.filter(zone=NATIONAL), session.periods, session.period_minutes, notes)
        tables["reference_pun"], prices = national.drop("zone"), prices.filter(pl.col("zone") != NATIONAL)
    names = {name: zone_in(session, name) for name in prices["zone"].unique(maintain_order=True)}
    unknown = ", ".join(name for name, zone in names.items() if zone is None)
    if not any(names.values()):
        raise refusal(f"the session has no zone {unknown}", "Say which zone the prices are for with --zone")
    if unknown:
        notes.append(f"Dropped the prices of {unknown}, since the session has no such zone.")
    notes += [f"The prices of {name} go to {zone}." for name, zone in names.items() if zone and zone != name]
    prices = prices.with_columns(pl.col("zone").replace_strict(names)).drop_nulls("zone")
    new = in_periods(prices, session.periods, session.period_minutes, notes).cast(
        session.reference_prices.schema
    )
    if not new.height:
        cause = notes[-1].removesuffix(".")
        raise refusal(f"no price fits a period of the session. {cause}", "Give the whole day's prices")
    kept = session.reference_prices.join(new, on=["zone", "period"], how="anti")
    replaced = session.reference_prices.height - kept.height
    done = counted(new.height, "reference price") + (
        f", {replaced:,} in place of earlier ones" if replaced else ""
    )
    return Added({**tables, "reference_prices": pl.concat([kept, new]).sort("zone", "period")}, done, notes)


def zone_in(session: Session, name: str) -> str | None:
    """What the session calls a publisher's zone."""
    return zone_among(session.zones["zone"], name)
