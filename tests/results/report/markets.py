"""Small markets whose figures can be checked by hand, and a reader for the pages that report on them."""

import base64
import datetime as dt
import gzip
import html
import json
import re

import polars as pl
import yaml

import clearrun
from clearing.market.build import make_session
from clearing.market.write import write_session

EXPORTER = "<script>alert(1)</script>"
IMPORTER = '</script><img src="x.png"> &amp; %{x}'
ITALY = "007"
LINE = '<a href="x.html">link</a>'
OWNER = "<b>bold</b>"


def market(extra=0, *, periods=2, minutes=60, date=None, forced=0):
    """A cheap zone sends 20 MW to a dear one, where a block of 80 MW at 30 is offered in period 1.

    With the block, the price there falls from 60 to 20, so the block loses 800 EUR an hour. Welfare
    is 1,200 + 40 * extra EUR an hour higher with it. `forced` MW must leave the third zone.
    """
    bids = [
        (EXPORTER, "sell", 1000, 10, None),
        (EXPORTER, "buy", 100, 100, None),
        (IMPORTER, "buy", 70 + extra, 100, OWNER),
        (IMPORTER, "buy", 50, 20, None),
        (IMPORTER, "sell", 100, 60, None),
        (ITALY, "buy", 10, 100, None),
        (ITALY, "sell", 50, 40, None),
    ]
    names = ("zone", "side", "quantity", "price", "participant")
    orders = [
        dict(zip(names, bid, strict=True), id=f"{period}-{n}", period=period, pun=bid[:2] == (ITALY, "buy"))
        for period in range(1, periods + 1)
        for n, bid in enumerate(bids)
    ]
    return make_session(
        orders=orders,
        blocks=[{"id": LINE, "zone": IMPORTER, "side": "sell", "price": 30, "period": 1, "quantity": 80}],
        lines=[
            {"id": LINE, "from_zone": EXPORTER, "to_zone": IMPORTER}
            | {"capacity_forward": 20, "capacity_backward": 20}
        ],
        exchanges=[{"zone": ITALY, "period": 1, "export": forced}],
        reference_prices=[
            {"zone": EXPORTER, "period": 1, "price": 10},
            {"zone": ITALY, "period": 1, "price": 43},
        ],
        period_minutes=minutes,
        date=date and dt.date.fromisoformat(date),
        synthetic=True,
    )


def swept(folder, sessions, source=None, **scenario):
    """Sweep `sessions`, a session by name, and return the sweep's folder."""
    for name, session in sessions.items():
        write_session(session, folder / "books" / name)
    path = folder / "study.yaml"
    path.write_text(
        yaml.safe_dump({"sessions": source or {"folders": "books/*"}, **scenario}, sort_keys=False)
    )
    return clearrun.sweep(path, out=folder / "out", workers=0).folder


def change_runs(folder, **columns):
    """Edit the table `runs`, and drop the hashes by which the sweep would notice."""
    path, manifest = folder / "runs.parquet", folder / "manifest.json"
    pl.read_parquet(path.read_bytes()).with_columns(**columns).write_parquet(path)
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"hashes": {}}))


class Report:
    """The text, tables and chart data of a folder's report, read without a browser."""

    def __init__(self, folder):
        self.path = clearrun.write_report(folder)
        self.body = self.path.read_text(encoding="utf-8").split("<header>")[1].split("</main>")[0]
        self.head, self.main = self.body.split("<main>")
        self.findings = " ".join(_texts("li", self.head))
        self.marks = " ".join(_texts("p", self.head))

    def table(self, title):
        """The rows of the table whose title starts so."""
        figure = self.body.split(f"<h3>{html.escape(title)}")[1].split("</figure>")[0]
        return [_texts("td", row) for row in figure.split("<tr>")[2:]]

    def chart(self, name, *entries):
        """The figures that a chart shows for these menu entries; by default, the first."""
        figure = self.body.split(f'id="{name}"')[1].split("</figure>")[0]
        menus = [_texts("option", menu) for menu in figure.split("<select")[1:]]
        places = [menu.index(entries[n]) if n < len(entries) else 0 for n, menu in enumerate(menus)]
        views = json.loads(gzip.decompress(base64.b64decode(_texts("script", figure)[0])))
        return views[",".join(map(str, places))]


def _texts(tag, markup):
    found = re.findall(rf"<{tag}(?: [^>]*)?>(.*?)</{tag}>", markup, re.DOTALL)
    return [html.unescape(text).replace("\N{MINUS SIGN}", "-") for text in found]
