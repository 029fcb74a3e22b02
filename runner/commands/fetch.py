"""`clearrun fetch`: download what the importers read."""

import os
from pathlib import Path
from typing import Annotated

import typer

_SOURCES = {
    "core": "JAO's Core domain and positions, and the zones' prices and forecasts, for `import published`",
    "entsoe": "any zones' prices, forecasts and borders, for `import published`; needs a token",
    "nordic": "JAO's Nordic domain, for `import jao`",
    "omie": "OMIE's bids, capacities and prices, for `import omie`",
}
_EXTRA = ("requests", "jao", "entsoe", "pandas")


def command(
    source: Annotated[str, typer.Argument(help="One of the sources below.")],
    first: Annotated[str, typer.Option("--from", metavar="DATE", help="The first delivery day.")],
    out: Annotated[Path, typer.Option(help="Keep the files here. What is there is not fetched again.")],
    last: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last delivery day; by default the first.")
    ] = None,
    zones: Annotated[str, typer.Option(help="For entsoe: the bidding zones, such as ES,PT,FR.")] = "",
    whole_domain: Annotated[
        bool,
        typer.Option(
            "--whole-domain",
            help="For core and nordic: also the rows that are not presolved, which can bind once a branch "
            "gets more margin. They are about a hundred times as many.",
        ),
    ] = False,
    mirror: Annotated[
        str | None,
        typer.Option(
            envvar="CLEARRUN_MIRROR",
            metavar="URL",
            help="Send every request, and the token, to this address in place of each publisher's host.",
        ),
    ] = None,
) -> None:
    """Download published market data for the importers. No other command uses the network.

    core and entsoe add the 28 days before, from which slopes are estimated. ENTSO-E's token is read from
    the environment variable ENTSOE_API_KEY. Without one, core takes prices and forecasts from Energy-Charts.
    Run it again to get what is missing. The exit code is 1 if a request failed or a needed day is missing.

    Examples:
      clearrun fetch core --from 2026-11-01 --to 2026-11-30 --out downloads
      clearrun fetch entsoe --zones ES,PT,FR --from 2026-11-01 --to 2026-11-30 --out iberia
      clearrun fetch omie --from 2025-06-21 --out omie
    """
    from importlib.util import find_spec

    from ...clearing.tabular.dates import parse_date
    from ...clearing.tabular.faults import refusal
    from ...scenarios.importers.published.sources import RECORD
    from ..display.progress import counted_off
    from ..display.terminal import note

    if not all(map(find_spec, _EXTRA)):
        cure = "Install it: `pip install '.[fetch]'` or `uv sync --extra fetch`, in clearrun's folder"
        raise refusal("fetch needs the package's extra of that name", cure)

    from ...scenarios.fetch.folder import Folder
    from ...scenarios.fetch.run import fetch, lacking, requests_for
    from ...scenarios.fetch.sources import TOKEN_VARIABLE, series_of

    token = os.environ.get(TOKEN_VARIABLE, "").strip() or None
    days = parse_date(first), parse_date(last or first)
    wanted = series_of(source, *days, zones.replace(",", " ").split(), whole_domain, token is not None)
    folder = Folder(out)
    requests = requests_for(wanted, folder)
    answers = counted_off(fetch(requests, folder, mirror, token, note), len(requests), "requests")
    failed = sum(not answered for answered in answers)
    absent = lacking(wanted, folder, days[0])
    for needed, what in absent:
        note(f"{'Missing' if needed else 'Missing, but the days import without it'}: {what}.")
    if failed or any(needed for needed, _ in absent):
        cause = (
            f"{failed:,} of {len(requests):,} requests failed"
            if failed
            else "the publishers do not have the rest"
        )
        note(f"What came is kept in {out}, but {cause}. Run this again later to get it.")
        raise typer.Exit(1)
    importer = {"omie": "omie {} --out", "nordic": "jao {} --into"}.get(source, "published {} --out")
    note(f"Done. Sources and terms are in {out / RECORD}. Next: clearrun import {importer.format(out)} days")


def listing() -> tuple[str, dict[str, str]]:
    """The sources, for the end of the help."""
    return "Sources", _SOURCES
