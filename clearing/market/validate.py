"""Turns tables and keys into the fields of a Session, or raises InputError with every fault in them."""

from collections.abc import Mapping
from typing import Any, cast

import polars as pl

from ..errors import InputError, InputFault
from ..tabular.faults import Faults, Table, shown
from ..tabular.in_memory import as_table
from ..tabular.limits import MAX_EMPTY_PERIODS, MAX_ROWS
from .checks import booked_periods, check_unique
from .checks.limits import check_neighbours, check_position_limits, check_set_limits
from .checks.network import (
    check_line_sets,
    check_lines,
    checked_branches,
    lines_by_period,
)
from .checks.orders import check_blocks, check_units, checked_orders
from .checks.sizes import check_sizes
from .checks.spellings import with_one_spelling
from .checks.storage import check_storage
from .checks.zones import checked_zones
from .clock import periods_in
from .columns import typed_table
from .options import KEYS, Options, read_options
from .tables import TABLES, empty_table

DEFAULT_PRICE_LIMITS = (-500.0, 3000.0)
_PRICES = (("orders", "price"), ("orders", "price_end"), ("blocks", "price"), ("flexible", "price"))
_DATED = tuple(name for name, columns in TABLES.items() if "period" in columns)


def checked_arguments(given: Mapping[str, Any], *, zones_may_grow: bool) -> dict[str, Any]:
    """`checked_fields`, from the keywords of `make_session`."""
    faults = Faults()
    options = read_options({key: given[key] for key in KEYS}, None, faults)
    tables = {name: as_table(name, given[name], faults) for name in TABLES if given[name] is not None}
    return checked_fields(tables, options, faults, zones_may_grow=zones_may_grow)


def checked_fields(
    given: Mapping[str, Table | None], options: Options, faults: Faults, *, zones_may_grow: bool = False
) -> dict[str, Any]:
    """None stands for a table that could not be read, whose fault is already noted."""
    read = {name: _typed(name, given[name], faults) if name in given else _empty(name) for name in TABLES}
    read = with_one_spelling(read)
    tables = {name: table or _empty(name) for name, table in read.items()}
    filled = {name for name, table in tables.items() if table.frame.height}
    has_book = read["orders"] is not None and read["blocks"] is not None
    if has_book and not filled & {"orders", "blocks"}:
        file = tables["orders" if "orders" in given else "blocks"].file if given else None
        faults.add("the session has no orders and no blocks", "Give it at least one", file)
        has_book = False

    if "orders" in filled:
        tables["orders"] = checked_orders(tables["orders"], read["units"], faults)
    check_unique(tables["flexible"], faults, "id", cure="Give each its own id")
    if "blocks" in filled:
        check_blocks(tables["blocks"], faults)
    if "units" in filled:
        check_units(tables["units"], faults)
    if "lines" in filled:
        check_lines(tables["lines"], faults, intuitive=options.flow_based == "intuitive")
    if "line_sets" in filled:
        check_line_sets(tables["line_sets"], read["lines"], faults)
    if "set_limits" in filled and read["line_sets"] is not None:
        check_set_limits(tables["set_limits"], tables["line_sets"], faults)
    check_unique(tables["reference_prices"], faults, "zone", "period", cure="Keep one price")
    check_unique(tables["reference_pun"], faults, "period", cure="Keep one price")
    check_unique(tables["origins"], faults, "zone", "origin", cure="Keep one row")
    for name in ("reference_blocks", "reference_orders"):
        check_unique(tables[name], faults, "id", cure="Keep one row")
    price_min, price_max = _price_limits(tables, options, faults)

    frames = {name: table.frame for name, table in tables.items()}
    periods = _periods(tables, options, faults) if has_book else 0
    if "storage" in filled:
        check_storage(tables["storage"], periods * options.period_minutes / 60, faults)
    if periods and all(read[name] for name in ("zones", "lines", "flexible", "storage", "exchanges")):
        frames["zones"] = checked_zones(tables, faults, zones_may_grow)
        if "position_limits" in filled:
            check_position_limits(tables["position_limits"], set(frames["zones"]["zone"]), faults)
        if "neighbours" in filled:
            check_neighbours(tables["neighbours"], set(frames["zones"]["zone"]), faults)
    check_sizes(tables, frames["zones"].height, periods, faults)
    if periods and "lines" in filled:
        frames["lines"] = lines_by_period(tables["lines"], periods, faults)
    if periods and read["lines"] is not None and read["branches"] is not None:
        frames["branches"] = checked_branches(tables["branches"], tables["lines"], periods, faults)
    if faults.found and "blocks" in filled and read["orders"] and "orders" in given.keys() - filled:
        problem = "it has a header but no rows, which may be the cause of what follows"
        faults.found.insert(0, InputFault(problem=problem, cure="Export it again", file=read["orders"].file))
    faults.raise_any()
    return frames | vars(options) | {"periods": periods, "price_min": price_min, "price_max": price_max}


