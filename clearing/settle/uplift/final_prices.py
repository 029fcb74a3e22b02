"""The linear program that moves prices so as to make the largest uplift, `xi`, least.

An uplift is `xi` less a rebate. The mean rebate of a curve's ordinary buyers or sellers is convex in `xi` and
the price, so it gets one column, and a row only for each of its linear pieces that turns out to matter.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...arrays import Floats, Ints, Sparse, sum_by
from ...formulation.program import Program
from ...lp.solver import WarmLp
from .claims import Claims

_VIOLATED = 1e-9  # EUR/MWh


@dataclass(frozen=True, kw_only=True)
class Room:
    """How far each node's price may move; and for each loaded line, the most its TSO gives per MWh sent."""

    down: Floats
    up: Floats
    sender: Ints
    receiver: Ints
    arrives: Floats
    tso: Floats
    spans: tuple[Sparse, Floats, Floats]  # means of moves over several periods, and their least and most


def best_price_move(claims: Claims, room: Room, most: float) -> tuple[Floats, float] | None:
    """The move by node, and `xi`: least `xi`, then least moves, then least money. None if none balances.

    `most` is an `xi` that is known to be enough.
    """
    problem = _Problem(claims, room, most)
    if (values := problem.minimise({"xi": 1.0})) is None:
        return None
    xi = max(float(values[0]), 0.0)
    problem.fix_xi(xi)
    if (nearer := problem.minimise({"up": 1.0, "down": 1.0})) is not None:
        values = nearer
        if (
            np.abs(problem.move(values)).max() > 0
            and (cheaper := problem.least_money(values, xi)) is not None
        ):
            values = cheaper
    return np.clip(problem.move(values), -room.down, room.up), xi


def _at_risk(claims: Claims, room: Room, xi: float) -> tuple[Ints, Ints]:
    """The sub-orders and blocks that some move could leave unable to give `xi`. No other needs a rebate."""
    taken = xi + room.down[claims.step_node]
    short = sum_by(claims.step_unit, claims.step_mw * taken, len(claims.unit_spare)) > claims.unit_spare
    shift, blocks = claims.block_shift, claims.book.blocks
    least = claims.block_surplus - shift.maximum(0) @ room.down + shift.minimum(0) @ room.up
    related = (claims.parent >= 0) | np.isin(np.arange(len(least)), claims.parent)
    return (
        np.flatnonzero((taken > claims.step_margin) | short[claims.step_unit]),
        np.flatnonzero((blocks.family_sum(claims.block_mw) > 0) & (related | (least < xi * claims.block_mw))),
    )


