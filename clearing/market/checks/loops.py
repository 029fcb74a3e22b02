"""The rules that loops of blocks must keep."""

from polars import col

from ...tabular.faults import Faults, Table
from . import broken, names_in


def check_loops(heads: Table, faults: Faults) -> None:
    """A loop has two or more blocks, and none has a parent, a child or a group. `heads` has a row a block."""
    looped = col("loop").is_not_null()
    problem, cure = "loop {loop} has only block {id}", "Name the loop on its other blocks, or empty the cell"
    broken(heads, faults, looped & col("loop").is_unique(), "loop", problem, cure)
    for relative, has in (
        ("the parent {parent}", col("parent").is_not_null()),
        ("a child", col("id").is_in(names_in(heads, "parent"))),
        ("the exclusive group {exclusive_group}", col("exclusive_group").is_not_null()),
    ):
        problem = f"block {{id}} of loop {{loop}} has {relative}"
        cure = "Take it out of the loop, or give it no parent, child or group"
        broken(heads, faults, looped & has, "loop", problem, cure)
