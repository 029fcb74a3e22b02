"""`clearrun export`: a session's welfare problem, for another solver."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...clearing.options import Screen
from ...clearing.settings import Settings


def command(
    session: Annotated[Path, Argument(metavar="SESSION", help="A folder of tables, or a workbook.")],
    out: Annotated[Path, Option(metavar="FILE", help="Ending in .lp or .mps.")],
    design: Annotated[
        str | None,
        Option(metavar="NAME", help="Whose rules say which units may be off, and what they cost."),
    ] = Settings.design,
    screen: Annotated[
        Screen, Option(help="What to do with orders that break the block limits or truth-telling.")
    ] = Settings.screen,
) -> None:
    """Write a session's welfare problem, order by order, for your own solver.

    No single model holds the PUN search or the intuitive patch, so those are left out. Interpolated orders
    beside blocks need a solver for quadratic integer programs.

    Examples:
      clearrun export day --out day.lp
      clearrun export day --out day.mps --screen drop
    """
    import clearrun

    from ...clearing import export
    from ...clearing.market.warnings import likely_mistakes
    from ...clearing.staging import write_file
    from ..display import terminal

    export.check_format(out)
    book = clearrun.read_session(session)
    for warning in likely_mistakes(book):
        terminal.note(f"Warning: {warning}")
    model = clearrun.model(book, design=design, screen=screen)
    out.parent.mkdir(parents=True, exist_ok=True)
    write_file(out, lambda staged: export.write_model(model, staged, out.suffix.lower()))
    for line in model.doc.splitlines():
        terminal.note(f"Note: {line}")
    terminal.note(f"Wrote {out}: {model.nvariables():,} variables and {model.nconstraints():,} constraints.")