def _empty(name: str, file: str | None = None) -> Table:
    return Table(empty_table(name), file or name)


def _typed(name: str, table: Table | None, faults: Faults) -> Table | None:
    if table is None:
        return None
    if not table.frame.height:
        return _empty(name, table.file)
    if table.frame.height > MAX_ROWS:
        faults.add(f"the table is past the limit of {MAX_ROWS:,} rows", "Give one day a session", table.file)
        return None
    try:
        return typed_table(name, table, faults)
    except InputError as error:
        faults.found.extend(error.args)
        return None


def _periods(tables: Mapping[str, Table], options: Options, faults: Faults) -> int:
    """The number of periods, as stated, or else the last one with an order. Notes the rows past it."""
    last = {name: cast(int, tables[name].frame["period"].max() or 0) for name in _DATED}
    periods = options.periods or _last_booked(tables["orders"].frame, last["orders"], last["blocks"])
    reason = "the session's last" if options.periods else "the last that has an order"
    cure = "Correct the period, or set periods in session.yaml"
    if options.date and not options.periods:
        most = periods_in(options.date, options.period_minutes)
        if periods > most:
            periods, reason = most, f"the last on {options.date}"
            cure = "Correct the period, or date or period_minutes in session.yaml"
    if not options.periods and periods > MAX_EMPTY_PERIODS:
        _check_booked(tables, periods, faults)
    for name in _DATED:
        if last[name] > periods > 0:
            late = tables[name].frame["period"] > periods
            faults.where(
                tables[name], late, "period", f"period {{period}} is after {periods}, {reason}", cure
            )
    starts, spans = tables["orders"].frame["period"], tables["orders"].frame["span"]
    problem = f"a span of {{span}} from period {{period}} ends after period {periods}, {reason}"
    overrun = (starts <= periods) & (starts + spans - 1 > periods)
    faults.where(
        tables["orders"], overrun, "span", problem, "Shorten the span, or set periods in session.yaml"
    )
    if spans.cast(pl.Int64).sum() > MAX_ROWS:
        problem = f"the orders' spans add up to more than the limit of {MAX_ROWS:,}"
        faults.add(problem, "Use fewer orders, or longer periods", tables["orders"].file, column="span")
    return periods


def _last_booked(orders: pl.DataFrame, last_order: int, last_block: int) -> int:
    """Where the shortest of the orders that start last ends. So one overlong span cannot lengthen the day."""
    span = orders["span"].filter(orders["period"] == last_order).min() or 1
    return max(last_order + cast(int, span) - 1, last_block)


def _check_booked(tables: Mapping[str, Table], periods: int, faults: Faults) -> None:
    """A stray period number makes a long, empty day, which is slow to clear."""
    books = [tables[name] for name in ("orders", "blocks")]
    empty = periods - len(booked_periods(books[0].frame, books[1].frame))
    if empty > MAX_EMPTY_PERIODS:
        book = max(books, key=lambda book: cast(int, book.frame["period"].max() or 0))
        problem = f"{empty:,} periods before this have no orders, past the limit of {MAX_EMPTY_PERIODS:,}"
        row = book.row_number(book.frame["period"].arg_max() or 0)
        faults.add(
            problem, "Count periods from 1, or state periods in session.yaml", book.file, row, "period"
        )


def _price_limits(tables: Mapping[str, Table], options: Options, faults: Faults) -> tuple[float, float]:
    """The limits as stated, or else the default ones, widened to cover the orders."""
    low, high = DEFAULT_PRICE_LIMITS
    for name, column in _PRICES:
        prices: pl.Series = tables[name].frame[column]
        if prices.null_count() == len(prices):
            continue
        least, most = cast(float, prices.min()), cast(float, prices.max())
        low, high = min(low, least), max(high, most)
        cure = "Correct the price, or the limit in session.yaml"
        if options.price_min is not None and least < options.price_min:
            problem = f"{{{column}}} is below the limit price_min, {shown(options.price_min)}"
            faults.where(tables[name], prices < options.price_min, column, problem, cure)
        if options.price_max is not None and most > options.price_max:
            problem = f"{{{column}}} is above the limit price_max, {shown(options.price_max)}"
            faults.where(tables[name], prices > options.price_max, column, problem, cure)
    low = low if options.price_min is None else options.price_min
    high = high if options.price_max is None else options.price_max
    if low >= high and not faults.found:
        faults.add(f"the price limits, {shown(low)} to {shown(high)}, leave no room", "State both", None)
    return low, high
