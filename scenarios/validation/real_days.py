"""Clears real days, and measures the results against what was published."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl
from polars import col

from clearrun.clearing.engine import clear
from clearrun.clearing.errors import InputError
from clearrun.clearing.market.session import Session
from clearrun.clearing.result import Result
from clearrun.clearing.settings import Settings
from clearrun.clearing.tabular.columns import TEXT, Column
from clearrun.scenarios.importers import madani, nordpool, omie
from clearrun.scenarios.importers.gme import tables as gme
from clearrun.scenarios.importers.parts.day import Borders, Days
from clearrun.scenarios.importers.parts.downloads import Download, only_one
from clearrun.scenarios.importers.parts.importer import Choices
from clearrun.scenarios.importers.parts.layout import read_columns

TOLERANCE = 0.01 + 1e-9  # EUR/MWh: prices are published to the cent
DESIGNS = ("conventional", "uplift")
EXACT = "conventional, exact"

Say = Callable[[str], None]


@dataclass(kw_only=True)
class PriceScore:
    """How some days' prices compare with the published ones. Errors are absolute, in EUR/MWh."""

    market: str
    given: str  # the results of the real auction that went into the runs
    design: str
    days: int = 0
    failed: int = 0  # days with no result, or with a failed audit
    prices: int = 0
    matched: int = 0  # within a cent of `mcp`
    in_range: int = 0  # within a cent of the range from `mcp_low` to `mcp_high`
    mean_error: float = 0.0
    max_error: float = 0.0
    blocks: int = 0
    blocks_agreeing: int = 0
    side_payments: float = 0.0  # euros
    max_uplift: float = 0.0
    outside: dict[str, list[int]] = field(
        default_factory=dict
    )  # by day, the periods with a price out of range

    def add(self, day: str, session: Session, result: Result, decisions: pl.DataFrame | None = None) -> None:
        """Count one more day. `decisions` holds the exchange's (id, accepted) for its blocks."""
        self.days += 1
        self.failed += not result.good
        if not result.prices.height:
            return
        rows = session.reference_prices.rename({"price": "published"}).join(
            result.prices, on=["zone", "period"]
        )
        errors = (rows["mcp"] - rows["published"]).abs().to_numpy()
        low, high = col("mcp_low") - TOLERANCE, col("mcp_high") + TOLERANCE
        outside = rows.filter(~col("published").is_between(low, high))
        if outside.height:
            self.outside[day] = sorted(set(outside["period"]))
        self.mean_error = float(self.mean_error * self.prices + errors.sum()) / (self.prices + len(errors))
        self.max_error = max(self.max_error, float(errors.max()))
        self.prices += len(errors)
        self.matched += int((errors <= TOLERANCE).sum())
        self.in_range += len(errors) - outside.height
        self.side_payments += result.summary.side_payments or 0.0
        self.max_uplift = max(self.max_uplift, result.summary.max_uplift or 0.0)
        if decisions is not None:
            both = decisions.join(result.blocks, on="id")
            self.blocks += both.height
            self.blocks_agreeing += both.filter(col("accepted") == (col("ratio") > 0)).height


@dataclass(frozen=True, kw_only=True)
class WelfareScore:
    """An instance's exact conventional welfare beside the known optimum, in euros."""

    instance: str
    welfare: float | None
    known: float | None
    proven: bool
    failed: bool
    seconds: float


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
    """With fixed and with priced borders. The exchange's block decisions are only compared."""
    decisions = gme.published_decisions(downloads)
    runs: dict[Borders, list[PriceScore]] = {
        "fixed": [PriceScore(market="Italy", given="foreign trade", design=d) for d in (EXACT, *DESIGNS)],
        "priced": [PriceScore(market="Italy", given="foreign prices", design=d) for d in DESIGNS],
    }
    for borders, scores in runs.items():
        for day, session in _sessions(gme.days(downloads, Choices(borders=borders)), say):
            for score in scores:
                score.add(day, session, _run(session, score.design), decisions.filter(day=day))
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


# By format: how the name of a file that shows it to be there starts, and how it is scored.
CHECKS: dict[str, tuple[str, Callable[[list[Download], Say], list[PriceScore] | list[WelfareScore]]]] = {
    "gme": ("simple-bid-curves", italy),
    "omie": ("det_", iberia),
    "nordpool": ("mcp_data_report", nordic),
    "madani": ("mp_headers", instances),
}
