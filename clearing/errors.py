"""Errors that the user can mend."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class InputFault:
    """One fault in the input: where it is, what is wrong and what to do."""

    problem: str
    cure: str
    file: str | None = None
    row: int | None = None  # as an editor counts: the header is row 1
    column: str | None = None

    def __str__(self) -> str:
        parts = (self.file, self.row and f"row {self.row}", self.column and f"column {self.column}")
        place = ", ".join(part for part in parts if part)
        return f"{place}{': ' if place else ''}{self.problem}. {self.cure}."


class InputError(ValueError):
    """A `ValueError` for bad input, with a line for each fault: its place and its cure. Commands exit 2."""

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))
