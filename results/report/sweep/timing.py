"""How long a sweep's runs took, against the exchanges' ten minutes."""

from typing import Any

import polars as pl

from clearrun.clearing.settings import EXCHANGE_LIMIT_SECONDS
from clearrun.results.report.shared import figures
from clearrun.results.report.shared.common import largest
from clearrun.results.report.shared.page import MAX_TABLE_ROWS, Chart, Figure, Section, Table, one_figure
from clearrun.results.report.shared.words import NONE, count, figure, number, value_text
from clearrun.results.report.sweep.study import MAX_VARIANTS, Study, short_key, streamed

_SHORTEST = 1e-3  # seconds; a logarithmic axis has no zero
_MAX_POINTS = 1000  # of one design in a scatter chart
_SIZES = {"size": "Orders of all kinds", "blocks": "Blocks", "zones": "Zones", "periods": "Periods"}
_AT_LEAST = "Timed out: at least this long"


def timed_runs(study: Study) -> pl.DataFrame:
    """The runs that ran to their end or to the time limit."""
    ended = pl.col("status").is_in(["optimal", "no_settlement"]) | pl.col("timed_out")
    return study.runs.filter(ended, pl.col("seconds").is_not_null())


def seconds_text(seconds: float, at_least: bool) -> str:
    return f"{'at least ' * at_least}{figure(seconds)}"


def finding(study: Study) -> str | None:
    runs = timed_runs(study)
    if runs.is_empty():
        return None
    spans = []
    for (design,), rows in runs.partition_by("design", as_dict=True).items():
        late = bool(rows["timed_out"].any())
        mean, worst = (
            seconds_text(s, late) for s in (rows["seconds"].to_numpy().mean(), largest(rows["seconds"]))
        )
        spans.append(
            f"the {design} design took {mean} s"
            + f" on average, and {worst} s for its slowest" * (len(rows) > 1)
        )
    in_time = runs.filter(~pl.col("timed_out"), pl.col("seconds") <= EXCHANGE_LIMIT_SECONDS).height
    share = f"{in_time:,} of {count(study.runs.height, 'run')}"
    if in_time == study.runs.height:
        share = "Every run" if in_time > 1 else "The run"
    stopped = f", and {runs['timed_out'].sum():,} met {_limit_text(study)} first" * bool(
        runs["timed_out"].any()
    )
    times = "; ".join(spans)
    return f"{share} finished within the exchanges' 10 minutes{stopped}. {times[0].upper()}{times[1:]}."


def size_finding(study: Study) -> str | None:
    """The largest size at which every session finished, for the first variants."""
    keys = size_keys(study)
    if not keys:
        return None
    rows = largest_sizes(study, keys[0]).rows
    spans = "; ".join(f"{size} for {variant}" for variant, size, *_ in rows[:4])
    more = "; see Timing for the others" * (len(rows) > 4)
    return f"The largest {short_key(keys[0])} at which every {study.day} finished in time: {spans}{more}."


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
            _steps(study, runs.filter(pl.col("status") != "error")),
            _against_size(study, designs, runs),
            *(largest_sizes(study, key) for key in keys),
            None if keys else _largest_session(study),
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
            "x": figures.numbers(rows["seconds"].clip(_SHORTEST), 3),
            "y0": index,
            "boxpoints": "all" if rows.height <= 400 else False,
            "pointpos": 0,
            "jitter": 0.6,
            "marker": {"color": figures.colour(index), "size": 4, "opacity": 0.6},
            "hoverinfo": "x",
            "showlegend": False,
        }
        for index, (design, rows) in enumerate(designs.items())
    ]
    late = runs.filter("timed_out").head(_MAX_POINTS)
    if not late.is_empty():
        rows = [list(designs).index(design) for design in late["design"]]
        style = {"symbol": "triangle-right", "size": 11}
        traces.append(
            figures.points(_AT_LEAST, late["seconds"].to_list(), rows, 6, late["session"].to_list(), **style)
        )
    height = figures.rows_height(len(designs), 56)
    chart = figures.plot(
        traces, _seconds_axis(runs), figures.row_axis(list(designs)), height, shapes=_ten_minutes("x")
    )
    note = "The whole chain of one run, on one core. A box holds the middle half of the runs."
    return one_figure("seconds", "Time to clear a day", chart, note)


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
    for column, title in _SIZES.items():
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
                    name, style = f"{design}, timed out: at least", {"symbol": "triangle-up", "size": 12}
                seconds = some["seconds"].clip(_SHORTEST).round(3)
                traces.append(figures.points(name, some[column].to_list(), seconds, index, texts, **style))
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


