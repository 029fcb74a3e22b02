"""A report as one self-contained HTML file. All text is escaped here."""

import base64
import gzip
import hashlib
import json
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from html import escape
from importlib.resources import files
from itertools import pairwise

from plotly.offline import get_plotlyjs

from .figures import TEMPLATE
from .page import (
    MAX_HELD_ROWS,
    MAX_TABLE_ROWS,
    Chart,
    Overlay,
    Page,
    Part,
    Tab,
    Table,
    has_content,
)
from .words import Numeral

_MAX_UNSCROLLED_ROWS = 24
_MIN_SEARCHED_ROWS = 13
_MIN_STEPPED_ENTRIES = 6
_SCRIPTS = ("saving.js", "tables.js", "overlay.js", "charts.js", "exports.js", "paper.js", "frame.js")


def render(page: Page) -> str:
    figures = _Figures(page)
    brief = _brief(page, figures)
    tabs = {tab.name: body for tab in page.tabs if (body := _tab(tab, figures))}
    links = "".join(f'<a href="#{_anchor(name)}">{escape(name)}</a>' for name in ("Brief", *tabs))
    script = "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    # The browser itself refuses any request, and any script but this one and what it unpacks.
    allowed = f"script-src {_hash(script)} blob:"
    policy = f"default-src 'none'; {allowed}; style-src 'unsafe-inline'; img-src data: blob:"
    about = {
        "title": page.title,
        "runs": page.runs,
        "credit": page.credit,
        "command": page.run_command,
        "template": TEMPLATE,
        "rows": MAX_TABLE_ROWS,
    }
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="clearrun"><link rel="icon" href="data:,">
<title>{escape(page.title)}: clearrun report</title><style>{_asset("page.css")}</style></head>
<body data-about="{escape(json.dumps(about))}"><header><div class="masthead"><h1>{escape(page.title)}</h1>
{_buttons(brief="Print the brief", whole="Print all")}<p class="note">{escape(page.subtitle)}</p></div>
<nav>{links}</nav>{brief}</header>
<noscript><style>.tab {{ display: block }}</style><p class="mark">The charts need JavaScript.</p></noscript>
<main>{"".join(tabs.values())}</main>
<script type="application/gzip" id="plotly">{_plotly()}</script>
<script>{script}</script>
</body></html>
"""


def _brief(page: Page, figures: "_Figures") -> str:
    headlines = "".join(
        f'<div class="headline{" alarming" * each.alarming}"><span>{escape(each.name)}</span>'
        f"<strong>{escape(each.value)}</strong><small>{escape(each.note)}</small></div>"
        for each in page.headlines
    )
    question = f"<h2>{escape(page.question)}</h2>" * bool(page.question)
    terms = f'<p class="note terms">{escape(page.terms)}</p>' * bool(page.terms)
    marks = "".join(f'<p class="mark">{escape(mark)}</p>' for mark in page.marks)
    return (
        f'<section class="tab shown" id="{_anchor("Brief")}"><div class="brief">{question}'
        f'<div class="headlines">{headlines}</div>{_list("alarms", page.alarms)}'
        f'<div class="answer">{_list("findings", page.findings)}{figures.of(page.opening)}</div>'
        f'<div class="marks">{marks}</div>{terms}</div>'
        f'<details id="more"{" hidden" * (not page.folded)}><summary>More findings</summary>'
        f"<ul>{_items(page.folded)}</ul></details></section>"
    )


def _list(name: str, items: Sequence[str]) -> str:
    return f'<ul id="{name}">{_items(items)}</ul>' * bool(items)


def _items(texts: Sequence[str]) -> str:
    return "".join(f"<li>{escape(text)}</li>" for text in texts)


def _tab(tab: Tab, figures: "_Figures") -> str:
    """Several sections become folds, of which the first is open."""
    bodies = [(each.title, "".join(figures.of(p, each.title) for p in each.parts)) for each in tab.sections]
    bodies = [(title, body) for title, body in bodies if body]
    if len(bodies) > 1:
        inner = "".join(
            f"<details{' open' * (not n)}><summary>{escape(title)}</summary>{body}</details>"
            for n, (title, body) in enumerate(bodies)
        )
    else:
        inner = "".join(body for _, body in bodies)
    heading = f"<h2>{escape(tab.question)}</h2>"
    return f'<section class="tab" id="{_anchor(tab.name)}">{heading}{inner}</section>\n' * bool(bodies)


class _Figures:
    """Writes a page's parts. Each chart and table gets a name of its own, for its downloads."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self.titles = Counter(part.title for part in page.parts() if not isinstance(part, str))
        self.files: Counter[str] = Counter()

    def of(self, part: Part | None, section: str = "") -> str:
        if part is None or not has_content(part):
            return ""
        if isinstance(part, str):
            return f"<p>{escape(part)}</p>"
        file = f"{section} {part.title}" if self.titles[part.title] > 1 else part.title
        self.files[file] += 1
        file += f" {self.files[file]}" * (self.files[file] > 1)
        inner = _table(part, self.page) if isinstance(part, Table) else _chart(part, self.page)
        return f'<figure data-file="{escape(file)}" {inner}</figure>\n'


