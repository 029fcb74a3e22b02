"""A user's program, written against release 0.1.0: the names, arguments and flags of its manual.

It runs in a copy of its folder. Only joining a cluster is left to the cluster tests.
"""

import json
from importlib.metadata import entry_points
from pathlib import Path
from unittest.mock import patch

import polars as pl

import clearrun
from clearrun import InputError, Result, Session, Settings, Summary, Sweep, SweepError

day = clearrun.read_session("day")
assert isinstance(day, Session) and day.synthetic and str(day.date) == "2025-04-01"
assert (day.periods, day.period_minutes, day.hours) == (3, 60, 1) and day.price_min < day.price_max
assert day.blocks["id"].n_unique() == 4
tables = ["orders", "blocks", "flexible", "units", "zones", "lines", "line_sets", "branches", "exchanges"]
parts = {name: getattr(day, name) for name in [*tables, "reference_prices"]}
keys = {"periods": 3, "period_minutes": 60, "price_min": day.price_min, "price_max": day.price_max}
made = clearrun.make_session(**parts, **keys, date="2025-04-01", synthetic=True, source="made again")
assert made.orders.equals(day.orders)
clearrun.write_session(made, "copy", format="parquet")
small = clearrun.generate("artificial", seed=2, date="2017-02-01", scale=0.01, zone_scale=0.1)
assert small.synthetic

settings = Settings(
    design="uplift",
    uplift_config=4,
    price_rule="guarded",
    tso_cap=1.0,
    flow_based="intuitive",
    screen="warn",
    exact=False,
    price_ranges=True,
    time_limit=600,
    gap=0.01,
    cold_start=False,
    max_block_mw=600,
    max_portfolio_blocks={"FR": 40},
)
result = clearrun.clear(day, settings, time_limit=60)
assert isinstance(result, Result) and isinstance(result.summary, Summary) and result.good
assert abs(result.summary.welfare - 141_844.50) < 0.02 and abs(result.summary.side_payments - 2150) < 0.01
stored = json.loads(Path("result-csv/summary.json").read_text())
assert all(hasattr(result.summary, key) for key in set(stored) - {"format", "format_version", "files"})
for name in ("prices", "orders", "blocks", "flexible", "units", "flows", "pun", "constraints"):
    assert set(pl.read_csv(f"result-csv/{name}.csv").columns) <= set(getattr(result, name).columns)
assert result.screened.is_empty()
assert abs(clearrun.clear(session="day", design="conventional").summary.welfare - 141_288.65) < 0.02
ruled = clearrun.clear(day, settings=Settings(design="rule.py:dearer"))
assert ruled.good and abs(ruled.summary.max_price_move - 1) < 1e-9

assert clearrun.audit(session=day, result=result) == []
assert "K1" in clearrun.explain(day, result, order="K1")
assert "A" in clearrun.explain(session="day", result="result-csv", zone="A", period=1)
assert clearrun.write_result(result, folder="kept", format="parquet", session=day) == Path("kept")
assert clearrun.read_result(folder="kept").prices.equals(result.prices)
assert clearrun.write_report(folder="kept").is_file()
try:
    clearrun.read_session(path="nowhere")
except InputError as error:
    assert isinstance(error, ValueError) and "nowhere" in str(error)
else:
    raise AssertionError("a missing session was read")
assert issubclass(SweepError, Exception)

options = {"workers": 0, "address": None, "limit": 1, "only": "day", "shard": None, "keep_orders": True}
sweep = clearrun.sweep(scenario={"sessions": {"folders": "day"}}, out="swept", **options)
assert isinstance(sweep, Sweep) and sweep.runs["good"].all() and sweep.folder.name == "swept"
opened = clearrun.open_sweep(folder="swept")
assert opened.table("orders").height == opened.scan("orders").collect().height == day.orders.height
assert set(pl.read_csv("sweep-finished/runs.csv").columns) <= set(opened.runs.columns)

(script,) = entry_points(group="console_scripts", name="clearrun")


def command(line, exit_code=0):
    with patch("sys.argv", ["clearrun", *line.split()]):
        try:
            script.load()()
        except SystemExit as end:
            assert (end.code or 0) == exit_code, line


command("--version")
command("--help")
command("init")
command("init quickstart")
command("check day --all")
command("generate artificial --out made --seed 2 --date 2017-02-01 --scale 0.01 --set zone_scale=0.1 --format csv.gz")
command(
    "clear day --out cleared --design uplift --uplift-config 2 --price-rule fixed --tso-cap 0.5"
    " --flow-based plain --screen drop --price-ranges --time-limit 60 --gap 1 --cold-start"
    " --max-block-mw 500 --max-portfolio-blocks FR=10 --format parquet --json"
)
command("clear day --out cleared --design conventional --exact")
command("audit day cleared --json")
command("explain day cleared --zone A --period 1")
command("explain day cleared --order K1")
command("report cleared")
command("import madani downloads/daminst-1 --out imported")
command("import gme downloads/gme --out imported --borders fixed")
command("import entsoe prices.csv --into copy --zone B")
command("validate downloads --only gme --json")
command("sweep study.yaml --dry-run --json")
command("sweep day --out again --workers 0 --limit 1 --only day --shard 1/1 --keep orders --grace 30 --wait 5")
command(f"sweep study.yaml --run {pl.read_csv('sweep-finished/runs.csv')['run'][0]} --out one")
command("sweep day --address 127.0.0.1:1 --workers 0", exit_code=2)
