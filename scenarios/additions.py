"""Add a folder of tables to a session."""

from pathlib import Path

import polars as pl

from clearing.market.build import rebuild
from clearing.market.read import read_session
from clearing.market.session import Session


def add_tables(session: Session, folder: Path) -> Session:
    """The session with the orders in `folder` added."""
    added = read_session(folder)
    names = ("orders", "blocks", "flexible", "units")
    return rebuild(
        session, **{name: pl.concat([getattr(session, name), getattr(added, name)]) for name in names}
    )
