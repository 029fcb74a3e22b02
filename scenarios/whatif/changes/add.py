"""`add`: the rows of a folder of tables."""

from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import Field

from ....clearing.market.session import Session
from ...spec.values import Name
from ..additions import add_tables
from ..change import Change


class Add(Change):
    """Add the rows of a folder of session tables.

    They may name the session's zones, units and parent blocks, and need ids of their own. A new zone must
    appear in the folder's `zones` or `lines`. On a day of 23 hours, rows for the 24th are left out, so one
    folder serves a whole year.
    """

    path_key: ClassVar[str] = "add"

    add: Name
    """The folder, relative to the scenario file."""
    period_minutes: Annotated[int, Field(ge=1, le=1440)] | None = None
    """The length of the folder's periods, unless its `session.yaml` says. Longer rows are repeated, and
    shorter ones averaged. By default it is the session's, but that is refused where the rows could mean
    hours on a day of quarter-hours."""

    def apply(self, session: Session) -> Session:
        return add_tables(session, Path(self.add), self.period_minutes)
