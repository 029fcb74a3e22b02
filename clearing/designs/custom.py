"""A user's pricing rule: `function(session, pure) -> (prices, payments)`. It cannot change quantities."""

import sys
from contextlib import redirect_stdout

import numpy as np
import polars as pl

from ..arrays import Floats, codes, floats, sum_by
from ..clock import Clock
from ..market.tables import BID_TABLES
from ..output.assemble import assemble
from ..plugin import load_function, users_code
from ..result import SCHEMAS
from ..settle.accounts import Accounts, per
from ..settle.cleared import Cleared, Settlement
from ..tabular.faults import Faults, Table, refusal
from ..tabular.in_memory import as_table

_PRICES = {"zone": pl.String(), "period": pl.Float64(), "price": pl.Float64()}
_PAYMENTS = {"table": pl.String(), "id": pl.String(), "payment": pl.Float64()}
_BY_PART = ("orders", "blocks")  # a payment to anything else is to a whole owner
_NOTHING_EUROS = 1e-6


def settle(day: Cleared) -> Settlement:
    """The final prices and payments of the rule that `options.design` names."""
    name = day.options.design or ""
    # On a clock of its own, since the pure result's warnings are not those of the rule's result.
    pure = assemble(Accounts(day, day.at_mcp()), Clock(day.options.time_limit))
    with redirect_stdout(sys.stderr):  # A rule's own `print` must not spoil `--json`.
        rule = load_function(name)
        with users_code(name):
            answer = rule(day.session, pure)
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        problem = f"the rule returned a {type(answer).__name__}"
        raise refusal(problem, "Return a pair: prices, payments", str(name))

    faults = Faults()
    given_prices = _checked(answer[0], _PRICES, f"{name}, prices", faults)
    given_payments = _checked(answer[1], _PAYMENTS, f"{name}, payments", faults, optional="reason")
    faults.raise_any()
    price, payments = _final_prices(day, given_prices, faults), _payees(day, given_payments, faults)
    faults.raise_any()

    def paid(payee: str, count: int) -> Floats:
        rows = payments.drop_nulls(payee).sort("payment")
        return sum_by(rows[payee].to_numpy().astype(np.int64), floats(rows["payment"]), count)

    # The PUN moves as its zones' prices do, so that a rule which changes nothing leaves it alone.
    energy = day.pun_energy
    move = per((energy * (price - day.mcp).reshape(energy.shape)).sum(axis=0), energy.sum(axis=0))
    return Settlement(
        price=price,
        national=day.national_mcp + move,
        payments=payments.select(*SCHEMAS["payments"]),
        to_parts=paid("part", len(day.trades.part_volume)),
        to_owners=paid("owner", day.trades.count),
    )


def _checked(
    given: object, schema: dict[str, pl.DataType], name: str, faults: Faults, optional: str | None = None
) -> Table:
    """One of the rule's tables, with a proper value in every cell of `schema`. `optional` is text."""
    table = None if given is None else as_table(name, given, faults)
    if table is None or table.frame.is_empty():
        table = Table(pl.DataFrame(schema=schema), name)
    for column, kind in schema.items():
        if column not in table.frame.columns:
            faults.add(f"the column {column} is missing", f"Return the columns {', '.join(schema)}", name)
            continue
        cells = table.frame[column]
        usable = cells.dtype.is_numeric() or (kind == pl.String and not cells.dtype.is_nested())
        wanted = "text" if kind == pl.String else "a finite number"
        if not usable:
            faults.add(f"its type is {cells.dtype}", f"Return {wanted}", name, column=column)
            continue
        bad = cells.is_null() if kind == pl.String else ~cells.cast(kind).is_finite().fill_null(False)
        faults.where(table, bad, column, f"it is {{{column}}}", f"Return {wanted}")
    if faults.found:
        return table
    kept = [pl.col(column).cast(kind) for column, kind in schema.items()]
    if optional:
        held = table.frame.schema.get(optional)
        plain = held is not None and not (held.is_nested() or held.is_object())
        kept.append((pl.col(optional) if plain else pl.lit(None)).cast(pl.String).alias(optional))
    return table.holding(table.frame.with_columns(kept).select(column.meta.output_name() for column in kept))


def _final_prices(day: Cleared, given: Table, faults: Faults) -> Floats:
    """By node. A zone and period that the rule leaves out keeps its `mcp`."""
    book, rows = day.trades.book, given.frame
    known = rows["zone"].is_in(book.zones) & rows["period"].is_in(np.arange(1.0, book.periods + 1).tolist())
    faults.where(given, ~known, "zone", "there is no zone {zone} with a period {period}", "Leave it out")
    repeated = ~rows.select(pl.struct("zone", "period").is_first_distinct()).to_series()
    faults.where(given, repeated, "zone", "{zone} has a second price in period {period}", "Return one")
    rows, price = rows.filter(known), day.mcp.copy()
    node = codes(rows["zone"], book.zones) * book.periods + rows["period"].cast(pl.Int64).to_numpy() - 1
    price[node] = floats(rows["price"])
    return price


def _payees(day: Cleared, given: Table, faults: Faults) -> pl.DataFrame:
    """The payments, each with its `part` or its `owner`. Several to one order add up."""
    trades, key, whole = day.trades, ["table", "id"], ~pl.col("table").is_in(_BY_PART)
    parts = trades.part_names.with_row_index("part").filter(~whole)
    owners = trades.owners.select(table="kind", id="id").with_row_index("owner").filter(whole)
    rows = given.frame.join(parts, on=key, how="left", maintain_order="left")
    rows = rows.join(owners, on=key, how="left", maintain_order="left")
    named, absent = rows["table"].is_in(BID_TABLES), rows["part"].is_null() & rows["owner"].is_null()
    faults.where(given, ~named, "table", "there is no table {table}", f"Use {', '.join(BID_TABLES)}")
    if (named & absent).any():
        submitted = pl.any_horizontal(
            (pl.col("table") == name) & pl.col("id").is_in(table["id"].implode())
            for name, table in vars(day.session).items()
            if name in BID_TABLES
        )
        known = rows.select(submitted).to_series()
        faults.where(given, named & ~known, "id", "{table} has no {id}", "Leave it out")
        problem = "{id} took no part in the auction: screening dropped it, or it has no quantity"
        outside = known & absent & (rows["payment"].abs() > _NOTHING_EUROS)
        faults.where(given, outside, "payment", problem, "Leave it out")
    return rows.filter(~absent, pl.col("payment") != 0)
