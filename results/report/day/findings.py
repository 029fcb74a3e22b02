"""What the top of a day's report says."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import ENDED, Result, Summary
from ...day.proof import unproven, verdict
from ...day.shortage import shortages, stress
from ..shared.figures import PRICE
from ..shared.words import amount, count, euros, figure, number, sentences

_SHORT = {
    "unserved": "Supply fell short: {} went unserved",
    "spilled": "Supply found no buyer: {} were spilled",
}
_AT_LIMIT = {"hours_at_cap": "upper", "hours_at_floor": "lower"}


def alarms(result: Result, session: Session) -> list[str]:
    found, short, texts = stress(session, result), shortages(session, result), []
    for name, words in _SHORT.items():
        zones = short.group_by("zone").agg(pl.sum(name)).filter(pl.col(name) > 0).sort(-pl.col(name), "zone")
        if zones.height:
            where = f"in {count(zones.height, 'zone')}, most in" if zones.height > 1 else "all in"
            texts.append(f"{words.format(amount(found[name], 'MWh'))}, {where} {zones['zone'][0]}.")
    return texts + [
        f"Some zone's clearing price stood at the {limit} limit for {found[name]:g} h."
        for name, limit in _AT_LIMIT.items()
        if found[name]
    ]


def findings(result: Result, session: Session | None) -> list[str]:
    summary = result.summary
    accepted, rejected = (summary.pab or 0) + (summary.pamic or 0), (summary.prb or 0) + (summary.prmic or 0)
    fixed = float(session.exchanges["export"].sum()) * session.hours if session else 0.0
    short = result.prices.filter(pl.col("curtailed") > 1e-6)["zone"].n_unique()
    return sentences(
        [
            f"Buyers paid {number(summary.buyer_price, 2)} {PRICE} on average, and {figure(summary.volume)} "
            f"MWh were sold. Welfare at declared cost was {euros(summary.welfare_at_declared_cost)}."
            if summary.buyer_price is not None
            else "Nothing was bought.",
            f"Fixed exchanges {'took out' if fixed > 0 else 'brought in'} a net {figure(abs(fixed))} MWh."
            * (abs(fixed) >= 0.005),
            _prices(result),
            f"{count(accepted, 'order')} ran at a loss at the clearing prices."
            if accepted
            else "No block, flexible order or unit was paradoxically accepted.",
            _payments(summary),
            f"The design switched off {count(summary.removed, 'order')} for a loss." * bool(summary.removed),
            f"{count(rejected, 'rejected order')} would have gained at the clearing prices." * bool(rejected),
            f"Lost opportunity came to {euros(summary.lost_opportunity)}."
            * ((summary.lost_opportunity or 0) >= 0.005),
            f"Orders were curtailed in {count(short, 'zone')}." * bool(short and session is None),
            _quality(summary),
        ]
    )


def _prices(result: Result) -> str:
    by_price = result.prices.sort("price", "zone", "period")
    low, high = (
        f"{number(row['price'], 2)} {PRICE} ({row['zone']}, period {row['period']})"
        for row in (by_price.row(0, named=True), by_price.row(-1, named=True))
    )
    text, move = f"Final prices ran from {low} to {high}.", result.summary.max_price_move or 0
    if by_price["price"][-1] - by_price["price"][0] < 0.005:
        text = f"The final price was {number(by_price['price'][0], 2)} {PRICE} throughout."
    if move < 5e-5:
        return f"{text} The clearing prices (mcp) are the same."
    return f"{text} The clearing prices (mcp) differ by up to {figure(move)} {PRICE}."


def _payments(summary: Summary) -> str:
    if (summary.side_payments or 0) < 0.005:
        return ""
    text = f"Side payments came to {euros(summary.side_payments)}."
    if (summary.max_uplift or 0) > 0:
        text += f" The largest uplift was {figure(summary.max_uplift)} {PRICE}."
    return text + f" A levy on buyers raised {euros(summary.levy)}." * ((summary.levy or 0) >= 0.005)


def _quality(summary: Summary) -> str:
    text = f"Clearing took {figure(summary.seconds)} s"
    text += ", and the result passed its audit." if summary.audit == "passed" else "."
    if unproven(summary):
        text += f" The search is {verdict(summary)}:" if summary.status in ENDED else " It is not proven:"
        return f"{text} a better result of this design could add up to {euros(summary.shortfall)}."
    return text + " No better result of this design exists, within the gap." * (summary.shortfall is not None)
