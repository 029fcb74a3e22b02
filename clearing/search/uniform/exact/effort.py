"""How much the proof may do. It is a count, so that a result does not depend on the machine's speed."""

from dataclasses import dataclass

from ....formulation.program import Program
from ....tuning import TUNING


def work_of(program: Program) -> float:
    """That of one node of a branch and bound: its entries, and more where the rows are many."""
    return float(program.matrix.nnz * max(len(program.row_lower) / TUNING.cheap_rows, 1))


@dataclass
class Effort:
    left: float  # infinite with `exact`

    def affords(self, work: float) -> bool:
        """Whether so much is left. If so, it is spent."""
        if enough := work <= self.left:
            self.left -= work
        return enough
