"""Make-whole prices: the least total loss of owners that leaves the day's rent at least zero.

Only the hourly orders near their price can come to lose, so the others enter the program when they do.
"""

import numpy as np
import scipy.sparse as sp

from ..arrays import Floats, Ints, Sparse, sum_by
from ..lp.face import Face
from .accounts import per, rent, total
from .cleared import Cleared
from .scores import Scores

_FIRST_LEVELS, _GROWTH = 2, 4
_LOSES = -1e-9  # EUR/MWh


def least_loss_prices(day: Cleared) -> Floats:
    """By node. Among equals, the least sum of absolute moves from `mcp`, and then of squared moves."""
    book, scores = day.trades.book, Scores(day.trades, day.mcp, day.mean_national(day.mcp))
    if not scores.loss().any():
        return day.mcp
    levels = _Levels(day, scores)
    depth = np.full(levels.queue.max() + 1, _FIRST_LEVELS)
    admitted = levels.margin <= 0
    while True:
        admitted |= levels.rank < depth[levels.queue]
        move = _best_move(day, levels, np.flatnonzero(admitted))
        missed = ~admitted & (levels.margin + levels.shift @ move < _LOSES)
        if not missed.any():
            return np.asarray(np.clip(day.mcp + move, book.floor, book.cap) + 0.0)
        depth[np.unique(levels.queue[missed])] *= _GROWTH


class _Levels:
    """Accepted owners, with like hourly orders merged. Per MWh, a level keeps `margin + shift @ move`.

    Hourly orders with one `shift` form a queue, by rising margin. Any other owner is a queue of its own.
    """

    def __init__(self, day: Cleared, scores: Scores) -> None:
        trades, hourly = day.trades, day.trades.of_kind["hourly"]
        owner = np.flatnonzero(np.diff(trades.energy.indptr))
        energy, volume = trades.energy[owner], trades.volume[owner]
        margin = np.where(scores.loss() > 0, scores.spare, np.maximum(scores.spare, 0))[owner] / volume
        first, pun = energy.indptr[:-1], trades.pun[owner]
        node = np.where(pun, energy.indices[first] % trades.book.periods, energy.indices[first])
        alone = np.where((hourly.start <= owner) & (owner < hourly.stop), -1, owner)
        keys = np.array([alone, pun, node, np.diff(energy.indptr), energy.data[first] > 0], dtype=np.int64)
        order = np.lexsort([volume, margin.round(9), *keys])
        new_queue = np.r_[True, np.diff(keys[:, order]).any(axis=0)]
        new_level = new_queue | np.r_[True, np.diff(margin.round(9)[order]) != 0]
        heads = order[new_level]

        self.volume = sum_by(np.cumsum(new_level) - 1, volume[order], len(heads))
        self.margin: Floats = margin[heads]
        self.queue: Ints = (np.cumsum(new_queue) - 1)[new_level]
        self.rank: Ints = np.arange(len(heads)) - np.searchsorted(self.queue, self.queue)
        zonal = sp.diags_array(~pun[heads] / volume[heads]) @ energy[heads]
        national = sp.diags_array(pun[heads] / volume[heads]) @ energy[heads] @ _pun_weights(day)
        self.shift: Sparse = sp.csr_array(zonal + national)


def _pun_weights(day: Cleared) -> Sparse:
    """By node and node: the weight of the second's price in the PUN of the first's period."""
    energy, book = day.pun_energy, day.trades.book
    weight, nodes = (
        per(energy, np.broadcast_to(energy.sum(axis=0), energy.shape)).ravel(),
        np.arange(book.nodes),
    )
    period = sp.csr_array((np.ones(book.nodes), (nodes, nodes % book.periods)))
    used = sp.csr_array(period.T @ sp.diags_array(weight))
    used.eliminate_zeros()
    return period @ used


def _best_move(day: Cleared, levels: _Levels, admitted: Ints) -> Floats:
    """The variables are each price's rise, then its fall, then each admitted level's loss per MWh."""
    book, lines = day.trades.book, day.trades.book.network.lines
    moves = np.arange(2 * book.nodes)
    face = Face(np.zeros(len(moves)), np.zeros(len(moves)), np.r_[book.cap - day.mcp, day.mcp - book.floor])
    sender, receiver = (end.ravel() for end in lines.oriented(day.flow))
    sent = np.abs(day.flow).ravel() * book.hours
    imported = sum_by(receiver, sent * (1 - lines.loss.ravel()), book.nodes) - sum_by(
        sender, sent, book.nodes
    )
    if size := np.abs(imported).max():
        row = sp.csr_array(np.r_[imported, -imported][None, :] / size)
        face.add_rows(row, -max(total(rent(day, day.mcp)), 0) / size, np.inf)
    shift = levels.shift[admitted]
    losses = face.add_shortfalls(sp.hstack([shift, -shift]), -levels.margin[admitted])
    face.minimise(losses, levels.volume[admitted])
    face.minimise(moves, 1.0)
    face.approach(moves, 0.0)
    return face.point[: book.nodes] - face.point[book.nodes : len(moves)]
