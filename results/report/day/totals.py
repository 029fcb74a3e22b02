"""A day's books: energy and money that add up, each zone's share, and the scorecard."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import Result
from ...day.proof import condition, left_open
from ..shared.figures import PRICE
from ..shared.page import Part, Table
from ..shared.words import NONE, number

_NODE = ("zone", "period")
_OWNERS = {"orders": "Hourly orders", "flexible": "Flexible orders", "storage": "Stores"}
_SCORES = {
    "make_whole": "Losses before payments, €",
    "uncovered_losses": "Losses after them, €",
    "lost_opportunity": "Lost opportunity, €",
}


def total_parts(result: Result, session: Session | None) -> list[Part | None]:
    if session is None:
        return [_welfare(result)]
    prices = result.prices.select(*_NODE, "price")
    fixed = session.exchanges.join(prices, on=_NODE).with_columns(mwh=pl.col("export") * session.hours)
    ahead, sent = pl.col("flow") >= 0, pl.col("flow").abs() * session.hours
    lines = session.lines.join(result.flows, on=("id", "period")).select(
        "period",
        sender=pl.when(ahead).then("from_zone").otherwise("to_zone"),
        receiver=pl.when(ahead).then("to_zone").otherwise("from_zone"),
        sent=sent,
        lost=sent * pl.col("loss"),
        tariffs=sent * pl.col("tariff"),
    )
    for end in ("sender", "receiver"):
        lines = lines.join(prices.rename({"zone": end, "price": f"{end}_price"}), on=(end, "period"))
    energy, money = _energy(result, session, fixed, lines), _money(result, fixed, lines)
    return [energy, money, _welfare(result), _zones(result, session, fixed)]


def _sum(table: pl.DataFrame, values: pl.Expr) -> float:
    return float(table.select(values.sum()).item())


def _balance(title: str, unit: str, sides: dict[str, dict[str, float]], note: str) -> Table:
    """Two sides, each with its sum. The first entry of each is always there, and others unless zero."""
    rows: list[tuple[str, ...]] = []
    for side, entries in sides.items():
        shown = [
            (name, value) for n, (name, value) in enumerate(entries.items()) if not n or abs(value) >= 0.005
        ]
        summed = (f"All {side.lower()}", sum(entries.values()))
        rows += [(side,), *((name, number(value, 2)) for name, value in (*shown, summed))]
    return Table(title, ("", unit), rows, note)


def _energy(result: Result, session: Session, fixed: pl.DataFrame, lines: pl.DataFrame) -> Table:
    sold, bought = (_sum(result.prices, pl.col(side)) * session.hours for side in ("sold", "bought"))
    given, taken = (_sum(result.storage, pl.col(way)) * session.hours for way in ("discharged", "charged"))
    sources = {
        "Sold by orders": sold - given,
        "Discharged by stores": given,
        "Fixed imports": _sum(fixed, (-pl.col("mwh")).clip(0)),
    }
    uses = {
        "Bought by orders": bought - taken,
        "Charged into stores": taken,
        "Fixed exports": _sum(fixed, pl.col("mwh").clip(0)),
        "Lost on lines": _sum(lines, pl.col("lost")),
    }
    note = "Fixed exchanges are trade with the outside. They count in neither volume nor welfare."
    return _balance("Energy", "MWh", {"Supply": sources, "Use": uses}, note * bool(fixed.height))


def _money(result: Result, fixed: pl.DataFrame, lines: pl.DataFrame) -> Table:
    summary, arrives = result.summary, pl.col("sent") - pl.col("lost")
    spread = arrives * pl.col("receiver_price") - pl.col("sent") * pl.col("sender_price")
    paid_in = {
        "Paid by buyers": (summary.payments or 0) - (summary.levy or 0),
        "Levy on buyers": summary.levy or 0,
        "Paid for fixed exports": _sum(fixed, pl.col("mwh").clip(0) * pl.col("price")),
    }
    paid_out = {
        "Paid to sellers": summary.revenue or 0,
        "Paid for fixed imports": _sum(fixed, (-pl.col("mwh")).clip(0) * pl.col("price")),
        "Rent that grid operators keep": _sum(lines, spread - pl.col("tariffs")),
        "Tariffs": _sum(lines, pl.col("tariffs")),
    }
    note = "At the final prices, side payments included. A store counts as a buyer and as a seller."
    return _balance("Money", "€", {"Paid in": paid_in, "Paid out": paid_out}, note)


def _welfare(result: Result) -> Table:
    summary = result.summary
    money = {
        "Welfare at declared cost": summary.welfare_at_declared_cost,
        "Welfare": summary.welfare,
        "Welfare at true costs": summary.true_welfare if summary.misstated else None,
        f"The most that a longer search could add{condition(summary)}": left_open(summary),
        "Congestion rent at the clearing prices": summary.congestion_rent,
        "Side payments": summary.side_payments,
        "Grid operators' contribution to them": summary.tso_contribution,
    }
    rows = [(name, number(value, 2)) for name, value in money.items() if value is not None]
    note = (
        "Welfare is the gain from trade: what buyers bid for the energy, less what sellers ask. At declared "
        "cost, a running unit asks for at least its required income."
    )
    return Table("Welfare and side payments", ("", "€"), rows, note)


def _zones(result: Result, session: Session, fixed: pl.DataFrame) -> Table:
    zones = (
        result.prices.group_by("zone")
        .agg(pl.mean("mcp", "price"), pl.col("sold", "bought").sum() * session.hours)
        .join(fixed.group_by("zone").agg(pl.sum("mwh")), on="zone", how="left")
        .with_columns(pl.col("mwh").fill_null(0))
        .with_columns(sent=pl.col("sold") - pl.col("bought") - pl.col("mwh"))
        .sort("zone")
    )
    energy = {"sold": "Sold", "bought": "Bought", "mwh": "Fixed net export", "sent": "Net export over lines"}
    energy = {name: title for name, title in energy.items() if name != "mwh" or fixed.height}
    rows = [
        (
            row["zone"],
            *(number(row[name], 2) for name in ("mcp", "price")),
            *(number(row[name], 1) for name in energy),
        )
        for row in zones.iter_rows(named=True)
    ]
    prices = (f"Mean {name}, {PRICE}" for name in ("clearing price", "final price"))
    return Table("By zone", ("Zone", *prices, *(f"{title}, MWh" for title in energy.values())), rows)


def scorecard_parts(result: Result) -> list[Part | None]:
    scorecard, summary = result.scorecard, result.summary
    if scorecard.is_empty() or (
        all(abs(getattr(summary, name) or 0) < 0.005 for name in _SCORES)
        and summary.lost_opportunity is not None
    ):
        return []

    def rows(key: str, table: pl.DataFrame) -> list[tuple[str, ...]]:
        whole = [pl.when(pl.col(name).null_count() == 0).then(pl.sum(name)) for name in _SCORES]
        sums = table.group_by(key).agg(whole).sort(-pl.col("lost_opportunity").round(2), key)
        return [(name, *(number(value, 2) for value in values)) for name, *values in sums.rows()]

    kinds = [(_OWNERS.get(name, name.capitalize()), *values) for name, *values in rows("kind", scorecard)]
    kinds.append(("All", *(number(getattr(summary, name), 2) for name in _SCORES)))
    note = (
        "At the final prices and at declared cost. Lost opportunity is what owners would gain if each chose "
        "for itself, and what more rent the network could earn."
    ) + f" {NONE} means that it has no bound." * (summary.lost_opportunity is None)
    scored = scorecard.drop_nulls("zone").filter(pl.max_horizontal(*_SCORES) >= 0.005)
    by_zone = rows("zone", scored) if result.prices["zone"].n_unique() > 1 else []
    return [
        Table("Scorecard", ("Owners", *_SCORES.values()), kinds, note),
        Table("Scorecard by zone", ("Zone", *_SCORES.values()), by_zone, "Zones with no score are left out."),
    ]
