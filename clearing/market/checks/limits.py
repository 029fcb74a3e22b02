"""The rules that position limits, set limits and neighbours must keep."""

from collections.abc import Collection

from polars import col

from ...tabular.faults import Faults, Table
from . import broken, check_known, check_unique, names_in

_ONE_ROW = "one row for each period, and at most one without a period"
_FORCED = "Write both as positive MW; a negative one forces {}, which the other must allow"


def check_position_limits(limits: Table, zones: Collection[str], faults: Faults) -> None:
    check_unique(limits, faults, "zone", "period", cure=f"Give a zone at most {_ONE_ROW}")
    check_known(limits, faults, "zone", zones, "zone", "Name a zone of the session, or delete the row")
    problem = "no net position of {zone} fits max_export {max_export} and max_import {max_import}"
    empty = col("max_export") + col("max_import") < 0
    broken(limits, faults, empty, "max_import", problem, _FORCED.format("an exchange"))


def check_set_limits(limits: Table, line_sets: Table, faults: Faults) -> None:
    check_unique(limits, faults, "id", "period", cure=f"Give a set at most {_ONE_ROW}")
    known = set(names_in(line_sets, "id"))
    check_known(limits, faults, "id", known, "line set", "List its lines in line_sets")
    problem = "no flow of set {id} fits {capacity_forward} MW forward and {capacity_backward} MW backward"
    empty = col("capacity_forward") + col("capacity_backward") < 0
    broken(limits, faults, empty, "capacity_backward", problem, _FORCED.format("a flow"))


def check_neighbours(neighbours: Table, zones: set[str], faults: Faults) -> None:
    """Each border is at a known zone, once in a period, and has something that gives its slope."""
    check_known(neighbours, faults, "zone", zones, "zone", "Name a zone of the session")
    check_unique(neighbours, faults, "zone", "period", "counterparty", cure="Keep one row")
    flat = neighbours.frame["slope"].fill_null(neighbours.frame["load"]).fill_null(0) == 0
    cure = "Give its mean load in MW, or a slope in EUR/MWh for each GW, above 0"
    faults.where(neighbours, flat, "load", "{counterparty} has no slope", cure)
