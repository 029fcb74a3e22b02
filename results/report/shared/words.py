"""Numbers as a reader wants them."""

import math
from collections.abc import Iterable, Sequence

NONE = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"


class Numeral(str):
    """A number's text, which keeps the number for sorting and saving."""

    value: float

    def within(self, before: str = "", after: str = "") -> "Numeral":
        """With words around it, and still a number."""
        text = Numeral(f"{before}{self}{after}")
        text.value = self.value
        return text


class Clock(str):
    """A time of day, `18:00`, which a workbook stores as a time."""


def number(value: float | None, digits: int = 0, *, signed: bool = False) -> str:
    """With `digits` decimals and thousands marks; a dash for no value. Zero has no sign."""
    if value is None or not math.isfinite(value):
        return NONE
    rounded = round(value, digits)
    sign = MINUS if rounded < 0 else "+" if signed and rounded > 0 else ""
    text = Numeral(f"{sign}{abs(rounded):,.{digits}f}")
    text.value = value if isinstance(value, int) else float(f"{value:.12g}") + 0.0
    return text


def decimals(value: float | None) -> int:
    """How many decimals show three significant digits; six at most, below which lies the solver's noise."""
    if value is None or not math.isfinite(value) or abs(value) < 5e-7:
        return 0
    return min(6, max(0, 2 - math.floor(math.log10(abs(value)))))


def figure(value: float | None, *, signed: bool = False) -> str:
    """With at least three significant digits."""
    return number(value, decimals(value), signed=signed)


def euros(value: float | None, *, signed: bool = False) -> str:
    """In euros or, from a million on, in millions."""
    if value is None:
        return NONE
    if abs(value) >= 1e6:
        return f"{number(value / 1e6, 2, signed=signed)} M€"
    return f"{number(value, 2 if 0.005 <= abs(value) < 10 else 0, signed=signed)} €"


def gain_or_lose(change: float) -> str:
    """`gain 5 €`, to follow a plural."""
    return f"{'gain' if change > 0 else 'lose'} {euros(abs(change))}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def amount(value: float | None, unit: str, *, signed: bool = False) -> str:
    """With its unit. Money and energy take a larger unit when they are large."""
    if unit == "€":
        return euros(value, signed=signed)
    if unit == "MWh" and value is not None and abs(value) >= 1e4:
        value, unit = value / 1e3, "GWh"
    return f"{figure(value, signed=signed)} {unit}"


def listed(names: Sequence[str], most: int = 4, word: str = "or") -> str:
    """`a, b or c`. Past `most`, the rest are counted."""
    if len(names) > most:
        names = [*names[: most - 1], count(len(names) - most + 1, "other")]
    return f" {word} ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def percent(share: float | None) -> str:
    """A share of 1."""
    text = number(None if share is None else 100 * share, 1)
    return text.within(after=" %") if isinstance(text, Numeral) else text


def count(amount: int, noun: str) -> str:
    """`1 run`, `2 runs`."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def value_text(value: object) -> str:
    """A setting's value, as a scenario file spells it."""
    if value is None:
        return NONE
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return ", ".join(f"{key}: {value_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(f"({value_text(v)})" if isinstance(v, dict) else value_text(v) for v in value)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def sentences(parts: Iterable[str | None]) -> list[str]:
    """Those of `parts` that say something."""
    return [part for part in parts if part]
