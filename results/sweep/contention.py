"""Whether a sweep's runs had their cores to themselves, without which its times mean little."""

from collections.abc import Mapping
from typing import Any

import polars as pl

_LEAST_RATIO, _LEAST_SECONDS = 1.5, 1.0  # of wall time over CPU time


def kept_waiting() -> pl.Expr:
    """The runs whose wall time was far above their CPU time."""
    wall, cpu = pl.col("wall_seconds"), pl.col("cpu_seconds")
    return (wall > _LEAST_RATIO * cpu) & (wall - cpu > _LEAST_SECONDS)


def was_starved(figures: Mapping[str, Any]) -> bool:
    """Whether a run met its time limit while it was kept waiting, so that its result is the machine's."""
    if figures["status"] != "time_limit":
        return False
    times = pl.DataFrame({key: [figures.get(key)] for key in ("wall_seconds", "cpu_seconds")}).cast(
        pl.Float64
    )
    return bool(times.select(kept_waiting()).item())


def contention_warning(runs: pl.LazyFrame) -> str | None:
    """A sentence on the runs whose wall time was far above their CPU time, if there are any."""
    wall, cpu = pl.col("wall_seconds"), pl.col("cpu_seconds")
    slow = runs.filter(kept_waiting())
    found = slow.select("session", "status", wall, cpu).sort(wall - cpu, descending=True).collect()
    if found.is_empty():
        return None
    session, _, worst_wall, worst_cpu = found.row(0)
    cut = (found["status"] == "time_limit").sum()
    return (
        f"{found.height:,} run(s) took much longer than their CPU time, such as {session}: {worst_wall:.1f} s"
        f" for {worst_cpu:.1f} s of CPU. The machine was busy, or they waited, so their times are too long"
        + ". Compare `cpu_seconds`, or use fewer workers."
        + f" The time limit cut {cut:,} of them short: sweep again to redo those." * bool(cut)
    )
