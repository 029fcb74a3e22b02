"""The answer of `compare`."""

import html
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from ...clearing.overview import data_mark
from .tables import ROWS, Difference, shown

_MOST_LINES = 40  # of each part, in print
_TEXT, _NUMBER, _COUNT = pl.String(), pl.Float64(), pl.Int64()
_NAMED = {"name": _TEXT, "a": _TEXT, "b": _TEXT}
_CELLS = {"table": _TEXT, "column": _TEXT, "differing": _COUNT, "rows": _COUNT, "where": _TEXT}
FIGURES = {"name": _TEXT, "a": _NUMBER, "b": _NUMBER, "difference": _NUMBER}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Differences:
    """What `compare` finds between `a` and `b`, timings aside. A table is empty where nothing differs.

    Two sweeps' runs are paired by session, case and whatever either varies, so a sweep of one design
    compares with a sweep of another.

    inputs: Of results, the tables and columns that differ, or without their sessions the two hashes. Of
        sweeps, the files by content, the days and cases by hash, and runs without a partner.
    settings: Each setting, or each key of the scenario.
    versions: Of clearrun, Python and the libraries; for sweeps also the hashes of the source.
    figures: The summary's numbers: `a`, `b` and `difference`, which is b less a. Of sweeps, the means over
        the pairs of good runs.
    tables: For each table and column: how many rows differ, and the largest difference with its place.
    prices: Every final price, equal or not. Of sweeps, each zone's mean.
    """

    inputs: pl.DataFrame
    settings: pl.DataFrame
    versions: pl.DataFrame
    figures: pl.DataFrame
    tables: pl.DataFrame
    prices: pl.DataFrame
    notes: list[str] = field(default_factory=list)
    synthetic: bool = False
    rebuilt: bool = False

    @property
    def same(self) -> bool:
        """Whether inputs, settings and every figure agree. Versions may differ."""
        return all(part.is_empty() for part in (self.inputs, self.settings, self.figures, self.tables))

    def parts(self) -> dict[str, pl.DataFrame]:
        return {name: getattr(self, name) for name in ("inputs", "settings", "versions", "figures", "tables")}

    def headline(self) -> str:
        found = [name for name, part in self.parts().items() if part.height]
        data = data_mark(self.synthetic, self.rebuilt)
        if not self.same:
            return f"A and B differ in their {', '.join(found)}{data}."
        return f"A and B agree, timings aside{', under other versions' * bool(found)}{data}."

    def _lines(self, name: str) -> tuple[list[str], list[list[str]]]:
        """A part's header and rows, as text."""
        part = self.parts()[name]
        rows = [list(map(_cell, row)) for row in part.head(_MOST_LINES).iter_rows()]
        if part.height > _MOST_LINES:
            rows.append([f"and {part.height - _MOST_LINES:,} more", *[""] * (part.width - 1)])
        names = {"name": "", "a": "A", "b": "B", "difference": "B less A", "where": "largest at"}
        return [names.get(column, column) for column in part.columns], rows

    def __repr__(self) -> str:
        text = [self.headline(), *self.notes]
        for name in (name for name, part in self.parts().items() if part.height):
            header, rows = self._lines(name)
            widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
            pads = [str.rjust if dtype.is_numeric() else str.ljust for dtype in self.parts()[name].dtypes]
            text += ["", name.capitalize()]
            for row in (header, *rows):
                cells = (pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True))
                text.append(f"  {'  '.join(cells)}".rstrip())
        return "\n".join(text)

    def _repr_html_(self) -> str:
        page = [f"<p>{html.escape(line)}</p>" for line in (self.headline(), *self.notes)]
        for name in (name for name, part in self.parts().items() if part.height):
            header, rows = self._lines(name)
            body = "".join(_row(row, "td") for row in rows)
            page.append(f"<table><caption>{name.capitalize()}</caption>{_row(header, 'th')}{body}</table>")
        return "".join(page)


def _cell(value: object) -> str:
    if isinstance(value, float) and abs(value) >= 1:
        return f"{value:,.2f}".removesuffix(".00")
    text = " ".join(shown(value).split())
    return text if len(text) <= 70 else f"{text[:67]}..."


def _row(cells: list[str], tag: str) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"


def named_differences(a: Mapping[str, Any], b: Mapping[str, Any], more: Iterable[Any] = ()) -> pl.DataFrame:
    """The keys whose values differ, nested ones with dots, and then `more` rows."""
    first, second = dict(_flat(a)), dict(_flat(b))
    keys = [key for key in first | second if first.get(key) != second.get(key)]
    rows = [(key, shown(first.get(key)), shown(second.get(key))) for key in keys]
    return pl.DataFrame([*rows, *more], schema=_NAMED, orient="row")


def _flat(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in content.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def cell_differences(found: Iterable[tuple[str, Difference]]) -> pl.DataFrame:
    """Differences by table, as `Differences.tables`."""

    def text(each: Difference, value: Any) -> str:
        return f"{value:,} only here" if each.column == ROWS else shown(value)

    rows = [(name, d.column, d.differing, d.rows, d.where, text(d, d.a), text(d, d.b)) for name, d in found]
    return pl.DataFrame(rows, schema=_CELLS | {"a": _TEXT, "b": _TEXT}, orient="row")
