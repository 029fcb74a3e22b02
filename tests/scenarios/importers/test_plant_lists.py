"""Published lists of plants with costs by fuel, and load as people keep it. All are made up."""

import datetime as dt

import pytest
import xlsxwriter

import clearrun
from tests.clearing.market.helpers import folder_of
from tests.scenarios.importers.samples import run_import, sessions_from

MATCHED = """id,Name,Fueltype,Technology,Set,Country,Capacity,Efficiency,DateIn,DateOut,EIC
0,Alder,Hard Coal,Steam Turbine,PP,Germany,100.0,0.4,1990.0,2030.0,"{'A', 'B'}"
1,Alder,Hard Coal,Steam Turbine,PP,Germany,100.0,,1985.0,,
2,Birch,Lignite,Steam Turbine,PP,Germany,500.0,0.5,1970.0,2021.0,
3,,Natural Gas,CCGT,PP,Germany,300.0,0.6,2010.0,,
4,Damson,Oil,,PP,France,300.0,,2005.0,,
5,Elm,Hard Coal,,PP,Germany,300.0,0.9,2031.0,,
6,Fir,Hydro,Pumped Storage,Store,Germany,300.0,0.75,,,
"""
OPSD = """id,name_bnetza,country,capacity_net_bnetza,energy_source,technology,status,efficiency_estimate,lat
X1,Alder,DE,100.0,Hard coal,Steam turbine,operating,0.4,51
X2,Alder,DE,100.0,Hard coal,Steam turbine,operating,,51
X3,Birch,DE,500.0,Lignite,Steam turbine,shutdown_temporary,0.5,
X4,Cedar,DE,300.0,Natural gas,Combined cycle,operating,0.6,
X5,Damson,DE,,Oil,,operating,,
"""
FLEET = {
    "plants": MATCHED,
    "fuels": "fuel,price,efficiency\nhard coal,10,0.25\nNatural Gas,36,0.4\n",
    "load": "time,DE-LU\n2030-01-07 00:00,50\n2030-01-07 01:00,150\n2030-01-07 02:00,250\n",
}
PLANT = "zone,mw,cost\nA,900,1\n"


@pytest.fixture
def days(tmp_path):
    return lambda **files: sessions_from(tmp_path, "plants", folder_of(tmp_path / "in", **files))


def load_of(session):
    return session.orders.filter(technology="load")["quantity"].to_list()


@pytest.mark.parametrize(
    ("name", "text"), [("powerplants.csv", MATCHED), ("conventional_power_plants_DE.csv", OPSD)]
)
def test_a_published_list_clears_at_its_fuels_costs(days, name, text):
    (session,) = days(**{name: text}, fuels=FLEET["fuels"], load=FLEET["load"]).values()

    assert clearrun.clear(session).prices["mcp"].to_list() == pytest.approx([25, 40, 60])
    assert session.orders.filter(side="sell", period=1)["quantity"].sum() == 500


def test_a_fuels_row_may_add_co2_and_hold_for_one_zone_or_technology(days):
    plants = "zone,fuel,technology,mw,cost\nA,gas,,9,\nA,gas,OCGT,9,\nB,gas,,9,\nB,gas,,9,7\nB,wind,,9,\n"
    fuels = (
        "fuel,zone,technology,price,efficiency,co2,availability\n"
        "gas,,,30,0.5,0.2,\ngas,,ocgt,30,0.25,0.2,\ngas,b,,40,0.5,0.2,\nwind,,,0,,,breeze\nCO₂,,,100,,,\n"
    )

    found = days(plants=plants, fuels=fuels, load="period,A,B\n1,5,5\n", profiles="period,breeze\n1,0.5\n")

    sales = found["day"].orders.filter(side="sell")["price", "quantity"].rows()
    assert sales == [(100, 9), (200, 9), (120, 9), (7, 9), (0, 4.5)]


