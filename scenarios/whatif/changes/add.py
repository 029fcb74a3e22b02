"""`add`: the rows of a folder of tables."""

from pathlib import Path
from typing import ClassVar

from clearrun.clearing.market.session import Session
from clearrun.scenarios.whatif.additions import add_tables
from clearrun.scenarios.whatif.change import Change


class Add(Change):
    """Add the rows of a folder of session tables."""

    path_key: ClassVar[str] = "add"

    add: str
    """The folder, relative to the scenario file."""

    def apply(self, session: Session) -> Session:
        return add_tables(session, Path(self.add))
