"""What every what-if change is, and the helpers that they share."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import ClassVar, Self

import polars as pl

from clearrun.clearing.market.session import Session
from clearrun.clearing.tabular.faults import refusal, suggestion
from clearrun.scenarios.spec.values import Filled


class Change(Filled):
    """One step of a case. Its fields are its keys in a scenario, and the first one names the change."""

    path_key: ClassVar[str | None] = None  # the key that may name a local file or folder

    @classmethod
    def key(cls) -> str:
        """The key by which a scenario asks for this change."""
        return next(iter(cls.model_fields))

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


def require_known(what: str, wanted: Iterable[str], known: pl.Series) -> None:
    """Refuse a name that is not among the known ones."""
    if unknown := sorted(set(wanted) - set(known.filter(known.is_in(list(wanted))))):
        choices = known.drop_nulls().unique(maintain_order=True).head(2000)
        raise refusal(f"the session has no {what} {unknown[0]!r}", suggestion(unknown[0], choices))


def where(rows: pl.Series | pl.Expr, changed: dict[str, pl.Expr]) -> list[pl.Expr]:
    """Columns that take their changed values in these rows, and keep their own elsewhere."""
    return [pl.when(rows).then(value).otherwise(pl.col(name)).alias(name) for name, value in changed.items()]
