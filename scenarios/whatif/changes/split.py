"""`split`: one zone becomes several."""

from pathlib import Path
from typing import Annotated, Self

import polars as pl
from polars import col
from pydantic import AfterValidator, ConfigDict, Field, model_validator

from ....clearing.market.session import Session
from ....clearing.market.tables import BORDER, PTDF
from ....clearing.tabular.faults import refusal, suggestion
from ...spec.values import Amount, Filled, Name
from ..change import Redraw, noting
from ..filters import Filter, matching
from ..names import NoMatchError, matches, no_match, one_zone
from ..structure.split_bids import Rule, divided_bids
from ..structure.split_limits import joint_limits, shared_limits
from ..structure.split_network import split_network, with_own_ptdfs
from ..structure.tables import refuse_taken, with_origins

_ROUNDING = 1.1e-3  # so that three shares of 0.333 pass


def _of_one(shares: dict[str, float]) -> dict[str, float]:
    if abs((total := sum(shares.values())) - 1) > _ROUNDING:
        raise ValueError(f"The shares sum to {total:g}. Give shares that sum to 1")
    return shares


Shares = Annotated[dict[Name, Amount], AfterValidator(_of_one)]


class SharesOf(Filled):
    """Some bids, and each part's share of them. A part that is left out gets none."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Amount] = Field(init=False)

    of: Filter

    @model_validator(mode="after")
    def _whole(self) -> Self:
        _of_one(self.__pydantic_extra__)
        return self


class Split(Redraw):
    """Split a zone into parts. Hourly orders are divided; a block family, a unit or a store goes whole.

    Each two parts get a line, and trade with the outside is divided unless `borders` names its
    counterparty. A bid that is cut keeps its id before ` @`, as in `wind @DE-N`.

    In a flow-based region, where trade could go round the parts' line, new branches hold the `capacity`.
    They assume that the rest of the region trades with the parts evenly over its lines to them. Long-term
    allocations bypass them.
    """

    path_key = "ptdfs"

    split: Name
    """The zone."""
    into: Shares
    """Each part's name, and its share of the zone's bids."""
    shares: list[SharesOf] = Field(default=[])
    """Other shares for some bids, as in `{of: {technology: wind}, North: 0.8, South: 0.2}`. A bid takes the
    first that matches it."""
    capacity: Amount | None = None
    """MW each way between each two parts; no limit by default."""
    borders: dict[Name, Name] = Field(default={})
    """The part that each line ends in. Name a line by its id or by the zone at its other end, and a border
    with the outside by its counterparty. `"*"` stands for the rest."""
    ptdfs: Name | None = None
    """A table of `id`, optionally `period`, and `ptdf_<part>`. Other branches keep the zone's PTDF."""
    limit_shares: Shares | None = None
    """Each part's share of the zone's position limits and ramps. By default they bind the parts together,
    as a line set. That cannot express lossy lines, a daily ramp, or a ramp beside varying fixed exchanges,
    so those need this key."""

    @model_validator(mode="after")
    def _parts_are_known(self) -> Self:
        if len(self.into) < 2 or not all(name and name == name.strip() for name in self.into):
            raise ValueError("Name two or more parts in `into`")
        given = {
            "shares": [part for each in self.shares for part in each.__pydantic_extra__],
            "borders": list(self.borders.values()),
            "limit_shares": list(self.limit_shares or {}),
        }
        for key, parts in given.items():
            for part in (part for part in parts if part not in self.into):
                raise ValueError(
                    f"`{key}` names {part}, which is no part. Give one of {', '.join(self.into)}"
                )
        return self

    def zone_in(self, session: Session) -> str:
        return one_zone(session, self.split)

    def apply(self, session: Session) -> Session:
        zone, parts = self.zone_in(session), list(self.into)
        refuse_taken(session, "into", parts, [zone])
        ends, entries = self._borders(session, zone)
        lines, branches = split_network(session, zone, parts, ends, self.capacity)
        if self.ptdfs:
            if branches.is_empty() or PTDF + zone not in session.branches.columns:
                raise refusal(f"`ptdfs` is given, but {zone} is in no flow-based domain", "Leave it out")
            branches = with_own_ptdfs(branches, parts, Path(self.ptdfs))
        if self.limit_shares:
            limits = shared_limits(session, zone, self._by_part(self.limit_shares))
        else:
            limits = joint_limits(session, zone, parts)
        rest = self._by_part(self.into)
        bids = divided_bids(session, zone, parts, self._rules(session, zone, entries), list(rest.values()))
        own = session.reference_prices.filter(zone=zone)
        published = [own.with_columns(zone=pl.lit(part)) for part in parts]
        day = session.replace(
            **bids,
            **limits,
            **_by_share(session, zone, entries, rest),
            lines=lines,
            branches=branches,
            reference_prices=pl.concat([session.reference_prices.filter(col("zone") != zone), *published]),
            reference_orders=session.reference_orders.filter(col("id").is_in(bids["orders"]["id"].implode())),
            origins=with_origins(session, [zone], parts),
        )
        if spread := [name for name in _counterparties(session, zone) if name not in entries]:
            text = (
                f"Trade with {', '.join(spread)} is shared among the parts of {zone}. `borders` can place it."
            )
            day = noting(day, text)
        return day

    def _by_part(self, shares: dict[str, float]) -> dict[str, float]:
        return {part: shares.get(part, 0.0) / sum(shares.values()) for part in self.into}

    def _borders(self, session: Session, zone: str) -> tuple[dict[str, str], dict[str, str]]:
        """The part of each line, and of each counterparty that `borders` names."""
        lines = session.lines.filter((col("from_zone") == zone) | (col("to_zone") == zone))
        other = pl.when(from_zone=zone).then("to_zone").otherwise("from_zone")
        names = {
            (True, line): [line, far, f"{zone}-{far}", f"{far}-{zone}"]
            for line, far in lines.select("id", other).unique(maintain_order=True).rows()
        } | {(False, name): [name] for name in _counterparties(session, zone)}
        known = pl.Series([name for own in names.values() for name in own], dtype=pl.String)
        found = {pattern: matches(pattern, known) for pattern in self.borders}
        for pattern in (p for p in found if not found[p] and p != "*" and not self.optional):
            problem = f"`borders`: {zone} has no line or neighbour {pattern!r}"
            raise no_match(problem, suggestion(pattern, known.unique(maintain_order=True)))
        placed = {}
        for key, own in names.items():  # An id comes first, then any other name in full, then the patterns.
            patterns = (
                pattern for pattern in sorted(found, key="*".__eq__) if set(found[pattern]) & set(own)
            )
            if chosen := [*(name for name in own if name in found), *patterns]:
                placed[key] = self.borders[chosen[0]]
        if loose := [name for is_line, name in names if is_line and (True, name) not in placed]:
            first = next(iter(self.into))
            raise refusal(
                f"`borders` leaves {', '.join(loose)} with no end in {' or '.join(self.into)}",
                f'Give each line\'s part, as in `borders: {{{loose[0]}: {first}}}`, or "*" for the rest',
            )
        ends, entries = (
            {name: p for (kind, name), p in placed.items() if kind == way} for way in (True, False)
        )
        return ends, entries

    def _rules(self, session: Session, zone: str, entries: dict[str, str]) -> list[Rule]:
        """A priced border's orders go where it enters. Then come `shares`."""
        foreign = session.orders["technology"].eq_missing(BORDER)
        rules = [
            Rule(
                {"orders": foreign & session.orders["participant"].eq_missing(name)},
                list(self._by_part({part: 1.0}).values()),
            )
            for name, part in entries.items()
        ]
        for number, each in enumerate(self.shares, 1):
            try:
                rows = matching(session, each.of, optional=self.optional)
            except NoMatchError:
                rows = {}
            if any((own & (getattr(session, name)["zone"] == zone)).any() for name, own in rows.items()):
                rules.append(Rule(rows, list(self._by_part(each.__pydantic_extra__).values())))
            elif not self.optional:
                wanted = each.of.model_dump(exclude_none=True)
                raise no_match(f"`shares`, entry {number}: no bid in {zone} matches {wanted}", "Widen `of`")
        return rules


