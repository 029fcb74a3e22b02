"""Numbers and lists as they stand in an explanation."""

from collections.abc import Iterable, Mapping
from typing import Any

Row = Mapping[str, Any]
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
    """Such as `period 3`, `periods 1 to 8`, or `periods 1 and 5`."""
    ordered = sorted(set(numbers))
    if len(ordered) > 2 and ordered[-1] - ordered[0] == len(ordered) - 1:
        return f"periods {ordered[0]} to {ordered[-1]}"
    return named("period", ordered)


def bid(order: Row) -> str:
    """An hourly order's price, or its two prices."""
    if order["price_end"] is None:
        return per_mwh(order["price"])
    return f"{number(order['price'], least=2)} to {per_mwh(order['price_end'])}"


def settlement(side: str, energy: float, price: float | None, uplift: float, basis: str) -> str:
    """What an order paid or was paid for `energy` MWh. `basis` names the price before the uplift."""
    if price is None:
        return "It neither pays nor is paid."
    verb = "pays" if side == "buy" else "is paid"
    text = f"It {verb} {euros(energy * price)} for {mwh(energy)}, at {per_mwh(price)}"
    if abs(uplift) < 5e-5:
        return f"{text}, {basis}."
    added = uplift if side == "buy" else -uplift
    kind = "a contribution" if uplift > 0 else "a compensation"
    return (
        f"{text}: {basis} of {number(price - added, least=2)}, {'plus' if added > 0 else 'less'} "
        f"{kind} of {per_mwh(abs(uplift))} ({euros(abs(uplift) * energy)})."
    )
