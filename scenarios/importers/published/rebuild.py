"""Builds the session of one day."""

import numpy as np
import polars as pl
from polars import col

from ....clearing.arrays import MW_TOLERANCE, Floats
from ....clearing.market.build import make_session
from ..parts.day import Imported, price_limits
from .book import book, points
from .days import Calendar, Day
from .network import closed
from .routes import routes
from .slopes import LEAST_DAYS, History, slopes
from .tables import Published

_LOAD_OVER_POSITION, _LEAST_LOAD_MW = 3.0, 1000.0  # for a zone that publishes no load


class Rebuilder:
    """Makes sessions from one set of published tables."""

    def __init__(self, published: Published) -> None:
        self.published, self.calendar = published, Calendar(published)
        self.history = History(published.market, self.calendar.zones)

    def imported(self, day: Day, conditions: Day | None = None) -> Imported:
        """The day, rebuilt. With `conditions`, it has that day's load and renewables in place of its own."""
        published, zones, window = self.published, day.zones, self.history.window(day)
        notes = [
            "The day is rebuilt from its published results. That it matches them proves nothing, and it has "
            "no blocks to compare designs by: it is for what-if cases.",
            *published.notes,
        ]
        if left_out := self.calendar.unplaced:
            notes.append(f"These zones have no net position, and are left out: {', '.join(left_out)}.")
        load, renewables = _without_holes(day, window, notes)
        table, ways = slopes(day, window, load), routes(day)
        if guessed := table.filter(origin="default")["zone"].to_list():
            notes.append(
                f"The slope of {'every zone' if guessed == zones else ', '.join(guessed)} is the default, "
                f"for want of {LEAST_DAYS} earlier days of history in which its price follows the load."
            )
        network, price = closed(day, ways), day.price[:, : len(zones)]
        rows = points(
            zones,
            price=price,
            supply=load - renewables + ways.position[:, : len(zones)],
            load=conditions.load if conditions else load,
            renewables=np.nan_to_num(conditions.renewables) if conditions else renewables,
        ).join(table.select("zone", "response"), on="zone", maintain_order="left")
        # A price at a limit would leave its zone's volume open.
        floor, cap = price_limits(day.date, price.min() - 1, price.max() + 1)
        outside = points(day.nodes, export=ways.outside).filter(col("export").abs() > MW_TOLERANCE)
        if outside["zone"].is_in(zones).any():
            notes.append("The net positions do not sum to zero. The rest is fixed trade with the outside.")
        session = make_session(
            orders=book(rows, floor, cap),
            zones=pl.DataFrame(
                {"zone": zones + [hub for hub in day.hubs if ways.meshed[day.nodes.index(hub)]]}
            ),
            **network.tables,
            exchanges=outside,
            slopes=table,
            reference_prices=rows.select("zone", "period", "price"),
            periods=day.periods,
            period_minutes=day.minutes,
            date=day.date,
            price_min=floor,
            price_max=cap,
            flow_based="plain",
            exchange_design="conventional",
            rebuilt=True,
            explained=network.explained,
            synthetic=published.synthetic,
            source=published.source or "Rebuilt from published results",
        )
        return Imported(session, notes + network.notes)


def _without_holes(day: Day, window: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    """Load and renewables. A hole is filled from the rest of its day, or else from the days before."""
    size = _LOAD_OVER_POSITION * np.abs(day.position[:, : len(day.zones)]).max(axis=0)
    last_resorts = np.maximum(size, _LEAST_LOAD_MW), 0 * size
    filled = {"load": np.where(day.load.any(axis=0), day.load, np.nan), "renewables": day.renewables.copy()}
    for (name, values), earlier, last_resort in zip(filled.items(), window[2:], last_resorts, strict=True):
        patched, guessed = list[str](), list[str]()
        for zone in np.flatnonzero(np.isnan(values).any(axis=0)):
            known, before = np.flatnonzero(~np.isnan(values[:, zone])), earlier[..., zone]
            if len(known):
                values[:, zone] = np.interp(np.arange(day.periods), known, values[known, zone])
            else:
                values[:, zone] = np.nanmean(before) if np.nansum(before) else last_resort[zone]
            (patched if len(known) or np.nansum(before) else guessed).append(day.zones[zone])
        if patched:
            notes.append(f"Holes in the {name} of {', '.join(patched)} are filled from other periods.")
        if guessed and name == "load":
            notes.append(
                f"No load is given for {', '.join(guessed)}. It is put at three times the largest net "
                "position, so the slopes and the cost to buyers are guesses."
            )
    return filled["load"], filled["renewables"]
