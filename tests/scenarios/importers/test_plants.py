"""A fleet of plants and its load."""

import pytest
from typer.testing import CliRunner

import clearrun
from runner.cli import app
from tests.clearing.market.helpers import assert_same, folder_of
from tests.clearing.tabular.test_saved_tables import workbook
from tests.scenarios.importers.samples import run_import, sessions_from

FLEET = {
    "plants": "zone,technology,mw,cost,availability\nA,wind,200,0,breeze\nB,gas,200,60,90%\nB,gas,100,80,\n",
    "load": "period,A,B\n1,50,100\n2,50,230\n",
    "profiles": "period,breeze\n1,0.9\n2,0.3\n",
    "lines": "id,from_zone,to_zone,capacity_forward,capacity_backward\nL,A,B,70,70\n",
}


def test_a_fleet_clears_in_merit_order(tmp_path):
    session = sessions_from(tmp_path, "plants", folder_of(tmp_path / "fleet", **FLEET))["day"]

    assert session.orders.filter(technology="gas", period=1)["id", "quantity"].rows() == [
        ("B gas #1 1", 180),
        ("B gas #2 1", 100),
    ]
    assert clearrun.clear(session).prices["mcp"].to_list() == pytest.approx([0, 80, 60, 80])


def test_a_workbook_gives_the_same_day(tmp_path):
    plants = [
        ["Zone", "Technology", "Capacity (MW)", "Marginal cost", "Availability"],
        ["A", "wind", 200, 0, "breeze"],
    ]
    book = workbook(
        tmp_path / "fleet.xlsx",
        Plants=[*plants, ["B", "gas", 200, 60, 0.9], ["B", "gas", 100, 80]],
        Load=[["Hour", "A (MW)", "B (MW)"], [1, 50, 100], [2, 50, 230], ["Total", 100, 330]],
        Profiles=[["period", "breeze"], [1, 0.9], [2, 0.3]],
        Lines=[row.split(",") for row in FLEET["lines"].split()],
    )

    from_folder = sessions_from(tmp_path / "csv", "plants", folder_of(tmp_path / "csv" / "fleet", **FLEET))

    assert_same(sessions_from(tmp_path, "plants", book)["day"], from_folder["day"])


@pytest.mark.parametrize(
    ("times", "days"),
    [
        (
            ["2025-10-26 00:00", "2025-10-26 01:00", "2025-10-26 02:00", "2025-10-26 02:00"],
            {"2025-10-26": (4, 60)},
        ),
        (
            ["2025-01-01T22:45Z", "2025-01-01T23:00Z", "2025-01-01T23:15Z"],
            {"None": (1, 15), "2025-01-02": (2, 15)},
        ),
    ],
)
def test_times_are_cut_into_days_on_the_market_clock(tmp_path, times, days):
    load = "time,A\n" + "".join(f"{time},5\n" for time in times)

    found = sessions_from(
        tmp_path, "plants", folder_of(tmp_path / "in", plants="zone,mw,cost\nA,9,1\n", load=load)
    )

    assert {str(day.date): (day.periods, day.period_minutes) for day in found.values()} == days


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        (
            "plants",
            "breeze",
            "breese",
            "row 2, column availability: profile 'breese' is unknown. Did you mean",
        ),
        ("plants", "90%", "90", "Write 50% as 0.5"),
        ("plants", "B,gas,100", "C,gas,100", "row 4, column zone"),
        ("plants", "availability", "availabilty", "Did you mean availability"),
        ("load", "2,50", "3,50", "row 3, column period"),
        ("load", "50,230", "50,", "the cell is empty"),
        ("load", "A,B\n", "A,B\n,GW,GW\n", "'GW'"),
        ("load", "A,B", "A,A (GW)", "zone 'A' is there twice"),
        ("load", "A,B", "A,B [MWh]", "this load is in MWh"),
        ("load", "A,B", "A,B (EUR/MWh)", "this load is in EUR/MWh"),
        ("load", "A,B", "A,Total", "column Total: zone 'Total' has a load, but no plant and no line"),
        ("profiles", "2,0.3\n", "", "where the load has 2"),
    ],
)
def test_a_bad_fleet_is_named(tmp_path, table, old, new, words):
    folder = folder_of(tmp_path / "in", **FLEET | {table: FLEET[table].replace(old, new)})

    run = run_import("plants", folder, "--out", tmp_path / "out")

    assert run.exit_code == 2 and words in run.stderr


def test_the_template_clears_and_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    assert [CliRunner().invoke(app, ["init", "plants"]).exit_code for _ in range(2)] == [0, 2]

    result = clearrun.clear(sessions_from(tmp_path, "plants", "plants")["day"])
    assert result.good and result.summary.synthetic and result.storage["discharged"].sum() > 0
