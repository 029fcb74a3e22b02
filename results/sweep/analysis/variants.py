"""A sweep as sessions, each run in several variants."""

from collections.abc import Callable, Sequence
from typing import Any, Self, TypeVar

import polars as pl

from ....clearing.result import USUAL_GAP_EUROS, USUAL_GAP_SHARE
from ...day.proof import OPEN
from ..comparison import WELFARES
from ..schemas import as_text
from ..tables import Tables

_T = TypeVar("_T")
_MOST_MARKETS = 8


class Variants:
    """`runs` gains `variant`, a number for each combination of group, case, design and varied settings.

    The runs are in date order within a group, and `row` numbers them. Their welfares are the true ones.
    """

    def __init__(self, sweep: Tables) -> None:
        self.sweep = sweep
        runs = sweep.of_cases("runs").collect()
        self.found_markets = False
        if not runs["group"].count():
            markets = _markets(sweep)
            self.found_markets = bool(markets)
            if markets:
                runs = runs.with_columns(group=pl.col("session").replace_strict(markets, default="no result"))
        self.keys = ["group", *(key for key in sweep.labels[1:] if key != "group")]
        self.variants = runs.select(self.keys).unique(maintain_order=True)
        in_order = pl.col("variant").min().over("group")
        self.variants = self.variants.with_row_index("variant").sort(in_order, "variant").drop("variant")
        self.variants = self.variants.with_row_index("variant")
        usual_gap = (USUAL_GAP_SHARE * pl.col("bound").abs()).clip(USUAL_GAP_EUROS)
        self.runs = (
            runs.join(self.variants, on=self.keys, nulls_equal=True, maintain_order="left")
            .sort(in_order, pl.col("date").max().over("session"), nulls_last=True, maintain_order=True)
            .with_row_index("row")
            .with_columns(
                *(pl.col(f"true_{name}").alias(name) for name in WELFARES),
                timed_out=(pl.col("status") == "time_limit") | pl.col("failure").eq_missing("overtime"),
                open=OPEN,
                unproven=((usual_gap < OPEN) & ~pl.col("proven")).fill_null(False),
                size=pl.col("orders") + pl.col("blocks") + pl.col("flexible"),
                kept_rent=pl.coalesce("kept_rent", pl.col("congestion_rent") - pl.col("tso_contribution")),
            )
        )
        self.good = self.runs.filter("good")
        self.labels: list[dict[str, Any]] = self.variants.to_dicts()
        self.names = [self.describe(labels) for labels in self.labels]
        self.dated = not self.good.is_empty() and self.good["date"].null_count() == 0
        self.day = "day" if self.dated else "session"
        self._done: dict[object, Any] = {}

    def once(self, work: Callable[[Self], _T]) -> _T:
        """`work(self)`, computed when first asked for."""
        if work not in self._done:
            self._done[work] = work(self)
        done: _T = self._done[work]
        return done

    def describe(self, labels: dict[str, Any], without: Sequence[str] = ()) -> str:
        """A variant's name, such as `uplift, cold-snap, uplift_config 2`."""
        parts = [labels["design"]] if "design" not in without else []
        if len(self.sweep.manifest.cases) > 1 and "case" not in without:
            parts.append(labels["case"])
        for key in self.keys[1:]:
            if key not in ("case", "design", *without) and labels[key] is not None:
                parts.append(f"{short_key(key)} {label_text(labels[key])}")
        if labels["group"] is not None and "group" not in without:
            parts.append(labels["group"])
        return ", ".join(parts)

    def phrase(self, variant: int) -> str:
        """A variant's name for a sentence: `the uplift design (cold-snap)`."""
        labels = self.labels[variant]
        rest = self.describe(labels, without=["design"])
        return f"the {labels['design']} design{f' ({rest})' * bool(rest)}"

    def rows(self, table: str, runs: pl.DataFrame) -> pl.LazyFrame:
        """The rows of `table` that belong to `runs`, with their row, variant and period length."""
        labels = runs.select("run", "row", "variant", "period_minutes").lazy()
        return self.sweep.scan(table).join(labels, on="run")

    def results(self, *variants: int) -> pl.DataFrame:
        """The good runs of these variants."""
        return self.good.filter(pl.col("variant").is_in(variants))

    def labelled(self, table: pl.DataFrame) -> pl.DataFrame:
        """`table`, with its variants' labels in place of their numbers."""
        numbered = table.cast({"variant": self.variants.schema["variant"]})
        return self.variants.join(numbered, on="variant", maintain_order="right").drop("variant")


def _markets(sweep: Tables) -> dict[str, str]:
    """A name for each session's market, if the sessions fall into a few sets that share no zone."""
    zones = streamed(sweep.scan("prices").group_by("session").agg(pl.col("zone").unique()))
    markets: list[set[str]] = []
    for own in map(set, {frozenset(names) for names in zones["zone"].to_list()}):
        joined = own.union(*(market for market in markets if market & own))
        markets = [*(market for market in markets if not market & own), joined]
    if not 1 < len(markets) <= _MOST_MARKETS:
        return {}
    names = {zone: _market_name(sorted(market)) for market in markets for zone in market}
    return {session: names[own[0]] for session, own in zones.iter_rows()}


def _market_name(zones: list[str]) -> str:
    return "+".join(zones) if len(zones) <= 3 else f"{zones[0]} and {len(zones) - 1} other zones"


def label_text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else as_text(value)


def short_key(key: str) -> str:
    """A varied key without its prefix."""
    return key.removeprefix("generate.").removeprefix("settings.")


def streamed(query: pl.LazyFrame) -> pl.DataFrame:
    """Collect an aggregate without holding its whole input."""
    return query.collect(engine="streaming")
