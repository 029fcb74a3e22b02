"""Reads a fleet: a folder or workbook with `plants` and `load`, and any of a session's other tables."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from ....clearing.market.checks import check_known, check_unique
from ....clearing.market.options import KEYS, Options, read_options
from ....clearing.market.tables import TABLES
from ....clearing.tabular.cells import typed_columns
from ....clearing.tabular.columns import NUMBER, TEXT, Column
from ....clearing.tabular.faults import Faults, Table, refusal, shown, suggestion
from ....clearing.tabular.headers import is_remark, known_as, match_columns
from ....clearing.tabular.margins import data_rows
from ....clearing.tabular.workbook import Workbook
from ....clearing.tabular.yaml_file import parse_yaml
from ..parts.downloads import Download
from ..parts.layout import read_table
from .series import TIME_COLUMNS, Series, read_series

_UNIT = re.compile(r"(?i)[\s_(\[/-]+((?:[kmgt]?w|[kmgt]wh|€|eur|%|p\.?u\.?)(?:\s*/\s*\w+)?)\s*[)\]]?$")
_LABEL = Column("name")
_PLANTS = {
    "name": _LABEL,
    "zone": TEXT,
    "technology": _LABEL,
    "mw": Column("number", True, signed=False),
    "cost": NUMBER,
    "availability": Column("share", default=1.0),
    "participant": _LABEL,
}
_OTHER_NAMES = {
    "id": "name",
    "plant": "name",
    "capacity": "mw",
    "marginal_cost": "cost",
    "owner": "participant",
}
SESSION_TABLES = tuple(name for name in TABLES if name not in ("orders", "units"))
_PARTS = ("plants", "load", "profiles", "session", *SESSION_TABLES)

Part = Callable[[Collection[str]], Any]  # reads a table, or the options, given the names to look for


@dataclass(frozen=True)
class Fleet:
    """Checked tables. `plants` has a `profile` where its availability names one."""

    plants: pl.DataFrame
    load: Series
    profiles: Series | None
    others: dict[str, Table]
    options: Options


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
        elif ending in ("csv", "tsv") or (ending == "txt" and known_as(stem, _PARTS)):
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
        if known := known_as(name, _PARTS):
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
    load = read_series(parts["load"](TIME_COLUMNS), Column("number", True), options)
    profiles = None
    if "profiles" in parts:
        profiles = read_series(parts["profiles"](TIME_COLUMNS), Column("share", True), options)
    others = {name: parts[name](TABLES[name]) for name in SESSION_TABLES if name in parts}
    plants = _plants(parts["plants"]({*_PLANTS, *_OTHER_NAMES}), profiles, faults)
    faults.raise_any()
    assert plants is not None
    joined = [
        table.frame[name]
        for table in others.values()
        for name in table.frame.columns
        if known_as(name, ("from_zone", "to_zone"))
    ]
    on_lines = {zone for ends in joined for zone in ends.drop_nulls()}
    in_tables = {
        zone
        for table in (plants, *others.values())
        for name in table.frame.columns
        if known_as(name, ["zone"])
        for zone in table.frame[name].drop_nulls()
    }
    _check_load(load, in_tables | on_lines, faults)
    zones = {*load.values.columns, *on_lines}
    check_known(plants, faults, "zone", zones, "zone", "Give it a column in load, or a line")
    faults.raise_any()
    return Fleet(plants.frame, load, profiles, others, options)


def _check_load(load: Series, supplied: set[str], faults: Faults) -> None:
    """Each column is MW, in a zone that a plant, a line or another table names."""
    for zone, header in load.headers.items():
        unit = None if header in supplied else _UNIT.search(header)
        if unit and unit[1].casefold() != "mw":
            problem = f"this load is in {unit[1]}, and not in MW"
            cure = f"Convert it to MW, and call the column {shown(header[: unit.start()])}"
        elif zone not in supplied:
            problem = f"zone {shown(zone)} has a load, but no plant and no line"
            cure = f"{suggestion(zone, sorted(supplied))}; or start its name with _ to have it passed over"
        else:
            continue
        faults.add(problem, cure, load.file, load.header_row, header)


def _plants(table: Table, profiles: Series | None, faults: Faults) -> Table | None:
    table = table.renamed(
        {name: _OTHER_NAMES[key] for name in table.frame.columns if (key := known_as(name, _OTHER_NAMES))}
    )
    table = data_rows(table, _PLANTS)
    if not table.frame.height:
        raise refusal("it has no plants", "Give a row for each", table.file)
    given = match_columns("plants", _PLANTS, table, faults)
    profile = pl.Series("profile", [None] * table.frame.height, pl.String)
    if (cells := given.get("availability")) is not None:
        names = [] if profiles is None else profiles.values.columns
        by_name = (cells.is_in(names) | cells.str.contains(r"^\p{Letter}")).fill_null(False)
        profile, given["availability"] = cells.set(~by_name, None).alias("profile"), cells.set(by_name, None)
        check_known(
            table.holding(profile.alias("availability").to_frame()),
            faults,
            "availability",
            names,
            "profile",
            "Add its column to profiles",
        )
    plants = typed_columns(table, given, _PLANTS, faults)
    if plants is None:
        return None
    check_unique(plants, faults, "name", cure="Give each its own name, or none")
    kind = pl.concat_str("zone", "technology", separator=" ", ignore_nulls=True)
    name = pl.col("name").fill_null(pl.format("{} #{}", kind, pl.int_range(1, pl.len() + 1).over(kind)))
    return plants.holding(plants.frame.with_columns(name, profile))
