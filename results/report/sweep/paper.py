"""Tables 1 to 5 of Le, Ilea and Bovo (2020), with a sweep's own figures."""

from collections.abc import Callable
from typing import Any

import polars as pl

from ....clearing.designs import find_design
from ....clearing.settings import Settings
from ...sweep.analysis.pairs import other_demand
from ..shared.common import largest, money_unit
from ..shared.figures import PRICE
from ..shared.page import MAX_TABLE_ROWS, Part, Table
from ..shared.words import NONE, count, figure, number
from .market.uplifts import settling
from .runs.timing import seconds_text, timed_runs
from .study import Study


def parts(study: Study) -> list[Part | None]:
    if study.good.is_empty():
        return []
    runs, basis = shared_sessions(study)
    return [
        "These follow the tables of Le, Ilea and Bovo, \u201cNew Clearing Model to Mitigate the "
        "Non-Convexity in European Day-ahead Electricity Market\u201d, Energies 13(18) 4716, 2020. The "
        "numbers are this sweep's.",
        _overall(study, runs, basis),
        _configurations(study, settling(runs), basis),
        _losses(study, runs),
        _seconds(study),
        _largest_uplifts(study, settling(study.distinct)),
    ]


def shared_sessions(study: Study) -> tuple[pl.DataFrame, str]:
    """The good runs of the sessions that every variant cleared, so that means compare; and a note on them."""
    runs = study.distinct
    shared = runs.filter(pl.len().over("session") == pl.col("variant").n_unique().over("group"))
    if shared.is_empty():
        return (
            runs,
            f"Means of a {study.day}. No {study.day} has a result in every row, so rows do not compare.",
        )
    days = count(shared["session"].n_unique(), study.day)
    if shared["group"].n_unique() > 1:
        days = f"each group's {study.day}s"
    return shared, f"Means over {days}{' with a result in every row' * (shared.height < runs.height)}."


def _groups(runs: pl.DataFrame) -> list[pl.DataFrame]:
    first = runs["variant"].unique().sort().head(MAX_TABLE_ROWS)
    return (
        runs.filter(pl.col("variant").is_in(first.to_list()))
        .sort("variant", maintain_order=True)
        .partition_by("variant")
    )


def _table(
    study: Study,
    runs: pl.DataFrame,
    title: str,
    header: list[str],
    cells: Callable[[pl.DataFrame], list[str]],
    note: str,
) -> Table:
    rows = [(study.names[group["variant"][0]], *cells(group)) for group in _groups(runs)]
    return Table(title, ("Variant", *header), rows, note, total_rows=runs["variant"].n_unique())


def _mean(runs: pl.DataFrame, column: str, divisor: float = 1) -> float | None:
    mean: float | None = runs.select(pl.col(column).mean() / divisor).item()
    return mean


def _overall(study: Study, runs: pl.DataFrame, basis: str) -> Table:
    divisor, money = money_unit(largest(runs["welfare"]))
    per, energy = (1e3, "GWh") if largest(runs["volume"]) >= 1e4 else (1, "MWh")

    apart = pl.col("variant").is_in(list(other_demand(study)))
    blanked = runs.select(apart.any()).item()
    runs = runs.with_columns(
        pl.when(~apart).then(pl.col("welfare_at_declared_cost", "welfare", "buyer_surplus"))
    )

    def cells(own: pl.DataFrame) -> list[str]:
        return [
            number(_mean(own, "buyer_price"), 2),
            *(number(_mean(own, column, divisor), 2) for column in ("welfare_at_declared_cost", "welfare")),
            number(_mean(own, "volume", per), 2),
            seconds_text(_mean(own, "seconds") or 0, bool(own["timed_out"].any())),
            *(number(_mean(own, column, divisor), 2) for column in ("seller_surplus", "buyer_surplus")),
        ]

    header = [f"Buyer price, {PRICE}", f"Welfare at declared cost, {money}", f"Welfare, {money}"]
    header += [f"Volume, {energy}", "Time, s", f"Sellers' surplus, {money}", f"Buyers' surplus, {money}"]
    note = (
        f"{basis} Welfare at declared cost charges each running unit its minimum income, where that exceeds "
        "its bids. A surplus (the paper's NNS) is against the bids, at the clearing prices."
    )
    note += (
        " A row with other demand has no welfare and no buyers' surplus, which would not compare." * blanked
    )
    return _table(study, runs, "Table 1. Welfare, volume and time", header, cells, note)


