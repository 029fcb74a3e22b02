"""Clears real days, and measures the results against what was published."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ...clearing.engine import clear
from ...clearing.errors import InputError
from ...clearing.market.options import Borders
from ...clearing.market.session import Session
from ...clearing.result import Result
from ...clearing.settings import Settings
from ...clearing.tabular.columns import TEXT, Column
from ..importers import epex, madani, nordpool, omie
from ..importers.epex.curves import holds_curves
from ..importers.gme import files as gme_files
from ..importers.gme import native
from ..importers.gme import tables as gme
from ..importers.gme.offers import OFFERS
from ..importers.parts.day import Days
from ..importers.parts.downloads import Download, only_one
from ..importers.parts.importer import Choices
from ..importers.parts.layout import read_columns
from .scores import PriceScore, WelfareScore

DESIGNS = ("conventional", "uplift")
EXACT = "conventional, exact"

Say = Callable[[str], None]


def _run(session: Session, design: str) -> Result:
    exact = design == EXACT
    return clear(
        session, Settings(design="conventional" if exact else design, exact=exact, price_ranges=True)
    )


def _sessions(days: Days, say: Say, need_prices: bool = True) -> Iterator[tuple[str, Session]]:
    for name, build in days.items():
        try:
            session = build().session
        except InputError as error:
            say(f"{name} is left out: {error}")
            continue
        if need_prices and not session.reference_prices.height:
            say(f"{name} is left out: its published prices are not among the files.")
            continue
        say(f"Clearing {name} ({session.source})")
        yield name, session


def italy(downloads: list[Download], say: Say) -> list[PriceScore]:
    """OpenEUPHEMIA's tables, with fixed and with priced borders."""
    runs: dict[Borders, list[PriceScore]] = {
        "fixed": [PriceScore(market="Italy", given="foreign trade", design=d) for d in (EXACT, *DESIGNS)],
        "priced": [PriceScore(market="Italy", given="foreign prices", design=d) for d in DESIGNS],
    }
    for borders, scores in runs.items():
        for day, session in _sessions(gme.days(downloads, Choices(borders=borders)), say):
            for score in scores:
                score.add(day, session, _run(session, score.design))
    return [*runs["fixed"], *runs["priced"]]


def iberia(downloads: list[Download], say: Say) -> list[PriceScore]:
    """Days with minimum-income orders are scored apart from those with scalable ones."""
    scores: dict[tuple[str, str], PriceScore] = {}
    for day, session in _sessions(omie.days(downloads, Choices()), say):
        market = f"Iberia, {'minimum income' if 'mic' in session.units['kind'] else 'scalable'}"
        for design in DESIGNS:
            score = PriceScore(market=market, given="flow to France", design=design)
            scores.setdefault((market, design), score).add(day, session, _run(session, design))
    return list(scores.values())


def nordic(downloads: list[Download], say: Say) -> list[PriceScore]:
    """With no block left to decide, the two designs are one."""
    own = [
        download for download in downloads if download.name.startswith(("mcp_data_report", "system_price"))
    ]
    score = PriceScore(market="Nordic system", given="net flow, block volumes", design="conventional")
    for day, session in _sessions(nordpool.days(own, Choices()), say):
        score.add(day, session, _run(session, score.design))
    return [score]


def instances(downloads: list[Download], say: Say) -> list[WelfareScore]:
    """Known optima come from `reference_welfare.csv`, by the number that ends a folder's name."""
    known: dict[str, float | None] = {}
    if lists := [download for download in downloads if download.name == "reference_welfare.csv"]:
        known = dict(
            read_columns(
                only_one(lists), {"instance": TEXT, "optimal_welfare": Column("number")}
            ).frame.rows()
        )
    scores = []
    for name, session in _sessions(madani.days(downloads, Choices()), say, need_prices=False):
        result = clear(session, Settings(design="conventional", exact=True))
        scores.append(
            WelfareScore(
                instance=name,
                welfare=result.summary.welfare,
                known=known.get(re.sub(r".*\D", "", name)),
                proven=result.summary.proven,
                failed=not result.good,
                seconds=result.summary.seconds,
            )
        )
    return sorted(scores, key=lambda score: (len(score.instance), score.instance))


def italian_books(downloads: list[Download], say: Say) -> list[PriceScore]:
    """GME's own files. Each day is scored apart, since what it is given depends on its files."""
    limits, scores = gme_files.dated(downloads, gme_files.LIMITS), []
    for day, session in _sessions(native.days(downloads, Choices()), say):
        given = "foreign trade" if session.date in limits else "foreign trade, congested flows"
        for design in DESIGNS:
            scores.append(PriceScore(market=f"Italy, {day}", given=given, design=design))
            scores[-1].add(day, session, _run(session, design))
    return scores


def epex_zones(downloads: list[Download], say: Say) -> list[PriceScore]:
    """The days of each zone together."""
    scores: dict[tuple[str, str], PriceScore] = {}
    for day, session in _sessions(epex.days(downloads, Choices(borders="fixed")), say):
        market = f"EPEX layout, {session.zones['zone'][0]}"
        for design in DESIGNS:
            score = PriceScore(market=market, given="net import", design=design)
            scores.setdefault((market, design), score).add(day, session, _run(session, design))
    return list(scores.values())


@dataclass(frozen=True)
class Check:
    """How one kind of download is found and scored."""

    format: str
    files: str  # in words
    is_there: Callable[[Download], bool]
    score: Callable[[list[Download], Say], list[PriceScore] | list[WelfareScore]]


def _named(format: str, start: str, score: Callable[..., list[PriceScore] | list[WelfareScore]]) -> Check:
    return Check(format, f"a name that starts with {start}", lambda file: file.name.startswith(start), score)


CHECKS = (
    _named("gme", "simple-bid-curves", italy),
    Check("gme", "public offers", lambda file: bool(gme_files.of_kind([file], OFFERS)), italian_books),
    _named("omie", "det_", iberia),
    _named("nordpool", "mcp_data_report", nordic),
    Check(
        "epex",
        "aggregated curves",
        lambda file: file.name.endswith(".csv") and holds_curves(file),
        epex_zones,
    ),
    _named("madani", "mp_headers", instances),
)
