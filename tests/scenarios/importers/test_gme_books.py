"""GME's own downloads, made up: two zones, with cheap supply in NORD and PUN demand in both."""

import json

import pytest

import clearrun
from tests.clearing.market.helpers import assert_same, folder_of
from tests.scenarios.importers.samples import run_import, sessions_from

FIELDS = (
    "PURPOSE_CD STATUS_CD UNIT_REFERENCE_NO ZONE_CD ADJ_QUANTITY_NO ENERGY_PRICE_NO AWARDED_QUANTITY_NO "
    "AWARDED_PRICE_NO"
)
OFFERS = [
    ("OFF", "ACC", "UP_HYDRO", "NORD", 500, 20, 190.5, 20),
    ("OFF", "ACC", "UP_GAS", "CNOR", 500, 80, 60, 80),
    ("OFF", "REV", "UP_GONE", "CNOR", 500, 1, 0, 0),
    ("BID", "ACC", "UC_MILAN", "NORD", 100, 4000, 100, 50),
    ("BID", "ACC", "UC_FLORENCE", "CNOR", 100, 4000, 100, 50),
    ("BID", "ACC", "UP_PUMP", "NORD", 30, 25, 30, 20),
    ("BID", "REJ", "UC_SHY", "NORD", 10, 45, 0, 0),
]


def offers(date="20240115", rows=OFFERS, **more):
    return [
        {
            **dict(zip(FIELDS.split(), row, strict=True)),
            **{"MARKET_CD": "MGP", "BID_OFFER_DATE_DT": date, "INTERVAL_NO": 1, "OPERATORE": "SOCIETÀ UNO"},
            **{"TRANSACTION_REFERENCE_NO": 900 + number, "MERIT_ORDER_NO": number, **more},
        }
        for number, row in enumerate(rows)
    ]


def xml(tag, rows):
    cells = ("".join(f"<{name}>{value}</{name}>" for name, value in row.items()) for row in rows)
    return (
        f'<?xml version="1.0"?>\n<NewDataSet>{"".join(f"<{tag}>{row}</{tag}>" for row in cells)}</NewDataSet>'
    )


def flows(tag, value, *rows):
    return xml(
        tag, [{"Data": 20240115, "Mercato": "MGP", "Ora": 1, "Da": a, "A": b, value: mw} for a, b, mw in rows]
    )


BOOK = {"20240115MGPOffertePubbliche.xml": xml("OfferteOperatori", offers())}
LIMITS = (("NORD", "CNOR", "40"), ("CNOR", "NORD", "1.200,5"), ("NORD", "AUST", "50"), ("AUST", "NORD", "70"))
GRID = {
    "20240115MGPLimitiTransito.xml": flows("LimitiTransito", "Limite", *LIMITS),
    "20240115MGPTransiti.xml": flows(
        "MgpTransiti", "TransitoMWh", ("NORD", "CNOR", "40"), ("AUST", "NORD", "-20,5")
    ),
}


@pytest.fixture
def day(tmp_path):
    def run(files, *options, name="in"):
        (session,) = sessions_from(
            tmp_path / name, "gme", folder_of(tmp_path / name / "in", **files), *options
        ).values()
        return session

    return run


@pytest.mark.parametrize("files", [BOOK, BOOK | GRID], ids=["offers alone", "with transits"])
def test_a_pun_day_is_replayed(day, files):
    session = day(files)

    result = clearrun.clear(session, design="conventional")

    assert session.orders["pun"].to_list() == [False, False, True, True, False, True]
    assert session.exchanges["zone", "export"].rows() == [("NORD", 20.5)]
    assert result.orders["accepted"].to_list() == pytest.approx(
        session.reference_orders["accepted"].to_list()
    )
    assert result.pun["mcp"].item() == pytest.approx(session.reference_pun["price"].item()) == 50
    assert any("leaks part of the answer" in note for note in session.notes) == (files == BOOK)


def test_transit_limits_are_the_lines_and_bound_a_border(day):
    session = day(BOOK | GRID)

    assert session.lines["id", "capacity_forward", "capacity_backward"].rows() == [("CNOR-NORD", 1200.5, 40)]
    assert session.neighbours["counterparty", "more_export", "more_import"].rows() == [("AUST", 29.5, 90.5)]


def test_csv_gives_the_same_day_as_xml_whatever_its_name(day):
    rows = [offers()[0].keys(), *(row.values() for row in offers())]
    text = "".join(";".join(str(cell).replace(".", ",") for cell in row) + "\r\n" for row in rows)

    assert_same(day({"offers.csv": text.encode("cp1252")} | GRID, name="csv"), day(BOOK | GRID))


