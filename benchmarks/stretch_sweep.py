"""Stretches a short sweep of dated days to many, to measure its report without clearing them all.

    python -m benchmarks.stretch_sweep runs/2017 runs/stretched --days 333
    python -m benchmarks.report_page runs/stretched

The days repeat, with every price and total moved at random so that they pack no better than real ones.
The figures are synthetic and mean nothing.
"""

import argparse
import datetime as dt
import json
from pathlib import Path

import numpy as np
import polars as pl

import clearrun

_MOVED = ("price", "mcp", "buyer_price", "payments", "revenue", "volume", "side_payments", "seconds")


def stretch(source: Path, target: Path, days: int) -> None:
    sweep, rng = clearrun.open_sweep(source), np.random.default_rng(1)
    sessions = sweep.runs["session"].unique(maintain_order=True)
    first = sweep.runs["date"].drop_nulls()[0]
    dates = pl.date_range(first, first + dt.timedelta(days - 1), eager=True)
    copies = pl.DataFrame({"session": sessions.gather(np.arange(days) % len(sessions)), "new_date": dates})
    target.mkdir(parents=True)
    for path in source.glob("*.parquet"):
        table = pl.read_parquet(path)
        if "session" in table:
            table = copies.join(table, on="session", maintain_order="left_right")
            ids = [name for name in ("run", "baseline_run") if name in table]
            table = table.with_columns(
                pl.col("new_date").cast(pl.String).alias("session"),
                *((pl.col(name) + pl.col("new_date").cast(pl.String)).hash().cast(pl.String) for name in ids),
                *(pl.col(name) * rng.normal(1, 0.02, table.height) for name in _MOVED if name in table),
                *[pl.col("new_date").alias("date")] * ("date" in table),
            ).drop("new_date")
        table.write_parquet(target / path.name)
    runs = pl.read_parquet(target / "runs.parquet").height
    manifest = json.loads((source / "manifest.json").read_text(encoding="utf-8"))
    manifest |= {"planned": runs, "done": runs, "plan": "", "hashes": {}}
    (target / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", type=Path)
    parser.add_argument("target", type=Path, help="a new folder")
    parser.add_argument("--days", type=int, default=333)
    options = parser.parse_args()
    stretch(options.source, options.target, options.days)
    print(clearrun.write_report(options.target))


if __name__ == "__main__":
    main()
