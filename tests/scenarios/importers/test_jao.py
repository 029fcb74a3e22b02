"""A made-up Core domain in JAO's layouts. DE is cheap, and one branch limits its export to FR."""

import json

import polars as pl
import pytest

import clearrun
from tests.clearing.market.helpers import HEADER, assert_same, folder_of
from tests.scenarios.importers.samples import run_import

HUBS = ("ALBE", "ALDE", "BE", "CH", "DE", "FR", "NL", "DK1")
ROWS = [
    ("Vigy", True, 100, (0, 0.5, 0, 0.3, 0.5, 0, 0.2, None)),
    ("Uchtelfangen", False, 150, (0, 0.5, 0, 0.3, 0.5, 0, 0.2, None)),
    ("Cable", True, 30, (0, -1, 0, 0, 0, 0, 0, None)),
    ("Equality Constraint", True, 0, (1, 1, 0, 0, 0, 0, 0, None)),
]
RECORDS = [
    {
        "id": number,
        "dateTimeUtc": "2024-06-02T22:00:00Z",
        "cneName": name,
        "contName": "Basecase",
        "direction": "DIRECT",
    }
    | {
        "presolved": presolved,
        "ram": ram,
        "fmax": 600,
        **{f"ptdf_{hub}": v for hub, v in zip(HUBS, ptdf, strict=True)},
    }
    for number, (name, presolved, ram, ptdf) in enumerate(ROWS)
]
CSV = "\n".join(
    ";".join("" if cell is None else str(cell) for cell in row)
    for row in [[key[0].upper() + key[1:] for key in RECORDS[0]], *(record.values() for record in RECORDS)]
).replace("2024-06-02T22:00:00Z", "02/06/2024 22:00:00")
ORDERS = (
    f"{HEADER}\nwind,DE-LU,1,sell,900,10\ngas,FR,1,sell,900,70\ntown,FR,1,buy,500,300\nport,BE,1,buy,10,300\n"
    "dock,NL,1,buy,0,300\n"
)


def pages(*parts):
    return {
        f"{n}.json": json.dumps({"data": part, "totalRowsWithFilter": len(RECORDS)})
        for n, part in enumerate(parts)
    }


def page(rows, **counts):
    return json.dumps({"data": rows, **counts})


def an_hour_later(records):
    return [record | {"dateTimeUtc": "2024-06-02T23:00:00Z"} for record in records]


def hour(**cells):
    return page([{"id": 1, "dateTimeUtc": "2024-06-02T22:00:00Z", **cells}])


def position(result, zone):
    return result.prices.filter(zone=zone)["net_position"].to_list()


def add(folder, files, options="", **tables):
    day = folder_of(
        folder / "day", **{"orders": ORDERS, "session": f"date: 2024-06-03  # mine\n{options}"} | tables
    )
    return day, run_import("jao", folder_of(folder / "in", **files), "--into", day)


def test_the_domain_limits_the_exchange_and_the_cable_goes_round_it(tmp_path):
    day, run = add(
        tmp_path, {"domain.csv": CSV}, lines="id,from_zone,to_zone,capacity_forward\nown,FR,DE-LU,5\n"
    )

    result = clearrun.clear(day)

    assert result.prices.filter(zone="DE-LU")["net_position"].item() == pytest.approx(100 / 0.5 + 30)
    assert "now flow-based" in run.stderr and "no long-term allocations" in run.stderr
    assert (day / "session.yaml").read_text() == "date: 2024-06-03  # mine\nflow_based: plain\n"


def test_pages_of_json_give_the_same_session_and_so_does_adding_twice(tmp_path):
    once, _ = add(tmp_path / "csv", {"domain.csv": CSV})
    twice, _ = add(tmp_path / "json", pages(RECORDS[:3], RECORDS[2:]))
    assert run_import("jao", tmp_path / "json" / "in", "--into", twice).exit_code == 0

    assert_same(clearrun.read_session(twice), clearrun.read_session(once))


def test_an_hours_rows_hold_in_each_of_its_quarters(tmp_path):
    day, _ = add(tmp_path, {"domain.csv": CSV}, "period_minutes: 15\nperiods: 4")

    assert clearrun.read_session(day).branches["period"].to_list() == sorted([1, 2, 3, 4] * 3)


def test_a_cable_to_the_outside_ends_at_its_hub(tmp_path):
    lines = "id,from_zone,to_zone,capacity_forward,capacity_backward\ncable,NO2,DE-LU,50,50\n"
    files = {"domain.csv": CSV.replace("Ptdf_NL", "Ptdf_DE_NO2_BigHub")}

    day, _ = add(tmp_path, files, lines=lines, orders=ORDERS + "dam,NO2,1,sell,90,5\n")

    session = clearrun.read_session(day)
    assert session.lines.filter(id="cable")["to_zone", "flow_based"].rows() == [("DE_NO2_BIGHUB", False)]
    assert session.branches["ptdf_DE_NO2_BIGHUB"][0] == 0.2


