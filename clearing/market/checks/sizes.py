"""Limits on the products of sizes: two small tables can ask for more memory than any machine has."""

from collections.abc import Mapping

from ...tabular.faults import Faults, Table
from ...tabular.limits import MAX_CELLS, MAX_ROWS, MAX_ZONE_PERIODS


def check_sizes(tables: Mapping[str, Table], zones: int, periods: int, faults: Faults) -> None:
    rows = {name: table.frame.height for name, table in tables.items()}
    lines, sets, branches = (
        tables[name].frame["id"].n_unique() for name in ("lines", "line_sets", "branches")
    )
    for table, count, things, times, others, most in (
        (None, zones, "zones", periods, "periods", MAX_ZONE_PERIODS),
        ("storage", rows["storage"], "stores", periods, "periods", MAX_ZONE_PERIODS),
        ("flexible", rows["flexible"], "flexible orders", periods, "periods", MAX_ZONE_PERIODS),
        ("units", rows["units"], "units", periods, "periods", MAX_ZONE_PERIODS),
        ("line_sets", rows["line_sets"], "members of line sets", periods, "periods", MAX_ZONE_PERIODS),
        ("line_sets", sets, "line sets", lines, "lines", MAX_ROWS),
        ("lines", lines, "lines", periods, "periods", MAX_ROWS),
        ("branches", branches, "branches", periods, "periods", MAX_ROWS),
        ("branches", rows["branches"], "rows of branches", zones, "zones", MAX_CELLS),
    ):
        if count * times > most:
            problem = f"{count:,} {things} times {times:,} {others} is past the limit of {most:,}"
            faults.add(problem, f"Use fewer {things} or {others}", tables[table].file if table else None)
