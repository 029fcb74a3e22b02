"""The lines and branches of a zone that is split."""

from collections.abc import Mapping
from itertools import combinations
from pathlib import Path

import polars as pl
from polars import col

from ....clearing.market.checks import check_known, check_unique
from ....clearing.market.read import read_table
from ....clearing.market.regions import joined
from ....clearing.market.session import Session
from ....clearing.market.tables import PTDF
from ....clearing.tabular.cells import typed_columns
from ....clearing.tabular.columns import NUMBER, TEXT, Column
from ....clearing.tabular.faults import Faults, refusal
from ....clearing.tabular.headers import match_columns
from ....clearing.tabular.margins import data_rows
from .tables import ENDS, cut_name, periods

_MOST_MESHED_PARTS = 8  # Each set of parts takes a branch.


def split_network(
    session: Session, zone: str, parts: list[str], ends: Mapping[str, str], capacity: float | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`lines` and `branches`, with a line between each two parts. `ends` has each old line's part."""
    end = col("id").replace_strict(ends, default=None, return_dtype=pl.String)
    lines = session.lines.with_columns(pl.when(col(e) == zone).then(end).otherwise(e).alias(e) for e in ENDS)
    branches = session.branches
    meshed = bool(branches.height) and PTDF + zone in branches.columns
    between = pl.DataFrame(
        [(f"{a}-{b}", a, b) for a, b in combinations(parts, 2)], schema=["id", *ENDS], orient="row"
    ).join(periods(session), how="cross")
    for line in between.join(lines, on="id", how="semi")["id"]:
        raise refusal(f"`into`: the line between two parts would be {line}, which is taken", "Rename a part")
    limit = pl.lit(capacity, pl.Float64)
    between = between.with_columns(capacity_forward=limit, capacity_backward=limit, flow_based=meshed)
    if meshed:
        old = {PTDF + part: col(PTDF + zone) for part in parts}
        branches = branches.select(*(c for c in branches.columns if c != PTDF + zone), **old)
        if capacity is not None and (cuts := _cuts(lines.filter("flow_based"), parts, capacity)):
            rows = pl.DataFrame(cuts).join(periods(session), how="cross")
            zeros = col(c for c in branches.columns if c.startswith(PTDF)).fill_null(0.0)
            branches = pl.concat([branches, rows], how="diagonal").with_columns(zeros)
            if (lines["lta_forward"] + lines["lta_backward"]).max():
                # Allocations take a share of every branch's margin, and must give this one's back.
                between = between.with_columns(lta_forward=limit, lta_backward=limit)
    return pl.concat([lines, between], how="diagonal"), branches


def _cuts(meshed: pl.DataFrame, parts: list[str], capacity: float) -> list[dict[str, str | float]]:
    """Branches that hold the capacity between the parts, if trade could go round their lines.

    Each connected set of other zones trades with the parts evenly over its lines to them.
    """
    inside = [col(end).is_in(parts) for end in ENDS]
    borders = (
        meshed.filter(inside[0] | inside[1])
        .unique("id")
        .select(
            part=pl.when(inside[0]).then(ENDS[0]).otherwise(ENDS[1]),
            other=pl.when(inside[0]).then(ENDS[1]).otherwise(ENDS[0]),
        )
    )
    outside = joined(meshed.filter(~inside[0], ~inside[1]))
    outside += [[zone] for zone in borders["other"].unique() if not any(zone in zones for zones in outside)]
    entries = [(zones, borders.filter(col("other").is_in(zones))["part"]) for zones in outside]
    if all(entry.n_unique() < 2 for _, entry in entries):
        return []
    if len(parts) > _MOST_MESHED_PARTS:
        problem = f"`capacity` holds between at most {_MOST_MESHED_PARTS} parts of a flow-based zone"
        raise refusal(problem, "Leave it out, and give the parts' own `ptdfs`")
    return [
        {
            "id": cut_name(parts, side),
            **dict.fromkeys(("ram", "fmax"), float(capacity * size * (len(parts) - size))),
            **{PTDF + part: 1.0 for part in side},
            **{
                PTDF + zone: float(entry.is_in(side).sum() / len(entry))
                for zones, entry in entries
                for zone in zones
                if len(entry)
            },
        }
        for size in range(1, len(parts))
        for side in combinations(parts, size)
    ]


def with_own_ptdfs(branches: pl.DataFrame, parts: list[str], file: Path) -> pl.DataFrame:
    """The branches, with the PTDFs that the file gives the parts. A row with no period holds all day."""
    faults, ending = Faults(), file.name.rpartition(".")[2].lower()
    if not file.is_file():
        raise refusal("`ptdfs` names no file", "Give the path of a table, such as ptdfs.csv", file)
    spec = {"id": TEXT, "period": Column("period")} | {PTDF + part: NUMBER for part in parts}
    written = data_rows(read_table(file, "branches", ending), spec)
    if written.frame.is_empty():
        raise refusal("it has no rows", "Give a row for each branch whose PTDFs change", file)
    spelt = {key.casefold(): key for key in spec}
    written = written.renamed(
        {c: spelt[c.casefold()] for c in written.frame.columns if c.casefold() in spelt and c not in spec}
    )
    table = typed_columns(written, match_columns("ptdfs", spec, written, faults), spec, faults)
    if table:
        check_unique(table, faults, "id", "period", cure="Give a branch one row for each period")
        check_known(table, faults, "id", set(branches["id"]), "branch", "Name a branch of the session")
    faults.raise_any()
    assert table
    all_day = table.frame.filter(col("period").is_null()).drop("period")
    return branches.update(all_day, on="id").update(table.frame, on=["id", "period"])
