"""The one step that brings what older releases stored up to date.

A new column of a stored table takes a line in `COLUMNS`, and a new setting a line in `SETTINGS`: each
gives the value that means what the older release meant. A new table needs none, since one that was not
stored reads as empty. Nor does a new key of the summary, which reads as its default, unless the audit checks
it. No other module asks which release wrote a file.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import polars as pl

from ..clearing.errors import InputError
from ..clearing.market.read import read_session
from ..clearing.market.session import Session
from ..clearing.output.trade_table import trade_table
from ..clearing.result import SCHEMAS, Result

RESULT_FORMAT = 3  # release 0.1.0 wrote 1

_Frame = TypeVar("_Frame", pl.DataFrame, pl.LazyFrame)


class Column(NamedTuple):
    """A column that results have had since the format `since`."""

    since: int
    table: str
    name: str
    earlier: pl.Expr  # its value in an older table, whose other columns it may read


class Setting(NamedTuple):
    """A setting that summaries have named since the format `since`."""

    since: int
    name: str
    earlier: Any


_WELFARES = ("welfare", "welfare_at_declared_cost")
SETTINGS = [
    Setting(2, "incomes", "conditions"),
    Setting(2, "price_choice", "middle"),
    Setting(2, "compensate", "losses"),
]
COLUMNS: list[Column] = [
    Column(2, "runs", "shortfall", (pl.col("bound") - pl.col("welfare")).clip(0.0)),
    Column(2, "runs", "maximised", pl.when(pl.col("welfare").is_not_null()).then(pl.lit("welfare"))),
    *(Column(2, "runs", f"true_{name}", pl.col(name)) for name in _WELFARES),
    *(
        Column(3, name, "owner", pl.col("participant"))
        for name in ("surplus", "owners", "bids", "demand_changes")
    ),
    *(
        Column(2, "flows", name, pl.lit(0.0))
        for name in ("rent_lta", "rent_position_limit", "rent_set_limit", "lta_flow", "lta_share")
    ),
]
# Sweeps of release 0.1.0 lack these tables. The other has the same sums, but for payments to rejected orders.
_STAND_INS = {"owners": "participants", "settlement": "uplifts"}

NO_BIDS = (
    "An earlier release made this sweep, so its tables count that demand, at its bids, in buyers' gains and "
    "in welfare. Sweep again to have it set apart."
)


def added_columns(name: str, stored_format: int) -> set[str]:
    """The columns of the table `name` that a result of that format does not have."""
    return {column.name for column in COLUMNS if column.table == name and column.since > stored_format}


def table(name: str, stored: _Frame) -> _Frame:
    """A result's or a sweep's table `name`, with each newer column that it lacks."""
    for column in COLUMNS:
        if column.table == name and column.name not in stored.collect_schema():
            stored = stored.with_columns(column.earlier.alias(column.name))
    return stored


def summary(stored: dict[str, Any], stored_format: int, tables: Mapping[str, pl.DataFrame]) -> dict[str, Any]:
    """The content of `summary.json`, with each newer setting, and each newer figure that its tables give."""
    added = {setting.name: setting.earlier for setting in SETTINGS if setting.since > stored_format}
    if "shortfall" not in stored and None not in (stored.get("bound"), stored.get("welfare")):
        stored = stored | {"shortfall": max(stored["bound"] - stored["welfare"], 0.0)}
    if "max_uplift_received" not in stored and "prices" in tables:
        stored = stored | {"max_uplift_received": _max_uplift_received(tables)}
    return figures(stored) | {"settings": added | stored["settings"]}


def figures(stored: dict[str, Any]) -> dict[str, Any]:
    """A summary's or a run's figures. Where they have no true welfare, all bids were true."""
    return {f"true_{name}": stored[name] for name in _WELFARES if name in stored} | stored


def _max_uplift_received(tables: Mapping[str, pl.DataFrame]) -> float:
    received = [-rows["uplift"] for name, rows in tables.items() if name in ("orders", "blocks", "flexible")]
    if tables.keys() >= {"storage", "payments", "surplus"}:  # A store's payment is spread over its MWh.
        moved = tables["storage"].group_by("id").agg(mw=(pl.col("charged") + pl.col("discharged")).sum())
        energy = tables["surplus"].filter(kind="storage").select(pl.sum("bought") + pl.sum("sold")).item()
        paid = tables["payments"].filter(table="storage").group_by("id").agg(pl.sum("payment"))
        stores = moved.filter(pl.col("mw") > 0).with_columns(mwh=pl.col("mw") * energy / pl.sum("mw"))
        received.append(stores.join(paid, on="id").select(pl.col("payment") / pl.col("mwh")).to_series())
    return max([0.0, *(rates.drop_nulls().to_numpy().max(initial=0).item() for rates in received)])


def scored(result: Result, session: Session | Path) -> Result:
    """A result of release 0.1.0 gets its payments, levy, scorecard and surplus. Any other stays as it is.

    So does one whose session is missing or is another. Its audit then fails, and says why.
    """
    stated = result.summary
    if stated.input_hash or stated.levy is not None or result.surplus.height or result.prices.is_empty():
        return result
    from ..clearing.audit.findings import UnreadableResultError  # The audit is slow to import.

    with suppress(InputError, UnreadableResultError):
        day = read_session(session) if isinstance(session, Path) else session
        day = day.with_zonal_pun(stated.zonal_pun_periods)
        return _with_scores(day, _with_payments(day, result))
    return result


def _with_payments(session: Session, result: Result) -> Result:
    """They were stated as uplifts only. The levy is what they and the PUN leave unfunded."""
    trades, payment = trade_table(session, result), pl.col("payment")
    payments = (
        trades.filter(pl.col("uplift") != 0)
        .group_by("table", "id", maintain_order=True)
        .agg(payment=-(pl.col("energy") * pl.col("uplift")).sum())
        .with_columns(
            reason=pl.when(payment > 0).then(pl.lit("compensation")).otherwise(pl.lit("contribution"))
        )
    )
    national = (
        trades.filter(kind="pun")
        .join(result.prices, on=["zone", "period"])
        .join(result.pun, on="period", suffix="_pun")
    )
    levy = math.fsum(payments["payment"]) - math.fsum(
        national["energy"] * (national["price_pun"] - national["price"])
    )
    return replace(result, payments=payments, summary=replace(result.summary, levy=round(levy, 4) + 0.0))


def _with_scores(session: Session, result: Result) -> Result:
    """By the audit's arithmetic, which needs only tables. The engine's needs the program that was solved."""
    from ..clearing.audit.designs.owners import Owners
    from ..clearing.audit.designs.scorecard import Groups, true_scorecard, true_surplus
    from ..clearing.audit.designs.scores import Scores
    from ..clearing.audit.ledger import Ledger

    ledger = Ledger(session, result)
    scores = Scores(Owners(ledger), ledger.price, ledger.pun.price)
    groups = Groups(scores.owners)
    scorecard = _summed("scorecard", true_scorecard(scores, groups))
    figures: dict[str, Any] = scorecard.select(pl.col(pl.Float64).sum()).row(0, named=True)
    if scores.network[2]:  # its rent has no bound
        figures["lost_opportunity"] = None
        scorecard = scorecard.with_columns(pl.when(pl.col("kind") != "network").then("lost_opportunity"))
    surplus = _summed("surplus", true_surplus(scores, groups))
    return replace(result, scorecard=scorecard, surplus=surplus, summary=replace(result.summary, **figures))


def _summed(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    labels = [column for column, kind in SCHEMAS[name].items() if kind == pl.String]
    sums = rows.select(list(SCHEMAS[name])).group_by(labels).sum()
    return sums.select(list(SCHEMAS[name])).sort(labels, nulls_last=True)


def manifest(stored: dict[str, Any], folder: Path, names: Iterable[str]) -> dict[str, Any]:
    """A sweep's manifest, with the list of its tables. `names` are all that it could have."""
    if "tables" in stored:
        return stored
    found = [name for name in names if name == "runs" or (folder / f"{name}.parquet").is_file()]
    return stored | {"tables": found}


