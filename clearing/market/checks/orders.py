"""The rules that orders, blocks and units must keep."""

import polars as pl
from polars import col

from ...tabular.faults import Faults, Table
from ..tables import TABLES
from . import broken, check_known, check_rows_agree, check_unique, names_in
from .loops import check_loops

_OWN_ID = "Give each its own id"
_SLOPED, _SELLS, _IN_UNIT = col("price_end").is_not_null(), col("side") == "sell", col("unit").is_not_null()


def checked_orders(orders: Table, units: Table | None, faults: Faults) -> Table:
    """The orders, with no `price_end` on steps. `units` is None if that table could not be read."""
    check_unique(orders, faults, "id", cure=_OWN_ID)
    frame = orders.frame
    if frame["price_end"].null_count() < frame.height:
        orders = orders.holding(
            frame.with_columns(pl.when(col("price_end") != col("price")).then("price_end"))
        )
        wrong = (col("price_end") > col("price")) != _SELLS
        problem = "order {id} slopes the wrong way, from {price} to {price_end}"
        cure = "Swap price and price_end: a sale's price rises over its quantity, and a purchase's falls"
        broken(orders, faults, wrong, "price_end", problem, cure)
    if frame["true_price_end"].count():
        start, end = col("true_price"), col("true_price_end")
        problem, cure = "order {id} has a true_price_end, but no true_price", "Give both, or true_price alone"
        broken(orders, faults, start.is_null() & end.is_not_null(), "true_price", problem, cure)
        problem = "order {id} truly slopes the wrong way, from {true_price} to {true_price_end}"
        wrong = (end != start) & ((end > start) != _SELLS)
        broken(orders, faults, wrong, "true_price_end", problem, "Swap true_price and true_price_end")
        problem = "order {id} of unit {unit} has a true_price_end"
        broken(orders, faults, _IN_UNIT & (end != start), "true_price_end", problem, "Give a unit only steps")
    if frame["pun"].any():
        problem = "PUN order {id} is not a step purchase"
        cure = "Mark as pun only purchases with no price_end"
        broken(orders, faults, col("pun") & (_SELLS | _SLOPED), "pun", problem, cure)
    if (frame["span"] > 1).any():
        for kind, which in (("PUN order {id}", col("pun")), ("order {id} of unit {unit}", _IN_UNIT)):
            problem, cure = f"{kind} has a span of {{span}}", "Give it a row for each period, with no span"
            broken(orders, faults, which & (col("span") > 1), "span", problem, cure)
    if frame["stop"].any():
        problem = "order {id} is marked stop, but has no unit"
        broken(orders, faults, col("stop") & ~_IN_UNIT, "stop", problem, "Name its unit, or remove the mark")
    if frame["unit"].null_count() < frame.height:
        _check_sub_orders(orders.keeping(frame["unit"].is_not_null()), units, faults)
        if units is not None and units.frame["technology"].null_count() < units.frame.height:
            orders = orders.holding(_with_units_technology(orders.frame, units.frame))
    if frame["minimum"].max():
        problem = "the minimum of {minimum} MW is above the quantity of {quantity} MW"
        broken(orders, faults, col("minimum") > col("quantity"), "minimum", problem, "Lower the minimum")
        if units is not None:
            scalable = units.frame.filter(kind="scalable")["id"].drop_nulls().to_list()
            stray = (col("minimum") > 0) & ~col("unit").is_in(scalable).fill_null(False)
            problem = "order {id} has a minimum, but no scalable unit"
            broken(
                orders, faults, stray, "minimum", problem, "Name a unit of kind scalable, or empty the cell"
            )
    return orders


def _with_units_technology(orders: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    units = units.drop_nulls("id").unique("id")
    of_unit = col("unit").replace_strict(units["id"], units["technology"], default=None)
    return orders.with_columns(col("technology").fill_null(of_unit))


def _check_sub_orders(orders: Table, units: Table | None, faults: Faults) -> None:
    if units is not None:
        check_known(orders, faults, "unit", set(names_in(units, "id")), "unit", "Add it to units")
    problem = "order {id} of unit {unit} is not a step sale"
    broken(orders, faults, ~_SELLS | _SLOPED, "unit", problem, "Give a unit only sales with no price_end")
    if orders.frame["zone"].n_unique() > 1:
        check_rows_agree(orders.holding(orders.frame.select("zone", id="unit")), faults, "unit", ["zone"])


def check_units(units: Table, faults: Faults) -> None:
    """Ids are unique, and a scalable unit has no variable term."""
    check_unique(units, faults, "id", cure=_OWN_ID)
    cure = "Empty the cell, since its orders' prices are its variable costs, or make its kind mic"
    for term in ("variable_term", "true_variable_term"):
        wrong = (col("kind") == "scalable") & (col(term) != 0)
        broken(units, faults, wrong, term, "scalable unit {id} has a variable term", cure)


def check_blocks(blocks: Table, faults: Faults) -> None:
    """A block has one row a period, its rows agree, and its ancestors exist and do not include it."""
    dated = (
        blocks.keeping(blocks.frame["period"].is_not_null()) if blocks.frame["period"].has_nulls() else blocks
    )
    check_unique(dated, faults, "id", "period", cure="Give a block one row for each period")
    shared = (name for name in TABLES["blocks"] if name not in ("id", "period", "quantity", "true_quantity"))
    check_rows_agree(blocks, faults, "block", shared)
    if all(blocks.frame[tie].null_count() == blocks.frame.height for tie in ("parent", "loop")):
        return
    heads = blocks.keeping(blocks.frame["id"].is_first_distinct() & blocks.frame["id"].is_not_null())
    check_loops(heads, faults)
    parents = dict(zip(heads.frame["id"].to_list(), heads.frame["parent"].to_list(), strict=True))
    check_known(heads, faults, "parent", parents, "parent block", "Add that block, or empty the cell")
    if looped := _one_of_each_cycle(parents):
        problem = "block {id} is its own ancestor: its parent {parent} starts a cycle"
        faults.where(heads, heads.frame["id"].is_in(looped), "parent", problem, "Remove one of the links")


def _one_of_each_cycle(parents: dict[str, str | None]) -> list[str]:
    reached_from: dict[str, str] = {}
    looped = []
    for start in parents:
        block: str | None = start
        while block is not None and block not in reached_from:
            reached_from[block] = start
            block = parents.get(block)
        if block is not None and reached_from[block] == start:
            looped.append(block)
    return looped
