"""Measure clearrun against its speed targets and its peers.

    python -m benchmarks                            every row but today, growth and scip, on 20 synthetic days
    python -m benchmarks uplift pypsa --seeds 5
    python -m benchmarks scip --session FOLDER
    python -m benchmarks ablation --help            what each heuristic of the search is worth

Each figure comes from a fresh process on one thread, from files to an audited result, imports aside.
The peers need the dependency group `bench`. Prints a Markdown table. Exits 1 if a run fails, a peer
disagrees on welfare, or a median misses what it must reach.
"""

import argparse
import importlib.util
import platform
import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from benchmarks import ablation
from benchmarks.books import Day
from benchmarks.job import BenchmarkError
from benchmarks.rows import ON_REQUEST, ONCE, PEERS, ROWS, Figure, Options, forget
from clearing.errors import InputError
from clearing.market.read import read_session

_Results = dict[tuple[str, str], list[tuple[Figure, str]]]  # by row and figure: each value and its day


def _arguments() -> argparse.Namespace:
    rows = "\n".join(f"  {name:14} {(row.__doc__ or '').splitlines()[0]}" for name, row in ROWS.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog=f"rows:\n{rows}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="the rows to measure")
    parser.add_argument("--session", type=Path, help="a session folder, in place of the synthetic days")
    parser.add_argument("--seeds", type=int, help="how many days (20), or repeats of --session (1)")
    parser.add_argument("--first-seed", type=int, default=1001, help="the first day's seed (1001)")
    parser.add_argument("--scale", type=float, default=1.0, help="the size of the synthetic days (1)")
    parser.add_argument("--scip-seconds", type=float, default=600.0, help="when to stop SCIP (600)")
    parser.add_argument("--days", type=int, help="clear only the first days of the year")
    parser.add_argument("--workers", type=int, default=2, help="workers for the year (2)")
    arguments = parser.parse_args()
    arguments.rows = list(dict.fromkeys(arguments.rows)) or [name for name in ROWS if name not in ON_REQUEST]
    if arguments.seeds is None:
        arguments.seeds = 1 if arguments.session else 20
    if arguments.seeds < 1:
        parser.error("give --seeds 1 or more")
    for name in arguments.rows:
        if name not in ROWS:
            parser.error(f"there is no row {name}; choose from {', '.join(ROWS)}")
        if name in PEERS and not importlib.util.find_spec(PEERS[name]):
            parser.error(
                f"the row {name} needs {PEERS[name]}: run `uv sync --group bench`, or name other rows"
            )
    return arguments


def _measure(arguments: argparse.Namespace) -> tuple[_Results, list[str]]:
    options = Options(scip_seconds=arguments.scip_seconds, days=arguments.days, workers=arguments.workers)
    results: _Results = defaultdict(list)
    failures = []
    for index in range(arguments.seeds):
        forget()
        with tempfile.TemporaryDirectory() as scratch:
            seed = arguments.first_seed + index
            day = Day(scratch=Path(scratch), seed=seed, scale=arguments.scale, given=arguments.session)
            for name in (name for name in arguments.rows if index == 0 or name not in ONCE):
                try:
                    figures = list(ROWS[name](day, options))
                except BenchmarkError as error:
                    failures.append(f"{name}, {day.label}: {error}")
                    print(failures[-1], file=sys.stderr)
                    continue
                shown = "; ".join(f"{figure.name} {_number(figure.value)}" for figure in figures)
                print(f"{name}, {day.label}: {shown or 'nothing to measure'}", file=sys.stderr)
                for figure in figures:
                    results[name, figure.name].append((figure, day.label))
    return results, failures


def _number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _print_table(results: _Results) -> bool:
    """Returns whether every median reaches what it must."""
    print(
        "| Row | Figure | Runs | Median | Worst | Must reach | Aim for | Verdict |",
        "|---" * 8 + "|",
        sep="\n",
    )
    all_met = True
    for (row, name), found in results.items():
        target = found[0][0]
        sign = -1 if target.more_is_better else 1
        values = [figure.value for figure, _ in found]
        median, worst = statistics.median(values), sign * max(sign * value for value in values)
        verdict = ""
        if target.must is not None:
            met = sign * median <= sign * target.must
            verdict = "met" if met else "missed"
            if met and sign * worst > sign * target.must:
                verdict += f", but not on {found[values.index(worst)][1]}"
            all_met &= met
        numbers = map(_number, (len(values), median, worst, target.must, target.aim))
        print("|", " | ".join([row, name, *numbers, verdict]), "|")
    return all_met


def main() -> int:
    if sys.argv[1:2] == ["ablation"]:
        return ablation.main(sys.argv[2:])
    arguments = _arguments()
    try:
        if arguments.session:
            read_session(arguments.session)
        results, failures = _measure(arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    seeds = f"seeds {arguments.first_seed} to {arguments.first_seed + arguments.seeds - 1}"
    days = arguments.session or f"Synthetic days of the preset artificial, {seeds}, scale {arguments.scale:g}"
    if arguments.session:
        days = f"{days}; the rows large, quarter-hours, growth and year use synthetic days"
    print(f"{days}. Python {platform.python_version()} on {platform.system()} {platform.machine()}.\n")
    all_met = _print_table(results)
    for failure in failures:
        print(f"\nFailed: {failure}")
    return 0 if all_met and not failures else 1


if __name__ == "__main__":
    sys.exit(main())
