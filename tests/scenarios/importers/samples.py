"""Small made-up files in each publisher's layout."""

from pathlib import Path

import xlsxwriter
from typer.testing import CliRunner

from clearing.market.read import read_session
from runner.cli import app

FILES = Path(__file__).parent / "files"


def run_import(*arguments):
    return CliRunner().invoke(app, ["import", *map(str, arguments)])


def old_offer(offer, side, border=1, up=0.0, down=0.0, fixed=0.0, variable=0.0):
    head = f"{offer:7}{2:3}{f'UNIT{offer}':<7}{'CENTRAL EÓLICA':<30}{side}NO{0:17.3f}{0:17.3f}"
    terms = f"{up:7.1f}{down:7.1f}{fixed:17.3f}{variable:17.3f}"
    return f"{head}{terms}{500:7.1f}{0:7.1f}{0:7.1f}{border:2}{'1' * 14}"


def old_step(offer, period, step, price, quantity, marks="SS"):
    return f"{offer:7}{2:3}{period:2}{step:2}{0:17.3f}{price:17.3f}{quantity:7.1f}{marks}"


def new_offer(offer, side, border=1, fixed=0.0):
    head = f"{offer:10}{0:5}{f'UNIT{offer}':<7}{'AÑO SOLAR':<30}"
    return f"{head}{side}O{fixed:17.3f}{500:7.1f}{border:2}{'1' * 14}"


def new_step(offer, period, step, price, quantity, block=0, group=0, minimum=0.0, ratio=0.0):
    head = f"{offer:10}{0:5}{period:3}{block:2}{step:2}{group:2}"
    return f"{head}{price:17.3f}{quantity:7.1f}{minimum:7.1f}{ratio:5.3f}"


def latin(lines):
    return "".join(f"{line}\r\n" for line in lines).encode("latin-1")


def capacities(date, periods):
    header = (
        "Periodo;Fecha;Frontera;Capacidad importación;Ocupación Importación;Capacidad libre de importación;"
        "Capacidad exportación;Ocupación exportación;Capacidad libre de exportación;"
    )
    rows = [f"{p};{date:%d/%m/%Y};2;-3.000,0;0;0;2.500,5;10,0;0;" for p in range(1, periods + 1)]
    rows += [f"{p};{date:%d/%m/%Y};3;-1.300,0;-{p},5;0;1.900,0;0;0;" for p in range(1, periods + 1)]
    return latin(["OMIE - Mercado de electricidad;Fecha Emisión :x;;;;", "", header, *rows, ";;;;;;;;;"])


def marginal_prices(date, periods):
    rows = [f"{date:%Y;%m;%d};{p};{p}.25;{p}.5;" for p in range(1, periods + 1)]
    return latin(["MARGINALPDBC;", *rows, "*"])


def omie_day(date, periods):
    """The files of a day in the new layout, by name."""
    day = range(1, periods + 1)
    steps = [new_step(1, p, 1, 10, 900) for p in day] + [new_step(2, p, 1, 90, 600) for p in day]
    return {
        f"CAB_{date:%Y%m%d}.1": latin([new_offer(1, "V"), new_offer(2, "C", border=2)]),
        f"DET_{date:%Y%m%d}.1": latin(steps),
        f"capacidad_inter_pbc_{date:%Y%m%d}.1": capacities(date, periods),
        f"marginalpdbc_{date:%Y%m%d}.1": marginal_prices(date, periods),
    }


def nordpool_workbook(path, times):
    """In every hour, demand falls from 100 MW at 0 to none at 100, and supply rises from 20 to 120 MW."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for hour, time in enumerate(times):
            rows = [
                ("Bid curve chart data (Reference time)", time),
                ("Bid curve chart data (Currency)", "EUR"),
                ("Bid curve chart data (Volume for accepted blocks buy)", 30),
                ("Bid curve chart data (Volume for accepted blocks sell)", 4),
                ("Bid curve chart data (Volume for net flows)", 6),
                ("Buy curve", None),
                *zip(["Price value", " "] * 3, (0, 100, 100, 0, 3000, 0), strict=True),
                ("Sell curve", None),
                *zip(["Price value", "Volume value"] * 3, (-500, 20, 0, 20, 100, 120), strict=True),
            ]
            for row, cells in enumerate(rows):
                sheet.write_row(row, 2 * hour, cells)
    return path


GME = {
    "simple-bid-curves": "delivery_day,period,zone,side,price_eur_per_mwh,quantity_mwh\n"
    "2025-04-01,1,NORD,supply,50.5,100\n2025-04-01,1,SUD,demand,4000,80\n",
    "block-orders": "delivery_day,block_id,period,zone,side,quantity_mwh,price_eur_per_mwh,published_status\n"
    "2025-04-01,UP_1,1,SUD,supply,10,70,REJ\n",
    "transfer-capacities": "delivery_day,period,from_zone,to_zone,min_flow_mwh,max_flow_mwh\n"
    "2025-04-01,1,NORD,SUD,-30,200\n2025-04-01,1,SVIZ,NORD,-15,25\n2025-04-01,1,BSP,COUP,-1,1\n",
    "published-prices": "delivery_day,period,zone,price_eur_per_mwh\n"
    "2025-04-01,1,NORD,50.5\n2025-04-01,1,SUD,51.5\n2025-04-01,1,SVIZ,40\n2025-04-01,1,PUN,51\n",
    "published-exchanges": "delivery_day,period,zone,external_zone,exchange_mwh\n"
    "2025-04-01,1,NORD,SVIZ,-25\n",
}


def sessions_from(tmp_path, format, source, *options):
    """By name, the sessions that a good import writes."""
    run = run_import(format, source, "--out", tmp_path / "out", *options)
    assert run.exit_code == 0, run.output
    return {folder.name: read_session(folder) for folder in sorted((tmp_path / "out").iterdir())}
