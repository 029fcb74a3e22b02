"""Measure the conventional search on the synthetic Turkish days of Ceyhan, Köksalan and Lokman (2022).

    python -m benchmarks.turkish_days FOLDER            the default search
    python -m benchmarks.turkish_days FOLDER --exact    the proof to a cent
    python -m benchmarks.turkish_days FOLDER --crossed  each day's curves with the next day's blocks

FOLDER holds a session for each day, and `best_known.csv` with `day` and `welfare`. A crossed day has no
best known welfare, so it is compared with what `--exact` finds. Prints a Markdown table, and exits 1 if a
target is missed.
"""

import argparse
import sys
import time
from pathlib import Path

import polars as pl

import clearrun
from clearrun import Session, Summary

MOST_MISSED_EUROS = 1000.0
MOST_SECONDS = 60.0  # of CPU
LEAST_PROVEN_SHARE = 0.8


def _cleared(session: Session, exact: bool, limit: float) -> tuple[Summary, float]:
    began = time.process_time()
    result = clearrun.clear(session, design="conventional", exact=exact, time_limit=limit)
    if not result.good:
        sys.exit(f"No valid result: {result.summary.error or result.summary.warnings}")
    return result.summary, time.process_time() - began


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.turkish_days",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--exact", action="store_true")
    parser.add_argument("--crossed", action="store_true")
    parser.add_argument("--days", nargs="+", help="only these")
    parser.add_argument("--time-limit", type=float, default=600.0, help="wall seconds for each (600)")
    asked = parser.parse_args()
    known = dict(pl.read_csv(asked.folder / "best_known.csv").select("day", "welfare").rows())
    following = dict(zip(known, [*known][1:] + [*known][:1], strict=True))
    clearrun.clear(clearrun.generate("artificial", scale=0.01, zone_scale=0.1))  # for the imports

    print("| Day | Below the best known, € | Gap, € | Status | CPU seconds |\n|---|---:|---:|---|---:|")
    near, in_time = [], []
    for day in asked.days or known:
        session, best = clearrun.read_session(asked.folder / day), known[day]
        if asked.crossed:
            session = session.replace(blocks=clearrun.read_session(asked.folder / following[day]).blocks)
            best = _cleared(session, True, asked.time_limit)[0].welfare
        summary, seconds = _cleared(session, asked.exact, asked.time_limit)
        near.append((missed := best - summary.welfare) <= MOST_MISSED_EUROS)
        in_time.append(seconds <= MOST_SECONDS and (summary.proven or not asked.exact))
        figures = f"{missed:z,.0f} | {summary.gap:,.0f} | {summary.status} | {seconds:.1f}"
        print(f"| {day} | {figures} |", flush=True)
    return int(not all(near) or sum(in_time) < len(in_time) * (LEAST_PROVEN_SHARE if asked.exact else 1))


if __name__ == "__main__":
    sys.exit(main())
