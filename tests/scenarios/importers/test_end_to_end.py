"""From made-up downloads to a sweep's tables, and to the validation figures."""

import datetime as dt
import json

import polars as pl
import pytest
from typer.testing import CliRunner

import clearrun
from runner.cli import app
from tests.clearing.market.helpers import folder_of
from tests.scenarios.importers.samples import GME, omie_day, run_import


def test_every_period_keeps_its_own_utc_time_from_import_to_aggregate(tmp_path):
    days = {"2025-03-30": 23, "2024-10-27": 25, "2025-10-26": 100, "2026-03-29": 92}
    for date, periods in days.items():
        folder_of(tmp_path / "in", **omie_day(dt.date.fromisoformat(date), periods))
    run_import("omie", tmp_path / "in", "--out", tmp_path / "days")

    clearrun.sweep(tmp_path / "days", out=tmp_path / "sweep", workers=0)

    spain = pl.read_parquet(tmp_path / "sweep" / "prices.parquet").filter(zone="ES")
    assert dict(spain.group_by("session").agg(pl.col("start").n_unique()).rows()) == days
    assert (spain["reference_price"] == spain["period"] + 0.5).all()
    last = spain.filter(session="2025-10-26", period=100)["start"].item()
    assert last == dt.datetime(2025, 10, 26, 22, 45, tzinfo=dt.UTC)


def test_validate_measures_errors_and_says_what_was_given(tmp_path):
    """Both zones clear at 50.5, and 51.5 was published for one of them."""
    run = CliRunner().invoke(app, ["validate", str(folder_of(tmp_path, **GME)), "--json"])

    fixed = json.loads(run.stdout)["prices"][0]
    assert run.exit_code == 0 and fixed["given"] == "foreign trade"
    assert [fixed[key] for key in ("prices", "matched", "in_range", "blocks_agreeing")] == [2, 1, 1, 1]
    assert fixed["mean_error"] == pytest.approx(0.5) and fixed["outside"] == {"2025-04-01": [1]}


def test_validate_prints_a_table_or_says_that_it_found_nothing(tmp_path):
    assert CliRunner().invoke(app, ["validate", str(tmp_path)]).exit_code == 2

    run = CliRunner().invoke(app, ["validate", str(folder_of(tmp_path, **omie_day(dt.date(2025, 6, 21), 2)))])

    assert run.exit_code == 0 and "flow to France" in run.stdout
