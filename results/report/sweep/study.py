"""A sweep as its report sees it: the variants that are shown, and the sessions along an axis."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from ...sweep.analysis.sameness import twins
from ...sweep.analysis.variants import Variants
from ...sweep.folder import Sweep
from ..shared import figures
from ..shared.page import Figure

MAX_VARIANTS = 12  # in a chart or a menu
MAX_SESSIONS = 2000  # along a chart's axis
_MAX_DOTS = 1000


@dataclass(frozen=True)
class Timeline:
    """The first sessions along an axis: a calendar where they nearly fill one, or else their names."""

    places: pl.DataFrame  # session, place
    ticks: list[str]  # by place
    axis: dict[str, Any]
    note: str

    def along(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A row for each place, null where `rows`, which has one for a session at most, has none."""
        placed = rows.join(self.places.cast({"place": pl.Int64}), on="session")
        return (
            pl.DataFrame({"place": range(len(self.ticks))}).join(placed, on="place", how="left").sort("place")
        )


class Study(Variants):
    """`shown` are the variants in charts: the first ones with results of their own, from every group."""

    def __init__(self, sweep: Sweep) -> None:
        super().__init__(sweep)
        self.twins = self.once(twins)
        self.distinct = self.good.filter(~pl.col("variant").is_in(list(self.twins)))
        found = self.distinct.select("variant", "group").unique()
        first = found.sort(pl.col("variant").rank().over("group"), "variant").head(MAX_VARIANTS)
        self.shown: list[int] = sorted(first["variant"])
        cut = f"The charts show the first {MAX_VARIANTS} of {found.height:,} variants."
        self.shown_note = cut * (found.height > MAX_VARIANTS)

    def first_like(self, variant: int) -> int:
        return self.twins[variant].of if variant in self.twins else variant

    def short_name(self, variant: int) -> str:
        """Without the design, where the sweep has only one."""
        alone = ["design"] * (self.variants["design"].n_unique() == 1)
        return self.describe(self.labels[variant], without=alone) or self.names[variant]

    @cached_property
    def timeline(self) -> Timeline:
        sessions = self.runs.group_by("session", maintain_order=True).agg(pl.col("date").max())
        cut = f"The first {MAX_SESSIONS:,} of {sessions.height:,} sessions are shown."
        note = cut if sessions.height > MAX_SESSIONS else ""
        sessions = sessions.head(MAX_SESSIONS)
        dates = sessions["date"].drop_nulls().sort()
        if self.dated and dates.n_unique() == len(dates) > 14:
            span = (dates[-1] - dates[0]).days + 1
            if span <= 1.5 * len(dates):
                places = sessions.drop_nulls().select(
                    "session", place=(pl.col("date") - dates[0]).dt.total_days()
                )
                ticks = [str(dates[0] + dt.timedelta(days)) for days in range(span)]
                calendar = figures.axis("Day", type="date", hoverformat="%Y-%m-%d")
                return Timeline(places, ticks, calendar, note)
        ticks = [figures.label(name) for name in sessions["session"]]
        axis = figures.axis(self.day.capitalize(), type="category", nticks=16)
        return Timeline(sessions.select("session").with_row_index("place"), ticks, axis, note)

    def by_session(self, rows: pl.DataFrame, column: str, title: str, digits: int = 2) -> Figure:
        """A line for each variant in `rows`, which has one row for a session and variant."""
        timeline = self.timeline
        keys = ["session", "variant"]
        rows = rows.select(*keys, column).join(self.runs.select(*keys, "row"), on=keys)
        # No named session follows from another, so each is a point, unless there are too many to draw.
        dots = timeline.axis["type"] == "category" and rows.height <= _MAX_DOTS
        traces: list[figures.Trace] = []
        for index, variant in enumerate(self.shown):
            own = timeline.along(rows.filter(variant=variant))
            if own[column].is_not_null().any():
                trace = figures.line(
                    self.names[variant], timeline.ticks, own[column], index, digits, width=1.5
                )
                if dots:
                    trace["mode"] = "markers"
                if not traces:
                    trace["line"]["dash"] = "solid"
                traces.append(figures.of_runs(trace, own["row"]))
        apart = {"scattermode": "group", "scattergap": 0.7} if dots else {}
        return figures.plot(traces, timeline.axis, figures.axis(title), 360, hovermode="x unified", **apart)
