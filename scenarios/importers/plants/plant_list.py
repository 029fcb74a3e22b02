"""The table of plants: a modeller's own, or the list of powerplantmatching or Open Power System Data."""

import re
from collections.abc import Collection

import polars as pl
from polars import col

from ....clearing.market.checks import check_unique
from ....clearing.tabular.cells import typed_columns
from ....clearing.tabular.columns import NUMBER, TEXT, Column
from ....clearing.tabular.faults import Faults, Table, refusal
from ....clearing.tabular.headers import known_as, match_columns
from ....clearing.tabular.margins import data_rows
from ..parts.day import counted
from ..parts.zones import usual_name, zone_among

_LABEL, _VALUE = Column("name"), Column("number")
_PLANTS = {
    "name": _LABEL,
    "zone": TEXT,
    "technology": _LABEL,
    "mw": Column("number", True, signed=False),
    "cost": _VALUE,
    "fuel": _LABEL,
    "efficiency": Column("share"),
    "availability": Column("share"),
    "participant": _LABEL,
    "first_year": _VALUE,
    "last_year": _VALUE,
    "status": _LABEL,
}
# Of several that a published list has, the first is taken.
_OTHER_NAMES = {
    "name": ("name_bnetza", "plant", "id"),
    "zone": ("country", "country_code"),
    "mw": ("capacity_net_bnetza", "capacity"),
    "cost": ("marginal_cost",),
    "fuel": ("fueltype", "energy_source"),
    "efficiency": ("efficiency_estimate",),
    "participant": ("owner", "company"),
    "first_year": ("date_in", "year_commissioned", "commissioned"),
    "last_year": ("date_out", "year_decommissioning", "shutdown"),
}
PLANT_COLUMNS = (*_PLANTS, *(name for names in _OTHER_NAMES.values() for name in names))
_SIGNS = ("fueltype", "energy_source", "capacity_net_bnetza")
_IDLE = r"(?i)shut|decommission|retired|closed|mothball|conservation|reserve|planned|construction|cancel"
_STORE = r"(?i)pump|batter|storage"


def is_published(table: Table) -> bool:
    """Whether it is a publisher's list, which has gaps, other columns and plants of all Europe."""
    return any(known_as(name, _SIGNS) for name in table.frame.columns)


def read_plants(table: Table, has_fuels: bool, faults: Faults) -> Table:
    """Typed, with a `profile` where an availability names one. Raises InputError."""
    published, names = is_published(table), {}
    for key in _PLANTS:
        spellings = (key, *_OTHER_NAMES.get(key, ()))
        if found := [
            header for name in spellings for header in table.frame.columns if known_as(header, [name])
        ]:
            names[found[0]] = key
    table = data_rows(table.renamed(names), _PLANTS)
    if not table.frame.height:
        raise refusal("it has no plants", "Give a row for each", table.file)
    spec = _PLANTS if has_fuels or "fuel" in table.frame else _PLANTS | {"cost": NUMBER}
    if published:
        places = [name for name in table.frame.columns if known_as(name, _OTHER_NAMES["zone"])]
        frame = table.frame.with_columns(pl.coalesce("zone", *places)) if places else table.frame
        table = table.holding(frame.select(*names.values()))
        spec = spec | {key: kind for key, kind in (("mw", _VALUE), ("zone", _LABEL)) if key in table.frame}
    given = match_columns("plants", spec, table, faults)
    for key in given.keys() & {"first_year", "last_year"}:  # a year may be given as a whole date
        given[key] = given[key].str.replace(r"^(?:\d\d?[./]\d\d?[./](\d{4})|(\d{4})-\d\d-\d\d.*)$", "$1$2")
    plants = with_profiles(table, given, spec, faults)
    if not published:
        check_unique(plants, faults, "name", cure="Give each its own name, or none")
    return plants


def with_profiles(
    table: Table, given: dict[str, pl.Series], spec: dict[str, Column], faults: Faults
) -> Table:
    """The typed table, and a column `profile` for the availabilities that are names. Raises InputError."""
    profile = pl.Series([None] * table.frame.height, dtype=pl.String)
    if (cells := given.get("availability")) is not None:
        by_name = cells.str.contains(r"\p{Letter}").fill_null(False) & ~cells.str.contains(
            r"^[\d.,]+[eE]-?\d+$"
        )
        profile, given["availability"] = cells.set(~by_name, None), cells.set(by_name, None)
    found = typed_columns(table, given, spec, faults)
    faults.raise_any()
    assert found is not None
    return found.holding(found.frame.with_columns(profile=profile))


def running(plants: Table, notes: list[str]) -> Table:
    """Without those that their status puts outside the market."""
    return _without(
        plants, col("status").str.contains(_IDLE), "being shut down, in reserve or not built", notes
    )


def in_zones(plants: Table, zones: Collection[str], notes: list[str]) -> Table:
    """Those of a published list that generate in these zones, by the names that the zones have."""
    countries = {name: zone_among(zones, name) for name in plants.frame["zone"].drop_nulls().unique()}
    # A zone such as DK1, or one of Italy's, is a part of a country.
    parts = {
        re.sub(r"^(NORD|CNOR|C?SUD|CALA|SICI|SARD)$", "IT", usual_name(z) or "").rstrip("12345")
        for z in zones
    }
    for name in sorted(
        name for name, zone in countries.items() if zone is None and usual_name(name) in parts
    ):
        cure = "Add a column zone to the list, or give the load of the whole country"
        raise refusal(
            f"{name} has several zones, and the list does not say which a plant is in", cure, plants.file
        )
    zone = col("zone").replace_strict(countries, default=None, return_dtype=pl.String)
    plants = _without(plants, zone.is_null(), "lying in no zone of the load or the lines", notes)
    plants = _without(plants, col("mw").fill_null(0) <= 0, "having no capacity in the list", notes)
    stores = col("technology").str.contains(_STORE) | col("fuel").str.contains(_STORE)
    # Natural inflow makes such a plant a source, whatever its pumps do.
    stores &= ~col("technology").str.contains("(?i)inflow").fill_null(False)
    plants = _without(plants, stores, "only storing power. Give stores in the table storage", notes)
    return plants.holding(plants.frame.with_columns(zone, col("fuel").fill_null("Other")))


def in_years(plants: Table, first: int, last: int) -> Table:
    """Those that work at some time in these years."""
    works = (col("first_year").fill_null(first) < last + 1) & (col("last_year").fill_null(last) >= first)
    return plants.keeping(plants.frame.select(works).to_series())


def _without(plants: Table, which: pl.Expr, why: str, notes: list[str]) -> Table:
    mask = plants.frame.select(which.fill_null(False)).to_series()
    if mask.any():
        mw = plants.frame["mw"].filter(mask).sum()
        notes.append(f"Left out {counted(int(mask.sum()), 'plant')} ({mw:,.0f} MW), for {why}.")
    return plants.keeping(~mask)
