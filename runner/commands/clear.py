"""`clearrun clear`: one session, in this process."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ...clearing.designs import DESIGNS
from ...clearing.options import Compensate, FlowBased, Incomes, PriceChoice, PriceRule, Screen
from ...clearing.settings import Settings

_COSTS = ", ".join(name for name, design in DESIGNS.items() if design.rules.incomes == "costs")
_COMPENSATING = ", ".join(name for name, design in DESIGNS.items() if "compensate" in design.settings)


def listing() -> tuple[str, dict[str, str]]:
    return "Designs", {name: design.summary for name, design in DESIGNS.items()}


def command(
    session: Annotated[Path, Argument(metavar="SESSION", help="A folder of tables, or a workbook.")],
    out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder, or an earlier result.")],
    design: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"{', '.join(DESIGNS)}, or your own pricing rule as file.py:function.",
            show_default="that of the day's exchange, or else uplift",
        ),
    ] = None,
    beside: Annotated[
        str | None,
        Option(metavar="NAME", help="Search together with this design, as a sweep of the two does."),
    ] = None,
    incomes: Annotated[
        Incomes | None,
        Option(
            help="Whether units' minimum incomes are conditions, as in the paper, or count as costs in "
            "the dispatch.",
            show_default=f"costs for {_COSTS}; else conditions",
        ),
    ] = None,
    price_choice: Annotated[
        PriceChoice, Option(help="Which to take, where several prices fit the dispatch equally well.")
    ] = Settings.price_choice,
    compensate: Annotated[
        Compensate, Option(help=f"What {_COMPENSATING} pay to each owner, from a levy.")
    ] = Settings.compensate,
    uplift_config: Annotated[
        int,
        Option(
            metavar="1..4",
            help="Who funds uplifts beside ordinary orders: 1 nobody, 2 purchases at Italy's national "
            "price (PUN), 3 the grid's operators (TSOs), 4 both.",
        ),
    ] = Settings.uplift_config,
    price_rule: Annotated[
        PriceRule,
        Option(
            help="How the uplift design may move the final price: guarded puts no rejected hourly order "
            "in the money, fixed keeps the clearing price, and free keeps only to the price limits."
        ),
    ] = Settings.price_rule,
    tso_cap: Annotated[
        float, Option(metavar="SHARE", help="The share of a line's rent that its TSO may give up.")
    ] = Settings.tso_cap,
    flow_based: Annotated[
        FlowBased | None,
        Option(
            help="intuitive lets no flow-based exchange run from a dearer zone to a cheaper one; plain does.",
            show_default="the session's rule, or else intuitive",
        ),
    ] = Settings.flow_based,
    screen: Annotated[
        Screen,
        Option(
            help="For orders that break the exchange's entry rules: warn lists them, drop removes them, "
            "and error refuses the session."
        ),
    ] = Settings.screen,
    exact: Annotated[
        bool, Option("--exact", help="Conventional design: go on until the best valid selection is proven.")
    ] = False,
    price_ranges: Annotated[
        bool, Option("--price-ranges", help="Also give the range of prices that support the dispatch.")
    ] = False,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="For the whole clearing, with its settlement and audit.")
    ] = Settings.time_limit,
    gap: Annotated[
        float | None,
        Option(
            metavar="EUROS",
            help="Welfare that may be left unproven. Default: a ten-millionth of it, and at least a "
            "cent; a cent with --exact.",
        ),
    ] = None,
    cold_start: Annotated[
        bool, Option("--cold-start", help="Solve each step of the PUN search afresh, to time warm starts.")
    ] = False,
    max_block_mw: Annotated[
        float | None,
        Option(
            metavar="MW", help="Screening: a block's largest quantity. Default: the session's limit, or 600."
        ),
    ] = Settings.max_block_mw,
    max_portfolio_blocks: Annotated[
        list[str] | None,
        Option(
            metavar="ZONE=N",
            help="Screening: a participant's most blocks in a zone; repeat it. Replaces FR=40 and DE=100.",
        ),
    ] = None,
    format: Annotated[Literal["csv", "parquet"], Option(help="Of the result's tables.")] = "csv",
    as_json: Annotated[bool, Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Clear one session, audit the result and write it to a folder.

    Examples:
      clearrun clear day --out result
      clearrun clear day --out today --design conventional --price-ranges
      clearrun clear day --out hull --design convex-hull --compensate opportunity
      clearrun clear day --out mine --design rules.py:my_rule --json

    Exits 1 if the session is infeasible, has no settlement or fails its audit.
    """
    settings = Settings(
        design=design,
        beside=beside,
        incomes=incomes,
        price_choice=price_choice,
        compensate=compensate,
        uplift_config=uplift_config,
        price_rule=price_rule,
        tso_cap=tso_cap,
        flow_based=flow_based,
        screen=screen,
        exact=exact,
        price_ranges=price_ranges,
        time_limit=time_limit,
        gap=gap,
        cold_start=cold_start,
        max_block_mw=max_block_mw,
        max_portfolio_blocks=_limits(max_portfolio_blocks),
    )

    import clearrun

    from ...results.day.files import check_writable, summary_as_dict
    from ..display import result_text, terminal

    check_writable(out)
    book = clearrun.read_session(session)
    terminal.note(f"Clearing {session}: {result_text.describe_size(book)}")
    settings = settings.on(book)
    for name in settings.ignored():
        option = name.replace("_", "-")
        terminal.note(f"Warning: --{option} means nothing to the {settings.design} design, and is ignored.")
    result = clearrun.clear(book, settings)
    clearrun.write_result(result, out, format, session=book)

    if as_json:
        terminal.print_json(summary_as_dict(result.summary))
    else:
        terminal.say(result_text.describe_result(book, result))
    for message in result_text.messages(result):
        terminal.note(message)
    terminal.note(f"Wrote {out}")
    if not result.good:
        raise typer.Exit(1)


def _limits(given: list[str] | None) -> dict[str, int]:
    if not given:
        return Settings().max_portfolio_blocks
    pairs = [text.rpartition("=") for text in given]
    if not all(zone and count.isdecimal() for zone, _, count in pairs):
        raise typer.BadParameter("write it as ZONE=N, such as FR=40", param_hint="--max-portfolio-blocks")
    return {zone: int(count) for zone, _, count in pairs}
