"""What failed, what was warned of and what was assumed; and every run, with the way to its own report."""

import polars as pl

from .....clearing.market.warnings import ASSUMED
from ...shared.common import clipped
from ...shared.figures import PRICE
from ...shared.page import MAX_HELD_ROWS, Part, Table
from ...shared.words import NONE, figure, number
from ..study import Study

RUN_COMMAND = "clearrun sweep scenario.yaml --run {run} --out ../{run} && clearrun report ../{run}"
_MOST_KINDS = 50


def outcome() -> pl.Expr:
    """How a run ended, in a few words."""
    return (
        pl.when(audit="failed")
        .then(pl.lit("failed its audit"))
        .when(~pl.col("good"))
        .then(pl.coalesce("failure", "status").str.replace_all("_", " "))
        .when("timed_out")
        .then(pl.lit("cut short"))
        .when("unproven")
        .then(pl.lit("finished, not proven"))
        .otherwise(pl.lit("finished"))
    )


def failures(study: Study) -> Table | str:
    tried = study.sweep.runs.filter(pl.col("case").is_in(list(study.sweep.manifest.deviations)))
    failed = (
        pl.concat([study.runs, tried], how="diagonal").filter(~pl.col("good")).with_columns(outcome=outcome())
    )
    if failed.is_empty():
        return "No run failed: every result is settled, and passed its audit." * bool(study.runs.height)
    rows = [
        (
            run["session"],
            f"{run['design']}, {run['case']}" if run["variant"] is None else study.names[run["variant"]],
            run["outcome"],
            clipped(run["error"] or run["warnings"] or ""),
        )
        for run in failed.head(MAX_HELD_ROWS).iter_rows(named=True)
    ]
    header = ("Session", "Variant", "Outcome", "Reason")
    return Table("Failed runs", header, rows, "runs.csv has each in full.", range(4), failed.height)


def kinds(study: Study, column: str) -> pl.DataFrame:
    """The `assumptions`, or the other `warnings`. Texts that differ only in their numbers are one kind."""
    lines = study.runs.select("run", "session", text=pl.col(column).str.split("\n")).explode("text")
    lines = lines.filter(pl.col("text") != "", ~pl.col("text").str.starts_with(ASSUMED))
    return (
        lines.group_by(kind=pl.col("text").str.replace_all(r"-?\d+([.,] ?\d+)*", "#"), maintain_order=True)
        .agg(
            pl.col("run").n_unique(), pl.col("session", "text").first(), sessions=pl.col("session").n_unique()
        )
        .sort("run", descending=True, maintain_order=True)
    )


def notes(study: Study) -> list[Part]:
    tables: list[Part] = []
    for column, title in (("assumptions", "What was assumed or dropped on import"), ("warnings", "Warnings")):
        found = kinds(study, column)
        rows = [
            (number(runs), number(sessions), session, clipped(text))
            for _, runs, session, text, sessions in found.head(_MOST_KINDS).iter_rows()
        ]
        header = ("Runs", "Sessions", "The first", "Its text")
        note = f"Texts that differ only in their numbers count as one. runs.csv has each run's {column}."
        tables.append(Table(title, header, rows, note, (2, 3), found.height))
    return tables


def every_run(study: Study) -> Table:
    rows = [
        (
            run["session"],
            study.names[run["variant"]],
            run["outcome"],
            number(run["buyer_price"], 2),
            *(number(run[name]) for name in ("welfare_at_declared_cost", "shortfall", "unserved")),
            figure(run["seconds"]),
            number(run["warnings"].count("\n") + 1) if run["warnings"] else NONE,
            RUN_COMMAND.format(run=run["run"]),
        )
        for run in study.runs.head(MAX_HELD_ROWS).with_columns(outcome=outcome()).iter_rows(named=True)
    ]
    header = [
        study.day.capitalize(),
        "Variant",
        "Outcome",
        f"Buyer price, {PRICE}",
        "Welfare at declared cost, €",
    ]
    header += ["Below the bound, €", "Unserved, MWh", "Time, s", "Warnings", "Its own report"]
    note = (
        "No result has more welfare than the bound. Give the command in the sweep's folder; a click on a day "
        "in a chart shows it too."
    )
    return Table("Every run", header, rows, note, (1, 2), study.runs.height, printed=False)
