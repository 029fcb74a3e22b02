"""Numbers and lists as they stand in an explanation."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

Row = Mapping[str, Any]
MOST_LINES = 6
SIDE_NOUN = {"buy": "purchase", "sell": "sale"}


def number(value: float, least: int = 0, most: int = 4) -> str:
    """With `least` to `most` decimals, as the value needs."""
    whole, _, decimals = f"{value:z,.{most}f}".partition(".")
    return f"{whole}.{decimals.rstrip('0').ljust(least, '0')}".rstrip(".")


def per_mwh(value: float) -> str:
    return f"{number(value, least=2)} €/MWh"


def euros(value: float) -> str:
    return f"{value:z,.2f} €"


def mw(value: float) -> str:
    return f"{number(value, most=3)} MW"


def mwh(value: float) -> str:
    return f"{number(value, most=3)} MWh"


def percent(share: float) -> str:
    return f"{number(100 * share, most=2)}%"


def listing(items: Iterable[object], most: int = 6) -> str:
    """Such as `A, B and C`, or `A, B and 7 more`."""
    names = [str(item) for item in items]
    if len(names) > most + 1:
        names[most:] = [f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def named(noun: str, items: Iterable[object], most: int = 6) -> str:
    """Such as `line A`, or `lines A and B`."""
    names = list(items)
    return f"{noun}{'s' if len(names) > 1 else ''} {listing(names, most)}"


def periods(numbers: Iterable[int]) -> str:
    """Such as `period 3`, or `periods 1 to 8 and 20`."""
    ordered = sorted(set(numbers))
    spans: list[object] = []
    for _, pairs in groupby(enumerate(ordered), key=lambda pair: pair[1] - pair[0]):
        run = [period for _, period in pairs]
        spans += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return f"period{'s' * (len(ordered) > 1)} {listing(spans, most=12)}"


def covered(order: Row) -> range:
    """The periods of an hourly order."""
    return range(order["period"], order["period"] + order["span"])


def bid(order: Row) -> str:
    """An hourly order's price, or its two prices."""
    if order["price_end"] is None:
        return per_mwh(order["price"])
    return f"{number(order['price'], least=2)} to {per_mwh(order['price_end'])}"


def settlement(side: str, energy: float, price: float, uplift: float, basis: str) -> str:
    """What an order paid or was paid for `energy` MWh. `basis` names the price before the uplift."""
    verb = "pays" if (side == "buy") == (price >= 0) else "is paid"
    text = f"It {verb} {euros(abs(energy * price))} for {mwh(energy)}, at {per_mwh(price)}"
    if abs(uplift) < 5e-5:
        return f"{text}, {basis}."
    added = uplift if side == "buy" else -uplift
    kind = "a contribution" if uplift > 0 else "a compensation"
    return (
        f"{text}: {basis} of {number(price - added, least=2)}, {'plus' if added > 0 else 'less'} "
        f"{kind} of {per_mwh(abs(uplift))} ({euros(abs(uplift) * energy)})."
    )


def line_name(line: Row) -> str:
    charges = [
        f"losses of {percent(line['loss'])}" if line["loss"] else "",
        f"a tariff of {per_mwh(line['tariff'])}" if line["tariff"] else "",
    ]
    return f"{line['id']} ({listing(filter(None, charges))})" if any(charges) else str(line["id"])


def indented(lines: list[str]) -> Iterator[str]:
    if len(lines) > MOST_LINES + 1:
        lines[MOST_LINES:] = [f"and {len(lines) - MOST_LINES} more"]
    return (f"  {line}" for line in lines)
