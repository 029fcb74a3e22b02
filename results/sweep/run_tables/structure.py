"""What a sweep keeps of a case that splits or merges zones."""

import polars as pl

from .kinds import NUMBER, TEXT, Cleared, RunColumns, RunTable, columns


def _redispatch(run: Cleared) -> dict[str, float]:
    if run.arrangements is None:
        return {}
    last = {
        row["party"]: row for row in run.arrangements.filter(pl.col("zone").is_null()).iter_rows(named=True)
    }
    return {
        "redispatch_volume": last["redispatch"]["energy"],
        "redispatch_cost": 0.0 - last["redispatch"]["surplus"] - last["markup"]["surplus"],
        "redispatch_unmet": last["unmet"]["energy"],
    }


ORIGINS = RunTable("origins", columns(TEXT, "zone origin"), lambda run: run.session.origins)
ARRANGEMENTS = RunTable(
    "arrangements",
    columns(TEXT, "arrangement party zone") | columns(NUMBER, "energy money surplus"),
    lambda run: pl.DataFrame() if run.arrangements is None else run.arrangements,
)
REDISPATCH = RunColumns(columns(NUMBER, "redispatch_volume redispatch_cost redispatch_unmet"), _redispatch)
