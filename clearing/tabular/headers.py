"""Matches a table's headers to its columns, whatever their case and spacing."""

import re
from collections.abc import Collection, Iterable, Mapping

import polars as pl

from .columns import Column
from .faults import Faults, Table, closest, shown

UNNAMED = "\0"  # starts the stand-in for an empty header, and ends a repeated one
_REMARKS = re.compile(
    r"[_#].*|notes?|comments?|remarks?|description|read[ _-]?me|about|info|cover|legend", re.DOTALL
)
_UNIT = re.compile(r"\s*[(\[]\s*(mw|(€|eur)(\s*/\s*mwh)?)\s*[)\]]$", re.IGNORECASE)


def without_unit(header: str) -> str:
    """`Price (EUR/MWh)` as `Price`."""
    return _UNIT.sub("", header.strip().strip("\ufeff"))


def plain(header: str) -> str:
    """`Min Ratio ` as `min_ratio`, and `Price (EUR/MWh)` as `price`."""
    return re.sub(r"[\s_-]+", "_", without_unit(header.casefold()))


def _letters(header: str) -> str:
    return plain(header).replace("_", "")


def is_remark(name: str) -> bool:
    """Whether a column, sheet or file is the user's own, to be passed over."""
    return _REMARKS.fullmatch(name.strip().casefold()) is not None


def known_as(header: str, known: Iterable[str]) -> str | None:
    """The known name that the header spells, in any case and with or without its underscores."""
    letters = _letters(header)
    return next((name for name in known if name.replace("_", "") == letters), None)


def distinct(headers: Iterable[str | None]) -> list[str]:
    """Names that a frame can hold, for headers that may be empty or repeated."""
    names: dict[str, None] = {}
    for position, header in enumerate(headers, 1):
        name = (header or "").strip()
        names[name if name and name not in names else f"{name}{UNNAMED}{position}"] = None
    return list(names)


def find_header(rows: Iterable[Iterable[str | None]], known: Collection[str]) -> tuple[int, int]:
    """The index of the first row with the most known headers, and how many it has."""
    names = set(map(_letters, known))
    scores = [len(names.intersection(_letters(cell) for cell in row if cell)) for row in rows]
    best = max(scores, default=0)
    return (scores.index(best) if best else 0), best


def match_columns(
    name: str, spec: Mapping[str, Column], table: Table, faults: Faults, family: str | None = None
) -> dict[str, pl.Series]:
    """The table's columns by their proper names. Notes those that are unknown, repeated or missing.

    `family`, such as `share_`, starts the names of any number of further columns.
    """
    member = re.compile(rf"(?is){family.rstrip('_')}[\s_-]+(.+)") if family else None
    matched, suggested = dict[str, pl.Series](), set[str | None]()
    header_row = table.first_row - 1 or None
    for series in table.frame.get_columns():
        header, _, position = series.name.partition(UNNAMED)
        if header not in spec and is_remark(header):
            continue
        column = header if header in spec else known_as(header, spec)
        if column is None and member and (found := member.fullmatch(header.strip())):
            column = f"{family}{found[1]}"
        if column in matched:
            faults.add("the column is there twice", "Keep one", table.file, header_row, column)
        elif column is not None:
            matched[column] = series
        elif not header or header.startswith("Unnamed: "):
            if series.null_count() < len(series) and not _counts_rows(series):
                index = series.is_not_null().arg_true()[0]
                problem = f"{shown(series[index])} is in a column with no header"
                cure = "Name the column or delete it. A number with a decimal comma may need quotes"
                faults.add(problem, cure, table.file, table.row_number(index), position or None)
        else:
            guess = closest(plain(header), spec)
            suggested.add(guess)
            cure = f"Did you mean {guess}? If not, start" if guess else f"Use {', '.join(spec)}; or start"
            problem = f"{name} has no column {shown(header)}"
            label = header if header.isprintable() and len(header) < 60 else None
            faults.add(
                problem, f"{cure} its name with _ to have it passed over", table.file, header_row, label
            )
    required = [key for key, column in spec.items() if column.required]
    for key in required:
        if key not in matched and key not in suggested:
            cure = f"Add it: {name} needs {', '.join(required)}"
            faults.add("the column is missing", cure, table.file, header_row, key)
    return matched


def _counts_rows(series: pl.Series) -> bool:
    """Whether this is the row index that pandas and R write in front."""
    first = series.name in (f"{UNNAMED}1", "Unnamed: 0")
    return first and series.cast(pl.Int64, strict=False).null_count() == 0