def _counterparties(session: Session, zone: str) -> list[str]:
    priced = session.orders.filter(zone=zone, technology=BORDER)["participant"]
    named = (table.filter(zone=zone)["counterparty"] for table in (session.exchanges, session.neighbours))
    return sorted(pl.concat([*named, priced]).drop_nulls().unique())


def _by_share(
    session: Session, zone: str, entries: dict[str, str], rest: dict[str, float]
) -> dict[str, pl.DataFrame]:
    """The tables that are divided like the bids, but for a border that has a part of its own."""
    share, tables = col("share"), {}
    scaled = {
        "exchanges": [col("export") * share],
        "neighbours": [col("load", "more_export", "more_import") * share, col("slope") / share],
        "slopes": [col("response", "position_reach") * share],
    }
    parts = pl.DataFrame({"part": list(rest), "share": list(rest.values())})
    entry = col("counterparty").replace_strict(entries, default=None, return_dtype=pl.String)
    for name, amounts in scaled.items():
        table = getattr(session, name)
        own = table.filter(zone=zone).join(parts, how="cross")
        if "counterparty" in own.columns:
            own = own.with_columns(share=pl.coalesce((entry == col("part")).cast(pl.Float64), share))
        own = own.filter(share > 0).with_columns(*amounts, zone="part")
        tables[name] = pl.concat([table.filter(col("zone") != zone), own.select(table.columns)])
    return tables
