"""A user's pricing rule: `function(session, pure) -> (prices, side_payments)`.

The rule cannot change quantities or flows. Its side payments become uplifts per MWh, so that its result has
the same tables as any other design's.
"""

import sys
from contextlib import redirect_stdout
from dataclasses import replace

import polars as pl

from clearrun.clearing.errors import InputError, InputFault
from clearrun.clearing.market.build import as_table
from clearrun.clearing.market.session import Session
from clearrun.clearing.plugin import load_function, users_code
from clearrun.clearing.result import Result
from clearrun.clearing.settings import Settings
from clearrun.clearing.tabular.faults import Faults, Table

_PRICES = {"zone": pl.String(), "period": pl.Float64(), "price": pl.Float64()}
_PAYMENTS = {"table": pl.String(), "id": pl.String(), "payment": pl.Float64()}
_PAYEES = ("orders", "blocks", "flexible", "units")
_NOTHING_EUROS = 1e-6
_BUYS = pl.when(pl.col("side") == "buy").then(1.0).otherwise(-1.0)


def settle(session: Session, pure: Result, settings: Settings) -> Result:
    """`pure`, with the final prices, uplifts and settlement prices of the rule in `settings.design`."""
    name = settings.design
    with redirect_stdout(sys.stderr):  # A rule's own `print` must not spoil `--json`.
        rule = load_function(name)
        with users_code(name):
            answer = rule(session, pure)
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        problem = f"the rule returned a {type(answer).__name__}"
        raise InputError(InputFault(file=name, problem=problem, cure="Return a pair: prices, side_payments"))

    faults = Faults()
    given_prices = _checked(answer[0], _PRICES, f"{name}, prices", faults)
    given_payments = _checked(answer[1], _PAYMENTS, f"{name}, side_payments", faults)
    faults.raise_any()
    energies = _energies(session, pure)
    prices = _final_prices(pure, given_prices, faults)
    uplifts = _uplifts(energies, given_payments, faults)
    faults.raise_any()

    warnings = list(pure.summary.warnings)
    payment = given_payments.frame["payment"].to_numpy()
    if abs(payment.sum()) > 0.01 + 1e-9 * abs(payment).sum():
        warnings.append(
            f"The rule's side payments add up to {payment.sum():,.2f} EUR, not to zero. "
            "That money comes from outside the market or leaves it, and buyer_price leaves it out."
        )
    settled = _settled(session, replace(pure, prices=prices), uplifts)
    return replace(settled, summary=replace(pure.summary, warnings=warnings))


def _checked(given: object, schema: dict[str, pl.DataType], name: str, faults: Faults) -> Table:
    """One of the rule's tables, with the columns of `schema` and a proper value in every cell."""
    table = None if given is None else as_table(name, given, faults)
    if table is None or table.frame.is_empty():
        return Table(pl.DataFrame(schema=schema), name)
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
    return table.holding(table.frame.select(pl.col(column).cast(kind) for column, kind in schema.items()))


def _final_prices(pure: Result, given: Table, faults: Faults) -> pl.DataFrame:
    """The `prices` table. A zone and period that the rule leaves out keeps its `mcp`."""
    node = ["zone", "period"]
    nodes = pure.prices.select("zone", pl.col("period").cast(pl.Float64), "mcp")
    unknown = given.frame.join(nodes, on=node, how="left", maintain_order="left")["mcp"].is_null()
    faults.where(given, unknown, "zone", "there is no zone {zone} with a period {period}", "Leave it out")
    repeated = ~given.frame.select(pl.struct(node).is_first_distinct()).to_series()
    faults.where(given, repeated, "zone", "{zone} has a second price in period {period}", "Return one")
    final = nodes.join(given.frame.unique(node), on=node, how="left", maintain_order="left")
    return pure.prices.with_columns(price=final["price"].fill_null(final["mcp"]))


def _energies(session: Session, pure: Result) -> pl.DataFrame:
    """The accepted MWh of everything that can be paid, by `table` and `id`."""
    profiles = session.blocks.group_by("id").agg(pl.col("quantity").implode().list.sum())
    flexible = pure.flexible.join(session.flexible, on="id")
    megawatts = {
        "orders": pure.orders.select("id", energy="accepted"),
        "blocks": pure.blocks.join(profiles, on="id").select(
            "id", energy=pl.col("ratio") * pl.col("quantity")
        ),
        "flexible": flexible.select("id", energy=pl.col("quantity") * pl.col("period").is_not_null()),
        "units": pure.units.select("id", pl.col("energy") / session.hours),
    }
    return pl.concat(
        frame.select("id", pl.col("energy") * session.hours, table=pl.lit(name))
        for name, frame in megawatts.items()
    )


