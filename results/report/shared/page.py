"""The parts of a report. `markup` makes a web page of them, `workbook` a spreadsheet, `plots` figures."""

from collections.abc import Iterator, Mapping, Sequence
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
    printed: bool = True  # of a long list for looking things up, paper gets only the first rows
    menu: str = ""  # its entries are the headings, and only the chosen one's rows show
    keys: int = 1  # the first columns, which each sheet repeats if paper is too narrow

    def is_heading(self, row: Sequence[str]) -> bool:
        return len(row) < len(self.header)

    def entries(self) -> dict[str, list[str]]:
        return {self.menu: [row[0] for row in self.rows if self.is_heading(row)]} if self.menu else {}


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


@dataclass(frozen=True)
class Tab:
    """The sections that answer one question. A tab with nothing to say is left out."""

    name: str  # a word or two
    question: str
    sections: Sequence[Section]


@dataclass(frozen=True)
class Headline:
    """A figure in large type, at the top of the brief."""

    name: str
    value: str
    note: str = ""  # its range, or what it is of
    alarming: bool = False


@dataclass(frozen=True, kw_only=True)
class Page:
    """A report: a brief of one screen, and `tabs` for the rest.

    The brief has the `question`, `headlines`, `alarms`, `findings` beside the `opening`, and `marks`.
    Findings that do not fit go behind a fold, so the answer must come first. It uses no term of the manual.
    """

    title: str  # it also starts the name of each download
    subtitle: str
    synthetic: bool
    marks: Sequence[str]  # what to bear in mind
    findings: Sequence[str]
    tabs: Sequence[Tab]
    question: str = ""
    folded: Sequence[str] = ()  # further findings, behind the fold however much room there is
    terms: str = ""  # explains those that the brief cannot do without
    headlines: Sequence[Headline] = ()  # at most six
    alarms: Sequence[str] = ()  # findings that come before all else, such as unserved demand
    opening: Table | Chart | None = None  # a chart should have one figure, about 300 pixels high
    chosen: Mapping[str, str] = field(default_factory=dict)  # where menus start, if not at their first entry
    partly_synthetic: bool = False
    rebuilt: bool = False
    source: str = ""  # the data's credit
    runs: Sequence[str] = ()  # their ids
    run_command: str = ""  # opens the report of the run `{run}`; see `figures.of_runs`
    sheets: dict[str, pl.DataFrame] = field(default_factory=dict)  # for the workbook alone

    def parts(self) -> Iterator[Part]:
        """Those that have something to show."""
        sections = (section for tab in self.tabs for section in tab.sections)
        every = (self.opening, *(part for section in sections for part in section.parts))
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
