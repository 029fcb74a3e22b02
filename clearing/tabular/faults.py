"""Gathers the faults of an input, with the place of each, so that all are reported at once."""

import difflib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import polars as pl

from ..errors import InputError, InputFault
from .numbers import Mark

SHOWN = 5  # faults of one kind
_LISTED = 30  # choices in a cure

Wording = str | Callable[[dict[str, Any]], str]


@dataclass(frozen=True, slots=True)
class Table:
    """Rows, and where they came from."""

    frame: pl.DataFrame
    file: str
    rows: pl.Series | None = None  # each row's number in the file; None if they run on from `first_row`
    first_row: int = 1
    usual_mark: Mark | None = "."  # the decimal mark to assume where no number shows it
    escaped: bool = False  # whether text follows the rule of `csv_text`
    numbers: pl.DataFrame | None = None  # a sheet's cells that are true numbers, beside their text

    def row_number(self, index: int) -> int:
        """The number in the file of the frame's row `index`."""
        return self.first_row + index if self.rows is None else int(self.rows[index])

    def row_numbers(self) -> pl.Series:
        """Each row's number in the file."""
        last = self.first_row + self.frame.height
        return pl.int_range(self.first_row, last, eager=True) if self.rows is None else self.rows

    def holding(self, frame: pl.DataFrame) -> Self:
        """The same rows, with other columns."""
        return replace(self, frame=frame)

    def renamed(self, names: dict[str, str]) -> Self:
        """With other headers, where these are not taken."""
        names = {
            old: new for new, old in {new: old for old, new in names.items()}.items() if new not in self.frame
        }
        numbers = None if self.numbers is None else self.numbers.rename(names)
        return replace(self, frame=self.frame.rename(names), numbers=numbers)

    def keeping(self, mask: pl.Series) -> Self:
        """Some of the rows, which keep their numbers."""
        numbers = None if self.numbers is None else self.numbers.filter(mask)
        return replace(
            self, frame=self.frame.filter(mask), rows=self.row_numbers().filter(mask), numbers=numbers
        )


class Faults:
    """The faults found so far."""

    def __init__(self) -> None:
        self.found: list[InputFault] = []
        self._unread: dict[str, list[pl.Series]] = {}  # by file, the rows with a cell that could not be read

    def add(
        self, problem: str, cure: str, file: str | None, row: int | None = None, column: str | None = None
    ) -> None:
        """Note one fault."""
        self.found.append(InputFault(problem=problem, cure=cure, file=file, row=row, column=column))

    def where(self, table: Table, mask: pl.Series, column: str, problem: Wording, cure: Wording) -> None:
        """Note the first few rows of `mask`. `{name}` in the wording stands for that cell of the row.

        A row with a cell that could not be read is not judged, since that cell now looks empty.
        """
        if mask.any() and table.file in self._unread:
            mask = mask & ~table.row_numbers().is_in(pl.concat(self._unread[table.file]).implode())
        self._list(table, mask, column, problem, cure)

    def unreadable(self, table: Table, mask: pl.Series, column: str, problem: Wording, cure: Wording) -> None:
        """Like `where`, for cells that cannot be read."""
        self._unread.setdefault(table.file, []).append(table.row_numbers().filter(mask))
        self._list(table, mask, column, problem, cure)

    def _list(self, table: Table, mask: pl.Series, column: str, problem: Wording, cure: Wording) -> None:
        if not mask.any():
            return
        indices = mask.arg_true()
        for index in indices.head(SHOWN):
            row = table.frame.row(index, named=True)
            self.add(_word(problem, row), _word(cure, row), table.file, table.row_number(index), column)
        if more := max(len(indices) - SHOWN, 0):
            rows = "1 more row has" if more == 1 else f"{more:,} more rows have"
            self.add(f"{rows} the same fault", "Mend them in the same way", table.file, column=column)

    def raise_any(self) -> None:
        """Raise InputError if anything was found."""
        if self.found:
            raise InputError(*self.found)


def refusal(
    problem: str, cure: str, file: object = None, row: int | None = None, column: str | None = None
) -> InputError:
    """An error of one fault."""
    name = None if file is None else str(file)
    return InputError(InputFault(problem=problem, cure=cure, file=name, row=row, column=column))


def shown(value: object) -> str:
    """A cell as a message shows it: short, and with no control characters."""
    if value is None:
        return "empty"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, int):
        return str(value)
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def closest(word: str, known: Iterable[str], cutoff: float = 0.7) -> str | None:
    """The known word that `word` is most likely a misspelling of."""
    by_folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold()[:100], by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A cure for an unknown word: the nearest known one, or else the choices."""
    choices = list(known)
    if near := closest(word, choices, cutoff=0.6):
        return f"Did you mean {near}? Correct or remove it"
    more = ", ..." if len(choices) > _LISTED else ""
    return f"Use one of: {', '.join(choices[:_LISTED])}{more}" if choices else "Remove it"


def _word(wording: Wording, row: dict[str, Any]) -> str:
    if callable(wording):
        return wording(row)
    return wording.format_map({name: shown(value) for name, value in row.items()})
