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
_MONEY = {
    "total": "In all, €",
    "payment": "Side payment, €",
    "income": "At final prices, €",
    "levy": "Levy, €",
    "cost": "Asked, €",
    "surplus": "Surplus, €",
}


def payment_parts(result: Result, session: Session) -> list[Part | None]:
    paid = _side_payments(result, session)
    return [_payers(result, session, paid), _table(owners(result, session, paid))]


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
    return Table(title, header, cells, note, text_columns=columns, printed=len(cells) <= 40)


def _payers(result: Result, session: Session, paid: pl.DataFrame) -> Chart | None:
    hourly = pl.when("pun").then(pl.lit("pun")).otherwise(pl.lit("hourly"))
    books = {name: getattr(session, name) for name in ("blocks", "flexible", "storage")}
    books["units"] = session.orders.drop_nulls("unit").select("zone", id="unit")
    places = pl.concat(
        [
            session.orders.select("id", "zone", table=pl.lit("orders"), kind=hourly),
            *(
                rows.select("id", "zone", table=pl.lit(name), kind=pl.lit(_KINDS[name])).unique("id")
                for name, rows in books.items()
            ),
        ]
    )
    levy = -pl.col("bought") * session.hours * _levy_per_mwh(result, session)
    amounts = pl.concat(
        [
            paid.join(places, on=_KEY).select("zone", "kind", "payment"),
            result.prices.select("zone", kind=pl.lit("levy on buyers"), payment=levy),
        ]
    )
    totals = (
        amounts.filter(pl.col("payment") != 0)
        .group_by("zone", "kind")
        .agg(contributed=(-pl.col("payment")).clip(0).sum(), compensated=pl.col("payment").clip(0).sum())
    )
    panels = payer_figures(totals)
    note = "What the TSOs contribute is under Totals."
    return Chart("payers", "Who pays and who is paid", {(): panels}, note=note) if panels else None