def sweep_table(name: str, stored: pl.LazyFrame, schema: Mapping[str, pl.DataType]) -> pl.LazyFrame:
    """With every column of `schema`. A resumed sweep has older rows beside its own, so cells are filled."""
    known = stored.collect_schema()
    added = (pl.lit(None, dtype).alias(column) for column, dtype in schema.items() if column not in known)
    filled = (pl.col(column.name).fill_null(column.earlier) for column in COLUMNS if column.table == name)
    return stored.with_columns(added).with_columns(filled).select(list(schema))


def table_for(name: str, scan: Callable[[str], pl.LazyFrame]) -> str:
    """The sweep's table `name`, or the one that stands in for it where it has no rows."""
    return _STAND_INS[name] if scan(name).head(1).collect().is_empty() else name


def with_unsplit(comparison: pl.LazyFrame, runs: pl.LazyFrame) -> pl.LazyFrame:
    """`unsplit` marks the pairs whose demand differs, but that have no stored bids to say whose it is."""
    ours = runs.select("run", "demand")
    differs = ~pl.col("demand").is_close(pl.col("baseline_demand"))
    return (
        comparison.join(ours, on="run")
        .join(ours.select(pl.all().name.prefix("baseline_")), on="baseline_run")
        .with_columns(unsplit=pl.col("added_demand").is_null() & differs.fill_null(False))
    )