class _Problem:
    def __init__(self, claims: Claims, room: Room, most: float) -> None:
        self.claims, nodes = claims, claims.book.nodes
        steps, blocks = _at_risk(claims, room, most)
        groups = 2 * claims.spread.shape[0]
        self.group_mw = sum_by(claims.group, claims.mw, groups)
        self.mw = {"step": claims.step_mw[steps], "block": claims.block_mw[blocks], "pun": claims.pun_mw}
        sizes = {
            "xi": 1,
            "up": nodes,
            "down": nodes,
            "group": groups,
            "paid_group": groups,
            "family": len(blocks),
        }
        sizes |= {prefix + name: len(mw) for name, mw in self.mw.items() for prefix in ("", "paid_")}
        ends = np.cumsum(list(sizes.values()))
        self.at = {
            name: np.arange(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)
        }
        self.width = int(ends[-1])
        self.cuts: dict[str, set[int]] = {"group": set(), "paid_group": set()}
        self.kinds = ["group"]

        upper = np.full(self.width, np.inf)
        upper[self.at["up"]], upper[self.at["down"]] = room.up, room.down
        upper[self.at["group"]] = np.where(self.group_mw > 0, np.inf, 0)
        for name in self.mw:  # the `paid_` columns split a rebate's part beyond `xi` off, in the last stage
            upper[self.at[f"paid_{name}"]] = 0
        rows = [*self._lines(room), *self._units(steps), self._blocks(blocks), *self._pun(), self._pool()]
        self.solver = WarmLp(
            Program(
                matrix=sp.vstack([matrix for matrix, _, _ in rows]),
                cost=np.zeros(self.width),
                lower=np.zeros(self.width),
                upper=upper,
                row_lower=np.concatenate([np.broadcast_to(low, matrix.shape[0]) for matrix, low, _ in rows]),
                row_upper=np.concatenate(
                    [np.broadcast_to(high, matrix.shape[0]) for matrix, _, high in rows]
                ),
            ),
        )

    def _rows(
        self, count: int, xi: Floats | float = 0.0, move: Sparse | None = None, **parts: Sparse
    ) -> Sparse:
        """`count` rows from their coefficients on `xi`, on the price moves and on the named columns."""
        parts["xi"] = sp.csr_array(np.broadcast_to(xi, count)[:, None])
        if move is not None:
            parts |= {"up": move, "down": -move}
        parts |= {f"paid_{name}": parts[name] for name in self.mw if name in parts}
        cells = {name: sp.coo_array(part) for name, part in parts.items()}
        row = np.concatenate([part.row for part in cells.values()])
        column = np.concatenate([self.at[name][part.col] for name, part in cells.items()])
        value = np.concatenate([part.data for part in cells.values()])
        matrix = sp.csr_array((value, (row, column)), shape=(count, self.width))
        matrix.eliminate_zeros()
        return matrix

    def _pick(self, places: Ints, size: int, value: Floats | float = 1.0) -> Sparse:
        cells = (np.broadcast_to(value, len(places)), (np.arange(len(places)), places))
        return sp.csr_array(cells, shape=(len(places), size))

    def _lines(self, room: Room) -> list[tuple[Sparse, Floats | float, Floats | float]]:
        """A loaded line's spread falls only by its TSO's contribution, which is at most `xi` (42, 46-48)."""
        nodes = self.claims.book.nodes
        given = self._pick(room.sender, nodes) - self._pick(room.receiver, nodes, room.arrives)
        gives = np.flatnonzero(room.tso > 0)
        means, least, most = room.spans
        return [
            (self._rows(len(least), move=means), least, most),
            (self._rows(len(room.tso), move=given), 0.0, room.tso),
            (self._rows(len(gives), xi=-1.0, move=given[gives]), -np.inf, 0.0),
        ]

    def _units(self, steps: Ints) -> list[tuple[Sparse, Floats | float, Floats | float]]:
        """No sub-order loses (49), and a running unit gets its required income (52)."""
        claims = self.claims
        count, move = len(steps), self._pick(claims.step_node[steps], claims.book.nodes)
        taken = self._rows(count, xi=1.0, move=-move, step=-sp.eye_array(count))
        whole = np.bincount(np.delete(claims.step_unit, steps), minlength=len(claims.unit_spare)) == 0
        bound = np.flatnonzero(np.isfinite(claims.unit_spare) & whole)
        output = self._pick(claims.step_unit[steps], len(claims.unit_spare), self.mw["step"]).T.tocsr()
        return [
            (taken, -np.inf, claims.step_margin[steps]),
            (output[bound] @ taken, -np.inf, claims.unit_spare[bound]),
        ]

    def _blocks(self, blocks: Ints) -> tuple[Sparse, Floats, Floats]:
        """`family` is what a block keeps together with its descendants, and is never negative (54-56)."""
        claims, mw = self.claims, self.mw["block"]
        parent = claims.parent[blocks]
        children = np.flatnonzero(parent >= 0)
        cells = (np.ones(len(children)), (np.searchsorted(blocks, parent[children]), children))
        kept = sp.eye_array(len(blocks)) - sp.csr_array(cells, shape=(len(blocks),) * 2)
        rows = self._rows(
            len(blocks), xi=mw, move=-claims.block_shift[blocks], block=sp.diags_array(-mw), family=kept
        )
        return rows, claims.block_surplus[blocks], claims.block_surplus[blocks]

    def _pun(self) -> list[tuple[Sparse, Floats | float, Floats | float]]:
        """No PUN order pays more than it bid (51), and in configs 1 and 3 none contributes."""
        claims, count = self.claims, len(self.claims.pun_mw)
        rebate = -sp.eye_array(count)
        paid = self._rows(count, xi=1.0, move=claims.pun_weights, pun=rebate)
        uplift = self._rows(count, xi=1.0, pun=rebate)
        return [(paid, -np.inf, claims.pun_margin), (uplift, -np.inf, np.inf if claims.pun_gives else 0.0)]

    def _pool(self) -> tuple[Sparse, float, float]:
        """Contributions cover compensations (45). At the least `xi` they do so exactly."""
        claims, mw = self.claims, {**self.mw, "group": self.group_mw}
        total = float(sum(part.sum() for part in (claims.mw, claims.step_mw, claims.block_mw, claims.pun_mw)))
        return self._rows(1, xi=total, **{name: -part[None, :] for name, part in mw.items()}), 0.0, np.inf

    def move(self, values: Floats) -> Floats:
        return values[self.at["up"]] - values[self.at["down"]]

    def _cut(self, values: Floats, kind: str) -> bool:
        """Add the missing piece of each group's mean rebate (`group`) or mean compensation (`paid_group`)."""
        claims, level = self.claims, float(kind == "group")
        groups = len(self.group_mw)
        short = level * values[0] - claims.signed_move(self.move(values))[claims.group] - claims.margin
        near = np.flatnonzero(short > 0)
        group, share = claims.group[near], claims.mw[near] / self.group_mw[claims.group[near]]
        violated = sum_by(group, share * short[near], groups) > values[self.at[kind]] + _VIOLATED
        piece = np.searchsorted(claims.group, np.arange(groups)) + np.bincount(group, minlength=groups) - 1
        new = np.array(
            [g for g in np.flatnonzero(violated) if piece[g] not in self.cuts[kind]], dtype=np.int64
        )
        if len(new):
            self.cuts[kind].update(piece[new].tolist())
            slope = sum_by(group, share, groups)[new]
            move = sp.diags_array(np.where(new % 2, -slope, slope)) @ claims.spread[new // 2]
            rows = self._rows(len(new), xi=level * slope, move=move, **{kind: self._pick(new, groups, -1.0)})
            margin = sum_by(group, share * claims.margin[near], groups)[new]
            self.solver.add_rows(rows, np.full(len(new), -np.inf), margin)
        return bool(len(new))

    def minimise(self, costs: dict[str, Floats | float]) -> Floats | None:
        cost = np.zeros(self.width)
        for name, part in costs.items():
            cost[self.at[name]] = part
        self.solver.price_columns(np.arange(self.width), cost)
        while (solution := self.solver.solve()) is not None:
            if not any([self._cut(solution.values, kind) for kind in self.kinds]):  # noqa: C419 (every kind)
                return solution.values
        return None

    def fix_xi(self, xi: float) -> None:
        held = np.array([xi * (1 + 1e-9)])
        self.solver.bound_columns(self.at["xi"], held, held)
        self.solver.forget()  # few prices will move, so no move is a better start than the last basis

    def least_money(self, values: Floats, xi: float) -> Floats | None:
        """Among the moves as small as those in `values`, one with the least compensation."""
        moves = np.r_[self.at["up"], self.at["down"]]
        total = sp.csr_array((np.ones(len(moves)), (np.zeros_like(moves), moves)), shape=(1, self.width))
        self.solver.add_rows(total, np.array([-np.inf]), np.array([values[moves].sum() * (1 + 1e-9)]))
        for name, mw in self.mw.items():
            self.solver.bound_columns(self.at[name], 0 * mw, np.full(len(mw), xi * (1 + 1e-9)))
            self.solver.bound_columns(self.at[f"paid_{name}"], 0 * mw, np.full(len(mw), np.inf))
        self.kinds.append("paid_group")
        return self.minimise({f"paid_{name}": mw for name, mw in {**self.mw, "group": self.group_mw}.items()})
