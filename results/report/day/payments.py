"""What each block, unit and store is paid or charged, and who pays for the side payments."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.output.trade_table import SOLD, trade_table
from ....clearing.result import Result
from ..shared.common import payer_figures
from ..shared.page import Chart, Part, Table
from ..shared.words import number
from .layout import JOINED_BY

_KEY = ["table", "id"]
_KINDS = {"blocks": "block", "flexible": "flexible", "units": "unit", "storage": "store"}
_TRADERS = {"sell": " sellers", "buy": " buyers"}
_FUNDS = {"charged": "Charged, €", "levy": "Levy, €", "received": "Received, €"}
_MONEY = {
    "total": "In all, €",
    "payment": "Side payment, €",
    "income": "At final prices, €",
    "levy": "Levy, €",
    "cost": "Asked, €",
    "surplus": "Surplus, €",
}


def payment_parts(result: Result, session: Session, funds: pl.DataFrame) -> list[Part | None]:
    """`funds` is from `funders`."""
    return [*_funder_parts(funds), _table(owners(result, session, _side_payments(result, session)))]


def _side_payments(result: Result, session: Session) -> pl.DataFrame:
    """table, id, payment. A sub-order's goes to its unit."""
    paid = result.payments.select(*_KEY, "payment")
    steps = session.orders.select("id", "unit", table=pl.lit("orders")).drop_nulls("unit")
    table = pl.when(pl.col("unit").is_null()).then("table").otherwise(pl.lit("units"))
    return paid.join(steps, on=_KEY, how="left").select("payment", table=table, id=pl.coalesce("unit", "id"))


def _levy_per_mwh(result: Result, session: Session) -> float:
    bought = float(result.prices["bought"].sum()) * session.hours
    return (result.summary.levy or 0) / bought if bought else 0.0


def owners(result: Result, session: Session, paid: pl.DataFrame) -> pl.DataFrame:
    """A row for each block, flexible order, unit and store. Money to it is positive."""
    steps = session.orders.drop_nulls("unit").with_columns(id="unit")
    nothing, labels = pl.lit(""), ("zone", "side", "participant", "status")
    bidders = pl.concat(
        rows.select("id", *labels, table=pl.lit(name), joined=joined).group_by(_KEY).min()
        for name, rows, joined in (
            ("blocks", session.blocks.join(result.blocks, on="id"), JOINED_BY),
            ("flexible", session.flexible.join(result.flexible, on="id"), nothing),
            ("units", steps.join(result.units, on="id"), nothing),
            ("storage", session.storage.with_columns(side=nothing, status=nothing), nothing),
        )
    )
    sums = {
        "sold": SOLD.clip(0),
        "bought": (-SOLD).clip(0),
        "cost": SOLD * pl.col("bid"),
        "income": SOLD * pl.col("price"),
    }
    traded = (
        trade_table(session, result)
        .join(result.prices.select("zone", "period", "price"), on=("zone", "period"))
        .select(table="bidder_table", id="bidder", **sums)
    )
    required = result.units.select("id", "required_income", table=pl.lit("units"))
    return (
        bidders.join(traded.group_by(_KEY).sum(), on=_KEY, how="left")
        .with_columns(pl.col(*sums).fill_null(0.0))
        .join(paid.group_by(_KEY).agg(pl.sum("payment")), on=_KEY, how="left")
        .join(required, on=_KEY, how="left")
        .with_columns(
            pl.col("payment").fill_null(0),
            levy=-pl.col("bought") * _levy_per_mwh(result, session),
            cost=pl.max_horizontal("cost", pl.when(pl.col("required_income") != 0).then("required_income")),
        )
        .with_columns(total=pl.col("income") + pl.col("payment") + pl.col("levy"))
        .with_columns(surplus=pl.col("total") - pl.col("cost"))
        .sort(-pl.col("payment").round(2).abs(), -pl.col("total").round(2).abs(), *_KEY)
    )


