"""`clearrun check`: what is in a session, and every problem with it."""

from pathlib import Path
from typing import Annotated

import typer

FINDINGS_SHOWN = 20  # of each rule


def command(
    session: Annotated[Path, typer.Argument(help="A folder of tables, or an .xlsx workbook.")],
    everything: Annotated[bool, typer.Option("--all", help="List every finding, not the first few.")] = False,
) -> None:
    """Say what is in a session, and every problem with it.

    A fault stops the session from being cleared, and gives exit code 2. A finding is an order that breaks an
    exchange's entry rule, as real ones do; `clear --screen` decides what becomes of it.

    Examples:
      clearrun check day
      clearrun check book.xlsx --all
    """
    from ...clearing.market.read import read_session
    from ...clearing.market.warnings import warnings_of
    from ...clearing.screening import verify
    from ...clearing.settings import Settings
    from ..display.session_text import describe
    from ..display.terminal import say

    day = read_session(session)
    say(f"{session}: a valid session")
    for label, text in describe(day).items():
        say(f"  {label:<18}{text}")
    for warning in warnings_of(day):
        say(f"Warning: {warning}")
    screened = verify(day, Settings()).screened
    for (rule,), rows in screened.group_by("rule", maintain_order=True):
        say(f"Findings of rule {rule}: {rows.height:,}")
        for row in (rows if everything else rows.head(FINDINGS_SHOWN)).iter_rows(named=True):
            say(f"  {row['table'].removesuffix('s')} {row['id']} {row['finding']}")
        if not everything and rows.height > FINDINGS_SHOWN:
            say(f"  and {rows.height - FINDINGS_SHOWN:,} more, which --all lists")
    if not screened.height:
        say("No findings.")
