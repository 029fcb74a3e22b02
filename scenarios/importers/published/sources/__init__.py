"""The publishers' own files, as the plain tables."""

import polars as pl

from ...jao.files import read_jao
from ...parts.downloads import Download
from ...parts.entsoe_xml import is_document, read_document
from .energy_charts import is_reply, read_energy_charts
from .entsoe_csv import read_export
from .market import market_tables
from .network import network_tables

RECORD = "sources.csv"  # in which `clearrun fetch` notes each file's source and terms
_NAMED = 3  # of the files passed over


def read_sources(downloads: list[Download], notes: list[str]) -> dict[str, list[pl.DataFrame]]:
    """Frames for `tables.published`, by table, from the files that are not plain tables themselves.

    What is dropped, assumed or passed over is added to `notes`. Raises InputError.
    """
    jao = read_jao([download for download in downloads if download.name != RECORD])
    steps, others = [], []
    for download in jao.others:
        if is_document(download):
            steps.append(read_document(download, notes))
        elif is_reply(download):
            steps.append(read_energy_charts(download))
        elif (export := read_export(download, notes)) is not None:
            steps.append(export)
        else:
            others.append(download.place)
    if others:
        more = f" and {len(others) - _NAMED:,} more" * (len(others) > _NAMED)
        notes.append(f"Passed over what is none of the tables: {', '.join(others[:_NAMED])}{more}.")
    tables = market_tables(steps, jao.positions, notes) | network_tables(jao, notes)
    return {name: [rows] for name, rows in tables.items() if rows.height}
