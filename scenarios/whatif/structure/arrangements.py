"""The market before and after a case redraws its zones, each with the redispatch that it needs.

The *grid* is the case with its splits and without its merges: the finest network that is known. A result
of larger zones must be made to fit it.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl
from polars import col

from ....clearing.errors import InputError
from ....clearing.market.fingerprint import session_hash
from ....clearing.market.session import Session
from ....clearing.market.tables import BOOKS, BORDER, PTDF
from ....clearing.market.warnings import WHAT_IF
from ....clearing.output.trade_table import trade_table
from ....clearing.result import ENDED, Result
from ....clearing.settings import Settings
from ....clearing.tabular.faults import refusal
from ..change import Change, Redraw
from ..changes.merge import Merge
from ..changes.split import Split
from .merging import merged
from .redispatch import redispatch

_EARLIER = "Put that change before the {}"

_latest: dict[str, dict[str, Result]] = {}  # one day's results by settings, which a curve's points share


@dataclass
class Redrawing:
    """Follows a case's changes, and then judges each of its results."""

    _splits: list[tuple[Split, str, pl.DataFrame, int]] = field(default_factory=list)
    _unmerged: Session | None = None  # the grid, once a merge has made the case differ from it
    _markup: float | None = None  # None until zones are redrawn
    _obstacle: InputError | None = None
    _solved: dict[Hashable, Any] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self._markup is not None

    def follow(self, change: Change, before: Session, after: Session) -> None:
        """Take note of a change that was applied to the case."""
        if isinstance(change, Redraw):
            self._markup = max(self._markup or 0.0, change.redispatch_markup)
        grid = self._unmerged or before
        if isinstance(change, Merge):
            self._unmerged = grid
        elif self._unmerged and not self._obstacle:
            try:
                self._unmerged = change.apply(grid)
                placed = _same_bids(self._unmerged, after)
            except InputError:
                placed = False
            if not placed:
                problem = f"`{change.key()}` does not say where in the merged zone it acts"
                self._obstacle = refusal(problem, _EARLIER.format("merge"))
        if isinstance(change, Split) and not self._obstacle:
            self._splits.append((change, change.zone_in(grid), grid.branches, grid.period_minutes))

    def respond(self, responding: Callable[[Session], Session]) -> None:
        """Let the grid's borders respond, as the case's do."""
        if self._unmerged and not self._obstacle:
            self._unmerged = responding(self._unmerged)

    def judged(self, case: Session, result: Result, settings: Settings) -> tuple[pl.DataFrame | None, Result]:
        """The rows of a sweep's `arrangements`; or none, and the result with a warning that says why."""
        try:
            return self._arrangements(case, result, settings), result
        except InputError as error:
            warnings = [*result.summary.warnings, f"{WHAT_IF}Redispatch is not counted: {error}"]
            return None, replace(result, summary=replace(result.summary, warnings=warnings))

    def _arrangements(self, case: Session, result: Result, settings: Settings) -> pl.DataFrame:
        if self._obstacle:
            raise self._obstacle
        grid = self._unmerged or case
        before = self._unsplit(grid)
        sides = (
            ("before", before, self._cleared(before, settings), bool(self._splits)),
            ("after", case, result, self._unmerged is not None),
        )
        tables = []
        for name, day, outcome, coarse in sides:
            placed = _placed(day, grid)
            trades = trade_table(day, outcome).rename({"zone": "market"}).join(placed, on=["table", "id"])
            rows = [_parties(trades, outcome)]
            if coarse:
                zones = day.orders.select("id").join(
                    placed.filter(table="orders"), on="id", maintain_order="left"
                )
                located = replace(day, orders=day.orders.with_columns(zones["zone"]))
                found = redispatch(grid, located, outcome, trades, self._markup or 0.0, settings)
                paid = {
                    "party": ["redispatch", "markup", "unmet"],
                    "energy": [found.volume, None, found.unmet],
                    "surplus": [0.0 - found.cost, 0.0 - found.markup, 0.0],
                }
                rows.append(pl.DataFrame(paid))
            tables.append(pl.concat(rows, how="diagonal_relaxed").with_columns(arrangement=pl.lit(name)))
        return pl.concat(tables)

    def _unsplit(self, day: Session) -> Session:
        """With each split undone. The later changes stay, and each bid keeps its id."""
        for split, zone, branches, minutes in reversed(self._splits):
            day = merged(day, dict.fromkeys(split.into, 1.0), zone)
            if split.ptdfs:
                if minutes != day.period_minutes:
                    problem = f"the old PTDFs of {zone} are not known after `resample`"
                    raise refusal(problem, _EARLIER.format("split"))
                old = branches.select("id", "period", PTDF + zone)
                day = day.replace(branches=day.branches.update(old, on=["id", "period"]))
        return day

    def _cleared(self, day: Session, settings: Settings) -> Result:
        from ....clearing.engine import clear  # The driver of a cluster needs no solver.

        if (name := session_hash(day)) not in _latest:
            _latest.clear()
        known = _latest.setdefault(name, {})
        result = known.get(key := repr(settings)) or clear(day, settings, self._solved)
        if not result.good:
            why = (result.summary.error or result.summary.status).rstrip(".")
            raise refusal(f"the zones as they were give no result ({why})", "Mend the session")
        if result.summary.status in ENDED:
            known[key] = result
        return result


