"""A PyPSA network as a session for each day of its snapshots, with a zone for each bus."""

from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from polars import col

from ....clearing.market.build import make_session
from ....clearing.market.session import NO_EXCHANGE
from ....clearing.tabular.columns import TEXT, Column
from ....clearing.tabular.dates import parse_moments
from ....clearing.tabular.faults import refusal
from ..parts.day import Days, Imported
from ..parts.downloads import Download, folder_names
from ..parts.importer import Choices, Importer
from ..parts.layout import columns_of, read_table
from ..parts.timeline import UNDATED, Day, days_of
from . import books
from .files import Network, csv_files, read_network
from .grid import Mesh, links, mesh_of

PRICE_LIMITS = (-500.0, 4000.0)
_SNAPSHOTS = {"snapshot": TEXT, "period": Column("name"), "objective": Column("number", default=1.0)}


def days(downloads: list[Download], choices: Choices) -> Days:
    """Sessions are named by their days, after their network's name if there are several."""
    folders: dict[Path, dict[str, Download]] = defaultdict(dict)
    for download in downloads:
        if download.name.endswith(".nc"):
            folders[Path(download.place).resolve()] = csv_files(download)
        elif download.name.endswith(".csv"):
            folders[Path(download.place).resolve().parent][download.name] = download
    names = folder_names(folder for folder, files in folders.items() if "buses.csv" in files)
    if not names:
        raise refusal(
            "no network was found", "Give a .nc file, or the folder with buses.csv that PyPSA exports"
        )
    found: Days = {}
    for folder, name in names.items():
        notes: list[str] = []
        steps = _days(folders[folder].get("snapshots.csv"), notes)
        network = read_network(folders[folder], sum(day.periods for day in steps))
        network.notes.extend(notes)
        build = partial(_day, network, mesh_of(network), name)
        found |= {f"{name}-{day.name}" if len(names) > 1 else day.name: partial(build, day) for day in steps}
    return found


def _days(snapshots: Download | None, notes: list[str]) -> list[Day]:
    """Snapshots that are not times are taken as hours, or as their one weighting, from midnight on."""
    if snapshots is None:
        return [Day("day-001", None, 0, 1, 60)]
    table = read_table(snapshots, {*_SNAPSHOTS, "name", "timestep", "weightings"})
    older = {"name": "snapshot", "timestep": "snapshot", "weightings": "objective"}
    table = columns_of(table.holding(table.frame.rename(older, strict=False)), _SNAPSHOTS)
    labels, weights = table.frame["snapshot"], table.frame["objective"]
    if table.frame["period"].n_unique() > 1 or not len(labels):
        cure = "Export the snapshots of one investment period"
        raise refusal("it has several investment periods, or no snapshot", cure, table.file)
    minutes = round(60 * weights[0]) if weights.n_unique() == 1 and 1 / 60 <= weights[0] <= 24 else 60
    if labels.str.contains(r"\d[-./]\d+[-./]\d|\d [A-Za-z]+ \d{4}").all():
        moments = parse_moments(table, "snapshot")
        found = days_of([moments[label] for label in labels], table, minutes)
    else:
        notes.append("The snapshots are not times, so they are cut into days from the first.")
        count = 1440 // minutes
        starts = enumerate(range(0, len(labels), count), 1)
        found = [
            Day(f"day-{n:03}", None, first, min(count, len(labels) - first), minutes) for n, first in starts
        ]
    if ((weights * 60 - found[0].minutes).abs() > 0.5).any():
        notes.append(f"Dropped the snapshots' weightings: each is a period of {found[0].minutes} minutes.")
    return found


def _day(network: Network, mesh: Mesh, name: str, day: Day) -> Imported:
    notes = list(network.notes)
    if day.date is None and day.name[0].isdigit():
        notes.append(UNDATED)
    offers, units = books.generators(network, day, notes)
    orders = pl.concat([*offers, *books.loads(network, day)], how="diagonal")
    bid = orders.select("price", "price_end").drop_nulls().to_numpy()
    floor, cap = min(PRICE_LIMITS[0], 2 * bid.min(initial=0)), max(PRICE_LIMITS[1], 2 * bid.max(initial=0))
    notes.append(f"Loads buy at any price up to {cap:g} EUR/MWh.")
    buses = network.static["buses"].select(zone="name")
    solved = network.values("buses", "marginal_price", day)
    if ("buses", "marginal_price") in network.series:  # PyPSA leaves out a series that is zero throughout
        solved = np.nan_to_num(solved)
        notes.append("The reference prices are PyPSA's own marginal prices.")
    session = make_session(
        orders=orders.with_columns(col("price").fill_null(pl.when(side="buy").then(cap).otherwise(floor))),
        units=units,
        storage=books.storage(network, day, notes),
        zones=buses,
        lines=pl.concat([mesh.lines, links(network, day, mesh.lines["id"], notes)], how="diagonal_relaxed"),
        branches=mesh.branches(network, day),
        reference_prices=books.by_period(buses, day.periods, price=solved).filter(col("price").is_not_nan()),
        date=day.date,
        periods=day.periods,
        period_minutes=day.minutes,
        price_min=floor,
        price_max=cap,
        flow_based="plain" if mesh.lines.height else None,
        exchange_design=NO_EXCHANGE,
        source=f"the PyPSA network {name}",
    )
    return Imported(session, notes)


IMPORTER = Importer(name="pypsa", reads="a PyPSA network, as netCDF or a folder of CSV files", days=days)
