"""A report as one self-contained HTML file. All text is escaped here."""

import base64
import gzip
import hashlib
import json
from collections.abc import Sequence
from functools import cache
from html import escape
from importlib.resources import files

from plotly.offline import get_plotlyjs

from .figures import TEMPLATE
from .page import (
    MAX_HELD_ROWS,
    MAX_TABLE_ROWS,
    Chart,
    Overlay,
    Page,
    Part,
    Table,
    has_content,
)
from .words import Numeral

_MAX_UNSCROLLED_ROWS = 24
_MIN_SEARCHED_ROWS = 13
_SCRIPTS = ("saving.js", "tables.js", "overlay.js", "charts.js")


def render(page: Page) -> str:
    bodies = {
        section.title: "".join(_part(part, page) for part in section.parts) for section in page.sections
    }
    shown = {heading: body for heading, body in bodies.items() if body}
    links = "".join(f'<a href="#{_anchor(heading)}">{escape(heading)}</a>' for heading in shown)
    main = "\n".join(
        f'<section id="{_anchor(heading)}"><h2>{escape(heading)}</h2>{body}</section>'
        for heading, body in shown.items()
    )
    script = "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    # The browser itself refuses any request, and any script but this one and what it unpacks.
    allowed = f"script-src {_hash(script)} blob:"
    policy = f"default-src 'none'; {allowed}; style-src 'unsafe-inline'; img-src data: blob:"
    about = {"runs": page.runs} | {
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
<body data-about="{escape(json.dumps(about))}"><header><h1>{escape(page.title)}</h1>
<p class="note">{escape(page.subtitle)}</p>
{_list("alarms", page.alarms)}{"".join(f'<p class="mark">{escape(mark)}</p>' for mark in page.marks)}
{_part(page.opening, page)}{_list("findings", page.findings)}</header>
<nav>{links}</nav><noscript><p class="mark">The charts need JavaScript.</p></noscript>
<main>{main}</main>
<script type="application/gzip" id="plotly">{_plotly()}</script>
<script>{script}</script>
</body></html>
"""


def _list(name: str, items: Sequence[str]) -> str:
    return f'<ul id="{name}">{"".join(f"<li>{escape(item)}</li>" for item in items)}</ul>' * bool(items)


def _part(part: Part | None, page: Page) -> str:
    if part is None or not has_content(part):
        return ""
    if isinstance(part, str):
        return f"<p>{escape(part)}</p>"
    return _table(part, page) if isinstance(part, Table) else _chart(part, page)


def _table(table: Table, page: Page) -> str:
    def line(cells: Sequence[str], tag: str = "td") -> str:
        if table.is_heading(cells):
            return f'<tr><td class="group" colspan="{len(table.header)}">{escape(cells[0])}</td></tr>'
        kinds = (' class="text"' if index in table.text_columns else "" for index in range(len(cells)))
        inner = (f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(inner)}</tr>"

    held, total = table.rows[:MAX_HELD_ROWS], table.total_rows or len(table.rows)
    cut = f" The first {len(held):,} of {total:,} rows." * (total > len(held))
    more = f"{MAX_TABLE_ROWS} of {len(held):,} rows are on view. Search, sort or download for the others."
    search = '<input type="search" placeholder="Search" aria-label="Search this table">'
    tools = search * (len(held) >= _MIN_SEARCHED_ROWS) + _buttons(copy="Copy", csv="CSV")
    data = [[[cell, cell.value] if isinstance(cell, Numeral) else cell for cell in row] for row in held]
    return (
        f'<figure class="sheet{" unprinted" * (not table.printed)}">'
        f"{_caption(table.title + page.data_mark, table.note + cut)}"
        f'<div class="tools">{tools}<span role="status">{more * (len(held) > MAX_TABLE_ROWS)}</span></div>'
        f'<div class="table{" long" * (len(held) > _MAX_UNSCROLLED_ROWS)}" tabindex="0"><table>'
        f"<thead>{line(table.header, 'th')}</thead><tbody>{''.join(map(line, held[:MAX_TABLE_ROWS]))}</tbody>"
        f"</table></div>{_data(data)}</figure>\n"
    )


def _chart(chart: Chart | Overlay, page: Page) -> str:
    entries = chart.entries()
    menus = "".join(
        f'<label>{escape(name)} <select name="{escape(name)}" autocomplete="off"'
        f"{' disabled' if len(menu) == 1 else ''}>"
        f"{''.join(f'<option>{escape(entry)}</option>' for entry in menu)}</select></label>"
        for name, menu in entries.items()
    )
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
    panels = "".join(f'<div style="height:{height}px"></div>' for height in heights)
    return (
        f'<figure class="chart" id="{chart.name}"{source}>'
        f"{_caption(chart.title + page.data_mark, chart.note)}"
        f'<div class="tools">{menus}{_buttons(png="PNG", csv="CSV")}</div>'
        f'<div class="panels{" wide" * wide}">{panels}</div>'
        f'<p class="picked" role="status"></p>{data}</figure>\n'
    )


def _buttons(**labels: str) -> str:
    buttons = "".join(f'<button data-action="{action}">{label}</button>' for action, label in labels.items())
    return f'<span class="buttons">{buttons}</span>'


def _caption(title: str, note: str) -> str:
    below = f'<p class="note">{escape(note.strip())}</p>' if note.strip() else ""
    return f"<figcaption><h3>{escape(title)}</h3>{below}</figcaption>"


def _anchor(heading: str) -> str:
    return "section-" + "-".join(heading.lower().replace("'", "").split())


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