def _uplifts(energies: pl.DataFrame, given: Table, faults: Faults) -> pl.DataFrame:
    """EUR/MWh by `table` and `id`. Several payments to one order add up."""
    rows = given.frame.join(energies, on=["table", "id"], how="left", maintain_order="left")
    named = rows["table"].is_in(_PAYEES)
    faults.where(given, ~named, "table", "there is no table {table}", f"Use {', '.join(_PAYEES)}")
    faults.where(given, named & rows["energy"].is_null(), "id", "{table} has no {id}", "Leave it out")
    idle = ((rows["energy"] == 0) & (rows["payment"].abs() > _NOTHING_EUROS)).fill_null(False)
    problem = "{id} has nothing accepted, and side payments are settled per accepted MWh"
    faults.where(given, idle, "payment", problem, "Pay or charge accepted orders only")
    return (
        rows.filter(pl.col("energy") > 0)
        .group_by("table", "id")
        .agg(uplift=(-pl.col("payment") / pl.col("energy")).implode().list.sum())
    )


def _settled(session: Session, priced: Result, uplifts: pl.DataFrame) -> Result:
    """Put the uplifts on the orders. A unit's is on each of its accepted sub-orders."""

    def uplift(table: str, key: str = "id") -> pl.Expr:
        own = uplifts.filter(table=table)
        found = pl.col(key).replace_strict(own["id"], own["uplift"], default=0.0, return_dtype=pl.Float64)
        return found.fill_null(0.0)

    def settle_at(table: pl.DataFrame, rows: pl.DataFrame, traded: pl.Expr, own: pl.Expr) -> pl.DataFrame:
        """`rows` has the `side` and the `final` price of each row of `table`."""
        columns = rows.select(
            uplift=pl.when(traded).then(own).otherwise(0.0) + 0.0,
            settlement_price=pl.when(traded).then(pl.col("final") + _BUYS * own),
        )
        return table.with_columns(columns)

    def attach(table: pl.DataFrame, other: pl.DataFrame, on: str | list[str]) -> pl.DataFrame:
        return table.join(other, on=on, how="left", maintain_order="left")

    node = ["zone", "period"]
    prices = priced.prices.select(*node, "mcp", final="price")
    orders = attach(attach(priced.orders, session.orders, "id"), prices, node)
    on_orders = uplift("orders") + uplift("units", "unit")

    # The PUN moves as its zones' prices do, so that a rule which changes nothing leaves it alone.
    national = (
        orders.filter("pun")
        .group_by("period")
        .agg(
            move=_mean(pl.col("final") - pl.col("mcp"), "accepted"), mean_uplift=_mean(on_orders, "accepted")
        )
    )
    moved = attach(priced.pun, national, "period")
    pun = priced.pun.with_columns(price=moved["mcp"] + moved["move"], uplift=moved["mean_uplift"])
    orders = attach(orders, pun.select("period", national="price"), "period").with_columns(
        final=pl.when("pun").then("national").otherwise("final")
    )

    profiles = attach(session.blocks, prices, node).group_by("id")
    blocks = attach(
        priced.blocks,
        profiles.agg(
            pl.col("side").first(), size=pl.col("quantity").max(), final=_mean(pl.col("final"), "quantity")
        ),
        "id",
    )
    flexible = attach(attach(priced.flexible, session.flexible, "id"), prices, node)
    placed = pl.col("period").is_not_null() & (pl.col("quantity") > 0)
    return replace(
        priced,
        orders=settle_at(priced.orders, orders, pl.col("accepted") > 0, on_orders),
        blocks=settle_at(priced.blocks, blocks, pl.col("ratio") * pl.col("size") > 0, uplift("blocks")),
        flexible=settle_at(priced.flexible, flexible, placed, uplift("flexible")),
        pun=pun,
    )


def _mean(values: pl.Expr, weights: str) -> pl.Expr:
    """A group's weighted mean, 0 with no weight. Summed as a list, which repeats to the last bit."""
    weight = pl.col(weights)
    return ((values * weight).implode().list.sum() / weight.implode().list.sum()).fill_nan(0.0)
