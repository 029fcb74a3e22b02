"""Reads a PyPSA network from its CSV folder. A netCDF file is first saved as one, by PyPSA itself."""

import logging
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....clearing.market.checks import check_known, check_unique
from ....clearing.tabular.columns import Column
from ....clearing.tabular.faults import Faults, Table, refusal
from ....clearing.tabular.files import damaged
from ....clearing.tabular.headers import UNNAMED, is_remark, known_as, plain
from ..parts.downloads import Download
from ..parts.layout import columns_of, read_table, typed
from ..parts.timeline import Day
from .components import COMPONENTS, UNLIMITED, dropped

Floats = NDArray[np.float64]
_MOST_COLUMNS = 100_000  # a series has a column for each component


@dataclass(frozen=True)
class Network:
    """Each kind's active components with the attributes that are used, and those that vary in time."""

    static: dict[str, pl.DataFrame]
    series: dict[tuple[str, str], pl.DataFrame]
    notes: list[str]

    def values(self, kind: str, attribute: str, day: Day) -> Floats:
        """By component and period. NaN where there is none."""
        items = self.static[kind]
        steady = items[attribute].to_numpy() if attribute in items.columns else np.full(items.height, np.nan)
        values = np.repeat(steady.astype(float)[:, None], day.periods, axis=1)
        if (series := self.series.get((kind, attribute))) is not None:
            varies = items["name"].is_in(series.columns)
            if varies.any():
                given = series.slice(day.first, day.periods).select(items["name"].filter(varies).to_list())
                rows = varies.to_numpy()
                values[rows] = np.where(np.isnan(new := given.to_numpy().T), values[rows], new)
        return values

    def column(self, kind: str, attribute: str) -> Floats:
        """A steady attribute, as a column that spreads over periods."""
        return self.static[kind][attribute].to_numpy().astype(float)[:, None]


def csv_files(netcdf: Download) -> dict[str, Download]:
    """The network's CSV files, by name."""
    try:
        import pypsa
    except ImportError:
        cure = "Install it (pip install pypsa), or give the folder that export_to_csv_folder writes"
        raise refusal("a netCDF file is read by PyPSA, which is not installed", cure, netcdf.place) from None
    logging.getLogger("pypsa").setLevel(logging.ERROR)
    with (
        tempfile.TemporaryDirectory() as scratch,
        pypsa.option_context("general.allow_network_requests", False),
    ):
        copy, folder = Path(scratch) / "network.nc", Path(scratch) / "csv"
        copy.write_bytes(netcdf.read())
        try:
            network = pypsa.Network(copy)
            network.calculate_dependent_values()
            network.export_to_csv_folder(folder)
        except (OSError, ValueError, KeyError, AttributeError) as error:
            raise damaged(netcdf.place, error) from None
        return {
            file.name: Download(f"{netcdf.place}/{file.name}", partial(iter, [file.read_bytes()]))
            for file in folder.glob("*.csv")
        }


def read_network(files: dict[str, Download], snapshots: int) -> Network:
    """Raises InputError."""
    static: dict[str, pl.DataFrame] = {}
    series, unused, notes = {}, dict[str, list[str]](), list[str]()
    for kind, spec in COMPONENTS.items():
        table = _table(files.get(f"{kind}.csv"), kind, spec)
        given = {name: known_as(name, spec) for name in table.frame.columns if table.frame[name].count()}
        unused[kind] = [plain(name) for name, key in given.items() if key is None and not is_remark(name)]
        with_default = [name for name, key in given.items() if key and isinstance(spec[key].default, float)]
        if blank := [plain(name) for name in with_default if table.frame[name].has_nulls()]:
            notes.append(f"Empty cells of {kind} take PyPSA's defaults: {', '.join(blank)}.")
        table, faults = columns_of(table, spec), Faults()
        check_unique(table, faults, "name", cure="Give each its own name")
        for end in spec.keys() & {"bus", "bus0", "bus1"}:
            check_known(table, faults, end, set(static["buses"]["name"]), "bus", "Add it to buses.csv")
        faults.raise_any()
        static[kind] = table.frame
    for name, download in files.items():
        kind, _, attribute = name.removesuffix(".csv").partition("-")
        if kind in COMPONENTS and attribute:
            if attribute in COMPONENTS[kind]:
                series[kind, attribute] = _series(download, static[kind]["name"].to_list(), snapshots)
                if any(cells.has_nulls() for cells in series[kind, attribute].get_columns()):
                    notes.append(f"Empty cells of {name} take the value in {kind}.csv.")
            else:
                unused[kind].append(attribute)
    for kind, items in static.items():
        if "active" in items.columns and not items["active"].all():
            notes.append(
                f"Dropped these {kind}, which are not active: {named(items.filter(~pl.col('active')))}."
            )
            static[kind] = items.filter("active")
    return Network(static, series, notes + dropped(unused, files))


def named(items: pl.DataFrame) -> str:
    """The first few components' names."""
    more = f" and {items.height - 8:,} more" if items.height > 8 else ""
    return ", ".join(items["name"].head(8)) + more


def _table(download: Download | None, kind: str, spec: dict[str, Column]) -> Table:
    if download is None:
        return Table(pl.DataFrame(schema={key: pl.String for key, c in spec.items() if c.required}), kind)
    table = read_table(download, spec)
    frame = (
        table.frame
        if any(known_as(n, ["name"]) for n in table.frame.columns)
        else table.frame.rename({table.frame.columns[0]: "name"})
    )
    sizes = pl.col(r"^[pse]_nom(_opt)?$")
    endless = sizes.cast(pl.Float64, strict=False).fill_nan(None) > UNLIMITED
    return table.holding(
        frame.with_columns(
            pl.when(~endless.fill_null(False)).then(sizes).otherwise(pl.lit(f"{UNLIMITED:.0f}"))
        )
    )


def _series(download: Download, names: list[str], snapshots: int) -> pl.DataFrame:
    table = read_table(download, dict.fromkeys(names), _MOST_COLUMNS)
    if table.frame.height != snapshots:
        problem = f"it has {table.frame.height:,} rows, and the network {snapshots:,} snapshots"
        raise refusal(problem, "Give a row for each snapshot, in their order", table.file)
    given = {series.name: series for series in table.frame.get_columns()}
    if (index := table.frame.columns[0]) not in names:
        del given[index]
    given = {
        name: cells
        for name, cells in given.items()
        if name in names or not (UNNAMED in name or is_remark(name))
    }
    for stranger in given.keys() - set(names):
        problem = "no component has this name"
        raise refusal(problem, "Correct it, or delete the column", table.file, table.first_row - 1, stranger)
    return typed(table, given, dict.fromkeys(given, Column("number"))).frame
