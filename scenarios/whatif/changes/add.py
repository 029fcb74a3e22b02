"""`add`: the rows of a folder of tables."""

from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import Field

from ....clearing.market.session import Session
from ...spec.values import Name
from ..additions import add_tables
from ..change import Change


class Add(Change):
    """Add the rows of a folder of session tables."""

    path_key: ClassVar[str] = "add"

    add: Name
    """The folder, relative to the scenario file."""
    period_minutes: Annotated[int, Field(ge=1, le=1440)] | None = None
    """The length of the folder's periods."""

    def apply(self, session: Session) -> Session:
        return add_tables(session, Path(self.add), self.period_minutes)
