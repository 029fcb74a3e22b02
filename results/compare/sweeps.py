"""Compares two sweeps, run by run."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from ...clearing.market.options import no_designs
from ...clearing.settings import Settings
from ..sweep.folder import Sweep
from ..sweep.manifest import Manifest
from ..sweep.run_tables import TABLES
from ..sweep.schemas import SCHEMAS
from .differences import FIGURES, Differences, cell_differences, named_differences
from .tables import TIMING_TABLES, Difference, column_differences, differs, is_timing

_OF_THE_INPUT = ("input_hash", "source", "synthetic", "rebuilt", "explained", "date")


def compare_sweeps(a: Sweep, b: Sweep) -> Differences:
    """Runs are paired by session, case and whatever either sweep varies."""
    runs_a, runs_b = a.runs, b.runs
    pairs, labels = _pairs(a, b, runs_a, runs_b)
    first, second = _of_pairs(runs_a, pairs, labels, "a"), _of_pairs(runs_b, pairs, labels, "b")
    alone = [runs.height - pairs[f"run_{side}"].n_unique() for runs, side in ((runs_a, "a"), (runs_b, "b"))]
    unpaired = [("runs without a partner", *map(str, alone))] * any(alone)

    ours, theirs = (
        pairs.select(run=f"run_{side}").join(runs, on="run", maintain_order="left")
        for runs, side in ((runs_a, "a"), (runs_b, "b"))
    )
    for session in ours.filter(theirs["design"] != ours["design"], "rebuilt")["session"]:
        raise no_designs(session)
    changed = first.filter(first["input_hash"] != second["input_hash"]).select(
        "session", "case", a="input_hash"
    )
    changed = changed.with_columns(b=second.filter(first["input_hash"] != second["input_hash"])["input_hash"])
    days = [
        (f"{session}, {case}", *hashes)
        for session, case, *hashes in changed.unique(maintain_order=True).rows()
    ]
    good = first["good"] & second["good"]
    return Differences(
        inputs=named_differences(*_files(a.manifest, b.manifest), [*days, *unpaired]),
        settings=named_differences(_asked(a.manifest), _asked(b.manifest)),
        versions=named_differences(a.manifest.versions, b.manifest.versions),
        figures=_figures(first.filter(good), second.filter(good), _shared_columns(a, b, "runs")),
        tables=cell_differences(_tables(a, b, pairs, labels)),
        prices=_prices(a, b, pairs, labels),
        notes=[f"{pairs.height:,} pair(s) of runs. Figures are means over {good.sum():,} good in both."],
        synthetic=a.manifest.synthetic or b.manifest.synthetic,
        rebuilt=a.manifest.rebuilt or b.manifest.rebuilt,
    )


def _pairs(a: Sweep, b: Sweep, runs_a: pl.DataFrame, runs_b: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """A row for each pair, with its labels as text, `run_a` and `run_b`. A run may have several partners."""
    both = (runs_a, runs_b)
    varied = [
        name
        for name in dict.fromkeys([*a.labels[2:], *b.labels[2:]])
        if any(
            name in sweep.labels and runs[name].n_unique() > 1
            for sweep, runs in zip((a, b), both, strict=True)
        )
    ]
    labels = ["session", "case", *varied]
    named = [
        runs.select(
            pl.col(*(n for n in labels if n in sweep.labels)).cast(pl.String), pl.col("run").alias(run)
        )
        for sweep, runs, run in ((a, runs_a, "run_a"), (b, runs_b, "run_b"))
    ]
    on = [name for name in labels if name in a.labels and name in b.labels]
    return named[0].join(named[1], on=on, nulls_equal=True, maintain_order="left_right"), labels


def _of_pairs(table: pl.DataFrame, pairs: pl.DataFrame, labels: list[str], side: str) -> pl.DataFrame:
    """One side's rows, in the order of the pairs and under their labels."""
    own = table.select(table.columns[table.columns.index("run") :])
    return (
        pairs.select(*labels, run=f"run_{side}").join(own, on="run", maintain_order="left_right").drop("run")
    )


def _shared_columns(a: Sweep, b: Sweep, name: str) -> list[str]:
    """Those that both releases stored."""
    stored = [table.collect_schema() for sweep in (a, b) if (table := sweep.as_stored(name)) is not None]
    return [column for column in SCHEMAS[name] if all(column in schema for schema in stored)]


def _files(a: Manifest, b: Manifest) -> tuple[dict[str, str], dict[str, str]]:
    """The input files whose content the other sweep lacks, whatever it calls them."""
    first, second = (
        {f: h[:12] for f, h in x.inputs.items() if h not in other}
        for x, other in ((a, {*b.inputs.values()}), (b, {*a.inputs.values()}))
    )
    return first, second


def _asked(manifest: Manifest) -> dict[str, Any]:
    """The scenario, with the defaults filled in. Stored sessions count by content, and not by their paths."""
    scenario = {key: value for key, value in manifest.scenario.items() if key != "title"}
    generate = scenario.pop("sessions", {}).get("generate") or {}
    settings = Settings().stated() | scenario.pop("settings", {})
    return {"generate": generate, "settings": settings, **scenario, **manifest.selection}


def _figures(first: pl.DataFrame, second: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    rows = []
    for name in (name for name in columns if first.schema[name].is_numeric() and not is_timing(name)):
        pair = pl.DataFrame({"a": first[name], "b": second[name]}).cast(pl.Float64)
        if pair.select(differs(pl.col("a"), pl.col("b"), pl.Float64()).any()).item():
            means = pair.drop_nulls().select(pl.all().mean(), difference=(pl.col("b") - pl.col("a")).mean())
            rows.append((name, *means.row(0)))
    return pl.DataFrame(rows, schema=FIGURES, orient="row")


def _tables(a: Sweep, b: Sweep, pairs: pl.DataFrame, labels: list[str]) -> Iterator[tuple[str, Difference]]:
    for name in ("runs", *(table.name for table in TABLES if table.name not in TIMING_TABLES)):
        if all(name in sweep.manifest.tables for sweep in (a, b)):
            columns = [column for column in _shared_columns(a, b, name) if column not in _OF_THE_INPUT]
            first, second = (
                _of_pairs(sweep.scan(name).select("run", *columns).collect(), pairs, labels, side)
                for sweep, side in ((a, "a"), (b, "b"))
            )
            for each in column_differences(first, second, [] if name == "runs" else None, labels):
                yield name, each


def _prices(a: Sweep, b: Sweep, pairs: pl.DataFrame, labels: list[str]) -> pl.DataFrame:
    """Each zone's mean final price, over the periods that both runs of a pair have."""
    first, second = (
        _of_pairs(
            sweep.scan("prices").select("run", "zone", "period", **{side: "price"}).collect(),
            pairs,
            labels,
            side,
        )
        for sweep, side in ((a, "a"), (b, "b"))
    )
    both = first.join(second, on=[*labels, "zone", "period"], nulls_equal=True, maintain_order="left")
    means = both.group_by("zone", maintain_order=True).agg(pl.col("a", "b").mean())
    return means.with_columns(difference=pl.col("b") - pl.col("a"))