def size_keys(study: Study) -> list[str]:
    """The varied generator parameters that make a session larger."""
    keys = []
    for key in study.keys:
        if key.startswith("generate.") and study.runs[key].dtype.is_numeric():
            sizes = study.runs.group_by(key).agg(pl.col(*_SIZES).mean()).drop_nulls().sort(key).drop(key)
            grows = sizes.height > 1 and any(column[-1] > 1.1 * column[0] for column in sizes.iter_columns())
            if grows or key.endswith("scale"):
                keys.append(key)
    return keys


def largest_sizes(study: Study, key: str) -> Table:
    """For each variant but for `key`, the largest value of `key` at which every session finished in time."""
    others = [other for other in study.keys if other != key]
    sessions = study.runs["session"].n_unique()
    levels = study.runs.group_by(study.keys, maintain_order=True).agg(
        finished=pl.col("within_limit").sum(),
        missed=(~pl.col("within_limit")).sum(),
        orders=pl.col("size").max(),
        worst=pl.col("seconds").max(),
    )
    groups = levels.partition_by(others)
    rows = []
    for group in groups[:MAX_TABLE_ROWS]:
        group = group.sort(key)
        whole, missed = group.filter(pl.col("finished") == sessions), group.filter(pl.col("missed") > 0)
        best, miss = ["none", NONE, NONE], NONE
        if not whole.is_empty():
            top = whole.row(-1, named=True)
            at_least = "at least " * (missed.filter(pl.col(key) > top[key]).is_empty())
            best = [at_least + value_text(top[key]), number(top["orders"]), figure(top["worst"])]
        if not missed.is_empty():
            miss = f"{value_text(missed[key][0])} ({missed['missed'][0]:,} of {sessions:,})"
        rows.append((study.describe(group.row(0, named=True), without=[key]), *best, miss))
    name = short_key(key)
    header = (
        "Variant",
        f"Largest {name}",
        "Its orders",
        "Its slowest run, s",
        f"Smallest {name} with a miss",
    )
    note = f"{_finished_means(study)} \u201cAt least\u201d means that no larger one was seen to miss."
    return Table(
        f"The largest {name} at which every {study.day} finished", header, rows, note, total_rows=len(groups)
    )


def _limit_text(study: Study) -> str:
    limits = study.runs["limit_seconds"].drop_nulls().unique()
    return f"the time limit of {value_text(limits[0])} s" if len(limits) == 1 else "the time limit"


def _finished_means(study: Study) -> str:
    return f"A run has finished when its status is optimal within {_limit_text(study)}."


def _largest_session(study: Study) -> str:
    spans = []
    for (design,), rows in study.runs.partition_by("design", as_dict=True).items():
        missed = rows.filter(~pl.col("within_limit"))["size"].drop_nulls().sort()
        sizes = rows.filter("within_limit")["size"]
        sizes = sizes.filter(sizes < missed[0]) if len(missed) else sizes
        at_least = "at least " * rows["within_limit"].all()
        spans.append(
            f"{at_least}{number(largest(sizes))} orders for {design}" if len(sizes) else f"none for {design}"
        )
    return f"The largest size up to which every run finished: {'; '.join(spans)}. {_finished_means(study)}"


def _slowest(study: Study, runs: pl.DataFrame) -> Table:
    rows = [
        (
            run["session"],
            study.names[run["variant"]],
            seconds_text(run["seconds"], run["timed_out"]),
            figure(run["first_valid_seconds"]),
            *(number(run[column]) for column in ("orders", "blocks", "solves", "gap", "peak_mb")),
        )
        for run in runs.sort("seconds", descending=True, maintain_order=True).head(10).iter_rows(named=True)
    ]
    header = ("Session", "Variant", "Seconds", "First valid, s", "Hourly orders", "Blocks", "Solves")
    return Table("The slowest runs", (*header, "Gap, €", "Memory, MB"), rows, text_columns=(0, 1))
