"""A sweep as its report sees it: sessions, each run in several variants."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from clearrun.results.report.shared import figures
from clearrun.results.report.shared.page import Figure
from clearrun.results.report.shared.words import value_text
from clearrun.results.sweep.tables import BASE_CASE, Sweep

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


class Study:
    """`runs` gains `variant`, a number for each combination of case, design and varied settings."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.keys = sweep.labels[1:]
        runs = sweep.runs
        self.variants = runs.select(self.keys).unique(maintain_order=True).with_row_index("variant")
        self.runs = runs.join(
            self.variants, on=self.keys, nulls_equal=True, maintain_order="left"
        ).with_columns(
            timed_out=(pl.col("status") == "time_limit") | pl.col("failure").eq_missing("overtime"),
            size=pl.col("orders") + pl.col("blocks") + pl.col("flexible"),
        )
        self.good = self.runs.filter("good")
        self.names = [self.describe(labels) for labels in self.variants.iter_rows(named=True)]
        with_results = self.good["variant"].unique().sort().to_list()
        self.shown: list[int] = with_results[:MAX_VARIANTS]
        self.shown_note = (
            f"The charts show the first {MAX_VARIANTS} of {len(with_results):,} variants."
            if len(with_results) > MAX_VARIANTS
            else ""
        )
        self.dated = not self.good.is_empty() and self.good["date"].null_count() == 0
        self.day = "day" if self.dated else "session"

    def describe(self, labels: dict[str, Any], without: Sequence[str] = ()) -> str:
        """A variant's name, such as `uplift, cold-snap, uplift_config 2`."""
        parts = [labels["design"]] if "design" not in without else []
        if len(self.sweep.manifest.cases) > 1 and "case" not in without:
            parts.append(labels["case"])
        for key in self.keys:
            if key not in ("case", "design", *without) and labels[key] is not None:
                parts.append(f"{short_key(key)} {value_text(labels[key])}")
        return ", ".join(parts)

    def phrase(self, variant: int) -> str:
        """A variant's name for a sentence: `the uplift design (cold-snap)`."""
        labels = self.variants.row(variant, named=True)
        rest = self.describe(labels, without=["design", *["case"] * (labels["case"] == BASE_CASE)])
        return f"the {labels['design']} design{f' ({rest})' * bool(rest)}"

    def rows(self, table: str, runs: pl.DataFrame) -> pl.LazyFrame:
        """The rows of `table` that belong to `runs`, with their variant and period length."""
        labels = runs.select("run", "variant", "period_minutes").lazy()
        return self.sweep.scan(table).join(labels, on="run")

    def results(self, *variants: int) -> pl.DataFrame:
        """The good runs of these variants."""
        return self.good.filter(pl.col("variant").is_in(variants))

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
                return Timeline(places, ticks, figures.axis("Day", type="date"), note)
        ticks = [figures.label(name) for name in sessions["session"]]
        axis = figures.axis(self.day.capitalize(), type="category", nticks=16)
        return Timeline(sessions.select("session").with_row_index("place"), ticks, axis, note)

    def by_session(self, rows: pl.DataFrame, column: str, title: str, digits: int = 2) -> Figure:
        """A line for each variant in `rows`, which has one row for a session and variant."""
        timeline = self.timeline
        frame = pl.DataFrame({"place": range(len(timeline.ticks))})
        placed = rows.join(timeline.places.cast({"place": pl.Int64}), on="session")
        # No named session follows from another, so each is a point, unless there are too many to draw.
        dots = timeline.axis["type"] == "category" and placed.height <= _MAX_DOTS
        traces: list[figures.Trace] = []
        for index, variant in enumerate(self.shown):
            values = frame.join(placed.filter(variant=variant), on="place", how="left").sort("place")[column]
            if values.is_not_null().any():
                trace = figures.line(self.names[variant], timeline.ticks, values, index, digits, width=1.5)
                if dots:
                    trace["mode"] = "markers"
                if not traces:
                    trace["line"]["dash"] = "solid"
                traces.append(trace)
        apart = {"scattermode": "group", "scattergap": 0.7} if dots else {}
        return figures.plot(traces, timeline.axis, figures.axis(title), 360, hovermode="x unified", **apart)


def short_key(key: str) -> str:
    """A varied key without its prefix."""
    return key.removeprefix("generate.").removeprefix("settings.")


def streamed(query: pl.LazyFrame) -> pl.DataFrame:
    """Collect an aggregate without holding its whole input."""
    return query.collect(engine="streaming")
