"""A made-up Core domain in JAO's layouts. DE is cheap, and one branch limits its export to FR."""

import json

import pytest

import clearrun
from tests.clearing.market.helpers import HEADER, assert_same, folder_of
from tests.scenarios.importers.samples import run_import

HUBS = ("ALBE", "ALDE", "BE", "CH", "DE", "FR", "NL", "DK1")
ROWS = [
    ("Vigy", True, 100, (0, 0.5, 0, 0.3, 0.5, 0, 0.2, None)),
    ("Vigy", False, 1, (0, 0.5, 0, 0.3, 0.5, 0, 0.2, None)),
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
    | {"presolved": presolved, "ram": ram, **{f"ptdf_{hub}": v for hub, v in zip(HUBS, ptdf, strict=True)}}
    for number, (name, presolved, ram, ptdf) in enumerate(ROWS)
]
CSV = "\n".join(
    ";".join("" if cell is None else str(cell) for cell in row)
    for row in [[key[0].upper() + key[1:] for key in RECORDS[0]], *(record.values() for record in RECORDS)]
).replace("2024-06-02T22:00:00Z", "02/06/2024 22:00:00")
ORDERS = (
    f"{HEADER}\nwind,DE-LU,1,sell,900,10\ngas,FR,1,sell,900,70\ntown,FR,1,buy,500,300\nport,BE,1,buy,10,300\n"
)


def pages(*parts):
    return {
        f"{n}.json": json.dumps({"data": part, "totalRowsWithFilter": len(RECORDS)})
        for n, part in enumerate(parts)
    }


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
    assert "positions are zero: NL." in run.stderr and "now flow-based" in run.stderr
    assert (day / "session.yaml").read_text() == "date: 2024-06-03  # mine\nflow_based: plain\n"


def test_pages_of_json_give_the_same_session_and_so_does_adding_twice(tmp_path):
    once, _ = add(tmp_path / "csv", {"domain.csv": CSV})
    twice, _ = add(tmp_path / "json", pages(RECORDS[:3], RECORDS[2:]))
    assert run_import("jao", tmp_path / "json" / "in", "--into", twice).exit_code == 0

    assert_same(clearrun.read_session(twice), clearrun.read_session(once))


def test_an_hours_rows_hold_in_each_of_its_quarters(tmp_path):
    day, _ = add(tmp_path, {"domain.csv": CSV}, "period_minutes: 15\nperiods: 4")

    assert clearrun.read_session(day).branches["period"].to_list() == [1, 1, 2, 2, 3, 3, 4, 4]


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
        ({"domain.csv": CSV}, "periods: 3", "missing for periods 2, 3"),
    ],
)
def test_a_domain_with_rows_missing_changes_nothing(tmp_path, files, options, words):
    day, run = add(tmp_path, files, options)

    assert run.exit_code == 2 and words in run.stderr
    assert sorted(file.name for file in day.iterdir()) == ["orders.csv", "session.yaml"]