def _configurations(study: Study, runs: pl.DataFrame, basis: str) -> Table:
    fixed = (study.sweep.manifest.scenario.get("settings") or {}).get(
        "uplift_config", Settings().uplift_config
    )

    def cells(own: pl.DataFrame) -> list[str]:
        first = own.row(0, named=True)
        config = first.get("uplift_config") or fixed
        payers = ["yes" if config in configs else "no" for configs in ((3, 4), (2, 4))]
        changes = [
            own.select(1000 * pl.col(f"{side}_change").sum() / pl.col(side).sum().abs()).item()
            for side in ("seller_surplus", "buyer_surplus")
        ]
        return [
            *(payers if "uplift_config" in find_design(first["design"]).settings else [NONE, NONE]),
            *(figure(change, signed=True) for change in changes),
            *(figure(largest(own[column])) for column in ("max_price_move", "max_uplift")),
        ]

    header = ["TSOs contribute", "PUN orders contribute", "Sellers' surplus, change in ‰"]
    header += ["Buyers' surplus, change in ‰", f"Largest price move, {PRICE}", f"Largest uplift, {PRICE}"]
    note = (
        f"{basis} The largest are those of any {study.day}. A price move is from the clearing price to the "
        "final one; the paper gives it in per cent."
    )
    return _table(study, runs, "Table 2. What the settlement changes", header, cells, note)


def _extremes(rows: pl.DataFrame, column: str) -> list[dict[str, Any]]:
    ordered = rows.sort(column, maintain_order=True)
    return [ordered.row(0, named=True), ordered.row(-1, named=True)]


def _losses(study: Study, runs: pl.DataFrame) -> Table:
    offered = pl.col("blocks") + pl.col("flexible") + pl.col("units")
    share = 100 * (pl.col("pab") + pl.col("pamic") + pl.col("removed")).sum() / offered.sum()
    when = pl.col("date").dt.strftime("%B %Y") if study.dated else pl.col("session")

    def cells(own: pl.DataFrame) -> list[str]:
        spans = own.group_by(when=when, maintain_order=True).agg(share=share)
        return [
            find_design(own["design"][0]).words.at_a_loss,
            number(own.select(share).item(), 2),
            *(f"{number(row['share'], 2)} ({row['when']})" for row in _extremes(spans, "share")),
        ]

    span = "month" if study.dated else "session"
    header = ["These orders are", "Overall, %", f"Lowest {span}, %", f"Highest {span}, %"]
    note = "As a share of all blocks, flexible orders and units."
    return _table(
        study, runs.filter(offered > 0), "Table 3. Orders that would run at a loss", header, cells, note
    )


def _seconds(study: Study) -> Table:
    def cells(own: pl.DataFrame) -> list[str]:
        ends = (
            f"{seconds_text(run['seconds'], run['timed_out'])} ({run['session']})"
            for run in _extremes(own, "seconds")
        )
        return [
            number(own.height),
            seconds_text(_mean(own, "seconds") or 0, bool(own["timed_out"].any())),
            *ends,
        ]

    header = ["Runs", "Mean, s", "Least, s", "Most, s"]
    return _table(study, timed_runs(study), "Table 4. Computation time", header, cells, "")


def _largest_uplifts(study: Study, runs: pl.DataFrame) -> Table:
    def cells(own: pl.DataFrame) -> list[str]:
        ends = (f"{figure(run['max_uplift'])} ({run['session']})" for run in _extremes(own, "max_uplift"))
        return [number(own.height), figure(_mean(own, "max_uplift")), *ends]

    header = ["Runs", *(f"{name}, {PRICE}" for name in (f"An average {study.day}", "Least", "Most"))]
    note = f"xi is the most that anyone contributes per MWh on a {study.day}."
    return _table(study, runs, f"Table 5. The uplift xi, {study.day} by {study.day}", header, cells, note)
