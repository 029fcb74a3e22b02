"""`clearrun explain`: why this price, and why this order's fate."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option


def command(
    session: Annotated[Path, Argument(metavar="SESSION", help="The session that was cleared.")],
    result: Annotated[Path, Argument(metavar="RESULT", help="The folder that `clearrun clear` wrote.")],
    zone: Annotated[
        str | None, Option("--zone", metavar="Z", help="The zone whose price to explain.")
    ] = None,
    period: Annotated[int | None, Option("--period", metavar="N", help="Its period, from 1.")] = None,
    order: Annotated[
        str | None, Option("--order", metavar="ID", help="An order of any kind, a unit or a store.")
    ] = None,
    rerun: Annotated[
        bool,
        Option(
            "--rerun", help="Clear the day again: force the order the other way, and find the bid that does."
        ),
    ] = False,
) -> None:
    """Say what set a price, or why an order got what it got.

    Examples:
      clearrun explain day result --zone FR --period 19
      clearrun explain day result --order block-17
      clearrun explain day result --order block-17 --rerun

    Exits 1, after its answer, if the result is missing, unsettled or fails its audit.
    """
    if (zone is None) != (period is None) or (zone is None) == (order is None):
        raise typer.BadParameter("give either --zone and --period, or --order")
    if rerun and order is None:
        raise typer.BadParameter("--rerun needs --order")

    import clearrun

    from ...clearing.market.warnings import likely_mistakes
    from ..display import terminal

    stored = clearrun.read_result(result)
    book = clearrun.read_session(session)
    for warning in likely_mistakes(book):
        terminal.note(f"Warning: {warning}")
    terminal.say(clearrun.explain(book, stored, zone=zone, period=period, order=order, rerun=rerun))
    if not stored.good or clearrun.audit(book, stored):
        raise typer.Exit(1)
