"""Reads a fleet: a folder or workbook with `plants` and `load`, and any of a session's other tables."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from unicodedata import normalize

import polars as pl

from ....clearing.market.checks import check_known
from ....clearing.market.options import KEYS, Options, read_options
from ....clearing.market.tables import TABLES
from ....clearing.tabular.columns import Column
from ....clearing.tabular.faults import Faults, Table, refusal, shown, suggestion
from ....clearing.tabular.headers import is_remark, known_as
from ....clearing.tabular.workbook import Workbook
from ....clearing.tabular.yaml_file import parse_yaml
from ..parts.downloads import Download
from ..parts.layout import read_table
from ..parts.timeline import Day
from ..parts.zones import usual_name, zone_among
from .fuels import FUELS, read_fuels, with_costs
from .plant_list import PLANT_COLUMNS, in_years, in_zones, is_published, read_plants, running
from .series import ONE_DAY, TIME_COLUMNS, Series, read_series

_UNIT = re.compile(r"(?i)[\s_(\[/-]+((?:[kmgt]?w|[kmgt]wh|€|eur|%|p\.?u\.?)(?:\s*/\s*\w+)?)\s*[)\]]?$")
_IN_MW = {"kw": 0.001, "mw": 1.0, "gw": 1000.0}
_PLANT_LISTS = re.compile(r"(?i)plants|(conventional_)?power[ _]?plants(_[a-z]{2})?")  # as they are published
_WEATHER = r"(?i)wind|solar"
SESSION_TABLES = tuple(name for name in TABLES if name not in ("orders", "units"))
_PARTS = ("plants", "fuels", "load", "profiles", "session", *SESSION_TABLES)

Part = Callable[[Collection[str]], Any]  # reads a table, or the options, given the names to look for


@dataclass(frozen=True)
class Fleet:
    """Checked tables. `plants` has a `profile` where its availability names one."""

    plants: Table
    published: bool  # whether they are a publisher's list
    load: Series
    profiles: Series | None
    others: dict[str, Table]
    options: Options
    notes: list[str]


def names_plants(name: str) -> bool:
    """Whether a sheet, or a file without its ending, is the table of plants."""
    return _PLANT_LISTS.fullmatch(name.strip()) is not None


def parts_of_workbook(download: Download) -> dict[str, Part]:
    """By the names of its sheets."""
    book = Workbook(download.read(), download.place)
    return {
        sheet: partial(book.pairs if known_as(sheet, ["session"]) else book.table, sheet)
        for sheet in book.sheets
        if book.cells(sheet).height
    }


def parts_of_folder(downloads: list[Download]) -> dict[str, Part]:
    """By the names of its files, without their endings."""
    parts: dict[str, Part] = {}
    for download in downloads:
        stem, _, ending = download.name.partition(".")
        if stem in parts and ending in ("csv", "tsv", "txt", "xlsx"):
            raise refusal(f"{stem} is there twice", "Keep one", download.place)
        if ending in ("yaml", "yml") and stem == "session":
            parts[stem] = partial(_options, download)
        elif ending in ("csv", "tsv") or (ending == "txt" and (known_as(stem, _PARTS) or names_plants(stem))):
            parts[stem] = partial(read_table, download)
        elif ending == "xlsx" and not is_remark(stem):
            if (
                len(
                    sheets := [
                        part for name, part in parts_of_workbook(download).items() if not is_remark(name)
                    ]
                )
                != 1
            ):
                raise refusal(
                    f"it has {len(sheets)} sheets with cells", f"Keep one, for {stem}", download.place
                )
            parts[stem] = sheets[0]
    return parts


def _options(download: Download, _: Collection[str]) -> Any:
    return parse_yaml(download.text(), download.place)


def read_fleet(given: dict[str, Part], place: str) -> Fleet:
    """Raises InputError with every fault."""
    faults, parts = Faults(), {}
    for name, part in given.items():
        known = "plants" if names_plants(name) else known_as(name, _PARTS)
        if known in parts:
            faults.add(f"{known} is there twice", "Keep one", place)
        elif known:
            parts[known] = part
        elif not is_remark(name):
            faults.add(f"{shown(name)} is not a table of a fleet", suggestion(name, _PARTS), place)
    if "load" not in parts:
        faults.add("there is no table load", "Add it: `clearrun init plants` writes an example", place)
    stated = parts["session"](KEYS) or {} if "session" in parts else {}
    if not isinstance(stated, dict):
        faults.add("session is not a list of keys and values", "Write lines such as `price_max: 4000`", place)
    faults.raise_any()
    options = read_options(stated, place, faults)
    notes: list[str] = []
    listed = parts["plants"](PLANT_COLUMNS)
    plants = read_plants(listed, "fuels" in parts, faults)
    fuels = read_fuels(parts["fuels"](FUELS) if "fuels" in parts else None, faults)
    others = {name: parts[name](TABLES[name]) for name in SESSION_TABLES if name in parts}
    # Where the times have no header, the names of zones or profiles show which row is the header.
    countries = set(plants.frame["zone"].drop_nulls())
    known_zones = [*TIME_COLUMNS, *sorted({*countries, *filter(None, map(usual_name, countries))})]
    load = read_series(parts["load"](known_zones), Column("number", True), options)
    profiles, named = None, pl.concat([plants.frame["profile"], fuels.frame["profile"]]).drop_nulls()
    if "profiles" in parts:
        profiles = read_series(
            parts["profiles"]([*TIME_COLUMNS, *named.unique().sort()]), Column("share", True), options
        )
    for table in (plants, fuels):
        cells = table.holding(table.frame.select(availability="profile"))
        names = profiles.values.columns if profiles else []
        check_known(cells, faults, "availability", names, "profile", "Add its column to profiles")
    on_lines, in_tables = (_zones_in(others, keys) for keys in (("from_zone", "to_zone"), ("zone",)))
    if published := is_published(listed):
        codes = {zone.upper() for zone in load.headers if usual_name(zone) == zone.upper()}
        load = _in_zones(load, (on_lines | in_tables) or codes, faults)
        plants = in_zones(plants, sorted({*load.values.columns, *on_lines}), notes)
    else:
        spelling = _spelling(countries, on_lines | in_tables)
        plants = plants.holding(plants.frame.with_columns(pl.col("zone").replace(spelling)))
        load = _in_zones(load, {*on_lines, *in_tables, *plants.frame["zone"]}, faults)
    faults.raise_any()
    _check_load(load, {*on_lines, *in_tables, *plants.frame["zone"]}, faults)
    zones = {*load.values.columns, *on_lines}
    check_known(plants, faults, "zone", zones, "zone", "Give it a column in load, or a line")
    own_zones = pl.col("zone").replace(_spelling(set(fuels.frame["zone"].drop_nulls()), zones))
    fuels = fuels.holding(fuels.frame.with_columns(own_zones))
    check_known(fuels, faults, "zone", zones, "zone", "Name a zone of the load, or none")
    plants = running(plants, notes)
    if years := [year for day in load.days.values() if (year := year_of(day))]:
        if plants.frame["first_year"].count() or plants.frame["last_year"].count():
            notes.append("A plant offers only from its first year to its last, both included.")
        plants = in_years(plants, min(years), max(years))
    elif plants.frame["last_year"].count():
        cure = "Give the load times, or state a date in session.yaml"
        faults.add("some plants have a last year, and the load has no date", cure, load.file)
    plants = with_costs(plants, fuels, faults)
    faults.raise_any()
    steady = plants.frame.filter(
        pl.col("fuel").str.contains(_WEATHER) & pl.col("availability").is_null() & pl.col("profile").is_null()
    )
    if steady.height:
        notes.append(
            f"{steady['mw'].sum():,.0f} MW of wind and solar offer all of that in every period. "
            "Name their profiles in the column availability of fuels."
        )
    return Fleet(plants, published, load, profiles, others, options, notes)


def year_of(day: Day) -> int | None:
    """A day whose steps are not the market's periods has no date, but is named by one."""
    return None if day.name == ONE_DAY else int(day.name[:4])