def test_small_plants_of_a_list_are_pooled(days):
    plants = "Name,Fueltype,Country,Capacity\n" + "Roof,Hard Coal,Germany,2\n" * 3

    (session,) = days(**FLEET | {"plants": plants}).values()

    assert session.orders.filter(side="sell")["quantity"].to_list() == [6] * 3


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("fuels", "hard coal", "coal", "fuel 'Hard Coal' has no price"),
        ("fuels", "0.25", "", "fuel 'Hard Coal' has no efficiency"),
        ("fuels", "0.4\n", "0.4\nCO2,80,\n", "the fuels' emissions"),
        ("fuels", "0.4\n", "0.4\nHard Coal,9,0.3\n", "row 4"),
        ("plants", "France", "Denmark", "Denmark has several zones"),
        ("load", FLEET["load"], "period,DE\n1,5\n", "the load has no date"),
    ],
)
def test_what_would_give_wrong_costs_is_refused(tmp_path, table, old, new, words):
    lines = "id,from_zone,to_zone\nL,DK1,DE-LU\n"
    folder = folder_of(tmp_path / "in", **FLEET | {table: FLEET[table].replace(old, new)}, lines=lines)

    run = run_import("plants", folder, "--out", tmp_path / "out")

    assert run.exit_code == 2 and words in run.stderr


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,period,A", "2030-01-{d},{n},{mw}"),
        ("Date,Hour,a", "{d}/01/2030,{h},{mw}"),
        ("date,time,A (GW)", "{d}.01.2030,{h:02}:00,0.{mw}"),
        ("date,hour,A_kW", "2030-01-{d},{n}:00,{mw}000"),
        ("date,time,A", "2030-01-{d},{h:02}:00-{n:02}:00,{mw}"),
        (",A", "2030-01-{d} {h:02}:00:00+01:00,{mw}"),
        (",time,A", "{mw},2030-01-{d} {h:02}:00,{mw}"),
    ],
)
def test_two_days_of_load_in_many_shapes(days, header, row):
    rows = [row.format(d=d, h=h, n=h + 1, mw=100 * (d - 13) + h) for d in (14, 15) for h in range(24)]

    found = days(plants=PLANT, load="\n".join([header, *rows]))

    assert {(str(day.date), *day.zones["zone"]): load_of(day) for day in found.values()} == {
        ("2030-01-14", "A"): list(range(100, 124)),
        ("2030-01-15", "A"): list(range(200, 224)),
    }


@pytest.mark.parametrize("header", ["time", "date,hour"])
def test_load_with_no_summer_time_keeps_its_dates(days, header):
    when = "{} {:02}:00" if header == "time" else "{},{}"
    times = [when.format(date, hour) for date in ("2030-03-31", "2030-04-01") for hour in range(24)]
    load = f"{header},A\n" + "".join(f"{time},{125 + n}\n" for n, time in enumerate(times))
    profile = "hour,sun\n" + "".join(f"{hour},{hour / 100}\n" for hour in range(24))

    found = days(plants="zone,mw,cost,availability\nA,100,1,sun\n", load=load, profiles=profile)

    assert found["2030-03-31"].orders.filter(side="sell")["quantity"].to_list() == [0, 1, *range(3, 24)]
    assert load_of(found["2030-04-01"]) == list(range(148, 172))


def test_times_of_day_alone_are_one_day(days):
    found = days(plants=PLANT, load="time,A\n00:00,5\n00:30,6\n")

    assert (found["day"].date, found["day"].period_minutes, load_of(found["day"])) == (None, 30, [5, 6])


def test_a_workbooks_own_dates_and_times_with_their_drift(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "fleet.xlsx") as book:
        plants, load = book.add_worksheet("plants"), book.add_worksheet("load")
        plants.write_row(0, 0, ["zone", "mw", "cost"])
        plants.write_row(1, 0, ["A", 900, 1])
        load.write_row(0, 0, ["date", "time", "A"])
        for hour in range(1, 25):
            load.write(hour, 0, dt.date(2030, 1, 7), book.add_format({"num_format": "dd.mm.yyyy"}))
            load.write(hour, 1, hour / 24 - 1e-8 * (hour % 2), book.add_format({"num_format": "hh:mm"}))
            load.write(hour, 2, hour)

    (session,) = sessions_from(tmp_path, "plants", tmp_path / "fleet.xlsx").values()

    assert (str(session.date), load_of(session)) == ("2030-01-07", list(range(1, 25)))
