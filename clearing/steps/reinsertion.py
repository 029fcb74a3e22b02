"""Win back welfare by trying paradoxically rejected blocks and units again."""

from collections.abc import Iterator

import numpy as np

from clearing.arrays import Flags, Floats
from clearing.dispatch.market import ROUGH
from clearing.formulation.book import Book
from clearing.steps.auction import Auction, Outcome
from clearing.steps.rejection import is_valid, with_descendants, worst_losers

_MOST_REPAIRS = 3


def reinsert(auction: Auction, best: Outcome) -> Outcome:
    """Try each order that would gain, most first. Ends after a pass with no gain, or when the time is up."""
    tried: set[bytes] = set()
    with auction.clock.step("reinsert"):
        while True:
            before = best
            gains = _gains(auction.book, best)
            for order in np.argsort(-gains, kind="stable")[: (gains > auction.allowed_gap).sum()].tolist():
                for selection in _trials(auction, best, order):
                    if auction.clock.out_of_time():
                        return best
                    if (key := np.packbits(selection).tobytes()) in tried:
                        continue
                    tried.add(key)
                    if (better := _attempt(auction, best, selection, order)) is not None:
                        best = better
                        break
            if best is before:
                return best


def _worth(book: Book, outcome: Outcome) -> tuple[Floats, Floats]:
    """At the duals, in euros: the most that each block and unit could earn, and what it earns now.

    Welfare is concave, so no change of selection gains more than the orders coming in could earn, less
    what those going out earn.
    """
    units, state, duals = book.units, outcome.state, outcome.network.prices.duals[: book.nodes]
    margin, per_mw = book.blocks.margin(duals), duals[units.step_node] - units.step_price
    fixed = units.fixed_term * units.scalable / book.hours
    most = units.total(per_mw * np.where(per_mw > 0, units.step_quantity, units.step_minimum)) - fixed
    now = units.total(per_mw * state.output * ~units.step_stop) - fixed * state.on
    return np.r_[margin, most] * book.hours, np.r_[margin * state.ratio, now] * book.hours


def _family_gain(book: Book, could: Floats, off: Flags) -> tuple[Floats, Flags]:
    """What each rejected order could earn with its best rejected descendants; and which are worth bringing."""
    gain = np.where(off, could, 0).tolist()
    for child, parent in book.blocks.links:
        gain[parent] += max(gain[child], 0.0)
    return np.array(gain) * off, np.array(gain) > 0


def _gains(book: Book, outcome: Outcome) -> Floats:
    off = ~np.r_[outcome.state.ratio > 0, outcome.state.on]
    return _family_gain(book, _worth(book, outcome)[0], off)[0]


def _trials(auction: Auction, best: Outcome, order: int) -> Iterator[Flags]:
    """Selections with `order` in: alone, then for one overlapping accepted order of its zone."""
    book, blocks = auction.book, auction.book.blocks
    count = len(blocks.ids)
    on = auction.market.selection(best.network.values)
    running = np.r_[best.state.ratio > 0, best.state.on]
    if running[order] or (order < count and blocks.parent[order] >= 0 and not running[blocks.parent[order]]):
        return
    could, now = _worth(book, best)
    alone = np.arange(len(on)) == order
    family = with_descendants(book, alone)
    family &= ~with_descendants(book, family & ~alone & ~_family_gain(book, could, ~running)[1])
    now = np.r_[blocks.family_sum(now[:count]), now[count:]]
    rivals = np.flatnonzero(_overlapping(book, order) & running & (auction.market.switches > 0))
    group = np.r_[blocks.group, np.full(len(on) - count, -1)]
    for entering in (alone, family) if family.sum() > 1 else (alone,):
        displaced = running & np.isin(group, group[entering & (group >= 0)])
        base = (on & ~with_descendants(book, displaced)) | entering
        gain = could[entering].sum() - now[displaced].sum()
        if gain <= auction.allowed_gap or (with_descendants(book, displaced) & entering).any():
            continue
        yield base
        for rival in rivals[np.argsort(now[rivals], kind="stable")].tolist():
            if gain - now[rival] <= auction.allowed_gap:
                break
            leaving = with_descendants(book, np.arange(len(on)) == rival)
            if not leaving[order]:
                yield base & ~leaving


def _overlapping(book: Book, order: int) -> Flags:
    """The blocks and units that offer in a node where this one does."""
    profile, units, count = book.blocks.profile, book.units, len(book.blocks.ids)
    nodes = np.zeros(book.nodes)
    nodes[
        profile[[order]].indices if order < count else units.step_node[units.step_unit == order - count]
    ] = 1
    return np.r_[profile @ nodes, units.total(nodes[units.step_node])] > 0


def _attempt(auction: Auction, best: Outcome, selection: Flags, order: int) -> Outcome | None:
    """The result of a selection if it is valid and better. Others that it puts at a loss may be rejected."""
    auction.go_back(best.steered)
    goal = best.steered.point.objective + auction.allowed_gap / 100
    for _ in range(_MOST_REPAIRS + 1):
        auction.market.select(selection)
        if (point := auction.solve(ROUGH, at_least=goal)) is None or (
            outcome := auction.price(point)
        ) is None:
            return None
        if outcome.welfare <= best.welfare + auction.allowed_gap / 100:
            return None
        if is_valid(outcome):
            return outcome
        leaving = with_descendants(auction.book, worst_losers(auction.book, outcome))
        if leaving[order] or not leaving.any():
            return None
        selection = selection & ~leaving
        goal = outcome.steered.point.objective - (outcome.welfare - best.welfare)
    return None
