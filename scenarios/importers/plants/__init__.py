"""Days from a fleet of plants and its load, for a modeller who has no order book."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl
from polars import col

from ....clearing.market.session import NO_EXCHANGE, Session
from ....clearing.market.validate import checked_fields
from ....clearing.tabular.faults import Faults, Table, refusal
from ..parts.day import Days, Imported
from ..parts.downloads import Download, folder_names
from ..parts.importer import Choices, Importer
from ..parts.timeline import Day
from .files import Fleet, Part, names_plants, parts_of_folder, parts_of_workbook, read_fleet, year_of
from .plant_list import in_years

PRICE_LIMITS = (-500.0, 4000.0)
SMALL_MW = 10  # a published list has tens of thousands of plants below this


def days(downloads: list[Download], choices: Choices) -> Days:
    """A session for each day of the load, named after its fleet too if there are several."""
    folders = defaultdict(list)
    for download in downloads:
        folders[Path(download.place).parent].append(download)
    fleets: dict[Path, dict[str, Part]] = {}
    for folder, files in folders.items():
        books = {Path(file.place): parts_of_workbook(file) for file in files if file.name.endswith(".xlsx")}
        if whole := {path: parts for path, parts in books.items() if _has_plants(parts) and len(parts) > 1}:
            fleets |= whole
        elif any(names_plants(file.name.partition(".")[0]) for file in files):
            fleets[folder] = parts_of_folder(files)
    fleets = {path: parts for path, parts in fleets.items() if _has_plants(parts)}
    if not fleets:
        cure = (
            "Give a folder with plants.csv, or a workbook with that sheet. `clearrun init plants` writes one"
        )
        raise refusal("no table of plants was found", cure)
    names, found = folder_names(path.resolve() for path in fleets), Days()
    for path, parts in fleets.items():
        fleet, name = read_fleet(parts, str(path)), names[path.resolve()]
        for day in fleet.load.days.values():
            found[f"{name}-{day.name}" if len(fleets) > 1 else day.name] = partial(_day, fleet, name, day)
    return found


def _has_plants(parts: dict[str, Part]) -> bool:
    return any(map(names_plants, parts))


def _plants(fleet: Fleet, day: Day) -> pl.DataFrame:
    """Those that work on that day, each with a name of its own."""
    year = year_of(day)
    plants = (in_years(fleet.plants, year, year) if year else fleet.plants).frame
    kinds = ("fuel", "technology") if fleet.published else ("technology", "fuel")
    plants = plants.with_columns(col("availability").fill_null(1), technology=pl.coalesce(kinds))
    alike = ("zone", "technology", "cost", "availability", "profile")
    if fleet.published:
        small = (col("mw") < SMALL_MW) & ((col("mw") < SMALL_MW).sum().over(alike) > 1)
        pooled = plants.filter(small).group_by(alike, maintain_order=True).agg(col("mw").sum())
        plants = pl.concat([plants.filter(~small), pooled], how="diagonal")
    stem = pl.coalesce("name", pl.concat_str("zone", "technology", separator=" ", ignore_nulls=True))
    numbered = pl.format("{} #{}", stem, pl.int_range(1, pl.len() + 1).over(stem))
    return plants.with_columns(
        name=pl.when(col("name").is_null() | stem.is_duplicated()).then(numbered).otherwise("name")
    )


def _day(fleet: Fleet, name: str, day: Day) -> Imported:
    stated, plants = fleet.options, _plants(fleet, day)
    costs = plants["cost"].to_numpy()
    floor = costs.min(initial=PRICE_LIMITS[0]) if stated.price_min is None else stated.price_min
    cap = costs.max(initial=PRICE_LIMITS[1]) if stated.price_max is None else stated.price_max
    for plant, cost in plants.filter(~col("cost").is_between(floor, cap))["name", "cost"].rows():
        problem = f"plant {plant} costs {cost:g}, outside the price limits of {floor:g} to {cap:g}"
        raise refusal(problem, "Correct its cost, or price_min or price_max")
    sales = plants.join(
        pl.select(period=pl.int_range(1, day.periods + 1)), how="cross", maintain_order="left_right"
    )
    if fleet.profiles is not None:
        shares = _long(fleet.profiles.of(day), "profile")
        sales = sales.join(shares, on=["profile", "period"], how="left", maintain_order="left")
        sales = sales.with_columns(availability=pl.coalesce("_value", "availability"))
    sales = sales.select(
        *("zone", "period", "technology"),
        id=pl.format("{} {}", "name", "period"),
        side=pl.lit("sell"),
        quantity=(col("mw") * col("availability")).round(9),
        price="cost",
        participant=pl.coalesce("participant", "name"),
    )
    buys = col("_value") >= 0
    load = _long(fleet.load.of(day), "zone").select(
        *("zone", "period"),
        id=pl.format("{} load {}", "zone", "period"),
        side=pl.when(buys).then(pl.lit("buy")).otherwise(pl.lit("sell")),
        quantity=col("_value").abs(),
        price=pl.when(buys).then(float(cap)).otherwise(float(floor)),
        technology=pl.lit("load"),
    )
    options = replace(
        stated,
        date=day.date,
        periods=day.periods,
        period_minutes=day.minutes,
        price_min=float(floor),
        price_max=float(cap),
        exchange_design=stated.exchange_design or NO_EXCHANGE,
        source=stated.source or f"the fleet {name}",
    )
    orders = Table(pl.concat([sales, load], how="diagonal_relaxed"), "plants and load")
    session = Session(**checked_fields({"orders": orders, **fleet.others}, options, Faults()))
    notes = [
        f"Plants offer all that is available at their cost, and load buys at any price up to {cap:g} EUR/MWh."
    ]
    return Imported(session, [*notes, *fleet.notes, *day.notes])


def _long(values: pl.DataFrame, name: str) -> pl.DataFrame:
    rows = values.with_columns(period=pl.int_range(1, pl.len() + 1))
    return rows.unpivot(index="period", variable_name="_name", value_name="_value").rename({"_name": name})


IMPORTER = Importer(
    name="plants",
    reads="a workbook or folder of plants (your own, powerplantmatching's or OPSD's), load and lines",
    days=days,
    template=Path(__file__).parent / "template",
)
