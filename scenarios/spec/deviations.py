"""The search for a gainful deviation, as cases in which one large owner alone follows one strategy."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import polars as pl
from pydantic import AfterValidator, Field, TypeAdapter, WrapValidator

from ...clearing.market.session import Session
from ...clearing.market.tables import BOOKS, BORDER, OWNER_OF
from ...clearing.market.true_values import TRUE
from ...clearing.tabular.faults import refusal, suggestion
from ..whatif.changes.bidding import Bidding
from ..whatif.curves import Case, Step, Steps, expand
from ..whatif.names import NoMatchError
from .values import Keys, Name, Names, as_number

_SALES = {"side": "sell"}
USUAL_STRATEGIES: dict[str, Any] = {
    "markup": {"markup": _SALES, "by": [2, 5, 10, 25]},
    "withhold": {"withhold": _SALES, "share": [0.05, 0.1, 0.25, 0.5]},
    "fixed-term": {"declare": _SALES, "fixed_term": [100_000, 1_000_000]},
    "variable-term": {"declare": _SALES, "variable_term": [25]},
    "min-ratio": {"declare": _SALES, "min_ratio": [1]},
}


def _count_or_names(given: Any, _: object) -> int | list[str]:
    if type(count := as_number(given)) in (int, float, bool):
        if type(count) is not int or count < 1:
            raise ValueError("Give a whole number from 1 up, or a list of names")
        return count
    names: list[str] = TypeAdapter(Names).validate_python(given)
    if twice := [name for number, name in enumerate(names) if name in names[:number]]:
        raise ValueError(f"{twice[0]!r} is listed twice. List each owner once")
    return names


def _only_bids(steps: list[Step | str]) -> list[Step | str]:
    if not all(isinstance(step, str) or isinstance(step.changes[0], Bidding) for step in steps):
        raise ValueError("A strategy changes only bids: give markup, withhold or declare")
    return steps


class Deviations(Keys):
    """Try other bids for each large owner alone, on the unchanged sessions, and keep the most gainful."""

    owners: Annotated[int | Names, WrapValidator(_count_or_names)] = 10
    """How many try each strategy: those who offer most, of those who can follow it. Or a list of names."""
    strategies: (
        Annotated[dict[Name, Annotated[Steps, AfterValidator(_only_bids)]], Field(min_length=1)] | None
    ) = None
    """Written as cases, of `markup`, `withhold` and `declare`. Each applies to one owner's orders at a
    time. By default twelve: markups of 2, 5, 10 and 25 EUR/MWh; withholding 5, 10, 25 and 50 %; a fixed
    term that is 0.1 or 1 million euros too high; a variable term 25 EUR/MWh too high; and blocks that must
    run whole."""


@dataclass(frozen=True)
class Try:
    """One owner with one strategy."""

    owner: str
    strategy: str
    case: Case

    def described(self) -> dict[str, str]:
        kind = self.case.point.curve if self.case.point else self.strategy
        return {"owner": self.owner, "strategy": self.strategy, "kind": kind}


class Search:
    """Finds each session's tries, and remembers what has been of use on any."""

    def __init__(self, asked: Deviations) -> None:
        self.asked = asked
        self.tries: dict[str, Try] = {}  # by the name of its case
        self._sellers: set[str] = set()

    @cached_property
    def _strategies(self) -> dict[str, Case]:
        asked = self.asked if self.asked.strategies else Deviations(strategies=USUAL_STRATEGIES)
        return expand(asked.strategies or {})

    def cases_of(self, session: Session) -> list[str]:
        """Its cases' names, the largest owner's first."""
        sellers, wanted = _by_offers(session), self.asked.owners
        self._sellers.update(sellers)
        found: list[Try] = []
        for strategy, case in self._strategies.items():
            able = _moved_by(session, case)
            chosen = [owner for owner in (sellers if isinstance(wanted, int) else wanted) if owner in able]
            chosen = chosen[:wanted] if isinstance(wanted, int) else chosen
            found += [Try(owner, strategy, _for_owner(case, owner)) for owner in chosen]
        place = {owner: number for number, owner in enumerate(sellers)}
        found.sort(key=lambda each: place.get(each.owner, len(place)))
        named = {f"{each.owner}: {each.strategy}": each for each in found}
        self.tries |= named
        return list(named)

    def check(self, cases: Mapping[str, object]) -> None:
        """After all sessions: raise InputError for what was asked for, and found on none."""
        tried = self.tries.values()
        for owner in [] if isinstance(self.asked.owners, int) else self.asked.owners:
            if owner not in {each.owner for each in tried}:
                problem = f"in `deviations`, no strategy changes an order of the owner {owner!r}"
                known = owner in self._sellers
                raise refusal(
                    problem, "Widen a strategy" if known else suggestion(owner, sorted(self._sellers))
                )
        if not tried and not self._sellers:
            cure = "Give the sales a `participant` or an `owner`"
            raise refusal("`deviations` needs sellers with names, and these sessions have none", cure)
        for name, case in self._strategies.items() if self.asked.strategies else ():
            if name not in {each.strategy for each in tried} and not all(c.optional for c in case.changes):
                problem = (
                    f"in `deviations`, the strategy {name} matches no order of an owner, or changes none"
                )
                raise refusal(problem, "Widen its filter, or allow it with `optional: true`")
        for name in self.tries.keys() & cases.keys():
            raise refusal(f"a case is called {name!r}, as one of the deviations is", "Rename it")


