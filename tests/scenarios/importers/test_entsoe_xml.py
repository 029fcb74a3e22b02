"""ENTSO-E's XML documents. All are made up."""

import datetime as dt

import pytest

from clearing.errors import InputError
from scenarios.importers.entsoe import published
from scenarios.importers.parts.downloads import Download
from scenarios.importers.parts.entsoe_xml import read_document
from scenarios.importers.parts.prices import in_periods

FR, DE, REGION = "10YFR-RTE------C", "10Y1001A1001A82H", "REGION_CODE-----"
SECOND = {"classificationSequence_AttributeInstanceComponent.position": 2}


def series(points, tags, value="quantity", curve="A03", resolution="PT60M", end="2025-01-02T03:00Z"):
    head = "".join(f"<{tag}>{text}</{tag}>" for tag, text in tags.items())
    body = "".join(
        f"<Point><position>{n}</position><{value}>{v}</{value}></Point>" for n, v in points.items()
    )
    span = f"<timeInterval><start>2025-01-01T23:00Z</start><end>{end}</end></timeInterval>"
    period = f"<Period>{span}<resolution>{resolution}</resolution>{body}</Period>"
    return f"<TimeSeries>{head}<curveType>{curve}</curveType>{period}</TimeSeries>"


def prices(points, tags=None, **how):
    return series(points, flow(FR, FR) | (tags or {}), "price.amount", **how)


def flow(source, sink):
    return {"out_Domain.mRID": source, "in_Domain.mRID": sink}


def document(kind, *parts):
    text = f'<A_MarketDocument xmlns="urn:made-up"><type>{kind}</type>{"".join(parts)}</A_MarketDocument>'
    return Download("reply.xml", lambda: iter([text.encode()]))


def rows(download, *columns):
    return read_document(download, []).select(columns).rows()


def test_only_curve_type_a03_fills_in_repeats():
    points = {1: 41.5, 3: -2}
    assert rows(document("A44", prices(points)), "minute", "value") == [
        (0, 41.5),
        (60, 41.5),
        (120, -2),
        (180, -2),
    ]
    assert rows(document("A44", prices(points, curve="A01")), "minute", "value") == [(0, 41.5), (120, -2)]


def test_only_the_coupled_auction_is_imported():
    others = prices({1: 99}, SECOND), prices({1: 98}, {"contract_MarketAgreement.type": "A07"})
    found = published([document("A44", *others, prices({1: 40}, resolution="PT15M"))])
    assert found.prices.drop("minute").rows() == [(dt.date(2025, 1, 2), "FR", 15, 40)] * 16
    assert len(found.notes) == 2


def test_a_day_may_change_its_resolution():
    later = prices({1: 50}, resolution="PT15M").replace("2025-01-01T23:00Z", "2025-01-02T01:00Z")
    found = published([document("A44", prices({1: 40}, end="2025-01-02T01:00Z"), later)])
    assert in_periods(found.prices, 4, 60, [])["price"].to_list() == [40, 40, 50, 50]


def test_a_net_position_takes_its_sign_from_its_direction():
    out, back = series({1: "1,500", 3: 0}, flow(DE, REGION)), series({1: 0, 3: 200}, flow(REGION, DE))
    assert rows(document("A25", out, back), "zone", "value") == [
        ("DE-LU", v) for v in (1500, 1500, -200, -200)
    ]


@pytest.mark.parametrize(
    ("kind", "tags", "names"),
    [
        ("A09", flow(FR, DE), ("schedule", "FR", "DE-LU", None)),
        ("A61", flow(DE, FR), ("capacity", "DE-LU", "FR", None)),
        ("A65", {"outBiddingZone_Domain.mRID": "10YNEW"}, ("load", "10YNEW", None, None)),
        (
            "A69",
            {"inBiddingZone_Domain.mRID": FR, "MktPSRType": "<psrType>B16</psrType>"},
            ("renewables", "FR", None, "solar"),
        ),
    ],
)
def test_each_kind_names_its_zones(kind, tags, names):
    found = rows(document(kind, series({1: 7}, tags)), "kind", "zone", "to_zone", "technology", "value")
    assert found == [(*names, 7)] * 4


def test_no_data_is_no_fault():
    notes, reason = [], "<Reason><code>999</code><text>No matching data found</text></Reason>"
    assert read_document(document("", reason), notes).is_empty()
    assert "no data" in notes[0]


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ("<Reason><code>999</code><text>Too many documents</text></Reason>", "Too many documents"),
        (prices({1: 40}, SECOND), "local auctions"),
        (prices({1: 40}, {"currency_Unit.name": "PLN"}), "PLN"),
        (prices({1: 40, 5: 50}), "position 5"),
        (prices({1: "dear"}), "price.amount"),
        (prices({1: 40}, resolution="P1Y"), "P1Y"),
        (prices({1: 40}, resolution="PT1M", end="2999-01-01T00:00Z"), "limit"),
    ],
)
def test_what_cannot_be_used_is_refused(part, message):
    with pytest.raises(InputError, match=message):
        read_document(document("A44", part), [])
