"""How good the day's answer was as time went by, and where the time went."""

import polars as pl

from ....clearing.result import Result
from ..shared import figures
from ..shared.common import largest, money_unit
from ..shared.page import Part, Table, one_figure
from ..shared.words import number

_MOMENTS = {"1 s": 1, "10 s": 10} | {f"{minutes} min": 60 * minutes for minutes in (1, 10, 12, 17, 30)}


def progress_parts(result: Result) -> list[Part | None]:
    summary, went = result.summary, result.progress
    steps = [(step, number(seconds, 2)) for step, seconds in summary.step_seconds.items()]
    times = Table("Time by step", ("Step", "Seconds"), [*steps, ("All", number(summary.seconds, 2))])
    if went["welfare"].count() == 0:
        return [times]
    divisor, unit = money_unit(largest(went["welfare"]))
    seconds = figures.numbers(went["seconds"])
    traces = [
        figures.line(name, seconds, went[column] / divisor, index, 8, shape="hv")
        for index, (column, name) in enumerate({"welfare": "Best valid result", "bound": "Bound"}.items())
    ]
    y = figures.axis(f"Welfare, {unit}", hoverformat=",.8~f", tickformat=",.8~f")
    plot = figures.plot(traces, figures.axis("Seconds", rangemode="tozero"), y)
    note = (
        "No result of this design has more welfare than the bound. A better one lies between the two lines."
    )
    return [one_figure("progress", "The answer over time", plot, note), _moments(result), times]


def _moments(result: Result) -> Table:
    summary, rows = result.summary, []
    passed = {name: seconds for name, seconds in _MOMENTS.items() if seconds < summary.seconds}
    for name, seconds in (passed | {f"The end, {summary.seconds:,.1f} s": float("inf")}).items():
        best = result.progress.filter(pl.col("seconds") <= seconds).select(pl.max("welfare")).item()
        short = None if best is None or summary.bound is None else max(summary.bound - best, 0)
        rows.append((name, number(best, 2), number(short, 2)))
    header = ("After", "Best valid welfare, €", "Below the final bound, €")
    return Table(
        "How good the answer was, by time", header, rows, "A dash means that it had no valid result yet."
    )
