"""What the brief of a day says, in words that need no manual."""

from typing import Any

import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import Result, Summary
from ...day.proof import HALF_CENT, PLAIN_CONDITION, condition, left_open, unproven
from ...day.shortage import shortages, stress
from ..shared.figures import PRICE
from ..shared.page import Headline
from ..shared.words import amount, count, euros, figure, listed, number, sentences
from .layout import SAME_PRICE, dearest, period_names, traded_prices
from .paradoxes import ACCEPTED, REJECTED
from .published import published_finding

_SHORT = {
    "unserved": "Supply fell short: {} went unserved",
    "spilled": "Supply found no buyer: {} went unsold at the lowest price allowed",
}
_AT_LIMIT = {"hours_at_cap": "highest", "hours_at_floor": "lowest"}


def headlines(result: Result, session: Session | None) -> list[Headline]:
    summary, prices = result.summary, traded_prices(result)["price"].to_numpy()
    span = f"prices from {number(prices.min(), 2)} to {number(prices.max(), 2)}"
    zones = count(traded_prices(result)["zone"].n_unique(), "zone")
    told = [Headline("Energy sold", amount(summary.volume, "MWh"), f"in {zones}")]
    if summary.buyer_price is not None:
        paid = f"{number(summary.buyer_price, 2)} {PRICE}"
        told.insert(0, Headline("Buyers paid", paid, span * bool(prices.max() - prices.min() >= SAME_PRICE)))
    if abs(summary.congestion_rent or 0) >= HALF_CENT:
        told.append(Headline("Congestion rent", euros(summary.congestion_rent), "earned by grid operators"))
    if (summary.side_payments or 0) >= HALF_CENT:
        told.append(Headline("Side payments", euros(summary.side_payments), "paid on top of the price"))
    if session is not None:
        unserved = stress(session, result)["unserved"]
        short = Headline("Shortage", amount(unserved, "MWh"), "went unserved", alarming=True)
        told.append(short if unserved else Headline("Shortage", "None", "no demand went unserved"))
    return [*told, _time(summary)]


def _time(summary: Summary) -> Headline:
    limit = summary.settings.get("time_limit")
    if not limit:
        return Headline("Time taken", f"{figure(summary.seconds)} s", "with no time limit")
    late = summary.status == "time_limit" or summary.seconds > limit
    note = f"took {figure(summary.seconds)} s of {limit:,g} s"
    return Headline("Time limit", "Reached" if late else "Met", note, alarming=late)


def alarms(result: Result, session: Session) -> list[str]:
    found, short, texts = stress(session, result), shortages(session, result), []
    for name, words in _SHORT.items():
        zones = short.group_by("zone").agg(pl.sum(name)).filter(pl.col(name) > 0).sort(-pl.col(name), "zone")
        if zones.height:
            where = f"in {count(zones.height, 'zone')}, most in" if zones.height > 1 else "all in"
            texts.append(f"{words.format(amount(found[name], 'MWh'))}, {where} {zones['zone'][0]}.")
    return texts + [
        f"In at least one zone, the price was the {limit} allowed for {found[name]:g} h."
        for name, limit in _AT_LIMIT.items()
        if found[name]
    ]


def findings(result: Result, session: Session | None, odd: pl.DataFrame, funds: pl.DataFrame) -> list[str]:
    """`odd` is from `paradox_rows` and `funds` from `funders`. Without the session, both are empty."""
    summary, names = result.summary, period_names(result, session)
    short = result.prices.filter(pl.col("curtailed") > 1e-6)["zone"].n_unique()
    return sentences(
        [
            _prices(result, names),
            f"Orders at a price limit were cut in {count(short, 'zone')}." * bool(short and session is None),
            published_finding(result, session) if session else "",
            _money(result),
            _losers(summary, odd, funds),
            _left_out(summary, odd),
            _parted(result, names),
            _quality(summary),
        ]
    )


def _zones(alike: pl.DataFrame) -> str:
    """Zones that share a price: the largest by name, and the rest too if they are few."""
    names = alike.sort(-pl.col("bought").round(3), "zone")["zone"].to_list()
    return " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} other zones"


def _prices(result: Result, names: dict[int, str]) -> str:
    def told(row: dict[str, Any]) -> str:
        then = prices.filter(period=row["period"])
        alike = then.filter((pl.col("price") - row["price"]).abs() < SAME_PRICE)
        where = [_zones(alike)] * (alike.height < then.height)
        where += [f"period {names[row['period']]}"] * (len(names) > 1)
        return f"{number(row['price'], 2)} {PRICE} in {', '.join(where)}"

    prices, paid = traded_prices(result), result.summary.buyer_price
    low, high = (
        prices.sort(pl.col("price").round(2), "period", -pl.col("bought")).row(0, named=True),
        dearest(result),
    )
    lead = "Nothing was bought." if paid is None else f"Buyers paid {number(paid, 2)} {PRICE} on average."
    if high["price"] - low["price"] < SAME_PRICE:
        return f"{lead} The price was {number(low['price'], 2)} {PRICE} throughout."
    return f"{lead} Prices ran from {told(low)}, to {told(high)}."


