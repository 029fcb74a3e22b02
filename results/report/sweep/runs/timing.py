"""How long a sweep's runs took, against the exchanges' ten minutes."""

from typing import Any

import polars as pl

from .....clearing.options import EXCHANGE_LIMIT_SECONDS
from .....clearing.result import ENDED
from ....sweep.analysis.variants import streamed
from ....sweep.contention import kept_waiting
from ...shared import figures
from ...shared.common import largest
from ...shared.page import Chart, Figure, Section, Table, one_figure
from ...shared.words import Numeral, count, figure, number
from ..study import MAX_VARIANTS, Study
from . import progress
from .sizes import (
    SIZES,
    largest_session,
    largest_sizes,
    limit_text,
    size_keys,
)

_SHORTEST = 1e-3  # seconds; a logarithmic axis has no zero
_MAX_POINTS = 1000  # of one design in a scatter chart
_AT_LEAST = "Cut short: at least this long"


def timed_runs(study: Study) -> pl.DataFrame:
    """The runs that ran to their end or to the time limit."""
    ended = pl.col("status").is_in([*ENDED, "no_settlement"]) | pl.col("timed_out")
    return study.runs.filter(ended, pl.col("seconds").is_not_null())


def seconds_text(seconds: float, at_least: bool) -> str:
    text = figure(seconds)
    return text.within("at least ") if at_least and isinstance(text, Numeral) else text


def finding(study: Study) -> str | None:
    runs = timed_runs(study)
    if runs.is_empty():
        return None
    designs = sorted(runs.partition_by("design"), key=lambda rows: rows["seconds"].to_numpy().mean())
    spans = []
    for rows in designs[:1] + designs[1:][-1:]:  # the quickest and the slowest
        late = bool(rows["timed_out"].any())
        mean, worst = (
            seconds_text(s, late) for s in (rows["seconds"].to_numpy().mean(), largest(rows["seconds"]))
        )
        spans.append(
            f"the {rows['design'][0]} design took {mean} s"
            + f" on average, and {worst} s for its slowest" * (len(rows) > 1)
        )
    spans += ["the others' means lie between"] * (len(designs) > 2)
    in_time = runs.filter(~pl.col("timed_out"), pl.col("seconds") <= EXCHANGE_LIMIT_SECONDS).height
    share = f"{in_time:,} of {count(study.runs.height, 'run')}"
    if in_time == study.runs.height:
        share = "Every run" if in_time > 1 else "The run"
    cut = int(runs["timed_out"].sum())
    stopped = f", and {limit_text(study)} cut {cut:,} short" * bool(cut)
    times = "; ".join(spans)
    text = f"{share} finished within the exchanges' 10 minutes{stopped}. {times[0].upper()}{times[1:]}."
    waiting = runs.filter(kept_waiting()).height
    busy = f" {count(waiting, 'run')} had far less CPU time than wall time: the machine was busy."
    return text + busy * bool(waiting)


def section(study: Study) -> Section:
    runs = timed_runs(study)
    if runs.is_empty():
        return Section("Timing", [])
    designs = {design: rows for (design,), rows in runs.partition_by("design", as_dict=True).items()}
    keys = size_keys(study)
    return Section(
        "Timing",
        [
            _distribution(designs, runs),
            _clocks(designs),
            *progress.parts(study),
            _steps(study, runs.filter(pl.col("status") != "error")),
            _against_size(study, designs, runs),
            *(largest_sizes(study, key) for key in keys),
            None if keys else largest_session(study),
            _slowest(study, runs),
        ],
    )


def _seconds_axis(runs: pl.DataFrame) -> dict[str, Any]:
    seconds = runs["seconds"].clip(_SHORTEST).to_numpy()
    return figures.log_axis("Seconds", seconds.min(), 1.5 * max(seconds.max(), EXCHANGE_LIMIT_SECONDS))


def _ten_minutes(along: str) -> list[dict[str, Any]]:
    return [figures.rule(along, EXCHANGE_LIMIT_SECONDS, "10 minutes")]


def _distribution(designs: dict[str, pl.DataFrame], runs: pl.DataFrame) -> Chart:
    traces = [
        {
            "type": "box",
            "orientation": "h",
            "name": figures.label(design),
            "x": figures.numbers(rows["seconds"].clip(_SHORTEST)),
            "y0": index,
            "boxpoints": "all" if rows.height <= 400 else "outliers",
            "hovertext": [figures.label(name) for name in rows["session"]],
            "hoveron": "points",
            "meta": {"runs": rows["row"].to_list()},
            "pointpos": 0,
            "jitter": 0.6,
            "marker": {"color": figures.colour(index), "size": 4, "opacity": 0.6},
            "hoverinfo": "x+text",
            "showlegend": False,
        }
        for index, (design, rows) in enumerate(designs.items())
    ]
    late = runs.filter("timed_out").head(_MAX_POINTS)
    if not late.is_empty():
        rows = [list(designs).index(design) for design in late["design"]]
        style = {"symbol": "triangle-right", "size": 11}
        dots = figures.points(
            _AT_LEAST, late["seconds"].to_list(), rows, 6, late["session"].to_list(), **style
        )
        traces.append(figures.of_runs(dots, late["row"]))
    height = figures.rows_height(len(designs), 56)
    chart = figures.plot(
        traces, _seconds_axis(runs), figures.row_axis(list(designs)), height, shapes=_ten_minutes("x")
    )
    note = "The whole chain of one run, on one core. A box holds the middle half of the runs."
    return one_figure("seconds", "Time to clear a day", chart, note)


