"""Files downloaded by hand from JAO, ENTSO-E and Energy-Charts, as the plain tables. All are made up."""

import json

import pytest

from clearing.errors import InputError
from scenarios.importers.parts.downloads import Download
from scenarios.importers.published.sources import read_sources

MIDNIGHT = 1_735_772_400  # 2 January 2025, in Central European time
HOUR = "02.01.2025 00:00 - 02.01.2025 01:00"
QUARTERS = [
    f"02/01/2025 00:{m:02} - 02/01/2025 0{(m + 15) // 60}:{(m + 15) % 60:02}" for m in (0, 15, 30, 45)
]
POSITIONS = "Id;DateTimeUtc;Hub_DE;Hub_FR;Hub_DK1\n1;2025/01/01 23:00:00;100;-100;"


def read(files, notes=None):
    downloads = [Download(name, lambda text=text: iter([text.encode()])) for name, text in files.items()]
    return {name: rows for name, [rows] in read_sources(downloads, [] if notes is None else notes).items()}


def prices(*values, step=3600):
    return json.dumps({"unix_seconds": [MIDNIGHT + n * step for n in range(len(values))], "price": values})


def market(files, *columns):
    return read(files)["market"].select("zone", *columns).rows()


PRICED = {"netPos.csv": POSITIONS, "price_DE-LU_2025.json": prices(40), "prices fr.json": prices(50)}


def test_quarter_hours_of_load_and_wind_are_averaged_to_the_auctions_hours():
    def export(header, values):
        rows = (f"{time},BZN|DE-LU,{value}" for time, value in zip(QUARTERS, values, strict=True))
        return "\n".join([f"MTU (CET/CEST),Area,{header}", *rows])

    files = {
        "GUI_TOTAL_LOAD.csv": export("Day-ahead Total Load Forecast (MW)", (10, 20, 30, 40)),
        "GUI_WIND_SOLAR_GENERATION_FORECAST_ONSHORE_1.csv": export("Day-ahead (MW)", (4, 4, 8, 8)),
        "GUI_WIND_SOLAR_GENERATION_FORECAST_SOLAR_1.csv": export("Day-ahead (MW)", (1, 1, 1, 1)),
        "load.csv": f"Time (CET/CEST),Day-ahead Total Load Forecast [MW] - BZN|FR\n{HOUR},70",
        "wind.csv": "MTU (CET/CEST),Generation - Solar  [MW] Day Ahead/ BZN|FR,"
        "Generation - Solar  [MW] Intraday / BZN|FR,"
        f"Generation - Wind Offshore  [MW] Day Ahead/ BZN|FR\n{HOUR},3,9,n/e",
    }

    rows = market(PRICED | files, "price", "net_position", "load", "renewables")

    assert rows == [("DE_LU", 40, 100, 25, 7), ("FR", 50, -100, 70, 3)]


def test_a_schedule_beyond_the_region_adds_to_its_position():
    ways = ("BZN|FR,BZN|ES,30", "BZN|ES,BZN|FR,0", "BZN|DE-LU,BZN|FR,90", "BZN|FR,BZN|CH,500")
    files = {
        "es.csv": f"MTU (CET/CEST),Day-ahead Price [EUR/MWh],Currency,BZN|ES\n{HOUR},60,EUR,",
        "trade.csv": "\n".join(
            ["MTU (CET),Out Area,In Area,Scheduled (MW)", *(f"{HOUR},{way}" for way in ways)]
        ),
    }

    assert market(PRICED | files, "net_position") == [("DE_LU", 100), ("ES", -30), ("FR", -70)]


def test_an_import_in_an_export_of_net_positions_is_negative():
    rows = (
        f"{HOUR},BZN|FR,Import,Daily,70",
        f"{HOUR},BZN|FR,Export,Daily,0",
        f"{HOUR},BZN|FR,Export,Intraday,5",
    )
    text = "\n".join(["MTU (CET),Area,Direction,Contract Type,Net Position (MW)", *rows])

    assert market({"fr.json": prices(50), "position.csv": text}, "net_position") == [("FR", -70)]


def test_quarter_hourly_shadow_prices_find_their_rows_in_an_hourly_domain():
    files = {
        "final.csv": "Id;DateTimeUtc;CneName;Presolved;Ram;Ptdf_DE;Ptdf_FR\n"
        "1;2025/10/01 22:00:00;Alder;True;900;0.5;0\n2;2025/10/01 22:00:00;Alder;False;100;0.5;0",
        "shadow.csv": "Id;DateTimeUtc;CnecName;ShadowPrice;Ram;Hub_DE;Hub_FR\n"
        "7;2025/10/01 22:00:00;Alder ;12;100;0.5;0\n8;2025/10/01 22:30:00;Birch;3;50;0.1;0",
        "lta.csv": "Id;DateTimeUtc;Border_DE_FR\n1;2025/10/01 22:00:00;400",
        "limits.csv": "Id;DateTimeUtc;LimitDown_PL;LimitUp_PL\n1;2025/10/01 22:00:00;300;0",
        "alpha.csv": "Id;DateTimeUtc;AlphaFactor\n1;2025/10/01 22:00:00;0.9",
    }

    tables = read(files)

    rows = tables["branches"].filter(ram=100)
    assert rows["shadow_price"].to_list() == [12, 0, 0, None] and rows["ptdf_DE_LU"][0] == 0.5
    assert tables["branches"].filter(id="Birch")["shadow_price"].to_list() == [3]
    assert tables["allocations"].drop("time").rows() == [("DE_LU", "FR", 400)]
    assert tables["position_limits"]["zone", "max_export", "max_import"].rows() == [("PL", 0, 300)]
    assert tables["alpha"]["alpha"].to_list() == [0.9]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"price.json": prices(40)}, "Name it like price_DE-LU.json"),
        (PRICED | {"fr-again.json": prices(51)}, "two different prices"),
        ({"netPos.csv": POSITIONS, "fr.json": prices(50)}, "the prices of DE_LU"),
        ({"fr.json": prices(50).replace("[50]", "[50, 60]")}, "one value for each"),
    ],
)
def test_what_would_have_to_be_guessed_is_refused(files, words):
    with pytest.raises(InputError, match=words):
        read(files)
