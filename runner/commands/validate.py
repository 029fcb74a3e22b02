"""`clearrun validate`: remakes the validation figures from a folder of downloads."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ...scenarios.validation.scores import PriceScore, WelfareScore


def command(
    downloads: Annotated[Path, typer.Argument(help="A folder with the exchanges' files, at any depth.")],
    only: Annotated[
        list[str] | None,
        typer.Option(help="Only this format: gme, omie, nordpool, epex or madani. May be repeated."),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Clear real days, and compare the results with the published prices and optima.

    It says for each figure which results of the real auction went into the runs. It writes no files.
    docs/explanation/validation.md says where to get the downloads.

    Examples:
      clearrun validate downloads
      clearrun validate downloads --only omie --json
    """
    from ...clearing.tabular.faults import refusal
    from ...scenarios.importers.parts.downloads import find_downloads
    from ...scenarios.validation.real_days import CHECKS
    from ...scenarios.validation.scores import PriceScore, WelfareScore
    from ..display.terminal import note, print_json

    formats = dict.fromkeys(check.format for check in CHECKS)
    for name in set(only or ()) - formats.keys():
        raise refusal(f"--only cannot be {name!r}", f"Give {', '.join(formats)}")
    files = find_downloads([downloads])
    scores: list[PriceScore | WelfareScore] = []
    for check in CHECKS:
        if only and check.format not in only:
            continue
        if any(map(check.is_there, files)):
            scores += check.score(files, note)
        else:
            note(f"{check.format}: no file has {check.files}.")
    prices = [score for score in scores if isinstance(score, PriceScore) and score.days]
    optima = [score for score in scores if isinstance(score, WelfareScore)]
    if not prices and not optima:
        raise refusal(
            "there is nothing here to validate against", "See docs/explanation/validation.md", downloads
        )
    if json:
        print_json({"prices": [score.figures() for score in prices], "optima": list(map(asdict, optima))})
    else:
        _print_prices(prices)
        _print_pun(prices)
        _print_optima(optima)
    if failed := sum(score.failed for score in scores):
        note(f"Runs with no result, or with a failed audit: {failed}.")
        raise typer.Exit(1)


def _print_prices(scores: list["PriceScore"]) -> None:
    from ..display.terminal import print_table, say

    if not scores:
        return
    header = ("Market", "Published results given", "Design", "Days", "Prices", "Within 0.01", "In range")
    rows = [
        (
            *(row[key] for key in ("market", "given", "design", "days", "prices", "matched", "in_range")),
            f"{row['mean_error']:.3f}",
            f"{row['max_error']:.2f}",
            f"{row['blocks_agreeing']} of {row['blocks']}" if row["blocks"] else "",
            f"{row['side_payments']:,.0f}",
            f"{row['max_uplift']:.3f}",
        )
        for row in (score.figures() for score in scores)
    ]
    more = ("Mean error", "Largest", "Blocks agree", "Side payments", "Largest uplift")
    print_table(header + more, rows, text_columns=3)
    say("Errors and uplifts are EUR/MWh. Side payments are EUR, over all the days.\n")


def _print_pun(scores: list["PriceScore"]) -> None:
    from ..display.terminal import print_table, say

    rows = []
    for score in scores:
        found = score.agreement
        pun, *orders = (
            f"{each.matched:,} of {each.count:,}" if each.count else ""
            for each in (found.pun, found.pun_orders, found.other_orders)
        )
        errors = (f"{found.pun.mean:.3f}", f"{found.pun.largest:.2f}") if pun else ("", "")
        rows += [(score.market, score.design, pun, *errors, *orders)] if pun or any(orders) else []
    if rows:
        header = ("PUN within 0.01", "Mean error", "Largest", "PUN orders exact", "Other orders exact")
        print_table(("Market", "Design", *header), rows, text_columns=2)
        say("The PUN is Italy's national purchase price. An exact order is within 0.001 MW.\n")


def _print_optima(scores: list["WelfareScore"]) -> None:
    from ..display.terminal import print_table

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
