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
# Who pays, in the zones as they were (`before`) and as the case draws them (`after`), with its other changes
# in both. `zone` is the smaller zone under either. `party` is buyers, sellers or stores; `outside` for
# foreign trade; `network` for the rent; and, where zones are larger than the grid's, `redispatch`, its
# `markup`, and `unmet`. `money` is received less paid. `surplus` adds up to the true welfare less the cost
# of redispatch.
ARRANGEMENTS = RunTable(
    "arrangements",
    columns(TEXT, "arrangement party zone") | columns(NUMBER, "energy money surplus"),
    lambda run: pl.DataFrame() if run.arrangements is None else run.arrangements,
)
# What it takes to fit the result of the larger zones to the grid: in a case with a merge its own, and
# else that of the unsplit zones. The volume is the MWh moved up. `redispatch_unmet` is the MWh of other
# bids that had to give way too, which the cost counts at the price limits.
REDISPATCH = RunColumns(columns(NUMBER, "redispatch_volume redispatch_cost redispatch_unmet"), _redispatch)
