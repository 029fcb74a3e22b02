"""Reads a PyPSA network from its CSV folder. A netCDF file is first saved as one, by PyPSA itself."""

import logging
import re
import tempfile
import warnings
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl
from polars import col

from ....clearing.market.checks import check_known, check_unique
from ....clearing.tabular.columns import Column
from ....clearing.tabular.faults import Faults, Table, refusal, shown, suggestion
from ....clearing.tabular.files import damaged
from ....clearing.tabular.headers import UNNAMED, is_remark, known_as
from ....clearing.tabular.limits import MAX_MAGNITUDE
from ....clearing.tabular.margins import data_rows
from ..parts.downloads import Download
from ..parts.layout import read_columns, read_table, typed
from .components import COMPONENTS, NO_PART, RELEASE
from .network import Network, named
from .snapshots import WEIGHTS, Snapshots

_MOST_COLUMNS = 100_000  # a series has a column for each component
_NUMBER = Column("number")
_ABOUT = {"pypsa_version": Column("name"), "objective": Column("name"), "linearized_uc": _NUMBER}
_SCENARIOS = "it has several scenarios", "Export each as a network of its own, from get_scenario(name)"


def csv_files(netcdf: Download) -> dict[str, Download]:
    """The network's CSV files, by name."""
    cure = "(pip install -U pypsa), or give the folder that export_to_csv_folder writes"
    try:
        import pypsa
    except ImportError:
        problem = "a netCDF file is read by PyPSA, which is not installed"
        raise refusal(problem, f"Install it {cure}", netcdf.place) from None
    if _release(pypsa.__version__) < (1, 0):
        problem = f"a netCDF file is read by PyPSA 1.0 or later, and release {pypsa.__version__} is installed"
        raise refusal(problem, f"Upgrade it {cure}", netcdf.place)
    logging.getLogger("pypsa").setLevel(logging.ERROR)
    with (
        tempfile.TemporaryDirectory() as scratch,
        warnings.catch_warnings(action="ignore"),  # PyPSA's, for its programmers
        pypsa.option_context("general.allow_network_requests", False),
    ):
        copy, folder = Path(scratch) / "network.nc", Path(scratch) / "csv"
        copy.write_bytes(netcdf.read())
        try:
            network = pypsa.Network(copy)
            if not network.has_scenarios:
                network.export_to_csv_folder(folder)
        except (OSError, ValueError, KeyError, AttributeError) as error:
            raise damaged(netcdf.place, error) from None
        if network.has_scenarios:
            raise refusal(*_SCENARIOS, netcdf.place)
        return {
            file.name: Download(f"{netcdf.place}/{file.name}", partial(iter, [file.read_bytes()]))
            for file in folder.glob("*.csv")
        }


def _release(version: str | None) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version or "")[:2]))


def read_network(
    title: str, downloads: dict[str, Download], snapshots: Snapshots, drop: Collection[str]
) -> Network:
    """Without what `drop` names. Raises InputError, with every attribute that has no place."""
    files = {name.removesuffix(".csv"): download for name, download in downloads.items()}
    if "scenarios" in files:
        raise refusal(*_SCENARIOS, files["scenarios"].place)
    about = (
        next(read_columns(files["network"], _ABOUT).frame.iter_rows(named=True), {})
        if "network" in files
        else {}
    )
    reader = _Reader(files, snapshots, drop, newer=_release(about.get("pypsa_version")) > RELEASE)
    for kind in COMPONENTS:
        reader.components(kind)
    for name, download in files.items():
        kind, _, attribute = name.partition("-")
        if kind in COMPONENTS and attribute:
            reader.varying(kind, attribute, download)
        elif not (kind in (*COMPONENTS, *NO_PART) or is_remark(kind) or reader.drops(kind)):
            reader.faults.add(f"a session has no place for {kind}", f"Give --drop {kind}", download.place)
    if about.get("linearized_uc") and reader.tables["generators"].frame["committable"].any():
        problem = "it was solved with linearized_unit_commitment, and a session's units are on or off"
        reader.faults.add(problem, "Solve it without, or give --drop committable", files["network"].place)
    weights = reader.weights()
    reader.faults.raise_any()
    optimised = (table.frame.select(r"^._nom_opt$").to_numpy().any() for table in reader.tables.values())
    solved = about.get("objective") not in (None, "nan") or "buses-marginal_price" in files or any(optimised)
    return Network(
        title, reader.tables, reader.series, reader.pieces, weights, reader.period, solved, reader.all_notes()
    )


