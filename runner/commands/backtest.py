"""`clearrun backtest`: whether the changes of rebuilt days come true."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    paths: Annotated[list[Path], typer.Argument(help="What `clearrun import published` reads.")],
    out: Annotated[
        Path, typer.Option(help="The page with the chart, or a folder to write backtest.html into.")
    ] = Path("backtest.html"),
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Test on your own data whether the changes that rebuilt days predict come true.

    Each day is rebuilt, given the next day's load and renewables, and cleared. Its prices are compared with
    the next day's real ones, beside the guess that nothing changes. The first 28 days only give the slopes.

    Examples:
      clearrun backtest downloads
      clearrun backtest market.csv --out winter.html --json
    """
    from ...clearing.overview import data_mark
    from ...clearing.staging import write_file
    from ...clearing.tabular.faults import refusal
    from ...results.report import backtest as page
    from ...results.report.shared.markup import render
    from ...scenarios.importers.parts.downloads import find_downloads
    from ...scenarios.validation.backtest import backtest
    from ..display.terminal import note, print_json, print_table, say

    if out.suffix.lower() not in (".html", ".htm"):
        out /= "backtest.html"
    if out.is_dir() or any(folder.is_file() for folder in out.parents):
        raise refusal("the page cannot be written here", "Give --out an .html file, or a folder", out)
    found = backtest(find_downloads(paths), note)
    errors = found.errors()
    if json:
        *zones, overall = errors.to_dicts()
        del overall["zone"]
        print_json({"synthetic": found.synthetic, "rebuilt": True, **overall, "zones": zones})
    else:
        say(f"Backtest{data_mark(found.synthetic, rebuilt=True)}")
        print_table(page.HEADER, page.rows(errors))
        say(page.verdict(errors))
    out.parent.mkdir(parents=True, exist_ok=True)
    write_file(out, render(page.backtest_page(errors, synthetic=found.synthetic)).encode(errors="replace"))
    note(f"The chart is in {out}.")
    if found.failed:
        raise typer.Exit(1)
