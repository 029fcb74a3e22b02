"""`clearrun import`: an exchange's files as sessions or reference prices."""

from pathlib import Path
from typing import Annotated, Literal

import typer


def command(
    format: Annotated[str, typer.Argument(help="One of the formats below.")],
    paths: Annotated[list[Path], typer.Argument(help="Files, folders or zip archives; gzipped files too.")],
    out: Annotated[Path | None, typer.Option(help="Write a session per day here, as DIR/YYYY-MM-DD.")] = None,
    into: Annotated[
        Path | None, typer.Option(help="Add to this session, or to each one in this folder.")
    ] = None,
    borders: Annotated[
        Literal["fixed", "curve", "priced", "none"],
        typer.Option(
            help="Foreign trade: at its published volumes, and in a what-if on a curve through the base "
            "result; fixed in a what-if too; priced at published foreign prices, which gives much of the "
            "answer away (gme); or none."
        ),
    ] = "curve",
    border_slope: Annotated[
        float | None,
        typer.Option(help="EUR/MWh by which each neighbour's price moves per GW, in place of its own slope."),
    ] = None,
    zone: Annotated[
        str | None, typer.Option(help="With --into: the sessions' name for the files' zone.")
    ] = None,
    drop: Annotated[
        list[str] | None,
        typer.Option(
            help="pypsa: leave out what would be refused, as in global_constraints, standing_loss or "
            "links.marginal_cost. Repeat it, or use commas. Every result of the session then says so."
        ),
    ] = None,
) -> None:
    """Turn an exchange's or a model's files into sessions, or add published prices or a grid to sessions.

    It says what it dropped or assumed. A refused day does not stop the others, but gives exit code 2.

    Examples:
      clearrun import gme downloads/gme --out italy
      clearrun import omie cab_202506.zip det_202506.zip capacities/ prices/ --out iberia
      clearrun import published downloads --out november
      clearrun import plants fleet.xlsx --out days
      clearrun import entsoe prices_FR_2017.csv --into days
    """
    from ...clearing.tabular.faults import refusal
    from ...scenarios.importers.parts.importer import Choices
    from ...scenarios.importers.run import import_into, import_sessions
    from ..display.terminal import note

    if border_slope is not None and (borders != "curve" or not 0 < border_slope < float("inf")):
        raise refusal(
            f"--border-slope cannot be {border_slope:g} here", "Give a slope above 0, with --borders curve"
        )
    dropped = tuple(word.strip() for words in drop or () for word in words.split(",") if word.strip())
    if dropped and format != "pypsa":
        raise refusal(f"--drop means nothing to {format}", "Give it only with pypsa")
    choices = Choices(borders=borders, slope=border_slope, zone=zone, drop=dropped)
    if out is not None and into is None and zone is None:
        outcomes = import_sessions(format, paths, out, choices)
    elif into is not None and out is None:
        outcomes = import_into(format, paths, into, choices)
    else:
        raise refusal(
            "give either --out or --into", "Use --out for new sessions; --into and --zone for prices"
        )
    days_by_note: dict[str, list[str]] = {}
    done = refused = 0
    for outcome in outcomes:
        if outcome.error:
            refused += 1
            note(f"{outcome.folder}: refused")
            note("\n".join(f"  {fault}" for fault in outcome.error.args))
        else:
            done += outcome.counts
            note(f"{outcome.folder}: {outcome.done}")
        for text in outcome.notes:
            days_by_note.setdefault(text, []).append(outcome.folder.name)
    for text, days in days_by_note.items():
        which = ", ".join(days) if len(days) <= 3 else f"{len(days)} sessions"
        note(f"Note: {text}" if len(days) == done else f"Note ({which}): {text}")
    if refused:
        note(f"{refused:,} of {done + refused:,} refused.")
        raise typer.Exit(2)


def listing() -> tuple[str, dict[str, str]]:
    """The formats, for the end of the help."""
    from ...scenarios.importers.registry import IMPORTERS

    return "Formats", {
        name: f"{each.reads} ({' or '.join(['--out'] * bool(each.days) + ['--into'] * bool(each.addition))})"
        for name, each in IMPORTERS.items()
    }
