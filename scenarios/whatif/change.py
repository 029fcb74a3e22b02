"""What every what-if change is, and the helpers that they share."""

from abc import abstractmethod
from dataclasses import replace
from inspect import get_annotations
from typing import Annotated, Any, ClassVar, Self, get_args, get_origin

import polars as pl

from ...clearing.market.session import Session
from ...clearing.market.warnings import WHAT_IF
from ...clearing.tabular.faults import refusal
from ..spec.values import Amount, Filled
from .names import NoMatchError


class Change(Filled):
    """One step of a case. Its fields are its keys in a scenario, and its first own one names the change."""

    path_key: ClassVar[str | None] = None  # the key that may name a local file or folder

    optional: bool = False
    """A change that matches nothing in a session fails that run. With `optional: true` it gives a warning,
    and leaves the session as it is."""

    @classmethod
    def key(cls) -> str:
        """The key by which a scenario asks for this change."""
        return next(name for name in get_annotations(cls) if name in cls.model_fields)

    @classmethod
    def takes_number(cls, key: str) -> bool:
        """Whether `key` holds one number, so that a list there stands for a case each."""
        return key in cls.model_fields and _holds_float(cls.model_fields[key].annotation)

    @abstractmethod
    def apply(self, session: Session) -> Session:
        """The changed session. Raises InputError if the change does not fit."""

    def path(self) -> str | None:
        """The local file or folder that the change reads, as the scenario wrote it."""
        written = getattr(self, self.path_key) if self.path_key else None
        return written if isinstance(written, str) else None

    def reading(self, path: str) -> Self:
        """The same change, with `path` in place of its own."""
        assert self.path_key
        return self.model_copy(update={self.path_key: path})


class Redraw(Change):
    """A change of the zones, which a sweep judges with the cost of redispatch."""

    redispatch_markup: Amount = 0
    """EUR/MWh that redispatch pays on each MWh that it moves, up or down, beyond the bids."""


def _holds_float(kind: Any) -> bool:
    parts = get_args(kind)[: 1 if get_origin(kind) is Annotated else None]
    return kind is float or (get_origin(kind) is not list and any(map(_holds_float, parts)))


def noting(session: Session, note: str) -> Session:
    """The session with a remark that its results will carry as a warning."""
    return replace(session, notes=tuple(dict.fromkeys((*session.notes, WHAT_IF + note))))


def in_periods(session: Session, periods: list[int] | None) -> pl.Expr:
    """The rows of these periods, or of all."""
    if periods and min(periods) > session.periods:
        raise NoMatchError(
            *refusal(f"the session has only {session.periods} periods", "Name some of those").args
        )
    return pl.col("period").is_in(periods) if periods else pl.lit(True)


def where(rows: pl.Series | pl.Expr, changed: dict[str, pl.Expr]) -> list[pl.Expr]:
    """Columns that take their changed values in these rows, and keep their own elsewhere."""
    return [pl.when(rows).then(value).otherwise(pl.col(name)).alias(name) for name, value in changed.items()]