def _table(rows: pl.DataFrame) -> Table:
    side = pl.col("side").replace({"sell": " sale", "buy": " purchase"})
    rows = rows.with_columns(
        kind=pl.col("table").replace(_KINDS) + pl.when(table="units").then(pl.lit("")).otherwise(side),
        status=pl.col("status").str.replace("_", " "),
    )
    money = {name: title for name, title in _MONEY.items() if name != "levy" or rows["levy"].abs().max()}
    texts = {
        "kind": "Kind",
        "zone": "Zone",
        "status": "Status",
        "participant": "Participant",
        "joined": "Joined by",
    }
    texts = {name: title for name, title in texts.items() if rows[name].str.len_chars().max()}
    cells = [
        (
            row["id"],
            *(number(row[name], 2) for name in money),
            *(number(row[name], 1) for name in ("sold", "bought")),
            *(row[name] or "" for name in texts),
        )
        for row in rows.iter_rows(named=True)
    ]
    header = ("Id", *money.values(), "Sold, MWh", "Bought, MWh", *texts.values())
    note = (
        "Money to the owner is positive, and the largest side payments come first. “Asked” is its accepted "
        "bids, negative for a purchase; a unit's required income where that is more; a store's cost of "
        "discharging. Blocks that are joined bear a loss together, and a levy repays it to their first by id."
    )
    columns = (0, *range(len(header) - len(texts), len(header)))
    title = "What each block, unit and store is paid or charged"
    return Table(title, header, cells, note, text_columns=columns)


def funders(result: Result, session: Session) -> pl.DataFrame:
    """By `zone` and `who`: the euros `charged`, the `levy`, their sum `paid`, and those `received`."""
    if result.payments.is_empty():
        return pl.DataFrame()
    side = pl.col("side").replace(_TRADERS)
    hourly = pl.when("pun").then(pl.lit("buyers at the national price")).otherwise("hourly" + side)
    books = {
        "orders": (session.orders, pl.when(pl.col("unit").is_null()).then(hourly).otherwise(pl.lit("units"))),
        "blocks": (session.blocks, "block" + side),
        "flexible": (session.flexible, "flexible" + side),
        "units": (session.orders.drop_nulls("unit").with_columns(id="unit"), pl.lit("units")),
        "storage": (session.storage, pl.lit("stores")),
    }
    places = pl.concat(
        rows.select("id", "zone", table=pl.lit(name), who=who).unique("id")
        for name, (rows, who) in books.items()
    )
    payment = pl.col("payment")
    amounts = [
        result.payments.select(*_KEY, charged=(-payment).clip(0), received=payment.clip(0)),
        trade_table(session, result).select(*_KEY, levy=(-SOLD).clip(0) * _levy_per_mwh(result, session)),
    ]
    operators = session.lines.join(result.flows, on=("id", "period")).select(
        zone=pl.when(pl.col("flow") >= 0).then("from_zone").otherwise("to_zone"),
        who=pl.lit("grid operators"),
        charged="tso_contribution",
    )
    return (
        pl.concat([*(rows.join(places, on=_KEY) for rows in amounts), operators], how="diagonal")
        .group_by("zone", "who")
        .agg(pl.col(*_FUNDS).sum())
        .filter(pl.max_horizontal(pl.col(*_FUNDS).abs()) > 1e-6)
        .with_columns(paid=pl.col("charged") + pl.col("levy"))
        .sort(-pl.col("paid").round(2), -pl.col("received").round(2), "zone", "who")
    )


def _funder_parts(funds: pl.DataFrame) -> list[Part | None]:
    if funds.is_empty():
        return []
    panels = payer_figures(
        funds.select("zone", kind="who", contributed=pl.col("paid").clip(0), compensated="received")
    )
    shown = [name for name in _FUNDS if funds[name].abs().sum() >= 0.005]
    rows = [
        (zone, who, *(number(v, 2) for v in euros))
        for zone, who, *euros in funds["zone", "who", *shown].rows()
    ]
    rows.append(("All", "", *(number(float(funds[name].sum()), 2) for name in shown)))
    note = "A charge is added to an order's price. A levy is raised on each MWh bought, outside the auction."
    if "grid operators" in funds["who"]:
        note += " Grid operators give up rent as the prices move; it stands in the zone that sends."
    header = ("Zone", "Who", *(_FUNDS[name] for name in shown))
    return [
        Chart("payers", "Who pays and who is paid", {(): panels}) if panels else None,
        Table("Side payments by zone and kind", header, rows, note, text_columns=(0, 1)),
    ]