class _Reader:
    def __init__(self, files: dict[str, Download], snapshots: Snapshots, drop: Collection[str], newer: bool):
        self.files, self.snapshots, self.drop, self.newer = files, snapshots, drop, newer
        self.period: int | None = snapshots.table.frame["period"][0]
        self.tables, self.names = dict[str, Table](), dict[str, list[str]]()
        self.series: dict[tuple[str, str], pl.DataFrame] = {}
        self.pieces = pl.DataFrame(schema={"name": str, "start": float, "end": float, "price": float})
        self.faults, self.notes = Faults(), list[str]()
        self.used, self.dropped, self.own = set[str](), set[str](), set[str]()

    def drops(self, kind: str, attribute: str = "") -> bool:
        whole = f"{kind}.{attribute}" if attribute else kind
        if words := {kind, attribute, whole}.intersection(self.drop):
            self.used |= words
            self.dropped.add(kind if kind in words else whole)
        return bool(words)

    def all_notes(self) -> list[str]:
        known = {"weightings", *COMPONENTS}
        for kind, spec in COMPONENTS.items():
            known |= {word for name in spec.carried | spec.refused for word in (name, f"{kind}.{name}")}
        for word in set(self.drop) - self.used - known:
            raise refusal(
                f"--drop {shown(word)} names no component or attribute", suggestion(word, sorted(known))
            )
        lists = (
            ("Dropped by --drop, so the prices may not be PyPSA's", self.dropped),
            ("Passed over these columns, as PyPSA's optimisation does", self.own),
        )
        return [f"{text}: {', '.join(sorted(names))}." for text, names in lists if names] + self.notes

    def components(self, kind: str) -> None:
        spec = COMPONENTS[kind].carried | COMPONENTS[kind].refused
        table = Table(pl.DataFrame(schema=dict.fromkeys(spec, pl.String)), f"{kind}.csv")
        if kind in self.files and not self.drops(kind):
            table = data_rows(read_table(self.files[kind], spec, _MOST_COLUMNS), spec)
        given = {known_as(cells.name, spec) or cells.name: cells for cells in table.frame.get_columns()}
        if "name" not in given:
            given["name"] = given.pop(next(iter(given)))
        for key in [key for key in given if key not in spec or not spec[key].required]:
            if not given[key].count() or self.drops(kind, key) or not self._is_read(kind, key, table.file):
                del given[key]
        table = _typed(table, given, spec)
        check_unique(table, self.faults, "name", cure="Give each its own name")
        for end in spec.keys() & {"bus", "bus0", "bus1"}:
            check_known(table, self.faults, end, set(self.names["buses"]), "bus", "Add it to buses.csv")
        self.names[kind] = table.frame["name"].to_list()
        active = col("active") if "active" in spec else col("name").is_not_null()
        if self.period is not None and "lifetime" in spec:
            active &= (col("build_year") <= self.period) & (self.period < col("build_year") + col("lifetime"))
        if (idle := table.frame.filter(~active)).height:
            when = "" if self.period is None else f" in {self.period}"
            self.notes.append(f"Left out these {kind}, which are not active{when}: {named(idle)}.")
        self.tables[kind] = table = table.keeping(table.frame.select(active).to_series())
        for key, column in COMPONENTS[kind].refused.items():
            self._refuse(kind, key, table.frame["name"].filter(table.frame[key].ne_missing(column.default)))

    def _is_read(self, kind: str, attribute: str, file: str) -> bool:
        """An attribute that is not in the table is the user's own, unless a later PyPSA may know it."""
        spec = COMPONENTS[kind]
        if attribute in spec.carried or attribute in spec.refused:
            return True
        further_port = kind == "links" and re.fullmatch(r"(efficiency|p|(cyclic_)?delay)\d+", attribute)
        if not (known_as(attribute, spec.idle.split()) or further_port or UNNAMED in attribute):
            self.own.add(f"{kind}.{attribute}")
            if self.newer:
                problem = f"{shown(attribute)} is no attribute in PyPSA {RELEASE[0]}.{RELEASE[1]}"
                cure = f"If it plays no part in the dispatch, give --drop {kind}.{attribute}"
                self.faults.add(f"{problem}, and a later release wrote this file", cure, file)
        return False

    def _refuse(self, kind: str, attribute: str, names: pl.Series, file: str | None = None) -> None:
        items = self.tables[kind].frame.filter(col("name").is_in(names.implode()))
        if items.height:
            problem = f"a session has no place for the {attribute} of {named(items)}"
            cure = f"Leave it at PyPSA's default, or give --drop {kind}.{attribute}"
            self.faults.add(problem, cure, file or self.tables[kind].file)

    def varying(self, kind: str, attribute: str, download: Download) -> None:
        """Read a series, or the pieces of a curve."""
        spec, curve, attribute = COMPONENTS[kind], attribute.endswith("-pw"), attribute.removesuffix("-pw")
        if self.drops(kind, attribute) or not self._is_read(kind, attribute, download.place):
            return
        if curve:
            pieces = _pieces(download, attribute)
            if (kind, attribute) == ("generators", "marginal_cost"):
                self.pieces = pieces
            else:
                self._refuse(kind, attribute, pieces["name"], download.place)
        elif attribute in spec.varying.split():
            self.series[kind, attribute] = self._series(download, kind, spec.carried[attribute], attribute)
        else:
            column = spec.refused.get(attribute, _NUMBER)
            series = self._series(download, kind, _NUMBER, attribute)
            names = [c.name for c in series.get_columns() if c.drop_nulls().ne_missing(column.default).any()]
            self._refuse(kind, attribute, pl.Series(names, dtype=pl.String), download.place)

    def _series(self, download: Download, kind: str, column: Column, attribute: str) -> pl.DataFrame:
        """An empty cell is no limit, or no result. PyPSA has no meaning for it in any other series."""
        names = set(self.names[kind])
        table = read_table(download, [name for name in names if not name.isdigit()], _MOST_COLUMNS)
        headers = table.frame.columns
        index = headers[: 2 if headers[1:2] == ["timestep"] else int(headers[0] not in names)]
        given = {
            name: table.frame[name]
            for name in headers[len(index) :]
            if name in names or not (name.startswith(UNNAMED) or is_remark(name))
        }
        for stranger, _, twice in (name.partition(UNNAMED) for name in given.keys() - names):
            problem = "the column is there twice" if twice else "no component has this name"
            raise refusal(problem, "Correct it, or delete it", table.file, table.first_row - 1, stranger)
        if column.default is not None and attribute not in ("marginal_price", "status", "p", "p0", "e"):
            column = replace(column, required=True)
        series = _typed(table, given, dict.fromkeys(given, column)).frame
        if not index and table.frame.height != len(self.snapshots.numbers):
            raise refusal(
                "its rows have no times", "Give each row its snapshot in a first column", table.file
            )
        return series[self.snapshots.in_order(table, index[-1])] if index and given else series

    def weights(self) -> pl.DataFrame:
        """The snapshots' weightings, which must be steady within a day."""
        table, days = self.snapshots.table, self.snapshots.days
        if self.drops("weightings"):
            hours = [day.minutes / 60 for day in days for _ in range(day.periods)]
            return pl.DataFrame(dict.fromkeys(WEIGHTS, hours))
        dates = pl.Series([day.name for day in days for _ in range(day.periods)])
        stored = self.tables["stores"].frame.height + self.tables["storage_units"].frame.height
        for key in WEIGHTS if stored else WEIGHTS[:1]:
            uneven = table.frame.select((col(key) != col(key).first().over(dates)) | (col(key) <= 0))
            problem = "a day's snapshots must have one weighting, above 0, since its periods are equally long"
            self.faults.where(table, uneven.to_series(), key, problem, "Mend it, or give --drop weightings")
        factor = 1.0
        if self.period is not None and "investment_periods" in self.files:
            spec = {"period": Column("count"), "objective": Column("number", default=1.0)}
            periods = read_columns(self.files["investment_periods"], spec).frame
            factor = next(iter(periods.filter(period=self.period)["objective"]), 1.0) or 1.0
        return table.frame.select(col("objective") * factor, "stores")


