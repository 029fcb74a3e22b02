"""The figures that a sweep ends with, as data and as a table."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from clearrun.results.sweep.tables import BASE_CASE, Sweep, as_text
from clearrun.runner.display.terminal import print_table, say

_MOST_GROUPS = 24


def summarise(sweep: Sweep) -> dict[str, Any]:
    """What `--json` prints. Welfare and uplift are over the good runs, and seconds over all that have any."""
    manifest, runs, column = sweep.manifest, sweep.scan("runs"), pl.col
    keys = _group_keys(sweep)
    groups = runs.group_by(keys, maintain_order=True).agg(
        runs=pl.len(),
        failed=(~column("good")).sum(),
        mean_welfare=column("welfare").filter("good").mean(),
        max_uplift=column("max_uplift").filter("good").max(),
        mean_seconds=column("seconds").mean(),
        worst_seconds=column("seconds").max(),
        within_limit=column("within_limit").sum(),
    )
    count = column("reference_prices")
    unchanged = runs.filter(count > 0, column("case") == BASE_CASE)
    errors = unchanged.group_by([key for key in keys if key != "case"], maintain_order=True).agg(
        prices=count.sum(),
        matched=column("reference_matched").sum(),
        mean_error=(column("reference_mean_error") * count).sum() / count.sum(),
        max_error=column("reference_max_error").max(),
    )
    return {
        "name": manifest.name,
        "out": str(sweep.folder),
        "planned": manifest.planned,
        "done": manifest.done,
        "failed": manifest.failed,
        "finished": manifest.finished,
        "synthetic": manifest.synthetic,
        "with_warnings": runs.select(column("warnings").count()).collect().item(),
        "time_limits": runs.select(column("limit_seconds").unique().sort()).collect().to_series().to_list(),
        "grouped_by": keys,
        "groups": groups.collect().to_dicts(),
        "reference_errors": errors.collect().to_dicts(),
    }


def _group_keys(sweep: Sweep) -> list[str]:
    """The labels that tell runs apart, as many as keep the table short."""
    keys = ["design", *["case"] * (len(sweep.manifest.cases) > 1), *sweep.labels[3:]]
    while len(keys) > 1 and sweep.scan("runs").select(keys).unique().collect().height > _MOST_GROUPS:
        keys.pop()
    return keys


def print_summary(summary: dict[str, Any]) -> None:
    """Print what `summarise` returned."""
    keys, limits = summary["grouped_by"], summary["time_limits"]
    data = " (synthetic data)" if summary["synthetic"] else ""
    say("{name}{data}: {done:,} of {planned:,} runs, {failed:,} failed".format(data=data, **summary))
    limit = f"within {limits[0]:g} s" if len(limits) == 1 else "within limit"
    _print(
        summary["groups"],
        keys,
        ("runs", "runs", ","),
        ("failed", "failed", ","),
        ("mean_welfare", "mean welfare €", ",.0f"),
        ("max_uplift", "largest uplift €/MWh", ".4f"),
        ("mean_seconds", "mean s", ".1f"),
        ("worst_seconds", "worst s", ".1f"),
        ("within_limit", limit, ","),
    )
    if summary["reference_errors"]:
        say("\nmcp against the reference prices:")
        _print(
            summary["reference_errors"],
            [key for key in keys if key != "case"],
            ("prices", "prices", ","),
            ("matched", "within 0.01", ","),
            ("mean_error", "mean error €/MWh", ".3f"),
            ("max_error", "largest error €/MWh", ".2f"),
        )
    if summary["with_warnings"]:
        say(f"\nRuns with warnings: {summary['with_warnings']:,}. See the `warnings` column of runs.csv.")


def _print(rows: list[dict[str, Any]], keys: Sequence[str], *columns: tuple[str, str, str]) -> None:
    """A table of the keys and of columns, each given by its name, heading and number format."""
    cells = [
        [None if row[key] is None else as_text(row[key]) for key in keys]
        + [None if row[name] is None else format(row[name], form) for name, _, form in columns]
        for row in rows
    ]
    print_table([*keys, *(heading for _, heading, _ in columns)], cells, text_columns=len(keys))
