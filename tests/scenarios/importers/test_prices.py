"""The importers of reference prices, on made-up files."""

import pytest

from clearing.market.read import read_session
from tests.clearing.market.helpers import HEADER, folder_of
from tests.scenarios.importers.samples import latin, run_import

OLD = '"MTU (CET)","Day-ahead Price [EUR/MWh]","BZN|FR"\n'
NEW = '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)"\n'


def old_export(date, hours):
    return OLD + "".join(f'"{date} {h:02}:00 - {date} {h + 1:02}:00","{price}"\n' for h, price in hours)


@pytest.fixture
def add(tmp_path):
    def run(format, files, date, *options, zone="FR", periods=4, minutes=60, **tables):
        orders = f"{HEADER}\nS,{zone},{periods},sell,1,1\n"
        day = folder_of(
            tmp_path / "days" / "one",
            orders=orders,
            session=f"date: {date}\nperiod_minutes: {minutes}",
            **tables,
        )
        outcome = run_import(format, folder_of(tmp_path / "in", **files), "--into", day.parent, *options)
        assert (day / "orders.csv").read_text() == orders
        return read_session(day).reference_prices["period", "price"].rows(), outcome

    return run


def test_entsoe_skips_the_empty_spring_hour(add):
    export = old_export("26.03.2017", [(0, 1.5), (1, 2), (2, ""), (3, 3), (4, "")])

    prices, run = add("entsoe", {"prices": export}, "2017-03-26")

    assert prices == [(1, 1.5), (2, 2), (3, 3)] and "dropped 1 row with no price" in run.stderr


def test_entsoe_keeps_both_autumn_hours(add):
    export = old_export("29.10.2017", [(1, 1), (2, 2), (2, 3), (3, 4)])

    assert add("entsoe", {"prices": export}, "2017-10-29", periods=25)[0] == [(2, 1), (3, 2), (4, 3), (5, 4)]


def test_entsoe_in_utc_lands_on_the_market_clock(add):
    export = (
        old_export("31.01.2017", [(22, 1)]).replace("CET", "UTC")
        + '"31.01.2017 23:00 - 01.02.2017 00:00","2"'
    )

    assert add("entsoe", {"prices": export}, "2017-02-01")[0] == [(1, 2)]


def test_entsoe_new_layout_has_quarter_hours_across_the_clock_change(add):
    spans = [
        "26/10/2025 02:45:00 (CEST) - 26/10/2025 02:00:00 (CET)",
        "26/10/2025 02:00:00 (CET) - 26/10/2025 02:15:00 (CET)",
    ]
    rows = [
        f'"{span}","BZN|DE-LU","Sequence {s}","{10 * s + n}"\n'
        for n, span in enumerate(spans)
        for s in (1, 2)
    ]

    prices, _ = add(
        "entsoe", {"prices": NEW + "".join(rows)}, "2025-10-26", zone="DE", periods=100, minutes=15
    )

    assert prices == [(12, 10), (13, 11)]


def test_prices_of_another_length_are_fitted_and_say_so(add):
    prices, run = add("entsoe", {"prices": old_export("01.02.2017", [(0, 7)])}, "2017-02-01", minutes=30)

    assert prices == [(1, 7), (2, 7)] and "repeated" in run.stderr


def test_new_prices_replace_only_their_own_periods(add):
    earlier = "zone,period,price\nX,1,1\nX,2,2\n"
    files = {"prices": old_export("01.02.2017", [(1, 9)])}

    prices, _ = add("entsoe", files, "2017-02-01", "--zone", "X", zone="X", reference_prices=earlier)

    assert prices == [(1, 1), (2, 9)]


@pytest.mark.parametrize(
    ("export", "words"),
    [
        (old_export("01.02.2017", [(0, 7)]).replace("EUR", "GBP"), "GBP"),
        (old_export("01.02.2017", [(0, 7)]).replace("|FR", "|BE"), "--zone"),
        (old_export("01.02.2017", [(0, 7), (0, 8)]), "two different prices"),
        (old_export("01.02.2017", [(0, "seven")]), "row 2"),
        (old_export("02.02.2017", [(0, 7)]), "fit no session"),
    ],
)
def test_prices_that_do_not_fit_are_refused(add, export, words):
    prices, run = add("entsoe", {"prices": export}, "2017-02-01")

    assert run.exit_code == 2 and words in run.stderr and not prices


def test_gme_prices_have_decimal_commas_and_other_zones(add):
    hours = "".join(
        f"<Prezzi><Data>20211031</Data><Mercato>MGP</Mercato><Ora>{hour}</Ora>"
        f"<PUN>1,5</PUN><NORD>{price}</NORD></Prezzi>"
        for hour, price in ((1, "104,510000"), (25, "1.200,250000"))
    )
    schema = '<xs:schema xmlns:xs="x"><xs:element name="Prezzi"/></xs:schema>'
    xml = f'<?xml version="1.0"?><NewDataSet>{schema}{hours}</NewDataSet>'

    prices, run = add("gme-prices", {"MGPPrezzi.xml": xml}, "2021-10-31", zone="NORD", periods=25)

    assert prices == [(1, 104.51), (25, 1200.25)] and "Dropped the prices of PUN" in run.stderr


def test_omies_old_report_is_in_cents_per_kwh(add):
    report = latin(
        [
            "OMEL;Fecha Emisión :x;;01/01/2006;Precio;",
            "",
            ";1;2;",
            "Precio marginal (Cent/kWh);  6,694;  1,000;",
        ]
    )

    assert add("omie", {"PMD_20060101.txt": report}, "2006-01-01", zone="ES")[0] == [(1, 66.94), (2, 10)]


@pytest.mark.parametrize("written", ["1,234.5", "1.234,5", "1234.5", "1234,5"])
def test_a_thousands_mark_in_a_price_is_no_decimal_mark(add, written):
    xml = f"<NewDataSet><Prezzi><Data>20250401</Data><Ora>1</Ora><ES>{written}</ES></Prezzi></NewDataSet>"
    marginal = latin([f"2025;04;01;2;{written};{written};"])

    add("gme-prices", {"prezzi.xml": xml}, "2025-04-01", zone="ES")
    prices, _ = add("omie", {"marginalpdbc_20250401.1": marginal}, "2025-04-01", zone="ES")

    assert prices == [(1, 1234.5), (2, 1234.5)]