def _typed(table: Table, given: dict[str, pl.Series], spec: dict[str, Column]) -> Table:
    """Like `typed`, but PyPSA's numbers may be of any size, and `nan` is an empty cell."""
    huge = {}
    for key in [key for key in given if spec[key].kind == "number"]:
        cells, numbers = given[key], given[key].cast(pl.Float64, strict=False)
        if (odd := ~numbers.is_between(-MAX_MAGNITUDE, MAX_MAGNITUDE)).any():
            huge[key] = pl.when(odd).then(numbers).fill_nan(None)
            given[key] = cells.clone().scatter(odd.arg_true(), "0").scatter(numbers.is_nan().arg_true(), None)
    table = typed(table, given, spec)
    return table.holding(table.frame.with_columns(**{key: huge[key].fill_null(col(key)) for key in huge}))


def _pieces(download: Download, attribute: str) -> pl.DataFrame:
    """Each name has two columns: its breakpoints, and the price of the piece that ends at each."""
    table = read_table(download, ["name"], _MOST_COLUMNS)
    heads = table.frame.row(0, named=True) if table.frame.height else {}
    points = table.keeping(~table.frame.to_series().is_in(["attribute", "breakpoint"]).fill_null(False))
    given = {cells.name: cells for cells in points.frame.get_columns()[1:]}
    numbers = typed(points, given, dict.fromkeys(given, _NUMBER)).frame
    curves: dict[str, dict[str, pl.Series]] = {}
    for header in given:
        name = header.partition(UNNAMED)[0]
        curves.setdefault(name, {})["price" if heads[header] == attribute else "end"] = numbers[header]
    if not curves or any(len(curve) < 2 for curve in curves.values()):
        cure = "Give the file as export_to_csv_folder writes it"
        raise refusal(f"each curve needs a column of breakpoints, and one of {attribute}", cure, table.file)
    rows = pl.concat(pl.DataFrame(c).select("end", "price", name=pl.lit(name)) for name, c in curves.items())
    return rows.drop_nulls().with_columns(start=col("end").shift().over("name")).drop_nulls()
