"""A made-up day of four hours in EPEX SPOT's layout."""

import json
import re

import pytest
from typer.testing import CliRunner

import clearrun
from runner.cli import app
from tests.clearing.market.helpers import folder_of
from tests.scenarios.importers.samples import FILES, run_import, sessions_from

DAY = {file.name: file.read_text() for file in (FILES / "epex").iterdir()}
BLOCKS, CURVES = "blocks_20200115.csv", "hourly_20200115.csv"


def imported(tmp_path, files):
    return sessions_from(tmp_path, "epex", folder_of(tmp_path / "in", **files))


def assert_replayed(session):
    result = clearrun.clear(session, design="conventional")

    assert result.prices["mcp"].to_list() == pytest.approx([20, 20, 40, 45])
    assert dict(result.blocks["id", "ratio"].rows()) == pytest.approx(dict(session.reference_blocks.rows()))


def in_quarters(text):
    """The same curves or blocks, with each hour's four times over."""
    if "Sale/Purchase" in text:
        title, header, *rows = text.splitlines()
        rows = [f"{row},{quarter}" for row in rows for quarter in range(1, 5)]
        return "\n".join([title, f"{header},Quarter hour", *rows])
    rows = [row.split(";") for row in text.splitlines()]
    for row in rows:
        if len(row) > 30:
            row[6:31] = [f"{c} Q{q}" if "Volume" in c else c for c in row[6:31] for q in range(1, 5)]
    return "\n".join(map(";".join, rows))


@pytest.mark.parametrize("files", [[CURVES], [CURVES, BLOCKS]])
def test_quarter_hours_clear_as_their_hours_do(tmp_path, files):
    session = imported(tmp_path, DAY | {name: in_quarters(DAY[name]) for name in files})["2020-01-15"]

    prices = clearrun.clear(session, design="conventional").prices["mcp"].to_list()

    assert (session.period_minutes, session.blocks["period"].max()) == (15, 16)
    assert prices == pytest.approx([price for price in (20, 20, 40, 45) for _ in range(4)])
    assert session.reference_prices["price"].to_list() == pytest.approx(prices)


@pytest.mark.parametrize("area", ["Germany/Luxembourg", "DE-LU", "Germany-Luxembourg (15 min),,"])
def test_the_title_names_the_zone_in_any_spelling(tmp_path, area):
    (session,) = imported(tmp_path, {CURVES: DAY[CURVES].replace("germany_luxembourg", area)}).values()

    assert session.zones["zone"].to_list() == ["DE-LU"]


def test_the_day_clears_as_published_with_its_links_groups_and_loops(tmp_path):
    session = imported(tmp_path, DAY)["2020-01-15"]

    assert_replayed(session)
    assert session.zones["zone"].to_list() == ["DE-LU"]
    assert [session.blocks.unique("id")[link].count() for link in ("parent", "exclusive_group", "loop")] == [
        1,
        2,
        2,
    ]


def test_ids_that_a_spreadsheet_rounded_give_the_same_decisions_and_a_note(tmp_path):
    saved = "".join(
        line + ";" * (32 - line.count(";")) + "\n"
        for line in re.sub(r"1000\d{10}", "1E+13", DAY[BLOCKS]).splitlines()
    )

    (session,) = imported(tmp_path, DAY | {BLOCKS: saved}).values()

    assert_replayed(session)
    assert any("row above" in note for note in session.notes)


def test_two_zones_of_one_day_are_two_sessions(tmp_path):
    folder_of(tmp_path / "in" / "de", **DAY)
    folder_of(tmp_path / "in" / "fr", **{CURVES: DAY[CURVES].replace("germany_luxembourg", "france")})

    sessions = sessions_from(tmp_path, "epex", tmp_path / "in")

    assert {name: day.sizes()["blocks"] for name, day in sessions.items()} == {
        "2020-01-15-DE-LU": 10,
        "2020-01-15-FR": 0,
    }


@pytest.mark.parametrize(
    ("date", "hours", "volumes"),
    [
        ("29/03/2020", ["1", "2", "4"], "-1;-2;;;-3"),
        ("25/10/2020", ["1", "2", "3", "3B", "4"], "-1;-2;-3;-4;-5"),
    ],
)
def test_hours_follow_the_clock_change(tmp_path, date, hours, volumes):
    points = [
        f"{date},1,7,{hour},{price},50,{side}\n"
        for hour in hours
        for price, side in ((0, "Sell"), (9, "Purchase"))
    ]
    head = "".join(DAY[BLOCKS].splitlines(keepends=True)[:6])
    files = {
        CURVES: "".join(DAY[CURVES].splitlines(keepends=True)[:2] + points),
        BLOCKS: f"{head}ST;{date.replace('/', '.')};EUR\nBB;1;C01;;N;5;{volumes}{';0' * 20};1;0\nAL;9\n",
    }

    (session,) = imported(tmp_path, files).values()

    assert session.blocks["period", "quantity"].rows() == [(n, n) for n in range(1, len(hours) + 1)]


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (BLOCKS, "AL;18", "", "cut short"),
        (BLOCKS, "EUR", "CHF", "CHF"),
        (BLOCKS, ";90001;", ";9E+13;", "rounded the group"),
        (BLOCKS, "Y;25.0;-100.0", "Y;25.0;-9000.0", "take any price"),
        (CURVES, "60.00,1800", "60.00,100", "not cumulative"),
    ],
)
def test_files_that_do_not_fit_are_refused(tmp_path, file, old, new, words):
    folder = folder_of(tmp_path / "in", **DAY | {file: DAY[file].replace(old, new)})

    run = run_import("epex", folder, "--out", tmp_path / "out")

    assert run.exit_code == 2 and words in run.stderr


def test_validate_scores_the_block_decisions():
    run = CliRunner().invoke(app, ["validate", str(FILES / "epex"), "--json"])

    score = json.loads(run.stdout)["prices"][0]
    assert [score[key] for key in ("prices", "matched", "blocks", "blocks_agreeing")] == [4, 4, 10, 10]


def test_a_sweep_scores_them_too_and_shows_what_was_assumed(tmp_path):
    imported(tmp_path, DAY)

    run = clearrun.sweep(tmp_path / "out", out=tmp_path / "sweep", workers=0).runs.row(0, named=True)

    assert (run["reference_blocks"], run["reference_blocks_matched"]) == (10, 10)
    assert "net import" in run["assumptions"]
