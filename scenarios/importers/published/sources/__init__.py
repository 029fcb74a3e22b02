"""The publishers' own files, as the plain tables."""

import polars as pl

from ...parts.downloads import Download


def read_sources(downloads: list[Download], notes: list[str]) -> dict[str, list[pl.DataFrame]]:
    """Frames for `tables.published`, by table, from the files that are not plain tables themselves.

    What is dropped, assumed or passed over is added to `notes`. Several `market` frames may each give some
    columns of one time and zone.
    """
    notes += [f"{download.place} was passed over: it is none of the tables." for download in downloads]
    return {}