def test_a_price_file_gives_the_references(day):
    prices = xml(
        "Prezzi", [{"Data": 20240115, "Ora": 1, "PUN": "50,125", "NORD": "20,5", "CNOR": "80,000000"}]
    )

    session = day(BOOK | GRID | {"20240115MGPPrezzi.xml": prices})

    assert session.reference_prices.rows() == [("CNOR", 1, 80), ("NORD", 1, 20.5)]
    assert session.reference_pun.rows() == [(1, 50.125)]


def as_csv(rows):
    return "".join(",".join(map(str, row)).lower() + "\n" for row in [rows[0], *(r.values() for r in rows)])


@pytest.mark.parametrize(
    ("ending", "write"), [("csv", as_csv), ("json", json.dumps), ("xml", lambda rows: xml("Row", rows))]
)
@pytest.mark.parametrize(
    "times",
    [
        [(1, 0), (2, 0)],
        [((n + 3) // 4, n) for n in range(1, 9)],
        [(h, q) for h in (1, 2) for q in range(1, 5)],
    ],
    ids=["hours", "quarters of the day", "quarters of the hour"],
)
def test_english_downloads(day, ending, write, times):
    def download(*rows):
        when = [{"FlowDate": "20251112", "Hour": h, "Period": p, "Market": "MGP"} for h, p in times]
        return write([head | row for head in when for row in rows])

    length, link = f"PT{120 // len(times)}", {"From": "CNOR", "To": "NORD"}
    book = [row for n in range(len(times)) for row in offers("20251112", PERIOD=n + 1, GRANULARITY=length)]
    files = {
        f"limits.{ending}": download(
            link | {"MaxTransmissionLimitFrom": 250.5, "MaxTransmissionLimitTo": 40}
        ),
        f"transits.{ending}": download(
            link | {"Transit": -40}, {"From": "NORD", "To": "COUP", "Transit": 20.5}
        ),
        f"prices.{ending}": download(
            *({"Zone": z, "Price": p} for z, p in [("NORD", "20.125"), ("PUN", 50)])
        ),
    }

    session = day(files | {"offers.xml": xml("OfferteOperatori", book)})

    assert session.lines["capacity_forward", "capacity_backward"].rows() == [(250.5, 40)] * len(times)
    assert session.exchanges["counterparty", "export"].rows() == [("COUP", 20.5)] * len(times)
    assert session.reference_prices.filter(zone="NORD")["price"].to_list() == [20.125] * len(times)


def test_an_old_bid_at_zero_takes_any_price(day):
    rows = [OFFERS[0], ("BID", "ACC", "UC_OLD", "NORD", 190.5, 0, 190.5, 20)]

    session = day({"old.xml": xml("OfferteOperatori", offers("20100301", rows))})

    assert session.orders["price"].to_list() == [20, 3000]


def test_a_quarter_hour_day_has_spans_and_blocks_and_no_pun(day):
    def later(row, period, minutes, **more):
        return offers(
            "20251103", [row], PERIOD=period, GRANULARITY=f"PT{minutes}", **{"OFFER_TYPE": "S", **more}
        )

    block = {"OFFER_TYPE": "B", "BLOCK_ID": "B7", "MINIMUM_ACCEPTANCE_RATIO": 0.1}
    rows = [*later(OFFERS[0], 2, 60), *later(OFFERS[3], 5, 15), *later(OFFERS[1], 3, 30, **block)]

    session = day({"new.xml": xml("OfferteOperatori", rows)})

    assert session.period_minutes == 15
    assert session.orders["period", "span", "pun"].rows() == [(5, 4, False), (5, 1, False)]
    assert session.blocks["id", "period", "min_ratio"].rows() == [("B7", 5, 0.1), ("B7", 6, 0.1)]
    assert session.reference_blocks.rows() == [("B7", 0.12)]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[:-40], "cut short"),
        (lambda text: text.replace(">80<", ">dear<", 1), "row 2, column ENERGY_PRICE_NO"),
        (lambda text: text.replace("20240115", "20240116"), "no day-ahead offers for 2024-01-15"),
        (lambda text: text.replace("CNOR", "MARS"), "where zone MARS joins"),
    ],
)
def test_a_bad_book_is_named(tmp_path, change, words):
    folder = folder_of(tmp_path / "in", **{name: change(text) for name, text in BOOK.items()})

    run = run_import("gme", folder, "--out", tmp_path / "out")

    assert run.exit_code == 2 and words in run.stderr
