"""How good each design's answer was as time went by."""

import numpy as np
import polars as pl

from ...shared import figures
from ...shared.common import money_unit
from ...shared.page import Chart, Figure, Part, Table
from ...shared.words import NONE, number
from ..study import MAX_VARIANTS, Study

_MOMENTS = {"1 s": 1, "10 s": 10} | {f"{minutes} min": 60 * minutes for minutes in (1, 10, 12, 17, 30)}
_MOST_RUNS = 20  # in the chart's menu


def parts(study: Study) -> list[Part | None]:
    steps = study.rows("progress", study.good).select("row", "seconds", "welfare", "bound").collect()
    runs = study.good.join(steps, on="row", how="semi")
    return [_chart(study, runs, steps), _table(study, runs, steps)] if runs.height else []


def _moment(runs: pl.DataFrame, steps: pl.DataFrame, seconds: float) -> tuple[list[str], bool]:
    """The table's figures for that time, and whether any run went on after it."""
    best = steps.filter(pl.col("seconds") <= seconds).group_by("row").agg(best=pl.col("welfare").max())
    # Nothing is known of a run beyond the limit that cut it short.
    reached = pl.max_horizontal("seconds", "limit_seconds") >= seconds
    known = runs.filter(~pl.col("timed_out") | reached).join(best, on="row", how="left")
    short = (known["bound"] - known["best"]).clip(0).drop_nulls().to_numpy()
    ended = known.filter(~pl.col("timed_out"), pl.col("seconds") <= seconds).height
    counts = map(number, (runs.height - known.height, known["best"].count(), ended))
    sizes = (number(float(at(short))) if short.size else NONE for at in (np.mean, np.max))
    return [*counts, *sizes], ended < known.height


def _table(study: Study, runs: pl.DataFrame, steps: pl.DataFrame) -> Table:
    rows = []
    by = "variant" if len(study.names) <= MAX_VARIANTS else "design"
    for own in runs.sort("variant").partition_by(by):
        rows.append([study.names[own["variant"][0]] if by == "variant" else own["design"][0]])
        for moment, seconds in _MOMENTS.items():
            cells, going = _moment(own, steps, seconds)
            rows.append([moment + " to 30 min" * (not going and moment != "30 min"), *cells])
            if not going:
                break
        if own["timed_out"].any():
            sizes = own.select(mean=pl.col("shortfall").mean(), most=pl.col("shortfall").max()).row(0)
            counts = (0, own.height, own.height - int(own["timed_out"].sum()))
            rows.append(["Its end", *map(number, (*counts, *sizes))])
    header = ["After", "Runs cut short before", "With a valid answer", "Finished"]
    header += ["Below the bound: mean, €", "Below the bound: most, €"]
    note = (
        "The best valid answer until then, against the run's final bound. A run that finished keeps its "
        "answer. One that the time limit cut short counts only as far as it went."
    )
    return Table("How good the answer was, by time", header, rows, note)


def _chart(study: Study, runs: pl.DataFrame, steps: pl.DataFrame) -> Chart:
    """A view for each of the sessions whose runs took longest."""
    runs = runs.filter(pl.col("variant").is_in(runs["variant"].unique().sort().head(MAX_VARIANTS).to_list()))
    slowest = runs.sort("seconds", descending=True).unique(
        ["session", "case"], keep="first", maintain_order=True
    )
    views: dict[tuple[str, ...], list[Figure]] = {}
    for session, case in slowest.head(_MOST_RUNS)["session", "case"].rows():
        own = runs.filter(session=session, case=case).sort("variant")
        divisor, unit = money_unit(float(np.nan_to_num(own["bound"].abs().to_numpy()).max()))
        traces = []
        for index, run in enumerate(own.iter_rows(named=True)):
            went = steps.filter(row=run["row"]).sort("seconds", maintain_order=True)
            went = pl.concat([went, went.tail(1).with_columns(pl.col("seconds").clip(run["seconds"]))])
            x = figures.numbers(went["seconds"])
            for column, dash in (("welfare", "solid"), ("bound", "dot")):
                name = study.names[run["variant"]] + ": bound" * (column == "bound")
                trace = figures.line(name, x, went[column] / divisor, index, 8, dash=dash, shape="hv")
                traces.append(
                    figures.of_runs(
                        trace | {"hovertext": [figures.label(session)] * len(x)}, [run["row"]] * len(x)
                    )
                )
        y = figures.axis(f"Welfare, {unit}", hoverformat=",.8~f", tickformat=",.8~f")
        name = session + f", {case}" * (len(study.sweep.manifest.cases) > 1)
        views[name,] = [figures.plot(traces, figures.axis("Seconds", rangemode="tozero"), y)]
    note = f"The best valid welfare, and the design's bound. The slowest {study.day}s come first."
    return Chart("progress", "The answer over time", views, (study.day.capitalize(),), note)
