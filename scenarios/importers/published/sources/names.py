"""One name for a zone or a hub, whoever published it."""

import polars as pl

from ...parts.zones import usual_name


def table_name(name: str) -> str:
    """`DE_LU` for JAO's `DE` and ENTSO-E's `DE-LU`. A hub keeps its name."""
    usual = usual_name(name) or name
    return "DE_LU" if usual == "DE" else usual.replace("-", "_")


def renamed(rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """With the tables' names in these columns."""
    return rows.with_columns(
        pl.col(column).replace({name: table_name(name) for name in rows[column].drop_nulls().unique()})
        for column in columns
        if rows[column].count()
    )
