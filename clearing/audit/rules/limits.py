"""Every limit of the network, with its use and the shadow price that the result states."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from clearrun.clearing.audit.columns import Codes, Flags, Numbers, codes, distinct, numbers, periods
from clearrun.clearing.audit.findings import UnreadableResultError
from clearrun.clearing.audit.ledger import Ledger


@dataclass
class Limits:
    """Rows `used <= limit` of one kind and direction, by id and period. No limit is an infinite one."""

    kind: str
    direction: str | None
    ids: list[str]
    used: Numbers
    limit: Numbers
    shadow_price: Numbers = field(init=False)
    stated_limit: Numbers = field(init=False)  # NaN where the result does not list the row

    def __post_init__(self) -> None:
        self.shadow_price = np.zeros(self.used.shape)
        self.stated_limit = np.full(self.used.shape, np.nan)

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
        self._add_branches(ledger, flow)
        self._read(ledger.result.constraints)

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

    def _add_line_sets(self, ledger: Ledger, flow: Numbers, previous: Numbers) -> None:
        table = ledger.session.line_sets
        ids = distinct(table["id"])
        owner, line = codes(table["id"], ids), codes(table["line"], ledger.lines.ids)
        self.members = np.zeros((len(ids), len(flow)))  # by set and line
        self.members[owner, line] = 1
        before = np.where(self.members > 0, previous, 0).sum(axis=1)  # NaN unless every member has one
        heads = table[np.unique(owner, return_index=True)[1]]
        self._add_ramps("set_ramp", ids, self.members @ flow, before, heads)

    def _add_branches(self, ledger: Ledger, flow: Numbers) -> None:
        table, lines = ledger.session.branches, ledger.lines
        ids = distinct(table["id"])
        self._branch: tuple[Codes, Codes] = (codes(table["id"], ids), periods(table))
        ptdf = np.zeros((table.height, len(ledger.zones)))
        for index, zone in enumerate(ledger.zones if table.height else ()):
            if f"ptdf_{zone}" in table.columns:
                ptdf[:, index] = numbers(table, f"ptdf_{zone}")
        first = slice(None, None, self.periods)
        self._coupled = np.flatnonzero(lines.flow_based[first])
        ends = [node[first][self._coupled] // self.periods for node in (lines.from_node, lines.to_node)]
        self._factor = ptdf[:, ends[0]] - ptdf[:, ends[1]]  # by row of `table` and flow-based line
        loads = self._factor * flow[self._coupled][:, self._branch[1]].T
        ram = np.full((len(ids), self.periods), np.inf)
        ram[self._branch] = numbers(table, "ram")
        for kind, counted in (("branch", loads), ("patched_branch", np.maximum(loads, 0))):
            used = np.zeros(ram.shape)
            used[self._branch] = counted.sum(axis=1)
            self._add(kind, None, ids, used, ram.copy())

    def _read(self, table: pl.DataFrame) -> None:
        places = {key: {name: row for row, name in enumerate(item.ids)} for key, item in self.limits.items()}
        columns = ("kind", "direction", "id", "period", "limit", "shadow_price")
        for kind, direction, name, period, limit, shadow_price in zip(
            *(table[column].to_list() for column in columns), strict=True
        ):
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
        patched = self.limits["patched_branch", None]
        patched.limit[~patched.listed] = np.inf

    def ramp_charge(self, kind: str) -> Numbers:
        """What one more MWh in a period costs in room on ramps, into that period and out of it."""
        into = self.limits[kind, "up"].shadow_price - self.limits[kind, "down"].shadow_price
        return -np.diff(into, append=0.0)

    def branch_charge(self, sign: int) -> Numbers:
        """What a MWh sent forward (1) or backward (-1) costs in room on branches, by line and period."""
        charge = np.zeros((self.periods, self.members.shape[1]))
        plain, patched = (
            self.limits[kind, None].shadow_price[self._branch] for kind in ("branch", "patched_branch")
        )
        by_row = plain[:, None] * sign * self._factor + patched[:, None] * np.maximum(sign * self._factor, 0)
        np.add.at(charge, (self._branch[1][:, None], self._coupled), by_row)
        return charge.T
