"""Orders that run at a loss, or are left out although they would gain; and what each unit earns."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import Result
from ...day.explain.day import SIGN, Day
from ...day.explain.family import with_gainers
from ...day.explain.words import Row
from ..shared.figures import PRICE
from ..shared.page import Table
from ..shared.words import listed, number
from .layout import CLEARING_PRICE

ACCEPTED, REJECTED = "paradoxically_accepted", "paradoxically_rejected"
_SCHEMA = {
    **dict.fromkeys(("id", "status", "kind", "zone", "judged_with"), pl.String),
    **dict.fromkeys(("energy", "price", "mcp", "gain"), pl.Float64),
}
NO_PARADOXES = pl.DataFrame(schema=_SCHEMA)
_IN_THE_MONEY = 1e-4  # EUR/MWh
_SIDES = {"sell": "sale", "buy": "purchase"}


def paradox_rows(result: Result, session: Session) -> pl.DataFrame:
    """`gain` is what decides the status: a loss if accepted, and what it would gain if rejected."""
    day, odd = Day(session, result), (ACCEPTED, REJECTED)
    rows = [_block(day, block) for block in day.blocks.values() if block["status"] in odd]
    rows += [_flexible(day, order) for order in day.flexible.values() if order["status"] in odd]
    units = unit_accounts(result, session).filter(pl.col("status").is_in(odd))
    rows += units.with_columns(
        kind=pl.lit("unit"),
        judged_with=pl.lit(""),
        price=pl.col("required_income") / pl.col("energy"),
        mcp=pl.col("income") / pl.col("energy"),
    ).to_dicts()
    table = pl.DataFrame([{name: row[name] for name in _SCHEMA} for row in rows], _SCHEMA)
    return table.sort("status", -pl.col("gain").abs().round(2), "id")


def _block(day: Day, block: Row) -> Row:
    rejected = block["status"] == REJECTED
    if block["loop"] is not None:
        others = [other for other in day.loops[block["loop"]] if other is not block]
    else:
        others = with_gainers(day, block)[1] if rejected else day.accepted_descendants(block)
    return {
        **block,
        "kind": f"block {_SIDES[block['side']]}",
        "energy": block["energy"] * (1 if rejected else block["ratio"]),
        "mcp": block["average"],
        "gain": sum(each["gain" if rejected else "surplus"] for each in (block, *others)),
        "judged_with": listed([other["id"] for other in others], word="and"),
    }


def _flexible(day: Day, order: Row) -> Row:
    """A rejected one is judged in its best period."""
    sign, energy = SIGN[order["side"]], order["quantity"] * day.session.hours
    periods = [order["period"]] if order["period"] else range(1, day.session.periods + 1)
    mcp = sign * max(sign * day.prices[order["zone"], period]["mcp"] for period in periods)
    kind, gain = f"flexible {_SIDES[order['side']]}", sign * (mcp - order["price"]) * energy
    return {**order, "kind": kind, "energy": energy, "mcp": mcp, "gain": gain, "judged_with": ""}


def unit_accounts(result: Result, session: Session) -> pl.DataFrame:
    """`result.units` with zone and gain. One that is `idle` has what it would sell, earn and require."""
    gainful = pl.col("mcp") > pl.col("price") + _IN_THE_MONEY
    mwh = pl.when(gainful).then("quantity").otherwise("minimum") * session.hours
    would = (
        session.orders.drop_nulls("unit")
        .join(result.prices.select("zone", "period", "mcp"), on=("zone", "period"))
        .group_by(id="unit")
        .agg(
            pl.first("zone"),
            mwh=mwh.sum(),
            worth=(mwh * pl.col("mcp")).sum(),
            bids=(mwh * pl.col("price")).sum(),
        )
    )
    variable = pl.when(kind="scalable").then("bids").otherwise(pl.col("variable_term") * pl.col("mwh"))
    idle = (pl.col("status") == REJECTED) | (pl.col("energy") < 1e-6)
    figures = {
        "energy": pl.col("mwh"),
        "income": pl.col("worth"),
        "required_income": pl.col("fixed_term") + variable,
    }
    return (
        result.units.join(would, on="id")
        .join(session.units.select("id", "kind", "fixed_term", "variable_term"), on="id")
        .with_columns(
            idle=idle,
            **{
                name: pl.when(~idle).then(name).when(pl.col("mwh") > 0).then(had_it_run)
                for name, had_it_run in figures.items()
            },
        )
        .with_columns(gain=pl.col("income") - pl.col("required_income"))
    )


def paradox_tables(odd: pl.DataFrame) -> list[Table]:
    def table(status: str, title: str, energy: str, euros: str, note: str) -> Table:
        rows = [
            (name, kind, zone, number(mwh), number(price, 2), number(mcp, 2), number(abs(gain)), others)
            for name, _, kind, zone, others, mwh, price, mcp, gain in odd.filter(status=status).rows()
        ]
        prices = (f"{name}, {PRICE}" for name in ("Its price", "Mean clearing price"))
        header = ["Id", "Kind", "Zone", f"{energy}, MWh", *prices, f"{euros}, €"]
        if any(row[-1] for row in rows):
            header.append("Together with")
            note += " Joined blocks are judged together, so the euros are those of all that are named."
        cut = [row[: len(header)] for row in rows]
        return Table(title, header, cut, f"{note} {CLEARING_PRICE}", text_columns=(0, 1, 2, 7))

    at_a_loss = "These are called paradoxically accepted, or PAB for a block. The loss is before any payment."
    left_out = (
        "These are called paradoxically rejected, or PRB for a block. Accepting one would move the prices, "
        "so the gains do not add up."
    )
    return [
        table(ACCEPTED, "Accepted at a loss", "Accepted", "Loss", at_a_loss),
        table(REJECTED, "Rejected, though they would gain", "Offered", "Forgone gain", left_out),
    ]


def units_table(result: Result, session: Session) -> Table:
    units = unit_accounts(result, session).sort(
        ~pl.col("status").str.starts_with("paradox"), "idle", "gain", "id", nulls_last=True
    )
    rows = [
        (
            *(row["id"], row["zone"], row["status"].replace("_", " ")),
            "no bid would gain" if row["energy"] is None else "had it run" if row["idle"] else "as it ran",
            number(row["energy"], 1),
            *(number(row[name]) for name in ("income", "required_income", "gain")),
        )
        for row in units.iter_rows(named=True)
    ]
    header = (
        "Unit",
        "Zone",
        "Status",
        "Figures",
        "Energy, MWh",
        "Income, €",
        "Required income, €",
        "Margin, €",
    )
    note = (
        "A unit is a plant whose bids stand or fall together. Its income is at the clearing prices. One that "
        "did not run is shown as if each of its bids below the price had been accepted."
    )
    return Table("Units", header, rows, note, text_columns=range(4))