def _clocks(designs: dict[str, pl.DataFrame]) -> Table:
    times = [pl.col(name).mean() for name in ("seconds", "wall_seconds", "cpu_seconds")]
    rows = [
        (
            design,
            number(own.height),
            *map(figure, own.select(times).row(0)),
            number(own.filter(kept_waiting()).height),
        )
        for design, own in designs.items()
    ]
    header = ("Design", "Runs", "Clearing, s", "Wall time, s", "CPU time, s", "Runs kept waiting")
    note = (
        "Means of a run. Wall and CPU time also cover loading the session and storing the result. A run was "
        "kept waiting if its wall time is over 1.5 times its CPU time, and a second more."
    )
    return Table("Wall time and CPU time", header, rows, note)


def _steps(study: Study, runs: pl.DataFrame) -> Chart | None:
    by = "variant" if runs["variant"].n_unique() <= MAX_VARIANTS else "design"
    counts = runs.group_by(by, maintain_order=True).len()
    rows = study.rows("timings", runs)
    totals = streamed(rows.group_by(by, "step").agg(pl.col("seconds").sum()))
    if totals.is_empty():
        return None
    steps = totals.group_by("step").agg(pl.col("seconds").sum()).sort(-pl.col("seconds"), "step")["step"]
    means = {
        step: counts.join(totals.filter(step=step), on=by, how="left", maintain_order="left")
        .select(pl.col("seconds").fill_null(0) / pl.col("len"))
        .to_series()
        for step in steps
    }
    names = [study.names[group] if by == "variant" else group for group in counts[by]]
    return one_figure("steps", "Time by step", figures.bars(names, means, "Mean seconds a run", digits=4))


def _against_size(study: Study, designs: dict[str, pl.DataFrame], runs: pl.DataFrame) -> Chart:
    views: dict[tuple[str, ...], list[Figure]] = {}
    for column, title in SIZES.items():
        sizes = runs[column].filter(runs[column] > 0).to_numpy()
        if not sizes.size or (views and sizes.min() == sizes.max()):
            continue
        traces = []
        for index, (design, rows) in enumerate(designs.items()):
            for (late,), some in sorted(
                rows.filter(pl.col(column) > 0).partition_by("timed_out", as_dict=True).items()
            ):
                some = some.sort("seconds", descending=True).gather_every(1 + some.height // _MAX_POINTS)
                texts = [
                    f"{name}: {study.names[v]}" for name, v in some.select("session", "variant").iter_rows()
                ]
                name, style = design, dict[str, Any]()
                if late:
                    name, style = f"{design}, cut short: at least", {"symbol": "triangle-up", "size": 12}
                seconds = some["seconds"].clip(_SHORTEST)
                dots = figures.points(name, some[column].to_list(), seconds, index, texts, **style)
                traces.append(figures.of_runs(dots, some["row"]))
        wide = sizes.max() > 4 * sizes.min()
        x = (
            figures.log_axis(title, sizes.min(), sizes.max())
            if wide
            else figures.axis(title, rangemode="tozero")
        )
        views[title,] = [figures.plot(traces, x, _seconds_axis(runs), 400, shapes=_ten_minutes("y"))]
    thinned = any(rows.height >= _MAX_POINTS for rows in designs.values())
    note = "An even sample of the runs, with the slowest." * thinned
    return Chart("size", "Time against size", views, ("Size",), note)


def _slowest(study: Study, runs: pl.DataFrame) -> Table:
    rows = [
        (
            run["session"],
            study.names[run["variant"]],
            seconds_text(run["seconds"], run["timed_out"]),
            *(figure(run[name]) for name in ("cpu_seconds", "first_valid_seconds")),
            *(number(run[column]) for column in ("orders", "blocks", "solves", "shortfall", "peak_mb")),
        )
        for run in runs.sort("seconds", descending=True, maintain_order=True).head(10).iter_rows(named=True)
    ]
    header = (
        "Session",
        "Variant",
        "Seconds",
        "CPU, s",
        "First valid, s",
        "Hourly orders",
        "Blocks",
        "Solves",
    )
    return Table("The slowest runs", (*header, "Below the bound, €", "Memory, MB"), rows, text_columns=(0, 1))
