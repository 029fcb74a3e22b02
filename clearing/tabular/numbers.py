"""Numbers as people write them: decimal commas, thousands marks, percentages and accountants' minuses."""

from collections.abc import Iterable
from typing import Literal

import polars as pl

Mark = Literal[".", ","]

_GAP = r"[ \u00a0\u202f\u2009'\u2019]"
_AMBIGUOUS = r"^-?[1-9]\d{0,2}[.,]\d{3}$"
_CURRENCY = r"(?i)^(-?)(?:€|EUR)\s*|\s*(?:€|EUR)(?:/MWh)?$|\s*MW$"


def _pattern(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{thousands}|{_GAP})\d{{3}})+"
    return rf"^-?(?:(?:\d+|{grouped})(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][+-]?\d+)?$"


_WRITTEN_WITH: dict[Mark, str] = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


def tidy(text: pl.Series) -> pl.Series:
    """The cells with one kind of minus, in front, and without a plus or a unit."""
    return (
        text.str.replace(r"^[\u2212\u2013]", "-")
        .str.replace(r"^\((.+)\)$", "-${1}")
        .str.replace(r"^(.*\d)-$", "-${1}")
        .str.replace(r"^\+([\d.,])", "${1}")
        .str.replace(_CURRENCY, "${1}")
    )


def decimal_mark(columns: Iterable[pl.Series], usual: Mark | None) -> Mark | None:
    """The decimal mark that the file's numbers show, or else its usual one. None if that is in doubt."""
    cells = tidy(pl.concat([column.rename("") for column in columns]).drop_nulls().unique())
    cells = cells.str.replace(r"\s*%$", "")
    point, comma = (cells.str.contains(_WRITTEN_WITH[mark]) for mark in (".", ","))
    shows_point, shows_comma = (point & ~comma).any(), (comma & ~point).any()
    if shows_point != shows_comma:
        return "." if shows_point else ","
    doubtful = usual == "." and cells.str.contains(",", literal=True).any()
    return None if doubtful or shows_point else usual


def parse_numbers(text: pl.Series, mark: Mark | None, percent: bool) -> tuple[pl.Series, pl.Series]:
    """The values (null where unreadable), and which cells hang on a decimal mark that is not known."""
    cells = tidy(text)
    in_percent = cells.str.ends_with("%") & percent
    if percent:
        cells = cells.str.replace(r"\s*%$", "")
    # Moving the exponent gives the very float that 0.07 does; dividing 7 by 100 need not.
    exponent = pl.when(in_percent).then(pl.lit("e-2")).otherwise(pl.lit(""))

    def reading(decimal: Mark) -> pl.Expr:
        digits = cells.str.replace_all(rf"{_GAP}|[{',' if decimal == '.' else '.'}]", "")
        plain = pl.lit(digits.str.replace(",", ".", literal=True)) + exponent
        return pl.when(cells.str.contains(_WRITTEN_WITH[decimal])).then(plain.cast(pl.Float64, strict=False))

    first, second = (reading(","), reading(".")) if mark == "," else (reading("."), reading(","))
    ambiguous = cells.str.contains(_AMBIGUOUS).fill_null(False) & (mark is None)
    values = pl.select(pl.when(~ambiguous).then(pl.coalesce(first, second))).to_series()
    return values.rename(text.name), ambiguous


def read_numbers(text: pl.Series, usual: Mark) -> pl.Series:
    """Cells that share a decimal mark, which is `usual` unless they show another. Null where unreadable."""
    text = text.str.strip_chars()
    values, _ = parse_numbers(text, decimal_mark([text], usual), percent=False)
    return pl.select(pl.when(values.is_finite()).then(values)).to_series()