def _table(table: Table, page: Page) -> str:
    def line(cells: Sequence[str], tag: str = "td") -> str:
        if table.is_heading(cells):
            return f'<tr><td class="group" colspan="{len(table.header)}">{escape(cells[0])}</td></tr>'
        kinds = (' class="text"' if index in table.text_columns else "" for index in range(len(cells)))
        inner = (f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(inner)}</tr>"

    held = table.rows if table.menu else table.rows[:MAX_HELD_ROWS]
    total = table.total_rows or len(table.rows)
    cut = f" The first {len(held):,} of {total:,} rows." * (total > len(held))
    first, longest = held, len(held)
    if table.menu:
        starts = [n for n, row in enumerate(held) if table.is_heading(row)]
        groups = {held[a][0]: held[a + 1 : b] for a, b in pairwise([*starts, len(held)])}
        first = groups.get(page.chosen.get(table.menu, ""), groups[held[0][0]])
        longest = max(map(len, groups.values()))
    search = '<input type="search" placeholder="Search" aria-label="Search this table" autocomplete="off">'
    tools = _menus(table.entries(), page) + search * (longest >= _MIN_SEARCHED_ROWS)
    data = [[[cell, cell.value] if isinstance(cell, Numeral) else cell for cell in row] for row in held]
    return (
        f'class="sheet{" lookup" * (not table.printed)}" data-keys="{table.keys}">'
        f"{_caption(table.title + page.data_mark, table.note + cut)}"
        f'<div class="tools">{tools}<span role="status"></span>{_buttons(copy="Copy", csv="CSV")}</div>'
        f'<div class="table{" long" * (longest > _MAX_UNSCROLLED_ROWS)}" tabindex="0"><table>'
        f"<thead>{line(table.header, 'th')}</thead>"
        f"<tbody>{''.join(map(line, first[:MAX_TABLE_ROWS]))}</tbody></table></div>{_data(data)}"
    )


def _menus(entries: dict[str, list[str]], page: Page) -> str:
    def option(name: str, entry: str) -> str:
        return f"<option{' selected' * (page.chosen.get(name) == entry)}>{escape(entry)}</option>"

    steps = "".join(
        f'<button data-step="{step}" aria-label="{name}">{sign}</button>'
        for step, name, sign in ((-1, "Previous", "&lsaquo;"), (1, "Next", "&rsaquo;"))
    )
    return "".join(
        f'<span class="menu"><label>{escape(name)} <select name="{escape(name)}" autocomplete="off"'
        f"{' disabled' * (len(menu) == 1)}>{''.join(option(name, entry) for entry in menu)}</select></label>"
        f"{steps * (len(menu) >= _MIN_STEPPED_ENTRIES)}</span>"
        for name, menu in entries.items()
    )


def _chart(chart: Chart | Overlay, page: Page) -> str:
    entries = chart.entries()
    if isinstance(chart, Overlay):
        source, data, wide, heights = f' data-source="{chart.source.name}"', "", True, [380]
    else:
        places = [{entry: n for n, entry in enumerate(menu)} for menu in entries.values()]
        views = {
            ",".join(str(menu[entry]) for menu, entry in zip(places, key, strict=True)): figures
            for key, figures in chart.views.items()
        }
        source, data, wide = "", _data(views), chart.wide
        heights = [figure["layout"]["height"] for figure in next(iter(views.values()))]
    panels = "".join(f'<div><div style="height:{height}px"></div></div>' for height in heights)
    return (
        f'class="chart" id="{chart.name}"{source}>'
        f"{_caption(chart.title + page.data_mark, chart.note)}"
        f'<div class="tools">{_menus(entries, page)}{_buttons(png="PNG", csv="CSV")}</div>'
        f'<div class="panels{" wide" * wide}">{panels}</div>'
        f'<p class="picked" role="status"></p>{data}'
    )


def _buttons(**labels: str) -> str:
    buttons = "".join(f'<button data-action="{action}">{label}</button>' for action, label in labels.items())
    return f'<span class="buttons">{buttons}</span>'


def _caption(title: str, note: str) -> str:
    below = f'<p class="note">{escape(note.strip())}</p>' if note.strip() else ""
    return f"<figcaption><h3>{escape(title)}</h3>{below}</figcaption>"


def _anchor(heading: str) -> str:
    return "tab-" + "-".join(re.findall(r"\w+", heading.lower()))


def _data(content: object) -> str:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return f'<script type="application/gzip">{_packed(text, 5)}</script>'


def _packed(text: str, level: int) -> str:
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=level, mtime=0)).decode()


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


@cache
def _plotly() -> str:
    return _packed(get_plotlyjs(), 2)


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text(encoding="utf-8")