def _money(result: Result) -> str:
    summary = result.summary
    if summary.buyer_price is None:
        return ""
    rent, outside = (
        float(result.surplus.filter(kind=kind)["income"].sum()) for kind in ("network", "exchanges")
    )
    trade = "imports cost" if outside > 0 else "exports earned"
    shares = [
        f"sellers received {euros(summary.revenue)}",
        f"grid operators {'kept' if rent > 0 else 'paid'} {euros(abs(rent))}" * (abs(rent) >= 0.5),
        f"{trade} a net {euros(abs(outside))}" * (abs(outside) >= 0.5),
    ]
    return f"Buyers spent {euros(summary.payments)}; {listed(sentences(shares), word='and')}."


def _ends(result: Result) -> str:
    """The zones with the highest and the lowest plain mean."""
    zones = traded_prices(result).group_by("zone").agg(pl.mean("price").round(2), pl.sum("bought"))
    ends = zones["price"].to_numpy().max(), zones["price"].to_numpy().min()
    if ends[0] == ends[1]:
        return ""
    dear, cheap = (f"{_zones(zones.filter(price=price))} ({number(price, 2)} {PRICE})" for price in ends)
    return f" Over the day, power was dearest in {dear} and cheapest in {cheap}."


def _largest(odd: pl.DataFrame, status: str, one: str, most: str) -> str:
    rows = odd.filter(status=status)
    if rows.is_empty():
        return ""
    words = one if rows.height == 1 else most
    return words.format(f"{euros(abs(rows['gain'][0]))} in {rows['zone'][0]}")


def _losers(summary: Summary, odd: pl.DataFrame, funds: pl.DataFrame) -> str:
    losing = (summary.pab or 0) + (summary.pamic or 0)
    text = "No order was accepted at a loss." * bool(summary.volume)
    if losing:
        loss = _largest(odd, ACCEPTED, " of {}", ", the largest {}")
        text = f"{count(losing, 'order')} {'was' if losing == 1 else 'were'} accepted at a loss{loss}."
    if (summary.max_price_move or 0) >= SAME_PRICE:
        text += f" The design then moved prices by up to {figure(summary.max_price_move)} {PRICE}."
    if (summary.side_payments or 0) < HALF_CENT:
        return text
    ways = (_most(funds, "received", "to"), _most(funds, "paid", "from")) if funds.height else ()
    return f"{text} {', '.join(sentences([f'Side payments came to {euros(summary.side_payments)}', *ways]))}."


def _most(funds: pl.DataFrame, column: str, way: str) -> str:
    rows = funds.filter(pl.col(column) >= HALF_CENT).sort(-pl.col(column).round(2), "zone", "who")
    if rows.is_empty():
        return ""
    share = "all" if rows.height == 1 else f"{100 * rows[column][0] / rows[column].sum():.0f} %"
    return f"{share} {way} {rows['who'][0]} in {rows['zone'][0]}"


def _left_out(summary: Summary, odd: pl.DataFrame) -> str:
    rejected = (summary.prb or 0) + (summary.prmic or 0)
    if not rejected:
        return ""
    gain = _largest(odd, REJECTED, " It missed {}.", " The most that one missed is {}.")
    was, it = ("was", "it") if rejected == 1 else ("were", "they")
    return f"{count(rejected, 'order')} {was} rejected although {it} would have gained at these prices.{gain}"


def _parted(result: Result, names: dict[int, str]) -> str:
    if result.flows.is_empty():
        return ""
    spreads = traded_prices(result).group_by("period").agg(spread=pl.max("mcp") - pl.min("mcp"))
    parted = spreads.filter(pl.col("spread") >= SAME_PRICE).sort(-pl.col("spread").round(2), "period")
    if parted.is_empty():
        return "The grid did not part the zones' prices in any period."
    period, spread = parted.row(0)
    where = f"period {names[period]}, by {number(spread, 2)} {PRICE}"
    if parted.height > 1:
        often = "every period" if parted.height == len(names) else f"{parted.height} of {len(names)} periods"
        where = f"{often}: most in {where}"
    return f"The grid parted the zones' prices in {where}.{_ends(result) * (len(names) > 1)}"


def _quality(summary: Summary) -> str:
    texts = ["The result passed a separate check of the market's rules." * (summary.audit == "passed")]
    if unproven(summary):
        more = euros(left_open(summary))
        texts.append(f"It is not proven the best: a longer search could add up to {more} of welfare.")
        texts.append(PLAIN_CONDITION * bool(condition(summary)))
    return " ".join(sentences(texts))
