"""The table of fuels, which gives a cost and an availability to each plant that has none of its own."""

import polars as pl
from polars import col

from ....clearing.market.checks import check_unique
from ....clearing.tabular.columns import NUMBER, TEXT, Column
from ....clearing.tabular.faults import Faults, Table, shown
from ....clearing.tabular.headers import match_columns
from ....clearing.tabular.margins import data_rows
from .plant_list import with_profiles

FUELS = {
    "fuel": TEXT,
    "zone": Column("name"),
    "technology": Column("name"),
    "price": NUMBER,  # EUR for each MWh of fuel; in the row CO2, for each tonne
    "efficiency": Column("share"),
    "co2": Column("number", signed=False),  # tonnes for each MWh of fuel
    "availability": Column("share"),
}


def _folded(name: str) -> pl.Expr:
    return col(name).str.normalize("NFKC").str.to_lowercase().str.replace_all(r"[\W_]", "")


def read_fuels(table: Table | None, faults: Faults) -> Table:
    """With the cost of CO2 in each `price`. Raises InputError."""
    table = data_rows(table or Table(pl.DataFrame(schema=dict.fromkeys(FUELS, pl.String)), "fuels"), FUELS)
    fuels = with_profiles(table, match_columns("fuels", FUELS, table, faults), FUELS, faults)
    label = pl.concat_str(map(_folded, ("fuel", "zone", "technology")), separator=" ", ignore_nulls=True)
    check_unique(fuels.holding(fuels.frame.select(fuel=label)), faults, "fuel", cure="Keep one row for it")
    is_carbon = fuels.frame.select(_folded("fuel") == "co2").to_series()
    carbon, fuels = fuels.frame.filter(is_carbon), fuels.keeping(~is_carbon)
    if carbon.height != bool(fuels.frame["co2"].count()) or carbon["zone"].count():
        cure = "Give one row CO2 with the price of a tonne, and a column co2 of tonnes for each MWh of fuel"
        faults.add("the cost of CO2 takes one price, and the fuels' emissions", cure, table.file)
    faults.raise_any()
    price = col("price") + col("co2").fill_null(0) * carbon["price"].sum()
    return fuels.holding(fuels.frame.with_columns(price))


def with_costs(plants: Table, fuels: Table, faults: Faults) -> Table:
    """A plant takes the row of its fuel: the one for its zone and technology too, where there is one."""
    rows = plants.frame.with_row_index().with_columns(key=_folded("fuel"))
    fits = [
        col(f"{name}_fuel").is_null() | (_folded(f"{name}_fuel") == _folded(name))
        for name in ("zone", "technology")
    ]
    chosen = (
        rows.join(fuels.frame.with_columns(key=_folded("fuel")), on="key", suffix="_fuel")
        .filter(fits)
        .sort("technology_fuel", "zone_fuel", nulls_last=True)
        .unique("index", keep="first")
        .select("index", "price", "^.*_fuel$")
    )
    efficiency = pl.coalesce(col("efficiency", "efficiency_fuel").replace(0, None))
    own_share = col("availability").is_not_null() | col("profile").is_not_null()
    frame = rows.join(chosen, on="index", how="left", maintain_order="left").with_columns(
        cost=pl.coalesce("cost", (col("price") / efficiency).round(9), pl.when(price=0).then(0)),
        availability=pl.coalesce("availability", "availability_fuel"),
        profile=pl.when(own_share).then("profile").otherwise("profile_fuel"),
    )
    empty = frame["cost"].is_null() & frame["fuel"].is_null()
    faults.where(plants, empty, "cost", "the cell is empty", "Give the plant a cost or a fuel")
    lacking = frame.filter(col("cost").is_null()).drop_nulls("fuel")
    for fuel, price in lacking.unique("key", maintain_order=True)["fuel", "price"].rows()[:30]:
        problem = (
            f"fuel {shown(fuel)} has no {'price' if price is None else 'efficiency'}, and its plants need one"
        )
        cure = "Give it a row in the table fuels, with the columns fuel, price and efficiency"
        faults.add(problem, cure, plants.file, column="fuel")
    return plants.holding(frame.select(plants.frame.columns))
