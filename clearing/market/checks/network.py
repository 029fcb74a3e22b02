"""The rules that lines, line sets and flow-based branches must keep."""

import polars as pl
from polars import col

from ...tabular.faults import Faults, Table, shown
from ...tabular.limits import MAX_ROWS
from ..tables import PTDF, TABLES
from . import (
    broken,
    check_known,
    check_rows_agree,
    check_unique,
    listed,
    names_in,
)

_UNLIMITED = col("capacity_forward").is_null() | col("capacity_backward").is_null()
ALLOCATIONS = ("lta_forward", "lta_backward")


def check_lines(lines: Table, faults: Faults, *, intuitive: bool = False) -> None:
    """Each row makes sense, and a line's rows agree on what it joins. `intuitive` is the day's own rule."""
    frame = lines.frame
    cure = "Give a line one row for each period, and at most one without a period"
    check_unique(lines, faults, "id", "period", cure=cure)
    check_rows_agree(lines, faults, "line", ("from_zone", "to_zone", "flow_based"))
    problem = "line {id} joins zone {to_zone} to itself"
    faults.where(lines, frame["from_zone"] == frame["to_zone"], "to_zone", problem, "Name two zones")
    faults.where(
        lines,
        frame["capacity_forward"] + frame["capacity_backward"] < 0,
        "capacity_backward",
        "no flow on line {id} fits capacities of {capacity_forward} forward and {capacity_backward} backward",
        "Write both as positive MW; a negative one forces a flow, which the other must allow",
    )
    for column in ALLOCATIONS:
        problem = "line {id} has a long-term allocation, but is not flow-based"
        cure = "Set flow_based to true, or count the allocation in the line's capacity"
        broken(lines, faults, (col(column) > 0) & ~col("flow_based"), column, problem, cure)
        problem = "line {id} has a long-term allocation, but the session's flow_based is intuitive"
        cure = "Set flow_based to plain in session.yaml, or remove the allocations"
        broken(lines, faults, (col(column) > 0) & intuitive, column, problem, cure)
    if frame["loss"].max():
        lossy = col("loss") > 0
        broken(lines, faults, col("loss") == 1, "loss", "line {id} loses all it carries", "Write 1% as 0.01")
        problem = "line {id} has a loss, but no limit on its flow"
        broken(lines, faults, lossy & _UNLIMITED, "loss", problem, "Give it both capacities")
        problem = "flow-based line {id} has a loss"
        broken(lines, faults, lossy & col("flow_based"), "loss", problem, "Remove the loss, or flow_based")


def lines_by_period(lines: Table, periods: int, faults: Faults) -> pl.DataFrame:
    """A row for each line and period: its own, or else the line's row without a period."""
    frame = lines.frame
    rows: dict[str, dict[int | None, int]] = {}
    for index, (line, period) in enumerate(
        zip(frame["id"].to_list(), frame["period"].to_list(), strict=True)
    ):
        if line is not None:
            rows.setdefault(line, {})[period] = index
    if len(rows) * periods > MAX_ROWS:  # `check_sizes` refuses it
        return frame
    day = range(1, periods + 1)
    gaps = {line: [p for p in day if p not in own] for line, own in rows.items() if None not in own}
    if gaps := {line: missing for line, missing in gaps.items() if missing}:
        faults.where(
            lines,
            frame["id"].is_in(list(gaps)) & frame["id"].is_first_distinct(),
            "period",
            lambda row: f"line {shown(row['id'])} is missing for {listed(gaps[row['id']])}",
            "Add those rows, or one with an empty period, which holds for all that have none",
        )
        return frame
    chosen = [own[period if period in own else None] for own in rows.values() for period in day]
    expanded = frame[chosen]
    column = pl.Series("period", list(day) * len(rows), pl.Int32)
    return expanded.replace_column(expanded.get_column_index("period"), column)


def check_line_sets(line_sets: Table, lines: Table | None, faults: Faults) -> None:
    """Members are known lines, each there once, and a set has one pair of ramps."""
    check_unique(line_sets, faults, "id", "line", cure="List each line of a set once")
    check_rows_agree(line_sets, faults, "line set", ("ramp_up", "ramp_down"))
    if lines is not None:
        check_known(line_sets, faults, "line", set(names_in(lines, "id")), "line", "Add it to lines")


def checked_branches(branches: Table, lines: Table, periods: int, faults: Faults) -> pl.DataFrame:
    """The branches, with one PTDF column for each flow-based zone, spelt as the zone is."""
    frame = branches.frame
    if not frame.height and not lines.frame["flow_based"].any():
        return frame
    meshed = lines.keeping(lines.frame["flow_based"])
    zones = list(dict.fromkeys(names_in(meshed, "from_zone") + names_in(meshed, "to_zone")))
    if not frame.height:
        unbounded = _UNLIMITED & col("id").is_first_distinct()
        problem = "line {id} is flow-based, but its domain is missing: the session has no branches"
        broken(meshed, faults, unbounded, "flow_based", problem, "Add branches, or give the line capacities")
        return frame.with_columns(pl.lit(0.0).alias(PTDF + zone) for zone in zones)
    if not zones:
        cure = "Set flow_based to true on the lines that they limit"
        faults.add("there are branches, but no flow-based line", cure, branches.file)
        return frame
    check_unique(branches, faults, "id", "period", cure="Give a branch one row for each period")
    if missing := set(range(1, periods + 1)).difference(frame["period"].unique().to_list()):
        problem = f"the flow-based domain is missing for {listed(missing)}"
        faults.add(problem, "Give every period at least one branch", branches.file, column="period")
    return frame.rename(_ptdf_names(branches, zones, faults))


def _ptdf_names(branches: Table, zones: list[str], faults: Faults) -> dict[str, str]:
    header_row = branches.first_row - 1 or None
    wanted = [PTDF + zone for zone in zones]
    given = [name for name in branches.frame.columns if name not in TABLES["branches"]]
    missing = {name.casefold(): name for name in wanted if name not in given}
    renamed = {}
    for name in given:
        if name in wanted:
            continue
        if name.casefold() in missing:
            renamed[name] = missing.pop(name.casefold())
        else:
            problem = f"zone {shown(name.removeprefix(PTDF))} is unknown, or on no flow-based line"
            faults.add(problem, "Correct the name, or delete the column", branches.file, header_row, name)
    for name in missing.values():
        cure = "Add it: each zone on a flow-based line needs one, even if it is all zeros"
        faults.add("the column is missing", cure, branches.file, header_row, name)
    return renamed
