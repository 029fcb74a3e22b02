"""Every limit of the network, with its use and the shadow price that the result states."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..columns import Flags, Numbers, codes, distinct, numbers
from ..findings import UnreadableResultError
from ..ledger import Ledger
from .domain import Domain


@dataclass
class Limits:
    """Rows `used <= limit` of one kind and direction, by id and period. No limit is an infinite one."""

    kind: str
    direction: str | None
    ids: list[str]
    used: Numbers
    limit: Numbers

    def __post_init__(self) -> None:
        self.shadow_price = np.zeros(self.used.shape)
        self.stated_limit: Numbers = np.full(self.used.shape, np.nan)  # NaN where it is not listed

    @property
    def listed(self) -> Flags:
        return ~np.isnan(self.stated_limit)

    def name(self, index: int) -> str:
        item, period = divmod(index, self.used.shape[1])
        when = "" if self.kind == "daily_ramp" else f" in period {period + 1}"
        what = " ".join(filter(None, (self.kind.replace("_", " "), self.direction)))
        return f"the {what} of {self.ids[item]!r}{when}"


class Network:
    """The limits by kind and direction, and what is needed to price a flow with them."""

    def __init__(self, ledger: Ledger) -> None:
        session, lines = ledger.session, ledger.lines
        self.periods = session.periods
        self.limits: dict[tuple[str, str | None], Limits] = {}
        flow = self._grid(lines.flow)
        self._add("capacity", "forward", lines.ids, flow, self._grid(lines.capacity_forward))
        self._add("capacity", "backward", lines.ids, -flow, self._grid(lines.capacity_backward))
        previous = self._grid(numbers(lines.table, "previous_flow"))[:, 0]
        self._add_ramps("line_ramp", lines.ids, flow, previous, lines.table)
        self._add_line_sets(ledger, flow, previous)

        position = self._grid(ledger.sold - ledger.bought)
        previous = numbers(session.zones, "previous_position")
        self._add_ramps("position_ramp", ledger.zones, position, previous, session.zones)
        energy = position.sum(axis=1, keepdims=True) * session.hours
        previous = numbers(session.zones, "previous_energy")
        self._add_ramps("daily_ramp", ledger.zones, energy, previous, session.zones, "daily_ramp")
        ways = {"export": "max_export", "import": "max_import"}
        self._add_levels("position_limit", ledger.zones, position, session.position_limits, "zone", ways)

        self.domain = domain = Domain(ledger)
        self._add("lta", "forward", lines.ids, domain.lta_flow, domain.line_share * domain.lta_forward)
        self._add("lta", "backward", lines.ids, -domain.lta_flow, domain.line_share * domain.lta_backward)
        shape = (len(domain.ids), self.periods)
        for kind in ("branch", "patched_branch"):
            self._add(kind, None, domain.ids, np.zeros(shape), np.full(shape, np.inf))
        self.unpatched = np.zeros(shape, dtype=bool)  # listed as a branch whose patch was taken back
        self._read(ledger.result.constraints)
        self._load_branches(flow)

    def _grid(self, values: Numbers) -> Numbers:
        return values.reshape(-1, self.periods)

    def _add(self, kind: str, direction: str | None, ids: list[str], used: Numbers, limit: Numbers) -> None:
        self.limits[kind, direction] = Limits(kind, direction, ids, used, limit)

    def _add_ramps(
        self,
        kind: str,
        ids: list[str],
        level: Numbers,
        previous: Numbers,
        table: pl.DataFrame,
        column: str = "ramp",
    ) -> None:
        """`table` has a row for each id, or for each id and period."""
        change = np.diff(level, prepend=previous[:, None])
        for direction, sign in (("up", 1), ("down", -1)):
            ramp = numbers(table, f"{column}_{direction}", np.inf)
            ramp = ramp[:, None] if len(ramp) == len(ids) else self._grid(ramp)
            self._add(
                kind, direction, ids, sign * np.nan_to_num(change), np.where(np.isnan(change), np.inf, ramp)
            )

    def _add_levels(
        self,
        kind: str,
        ids: list[str],
        level: Numbers,
        table: pl.DataFrame,
        key: str,
        columns: dict[str, str],
    ) -> None:
        """`columns` names the upper limit and then the lower. A dated row overrides one with no period."""
        place = {name: row for row, name in enumerate(ids)}
        for sign, (direction, column) in zip((1, -1), columns.items(), strict=True):
            limit = np.full(level.shape, np.inf)
            for name, period, value in table.sort("period").select(key, "period", column).iter_rows():
                limit[place[name], period - 1 if period else slice(None)] = np.inf if value is None else value
            self._add(kind, direction, ids, sign * level, limit)

    def _add_line_sets(self, ledger: Ledger, flow: Numbers, previous: Numbers) -> None:
        table = ledger.session.line_sets
        ids = distinct(table["id"])
        owner, line = codes(table["id"], ids), codes(table["line"], ledger.lines.ids)
        self.members = np.zeros((len(ids), len(flow)))  # by set and line
        self.members[owner, line] = numbers(table, "weight")
        before = np.where(self.members != 0, self.members * previous, 0).sum(axis=1)  # NaN if one is missing
        heads = table[np.unique(owner, return_index=True)[1]]
        self._add_ramps("set_ramp", ids, self.members @ flow, before, heads)
        ways = {"forward": "capacity_forward", "backward": "capacity_backward"}
        self._add_levels("set_limit", ids, self.members @ flow, ledger.session.set_limits, "id", ways)

    def _load_branches(self, flow: Numbers) -> None:
        domain, plain, patched = self.domain, self.limits["branch", None], self.limits["patched_branch", None]
        plain.used[domain.branch], plain.limit[domain.branch] = domain.load(flow), domain.margin
        rows = np.flatnonzero(patched.listed[domain.branch])
        cell = domain.branch[0][rows], domain.branch[1][rows]
        loads = domain.factors(rows) * flow[domain.coupled][:, cell[1]].T
        patched.used[cell], patched.limit[cell] = np.maximum(loads, 0).sum(axis=1), domain.ram[rows]

    def _read(self, table: pl.DataFrame) -> None:
        places = {key: {name: row for row, name in enumerate(item.ids)} for key, item in self.limits.items()}
        columns = ("kind", "direction", "id", "period", "limit", "shadow_price")
        for kind, direction, name, period, limit, shadow_price in zip(
            *(table[column].to_list() for column in columns), strict=True
        ):
            if taken_back := (kind, direction) == ("branch", "unpatched"):
                direction = None
            row = places.get((kind, direction), {}).get(name)
            column = 0 if kind == "daily_ramp" else (period or 0) - 1
            about = f"{kind} {name!r} ({direction or 'no direction'}, period {period})"
            if row is None or not 0 <= column < self.periods:
                raise UnreadableResultError(f"the table constraints lists {about}, which the session lacks")
            limits = self.limits[kind, direction]
            if limit is None or shadow_price is None or not np.isfinite(limit + shadow_price):
                raise UnreadableResultError(f"the table constraints lacks a figure for {about}")
            if not np.isnan(limits.stated_limit[row, column]):
                raise UnreadableResultError(f"the table constraints lists {about} twice")
            limits.stated_limit[row, column], limits.shadow_price[row, column] = limit, shadow_price
            if taken_back:
                self.unpatched[row, column] = True

    def charge(self, kind: str, upper: str, lower: str) -> Numbers:
        """The shadow price of a limit's upper bound, less that of its lower one."""
        return self.limits[kind, upper].shadow_price - self.limits[kind, lower].shadow_price

    def ramp_charge(self, kind: str) -> Numbers:
        """What one more MWh in a period costs in room on ramps, into that period and out of it."""
        return -np.diff(self.charge(kind, "up", "down"), append=0.0)

    def branch_charge(self, sign: int) -> Numbers:
        """What a MWh sent forward (1) or backward (-1) costs in room on branches, by line and period."""
        domain, charge = self.domain, np.zeros((self.periods, self.members.shape[1]))
        for kind, least in (("branch", -np.inf), ("patched_branch", 0)):
            shadow = self.limits[kind, None].shadow_price[domain.branch]
            rows = np.flatnonzero(shadow)
            by_row = shadow[rows, None] * np.maximum(sign * domain.factors(rows), least)
            np.add.at(charge, (domain.branch[1][rows, None], domain.coupled), by_row)
        return charge.T
