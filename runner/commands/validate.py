"""`clearrun validate`: remakes the validation figures from a folder of downloads."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from clearrun.scenarios.validation.real_days import PriceScore, WelfareScore


def command(
    downloads: Annotated[Path, typer.Argument(help="A folder with the exchanges' files, at any depth.")],
    only: Annotated[
        list[str] | None,
        typer.Option(help="Only this format: gme, omie, nordpool or madani. May be repeated."),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Clear real days, and compare the results with the published prices and optima.

    It says for each figure which results of the real auction went into the runs. It writes no files.
    docs/validation.md says where to get the downloads.

    Examples:
      clearrun validate downloads
      clearrun validate downloads --only omie --json
    """
    from clearrun.clearing.tabular.faults import refusal
    from clearrun.runner.display.terminal import note, print_json
    from clearrun.scenarios.importers.parts.downloads import find_downloads
    from clearrun.scenarios.validation.real_days import CHECKS, PriceScore, WelfareScore

    for name in set(only or ()) - CHECKS.keys():
        raise refusal(f"--only cannot be {name!r}", f"Give {', '.join(CHECKS)}")
    files = find_downloads([downloads])
    scores: list[PriceScore | WelfareScore] = []
    for name, (start, check) in CHECKS.items():
        if only and name not in only:
            continue
        if any(file.name.startswith(start) for file in files):
            scores += check(files, note)
        else:
            note(f"{name} is left out: no file's name starts with {start}.")
    prices = [score for score in scores if isinstance(score, PriceScore) and score.days]
    optima = [score for score in scores if isinstance(score, WelfareScore)]
    if not prices and not optima:
        raise refusal("there is nothing here to validate against", "See docs/validation.md", downloads)
    if json:
        print_json({"prices": list(map(asdict, prices)), "optima": list(map(asdict, optima))})
    else:
        _print_prices(prices)
        _print_optima(optima)
    if failed := sum(score.failed for score in scores):
        note(f"Runs with no result, or with a failed audit: {failed}.")
        raise typer.Exit(1)


def _print_prices(scores: list["PriceScore"]) -> None:
    from clearrun.runner.display.terminal import print_table, say

    if not scores:
        return
    header = ("Market", "Published results given", "Design", "Days", "Prices", "Within 0.01", "In range")
    rows = [
        (
            *(
                score.market,
                score.given,
                score.design,
                score.days,
                score.prices,
                score.matched,
                score.in_range,
            ),
            f"{score.mean_error:.3f}",
            f"{score.max_error:.2f}",
            f"{score.blocks_agreeing} of {score.blocks}" if score.blocks else "",
            f"{score.side_payments:,.0f}",
            f"{score.max_uplift:.3f}",
        )
        for score in scores
    ]
    more = ("Mean error", "Largest", "Blocks agree", "Side payments", "Largest uplift")
    print_table(header + more, rows, text_columns=3)
    say("Errors and uplifts are EUR/MWh. Side payments are EUR, over all the days.\n")


def _print_optima(scores: list["WelfareScore"]) -> None:
    from clearrun.runner.display.terminal import print_table

    rows = [
        (
            score.instance,
            *("" if euros is None else f"{euros:,.2f}" for euros in (score.welfare, score.known)),
            "yes" if score.proven else "no",
            f"{score.seconds:.1f}",
        )
        for score in scores
    ]
    if rows:
        print_table(("Instance", "Welfare, EUR", "Known optimum", "Proven", "Seconds"), rows)
