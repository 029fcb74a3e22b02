"""What each importer knows of its neighbours."""

import datetime as dt

import pytest

import clearrun
from tests.clearing.market.helpers import folder_of
from tests.scenarios.importers.samples import FILES, GME, nordpool_workbook, omie_day, sessions_from

JUNE = dt.date(2025, 6, 21)
ROOM = ("counterparty", "load", "more_export", "more_import")


def only(tmp_path, format, source, *options):
    (session,) = sessions_from(tmp_path, format, source, *options).values()
    return session


@pytest.mark.parametrize(
    ("options", "price"),
    [((), 10 + 101.5 * 30 / (0.4 * 54000)), (("--border-slope", 20), 10 + 101.5 * 0.02)],
)
def test_france_sells_what_spain_lacks_at_its_slope(tmp_path, options, price):
    """Spain has 900 MW at 10 EUR/MWh and imports 1.5. The case takes its demand from 600 MW to 1,003."""
    session = only(tmp_path, "omie", folder_of(tmp_path / "in", **omie_day(JUNE, 1)), *options)

    case = clearrun.what_if(session, {"scale": {"side": "buy"}, "by": 1003 / 600})

    assert session.neighbours[ROOM].rows() == [("FR", 54000, 1901.5, 1298.5)]
    assert clearrun.clear(session).prices["mcp"].to_list() == [10, 10]
    assert clearrun.clear(case).prices["mcp"].to_list() == pytest.approx([price] * 2)


def test_fixed_borders_stay_fixed(tmp_path):
    session = only(tmp_path, "omie", folder_of(tmp_path / "in", **omie_day(JUNE, 1)), "--borders", "fixed")

    case = clearrun.what_if(session, {"scale": {"side": "buy"}, "by": 1003 / 600})

    assert clearrun.clear(case).prices["mcp"].to_list() == [90, 90]


def test_italys_hub_has_the_capacity_of_the_links_beyond_it_and_an_unlimited_link_its_largest_flow(tmp_path):
    links = [
        "COUP,NORD,-10000,10000",
        "COUP,XFRA,-300,200",
        "FRAN,NORD,-10000,10000",
        "MONT,SUD,-10000,10000",
    ]
    trade = ["NORD,COUP,-250", "NORD,FRAN,0", "SUD,MONT,7", "SUD,CORS,3"]
    files = GME | {
        name: GME[name] + "".join(f"2025-04-01,1,{row}\n" for row in rows)
        for name, rows in {"transfer-capacities": links, "published-exchanges": trade}.items()
    }

    session = only(tmp_path, "gme", folder_of(tmp_path / "in", **files))

    assert session.neighbours[ROOM].rows() == [
        ("SVIZ", 7000, 40, 0),
        ("COUP", 62250, 451, 51),
        ("FRAN", 54000, 0, 0),
        ("MONT", 350, 0, 14),
    ]


def test_the_nordic_net_flow_responds_and_the_block_volumes_do_not(tmp_path):
    book = nordpool_workbook(tmp_path / "curves.xlsx", ["14.02.2017 00:00:00"])

    assert only(tmp_path, "nordpool", book).neighbours[ROOM].rows() == [("net flow", 89500, 12, 0)]


def test_an_epex_zone_has_its_coupled_neighbours_as_one(tmp_path):
    session = only(tmp_path, "epex", FILES / "epex")

    assert session.neighbours[ROOM].rows() == [("coupled markets", 133900, 11500, 11500)] * 4
