"""The pages on the tables of a session, a result and a sweep."""

import re
from collections.abc import Iterator
from dataclasses import fields

from clearrun.clearing.market.options import KEYS, Keys, Options
from clearrun.clearing.market.session import Session
from clearrun.clearing.market.tables import COMMON_COLUMNS, TABLES
from clearrun.clearing.result import SCHEMAS, Result, Summary
from clearrun.clearing.tabular.columns import Column
from clearrun.results.sweep import meanings as sweep_meanings
from clearrun.results.sweep import run_tables, schemas
from clearrun.results.sweep.folder import open_sweep

from . import ROOT
from .markdown import attribute_docs, code, described, meanings

_COMMON = described(COMMON_COLUMNS)[1]
_UNITS = "Quantities are MW, energy is MWh, prices are €/MWh, and money is €."
_RESULT_COLUMNS = {**SCHEMAS, "prices": [*SCHEMAS["prices"], "mcp_low", "mcp_high"]}
# The tables whose columns a sweep's table repeats: a result's, or another of its own.
_FROM_RESULT = {"prices": "prices", "settlement": "surplus", "owners": "surplus"}
_FROM_SWEEP = {"deviations": "strategies", "asset_totals": "assets", "constraint_totals": "constraints"}
_FIGURE = rf"^(?:{'|'.join(schemas.COMPARED_FIGURES)})(?=(_baseline|_difference)?$)"


def session_tables() -> Iterator[str]:
    yield "# A session's tables"
    yield (
        f"A [session](sessions.md) needs `orders` or `blocks`, and the rest is optional. {_UNITS} "
        "A column that is not required may be left out."
    )
    texts = attribute_docs(Session)
    for name, columns in TABLES.items():
        text, own = described(texts[name])
        defaults = {key: _if_empty(column) for key, column in columns.items()}
        yield from (f"## {name}", text, meanings("Column", columns, own, _COMMON, defaults))
    yield "## session.yaml"
    yield "Every key is optional. Periods last 60 minutes, unless it says otherwise."
    yield meanings("Key", KEYS, described(Keys.__doc__)[1] | described(Options.__doc__)[1])


def _if_empty(column: Column) -> str:
    return "required" if column.required else "" if column.default is None else code(column.default)


def results() -> Iterator[str]:
    yield "# A result's tables"
    yield f"What `clearrun clear` writes to [its folder](sweeps.md#a-results-folder), unrounded. {_UNITS}"
    yield described(Result.__doc__)[0].partition("\n\n")[2]
    yield "## The summary"
    text, own = described(Summary.__doc__)
    yield from (text, meanings("Key", (item.name for item in fields(Summary)), own))
    texts = attribute_docs(Result)
    for name, columns in _RESULT_COLUMNS.items():
        text, own = described(texts[name])
        yield from (f"## {name}", text, meanings("Column", columns, own, _COMMON))


def sweep_tables() -> Iterator[str]:
    yield "# A sweep's tables"
    yield f"What `clearrun sweep` writes to [its folder](sweeps.md#a-sweeps-folder). {_UNITS}"
    # The columns of the computed tables are known only once they are computed.
    sweep = open_sweep(ROOT / "tests" / "releases" / "0.1.0" / "sweep-finished")
    labels = ["group", *sweep.labels[1:]]
    yield "## Over all days"
    yield (
        "Start with these. They add up the good runs, and are written as CSV and Parquet if they have rows. "
        "Each starts with the labels of a *variant*: `group`, `case`, `design` and the varied settings."
    )
    for name in schemas.ANALYSES:
        yield from _sweep_table(name, [key for key in sweep.table(name).columns if key not in labels])
    yield "## Run by run"
    yield (
        "These are Parquet files. Each starts with `session`, `case`, `design`, a column for each other "
        "varied setting, and `run`, an id to join on. A varied setting is empty where it means nothing to "
        "the design. A varied `gap` is called `settings.gap`, because `gap` is a result."
    )
    copied = [name for name in schemas.SCHEMAS if name not in sweep_meanings.TABLES]
    by_order = [table.name for table in run_tables.TABLES if table.by_order]
    assert all(schemas.SCHEMAS[name] == SCHEMAS.get(name) for name in copied), f"undescribed among {copied}"
    yield (
        f"A sweep keeps [a result's](results.md) {', '.join(code(n) for n in copied if n not in by_order)} "
        f"as they are, and with `--keep orders` also its {', '.join(map(code, by_order))}."
    )
    for name, columns in schemas.SCHEMAS.items():
        if name == "comparison":
            yield from _sweep_table(name, list({re.sub(_FIGURE, "<figure>", key): 0 for key in columns}))
        elif name not in copied:
            yield from _sweep_table(name, list(columns))


def _sweep_table(name: str, columns: list[str]) -> Iterator[str]:
    text, own = described(sweep_meanings.TABLES[name])
    shared = _COMMON | described(sweep_meanings.SHARED)[1]
    if name == "runs":
        shared |= dict.fromkeys(described(Summary.__doc__)[1], "As in [the summary](results.md#the-summary).")
    if other := _FROM_RESULT.get(name):
        shared |= dict.fromkeys(_RESULT_COLUMNS[other], f"As in [a result](results.md#{other}).")
    if other := _FROM_SWEEP.get(name):
        shared |= dict.fromkeys(described(sweep_meanings.TABLES[other])[1], f"As in [`{other}`](#{other}).")
    yield from (f"### {name}", text, meanings("Column", columns, own, shared))