def _by_offers(session: Session) -> list[str]:
    """The named sellers, by the energy that they offer. Of an exclusive group, the largest block counts."""
    sales = (pl.col("side") == "sell") & pl.col("technology").ne_missing(BORDER)
    mw, owner = pl.col("quantity"), OWNER_OF.alias("owner")
    blocks = session.blocks.filter(sales).group_by("id", "exclusive_group", owner).agg(mw.sum())
    choice = pl.coalesce("exclusive_group", "id")
    offers = pl.concat(
        [
            session.orders.filter(sales).select(owner, mw * pl.col("span")),
            blocks.group_by("owner", choice).agg(mw.max()).select("owner", mw),
            session.flexible.filter(sales).select(owner, mw),
            session.storage.select(owner, quantity=pl.col("capacity") / session.hours),
        ]
    )
    totals = offers.drop_nulls("owner").group_by("owner").agg(mw.sum().round(3))
    return totals.filter(mw > 0).sort(-mw, "owner")["owner"].to_list()


def _moved_by(session: Session, case: Case) -> set[str]:
    """The owners whose bids would change, if everybody followed the strategy."""
    after = session
    for change in _optional(case):
        try:
            tables: dict[str, Any] = change.bids(after)
            after = replace(after, **tables)
        except NoMatchError:
            continue

    def moved(name: str) -> pl.Series:
        old, new = getattr(session, name), getattr(after, name)
        columns = [column for column in old.select(pl.col(pl.Float64)).columns if not column.startswith(TRUE)]
        return pl.select(
            pl.any_horizontal(old[column].ne_missing(new[column]) for column in columns)
        ).to_series()

    rows = {name: moved(name) for name in BOOKS}
    units = session.units["id"].filter(moved("units"))
    rows["orders"] |= session.orders["unit"].is_in(units.implode()).fill_null(False)
    owners = (getattr(session, name).select(OWNER_OF).to_series().filter(rows[name]) for name in BOOKS)
    return set(pl.concat(owners).drop_nulls().unique())


def _optional(case: Case) -> list[Bidding]:
    """An owner may lack what one step of a strategy needs."""
    return [each.model_copy(update={"optional": True}) for each in case.changes if isinstance(each, Bidding)]


def _for_owner(case: Case, owner: str) -> Case:
    return replace(case, changes=tuple(change.only_for(owner) for change in _optional(case)))
