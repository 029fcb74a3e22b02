"""`clearrun audit`: a stored result against the market rules."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option


def command(
    session: Annotated[Path, Argument(metavar="SESSION", help="The session that was cleared.")],
    result: Annotated[Path, Argument(metavar="RESULT", help="The folder that `clearrun clear` wrote.")],
    as_json: Annotated[bool, Option("--json", help="Print the verdict as JSON.")] = False,
) -> None:
    """Recheck a result against the market rules.

    It reads the two sets of tables alone, and solves nothing again.

    Examples:
      clearrun audit day result
      clearrun audit day result --json

    Exits 1 if a rule is broken, or if the result is missing or unsettled.
    """
    import clearrun

    from ...clearing.market.warnings import likely_mistakes
    from ...clearing.result import SETTLED
    from ..display import terminal

    stored = clearrun.read_result(result)
    book = clearrun.read_session(session)
    for warning in likely_mistakes(book):
        terminal.note(f"Warning: {warning}")
    status = stored.summary.status
    cleared = status not in ("infeasible", "error")
    violations = clearrun.audit(book, stored) if cleared else []

    if as_json:
        verdict = ("failed" if violations else "passed") if cleared else None
        terminal.print_json({"status": status, "audit": verdict, "violations": violations})
    elif violations:
        terminal.say("\n".join(["The audit failed:", *(f"- {violation}" for violation in violations)]))
    elif not cleared:
        terminal.say(f"There is nothing to audit: the status is {status}. {stored.summary.error or ''}")
    elif status == "no_settlement":
        terminal.say("The audit passed for quantities and clearing prices, but the result has no settlement.")
    else:
        terminal.say("The audit passed.")
    if violations or status not in SETTLED:
        raise typer.Exit(1)