def _same_bids(grid: Session, case: Session) -> bool:
    return all(getattr(grid, name).drop("zone").equals(getattr(case, name).drop("zone")) for name in BOOKS)


def _placed(day: Session, grid: Session) -> pl.DataFrame:
    """table, id, zone, border: where in the grid each of the day's bids lies, and whether it is foreign."""
    borders = grid.neighbours.join(day.origins.rename({"zone": "market", "origin": "zone"}), on="zone")
    entries = borders.group_by("market", participant="counterparty").agg(entry=col("zone").min())
    rows: list[pl.DataFrame] = [
        getattr(day, name)
        .unique("id")
        .select("id", "participant", market="zone", border=col("technology").eq_missing(BORDER))
        .join(getattr(grid, name).select("id", "zone").unique(), on="id", how="left")
        .join(entries, on=["market", "participant"], how="left")
        .select("id", "border", table=pl.lit(name), zone=pl.coalesce("zone", "entry", "market"))
        for name in BOOKS
    ]
    return pl.concat(rows)


def _parties(trades: pl.DataFrame, result: Result) -> pl.DataFrame:
    """party, zone, energy, money, surplus. What no trade shows, such as a fixed term, is shared by MWh."""
    side = pl.when(side="buy").then(pl.lit("buyers")).otherwise(pl.lit("sellers"))
    sign = pl.when(side="buy").then(-1).otherwise(1)
    party = (
        pl.when(kind="network")
        .then(pl.lit("network"))
        .when((col("kind") == "exchanges") | col("technology").eq_missing(BORDER))
        .then(pl.lit("outside"))
        .when(kind="storage")
        .then(pl.lit("stores"))
        .otherwise(side)
    )
    whole = result.surplus.with_columns(party=party).with_columns(
        market=pl.when(~col("party").is_in(["network", "outside"])).then("zone")
    )
    keys = ["market", "party"]
    parts = (
        trades.filter(~col("border"))
        .group_by("market", "zone", party=pl.when(kind="store").then(pl.lit("stores")).otherwise(side))
        .agg(
            "energy",
            money=sign * col("energy") * col("settlement_price"),
            seen=sign * col("energy") * (col("settlement_price") - col("value")),
        )
        .with_columns(col("energy", "money", "seen").list.sort().list.sum())
    )
    rows = (
        whole.group_by(keys)
        .agg("surplus")
        .with_columns(col("surplus").list.sum())
        .join(parts, on=keys, how="left")
        .sort("party", "zone", "market")
    )
    rest = (col("surplus") - col("seen").sum().over(keys)) * col("energy") / col("energy").sum().over(keys)
    return rows.select(
        "party",
        pl.coalesce("zone", "market"),
        "energy",
        "money",
        surplus=pl.coalesce(col("seen") + rest, "surplus"),
    )
