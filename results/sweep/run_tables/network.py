"""Which zones a run's lines join, so that its flows can be read without its session."""

from .kinds import TEXT, RunTable, columns

_ENDS = columns(TEXT, "id from_zone to_zone")
LINES = RunTable("lines", _ENDS, lambda run: run.session.lines.select(list(_ENDS)).unique().sort("id"))
