"""Makes one name of those that Unicode counts as the same, such as `ü` as one character and as two."""

import unicodedata
from collections import defaultdict
from collections.abc import Mapping

from polars import col

from ...tabular.faults import Table
from ..tables import PTDF, TABLES


def with_one_spelling(tables: Mapping[str, Table | None]) -> dict[str, Table | None]:
    """A name that is written in two such ways gets the composed one. Any other stays as it is."""
    spellings: dict[str, set[str]] = defaultdict(set)
    accented: dict[str, list[str]] = defaultdict(list)
    for name, table in tables.items():
        if table is None or not table.frame.height:
            continue
        found = [key.removeprefix(PTDF) for key in table.frame.columns if not key.isascii()]
        for key in (key for key, column in TABLES[name].items() if column.kind == "name"):
            cells = table.frame[key]
            if cells.count() and (wide := cells.str.len_bytes() != cells.str.len_chars()).any():
                accented[name].append(key)
                found += cells.filter(wide).unique().to_list()
        for text in found:
            spellings[unicodedata.normalize("NFC", text)].add(text)
    composed = {text: form for form, texts in spellings.items() if len(texts) > 1 for text in texts}
    if not composed:
        return dict(tables)
    headers = {PTDF + text: PTDF + form for text, form in composed.items()}
    return {
        name: table
        and table.holding(table.frame.with_columns(col(accented[name]).replace(composed))).renamed(
            {key: headers[key] for key in table.frame.columns if key in headers}
        )
        for name, table in tables.items()
    }
