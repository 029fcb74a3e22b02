"""The parts of a report, and the one self-contained HTML file that they make. All text is escaped here."""

import base64
import gzip
import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from typing import Any

from plotly.offline import get_plotlyjs

Figure = dict[str, Any]
"""A Plotly figure: `data` and `layout`."""

MAX_TABLE_ROWS = 250
_MAX_UNSCROLLED_ROWS = 24


@dataclass(frozen=True)
class Table:
    """Rows of text. Columns are set flush right, but for `text_columns`. A row of one cell is a heading."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: Sequence[int] = (0,)
    total_rows: int | None = None  # how many there are, if `rows` are only the first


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


Part = Table | Chart | str


@dataclass(frozen=True)
class Section:
    """A heading and its parts. Empty parts are left out, and so is a section with none."""

    title: str
    parts: Sequence[Part | None]


def one_figure(name: str, title: str, figure: Figure, note: str = "") -> Chart:
    """A chart with no menu."""
    return Chart(name, title, {(): [figure]}, note=note)


def render(
    *,
    title: str,
    subtitle: str,
    synthetic: bool,
    marks: Sequence[str],
    findings: Sequence[str],
    sections: Iterable[Section],
) -> str:
    """The page. `marks` are warnings that stand above everything else.

    With `synthetic`, each chart and table says so, since a picture of one may travel alone.
    """
    bodies = {section.title: "".join(map(_part, section.parts)) for section in sections}
    shown = {heading: body for heading, body in bodies.items() if body}
    links = "".join(f'<a href="#{_anchor(heading)}">{escape(heading)}</a>' for heading in shown)
    main = "\n".join(
        f'<section id="{_anchor(heading)}"><h2>{escape(heading)}</h2>{body}</section>'
        for heading, body in shown.items()
    )
    scripts = [get_plotlyjs(), _asset("page.js")]
    # The browser itself refuses any request, and any script but these two.
    allowed = " ".join(f"'sha256-{_base64(hashlib.sha256(code.encode()).digest())}'" for code in scripts)
    policy = f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data: blob:"
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="clearrun"><link rel="icon" href="data:,">
<title>{escape(title)}: clearrun report</title><style>{_asset("page.css")}</style></head>
<body{' class="synthetic"' * synthetic}><header><h1>{escape(title)}</h1><p class="note">{escape(subtitle)}</p>
{"".join(f'<p class="mark">{escape(mark)}</p>' for mark in marks)}
<ul id="findings">{"".join(f"<li>{escape(finding)}</li>" for finding in findings)}</ul></header>
<nav>{links}</nav><noscript><p class="mark">The charts need JavaScript.</p></noscript>
<main>{main}</main>
{"".join(f"<script>{code}</script>" for code in scripts)}
</body></html>
"""


def _part(part: Part | None) -> str:
    if isinstance(part, Table):
        return _table(part) if part.rows else ""
    if isinstance(part, Chart):
        return _chart(part) if part.views else ""
    return f"<p>{escape(part)}</p>" if part else ""


def _table(table: Table) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        if len(cells) < len(table.header):
            return f'<tr><td class="group" colspan="{len(table.header)}">{escape(cells[0])}</td></tr>'
        kinds = (' class="text"' if index in table.text_columns else "" for index in range(len(cells)))
        inner = (f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(inner)}</tr>"

    rows, total = table.rows[:MAX_TABLE_ROWS], table.total_rows or len(table.rows)
    cut = f" The first {len(rows):,} of {total:,} rows." if total > len(rows) else ""
    long = len(rows) > _MAX_UNSCROLLED_ROWS
    return (
        f"<figure>{_caption(table.title, table.note + cut + ' The table scrolls.' * long)}"
        f'<div class="table{" long" * long}" tabindex="0"><table>'
        f"<thead>{line('th', table.header)}</thead><tbody>{''.join(line('td', row) for row in rows)}</tbody>"
        "</table></div></figure>\n"
    )


def _chart(chart: Chart) -> str:
    entries: list[dict[str, int]] = [{} for _ in chart.menus]
    views = {}
    for key, figures in chart.views.items():
        places = (menu.setdefault(entry, len(menu)) for menu, entry in zip(entries, key, strict=True))
        views[",".join(map(str, places))] = figures
    menus = "".join(
        f'<label>{escape(name)} <select name="{escape(name)}" autocomplete="off"'
        f"{' disabled' if len(menu) == 1 else ''}>"
        f"{''.join(f'<option>{escape(entry)}</option>' for entry in menu)}</select></label>"
        for name, menu in zip(chart.menus, entries, strict=True)
    )
    text = json.dumps(views, separators=(",", ":"), allow_nan=False)
    packed = _base64(gzip.compress(text.encode(), compresslevel=5, mtime=0))
    panels = "".join(
        f'<div style="height:{figure["layout"]["height"]}px"></div>' for figure in next(iter(views.values()))
    )
    return (
        f'<figure class="chart" id="{chart.name}">{_caption(chart.title, chart.note)}'
        f'<div class="menus">{menus}</div><div class="panels{" wide" * chart.wide}">{panels}</div>'
        f'<script type="application/gzip">{packed}</script></figure>\n'
    )


def _caption(title: str, note: str) -> str:
    below = f'<p class="note">{escape(note.strip())}</p>' if note.strip() else ""
    return f"<figcaption><h3>{escape(title)}</h3>{below}</figcaption>"


def _anchor(heading: str) -> str:
    return "section-" + "-".join(heading.lower().replace("'", "").split())


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