def _zones_in(tables: dict[str, Table], keys: Collection[str]) -> set[str]:
    columns = (series for table in tables.values() for series in table.frame if known_as(series.name, keys))
    return {zone for series in columns for zone in series.drop_nulls()}


def _spelling(names: Collection[str], zones: Collection[str]) -> dict[str, str]:
    """Each of `names` that `zones` spell in another way, such as `de` for `DE`."""
    free = sorted(set(zones) - set(names))
    return {name: zone for name in names if name not in zones and (zone := zone_among(free, name))}


def _in_zones(load: Series, zones: set[str], faults: Faults) -> Series:
    """In MW, and with its columns named as the other tables name those zones."""
    columns = {}
    for name, header in load.headers.items():
        unit = None if header in zones else _UNIT.search(header)
        zone = normalize("NFC", header[: unit.start()]) if unit else name
        if unit and unit[1].casefold() not in _IN_MW:
            cure = f"Convert it to MW, and call the column {shown(zone)}"
            faults.add(f"this load is in {unit[1]}, and not in MW", cure, load.file, load.header_row, header)
        elif zone in columns:
            faults.add(f"zone {shown(zone)} is there twice", "Keep one", load.file, load.header_row, header)
        else:
            columns[zone] = (
                header,
                (load.values[name] * _IN_MW[unit[1].casefold() if unit else "mw"]).round(9),
            )
    spelling = _spelling(columns, zones)
    if len(set(spelling.values())) == len(spelling):
        columns = {spelling.get(zone, zone): column for zone, column in columns.items()}
    values = pl.DataFrame({zone: numbers for zone, (_, numbers) in columns.items()})
    return replace(load, values=values, headers={zone: header for zone, (header, _) in columns.items()})


def _check_load(load: Series, supplied: set[str], faults: Faults) -> None:
    """Each column is a zone that a plant, a line or another table names."""
    for zone, header in load.headers.items():
        if zone not in supplied:
            problem = f"zone {shown(zone)} has a load, but no plant and no line"
            cure = f"{suggestion(zone, sorted(supplied))}; or start its name with _ to have it passed over"
            faults.add(problem, cure, load.file, load.header_row, header)
