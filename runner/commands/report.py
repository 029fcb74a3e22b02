"""`clearrun report`: one page about a sweep or a cleared day."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    folder: Annotated[
        Path,
        Argument(
            metavar="SWEEP_OR_RESULT", help="The folder that `clearrun sweep` or `clearrun clear` wrote."
        ),
    ],
    xlsx: Annotated[bool, Option("--xlsx", help="Also write the tables as a workbook, report.xlsx.")] = False,
) -> None:
    """Write report.html into a sweep's or a result's folder.

    The page is one file that works offline. For a sweep that is unfinished or still running, it shows
    the runs that have ended.

    Examples:
      clearrun report runs/2017
      clearrun report runs/2017 --xlsx
      clearrun clear day --out result && clearrun report result

    Prints the path of the page, and then that of the workbook.
    """
    import clearrun

    from ..display import terminal

    page = clearrun.write_report(folder, xlsx=xlsx)
    terminal.say(page)
    if xlsx:
        terminal.say(page.with_suffix(".xlsx"))
