"""The rules that stores must keep."""

from polars import col

from ...tabular.faults import Faults, Table
from . import broken, check_unique


def check_storage(storage: Table, day_hours: float, faults: Faults) -> None:
    """A store's levels fit its capacity, and it can get from the first to the last within the day."""
    check_unique(storage, faults, "id", cure="Give each its own id")
    problem, cure = "store {id} would keep nothing that it charges", "Give a share above 0, such as 0.85"
    broken(storage, faults, col("efficiency") == 0, "efficiency", problem, cure)
    for level in ("initial", "final"):
        problem = f"the {level} level of {{{level}}} MWh is above the capacity of {{capacity}} MWh"
        cure = "Lower the level, or raise the capacity"
        broken(storage, faults, col(level) > col("capacity"), level, problem, cure)
    if day_hours:
        rise, slack = col("final") - col("initial"), 1e-9
        for power, too_far in (
            ("charge", rise > col("efficiency") * col("charge") * day_hours + slack),
            ("discharge", -rise > col("discharge") * day_hours + slack),
        ):
            problem = (
                f"store {{id}} cannot get from {{initial}} to {{final}} MWh in {day_hours:g} h, "
                f"with a {power} of {{{power}}} MW"
            )
            broken(
                storage, faults, too_far, "final", problem, f"Bring final nearer to initial, or raise {power}"
            )
