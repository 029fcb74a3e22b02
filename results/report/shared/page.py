"""The parts of a report. `markup` makes a web page of them, `workbook` a spreadsheet, `plots` figures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from ....clearing.overview import data_mark

Figure = dict[str, Any]
"""A Plotly figure: `data` and `layout`."""

MAX_TABLE_ROWS = 250  # on view at once
MAX_HELD_ROWS = 20_000  # in the page, to sort, search and download
OVERLAY_VIEWS = ("Both", "The difference")


@dataclass(frozen=True)
class Table:
    """Rows of text. Columns are set flush right, but for `text_columns`. A row of one cell is a heading.

    A cell from `words.number` or `words.figure` sorts and is saved as its unrounded number, so its unit
    belongs in the header.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: Sequence[int] = (0,)
    total_rows: int | None = None  # how many there are, if `rows` are only the first
    printed: bool = True  # a long list for looking things up is left off paper

    def is_heading(self, row: Sequence[str]) -> bool:
        return len(row) < len(self.header)


@dataclass(frozen=True)
class Chart:
    """Figures, with a menu for each of `menus`. A view's key holds its entry in each menu.

    The first view shows first. Menus of one name move together across the page.
    """

    name: str  # the element's id
    title: str
    views: dict[tuple[str, ...], list[Figure]]
    menus: Sequence[str] = ()
    note: str = ""
    wide: bool = False  # a view's figures stand one below another, not side by side

    def entries(self) -> dict[str, list[str]]:
        """Each menu's entries."""
        return {menu: list(dict.fromkeys(key[n] for key in self.views)) for n, menu in enumerate(self.menus)}


@dataclass(frozen=True)
class Overlay:
    """Two of the heat maps of `source`, as lines over time. It adds no data to the page.

    `source` has a menu of places and then one of variants, and its maps have a column for each day.
    """

    name: str
    title: str
    source: Chart
    note: str = ""

    def entries(self) -> dict[str, list[str]]:
        (menu, places), (_, variants) = self.source.entries().items()
        compared = [*variants[1:], variants[0]]
        return {menu: places, "Compared": compared, "Baseline": variants, "Show": list(OVERLAY_VIEWS)}


Part = Table | Chart | Overlay | str


@dataclass(frozen=True)
class Section:
    """A heading and its parts. Empty parts are left out, and so is a section with none."""

    title: str
    parts: Sequence[Part | None]


@dataclass(frozen=True, kw_only=True)
class Page:
    """A report. From the top: `marks` (warnings), `alarms`, the `opening`, `findings`, and the sections."""

    title: str
    subtitle: str
    synthetic: bool
    marks: Sequence[str]
    findings: Sequence[str]
    sections: Sequence[Section]
    alarms: Sequence[str] = ()  # findings that come before all else, such as unserved demand
    opening: Table | None = None
    partly_synthetic: bool = False
    rebuilt: bool = False
    source: str = ""  # the data's credit
    runs: Sequence[str] = ()  # their ids
    run_command: str = ""  # opens the report of the run `{run}`; see `figures.of_runs`
    sheets: dict[str, pl.DataFrame] = field(default_factory=dict)  # for the workbook alone

    def parts(self) -> Iterator[Part]:
        """Those that have something to show."""
        every = (self.opening, *(part for section in self.sections for part in section.parts))
        return (part for part in every if part is not None and has_content(part))

    @property
    def data_mark(self) -> str:
        """What follows each title, since a chart or a table may travel alone."""
        return data_mark(self.synthetic, self.rebuilt, partly=self.partly_synthetic)

    @property
    def credit(self) -> str:
        return f"{self.title}, a clearrun report{f'. Source: {self.source}' * bool(self.source)}"


def has_content(part: Part | None) -> bool:
    if isinstance(part, Overlay):
        return len({key[1] for key in part.source.views}) > 1
    return bool(part.rows if isinstance(part, Table) else part.views if isinstance(part, Chart) else part)


def one_figure(name: str, title: str, figure: Figure, note: str = "") -> Chart:
    """A chart with no menu."""
    return Chart(name, title, {(): [figure]}, note=note)