@pytest.mark.parametrize(
    ("files", "options", "words"),
    [
        (pages(RECORDS[:3]), "", "Give every page"),
        ({"a.json": page(RECORDS[:2], totalRows=4, skip=0)}, "", "pages are missing"),
        (
            {
                "a.json": page(RECORDS[:2], totalRows=4, skip=0),
                "b.json": page(an_hour_later(RECORDS[:2]), totalRows=4, skip=0),
            },
            "periods: 2",
            "pages are missing",
        ),
        ({"a.json": page([], rejected=True, messages=["too long"])}, "", "too long"),
        ({"domain.csv": CSV.replace("Ptdf_NL", "Ptdf_AT")}, "", "the session lacks AT"),
        ({"domain.csv": CSV}, "periods: 3", "missing for periods 2, 3"),
    ],
)
def test_a_domain_with_rows_missing_changes_nothing(tmp_path, files, options, words):
    day, run = add(tmp_path, files, options)

    assert run.exit_code == 2 and words in run.stderr
    assert sorted(file.name for file in day.iterdir()) == ["orders.csv", "session.yaml"]


def test_two_requests_with_one_total_are_each_whole(tmp_path):
    hours = {"a": RECORDS, "b": an_hour_later(RECORDS)}
    files = {
        f"{name}{skip}.json": page(rows[skip : skip + 2], totalRows=9, totalRowsWithFilter=4, skip=skip)
        for name, rows in hours.items()
        for skip in (0, 2)
    }

    day, _ = add(tmp_path, files, "periods: 2")

    assert clearrun.read_session(day).branches.height == 6


def test_a_row_that_is_not_presolved_binds_in_a_what_if(tmp_path):
    watched = RECORDS[1] | {"id": 9, "cneName": "Watched", "cnec": False, "ram": 1}
    day, _ = add(tmp_path, {"a.json": page([*RECORDS, watched])})
    session = clearrun.read_session(day)
    wider = session.branches.with_columns(
        ram=pl.when(pl.col("id").str.starts_with("Vigy")).then(0.7 * pl.col("fmax")).otherwise("ram")
    )

    assert position(clearrun.clear(session.replace(branches=wider)), "DE-LU") == pytest.approx([300 + 30])


def test_a_zone_that_the_session_lacks_keeps_its_published_position(tmp_path):
    files = {"domain.csv": CSV.replace("Ptdf_NL", "Ptdf_AT"), "netPos.json": hour(hub_AT=50, hub_DE=1)}
    day, _ = add(tmp_path, files)
    once = clearrun.read_session(day)
    run_import("jao", tmp_path / "in", "--into", day)

    result = clearrun.clear(day)

    assert position(result, "DE-LU") == pytest.approx([(100 - 0.2 * 50) / 0.5 + 30])
    assert position(result, "FR") == pytest.approx([-210 - 50 + 10])
    assert_same(clearrun.read_session(day), once)


def test_allocations_widen_the_domain_and_a_constraint_limits_a_zone(tmp_path):
    files = {"domain.csv": CSV, "lta.json": hour(border_DE_FR=400, border_FR_DE=7, border_BE_DE=5)}
    files["scheduledExchanges.json"] = hour(border_DE_FR=1)
    wide, _ = add(tmp_path / "wide", files)
    limited, _ = add(tmp_path / "limited", files | {"limits.json": hour(limitUp_DE=350, limitDown_DE=None)})

    lines = clearrun.read_session(wide).lines.filter(pl.col("lta_forward") + pl.col("lta_backward") > 0)
    assert set(lines["id", "lta_forward", "lta_backward"].rows()) == {
        ("DE-LU-FR", 400, 7),
        ("BE-ALBE", 5, 0),
        ("DE-LU-ALDE", 0, 5),
    }
    assert position(clearrun.clear(wide), "DE-LU") == pytest.approx([400])
    assert position(clearrun.clear(limited), "DE-LU") == pytest.approx([350])


def test_only_cables_reach_west_denmark_in_a_nordic_domain(tmp_path):
    ptdfs = dict.fromkeys(("ptdf_DK1", "ptdf_DK1_SK", "ptdf_NO2", "ptdf_NO2_SK", "ptdf_NO2_NK"), 0)
    domain = hour(cnecName="Ridge", nonRedundant=True, ram=100, ptdf_NO1=0.5, **ptdfs)
    orders = f"{HEADER}\ndam,NO1,1,sell,900,10\nfall,NO2,1,sell,900,20\ntown,DK1,1,buy,800,300\n"
    lines = "id,from_zone,to_zone,capacity_forward\nown,NO2,DK1,500\n"

    day, run = add(tmp_path, {"a.json": domain}, orders=orders, lines=lines)

    result = clearrun.clear(day)
    assert [position(result, zone)[0] for zone in ("NO1", "NO2", "DK1")] == pytest.approx([200, 300, -500])
    assert "carry nothing: NO2_NK" in run.stderr


def test_shadow_prices_give_the_rows_that_bound_and_no_limit_in_other_hours(tmp_path):
    text = "Id;DateTimeUtc;CnecName;ShadowPrice;Ram;HubFrom;Hub_DE;Hub_FR\n"
    text += "1;2024/06/02 22:00:00;Vigy;120;100;DE;0.5;0"
    orders = ORDERS + "wind2,DE-LU,2,sell,900,10\ntown2,FR,2,buy,500,300\n"
    name = "shadowPrices 2024-06-03 0000 - 2024-06-03 0{}00.csv"

    day, run = add(tmp_path / "both", {name.format(2): text}, orders=orders)
    _, short = add(tmp_path / "one", {name.format(1): text}, orders=orders)

    assert position(clearrun.clear(day), "DE-LU") == pytest.approx([200, 500])
    assert "only the rows that bound" in run.stderr and "missing for period 2" in short.stderr
