"""What changes between a day and the same day with one order forced the other way."""

from collections.abc import Iterator
from functools import cached_property

import polars as pl

from .....clearing.output.stored import prices_of, trades_of
from .. import words
from ..bidders import NOUNS
from ..day import MW, SIGN, Day
from ..words import euros, mwh, number, per_mwh
from .bids import Bid

_MOVED = 0.005  # EUR/MWh
_JUDGED_WHOLE = ("blocks", "flexible", "units")


class Effects:
    """Money is counted at the true bids, in both."""

    def __init__(self, bid: Bid, before: Day, after: Day) -> None:
        self.bid, self.before, self.after = bid, before, after
        self.enters = bid.runs(after.result)
        self.running = Day(before.session, after.result) if self.enters else before

    def _of(self, ids: list[str]) -> pl.Expr:
        """The trades of these orders, or of this unit."""
        table, name = ("bidder_table", "bidder") if self.bid.table == "units" else ("table", "id")
        return (pl.col(table) == self.bid.table) & pl.col(name).is_in(ids)

    @cached_property
    def welfare(self) -> float:
        """The change of the welfare that the design maximises."""
        before, after = self.before.result.summary, self.after.result.summary
        declared = before.settings["incomes"] == "costs"
        key, cost = ("welfare_at_declared_cost", "declared_cost") if declared else ("welfare", "bid_cost")
        as_forced, true = (trades_of(day.session, self.after.result) for day in (self.after, self.before))
        restated = (getattr(as_forced, cost) - getattr(true, cost)).sum()
        return float(getattr(after, key) - getattr(before, key) + restated)

    @cached_property
    def _trades(self) -> pl.DataFrame:
        """Its own, where it runs."""
        return self.running.trades.filter(self._of(self.bid.ids))

    @cached_property
    def surplus(self) -> float:
        """Where it runs, at the clearing prices. A block's is that with its accepted descendants."""
        day, bid = self.running, self.bid
        trades = trades_of(day.session, day.result)
        prices, national = prices_of(trades, day.result, "mcp")
        if bid.table == "units":
            units, state = trades.book.units, trades.state
            gains = units.income(state.output, prices) - units.required_income(state.output, state.on)
            return float(gains[units.ids.index(bid.name)])
        parts = trades.part_names.with_columns(gain=trades.part_income(prices, national) - trades.parts.bids)
        return float(parts.filter(pl.col("id").is_in(self._family), table=bid.table)["gain"].sum())

    @cached_property
    def _family(self) -> list[str]:
        """The ids that are judged together, its own first."""
        if self.bid.table != "blocks":
            return self.bid.ids
        below = self.running.accepted_descendants(self.running.blocks[self.bid.name])
        return list(dict.fromkeys([*self.bid.ids, *(block["id"] for block in below)]))

    @property
    def _loses(self) -> bool:
        """A parent's gain does not carry its child's loss."""
        day = self.running
        if self.bid.table != "blocks" or day.blocks[self.bid.name]["loop"] is not None:
            return self.surplus < -0.005
        branches = ([day.blocks[name], *day.accepted_descendants(day.blocks[name])] for name in self.bid.ids)
        return any(sum(block["gain"] * block["ratio"] for block in branch) < -0.005 for branch in branches)

    def break_even_cents(self) -> int:
        """About where the outcome changes: where it pays in welfare, and if the design asks, for itself."""
        needed = -self.welfare
        if not self.before.design.keeps_optimum:
            needed = max(needed, -self.surplus) if self.enters else min(needed, self.surplus)
        energy = getattr(self.bid, "energy", None) or max(float(self._trades["energy"].abs().sum()), MW)
        return max(round(100 * needed / energy), 1)

    def lines(self) -> Iterator[str]:
        yield from self._own()
        yield from self._prices()
        change = f"{'rises' if self.welfare > 0 else 'falls'} by {euros(abs(self.welfare))}"
        yield f"Welfare, at the true bids, {change if abs(self.welfare) >= 0.005 else 'stays the same'}."
        yield from self._others()
        summary = self.before.result.summary
        if self.welfare > max(summary.gap or 0, 0.005):
            if self.enters and self._loses and not self.before.design.keeps_optimum:
                yield "So it is its own loss that keeps it out: this design accepts no order at a loss."
            else:
                yield "That is more than the search found for the day as it stands."

    def _own(self) -> Iterator[str]:
        if not self.enters:
            return
        family = self._family[1:]
        who = f"With {words.named('block', family)} it" if family else "It"
        trades = self.running.trades.filter(self._of(self._family))
        verdict = f"{'gains' if self.surplus > 0 else 'loses'} {euros(abs(self.surplus))}"
        verdict = verdict if abs(self.surplus) >= 0.005 else "breaks even"
        energy = float(trades["energy"].abs().sum())
        yield f"{who} trades {mwh(energy)}, and {verdict} at the new clearing prices."

    def _prices(self) -> Iterator[str]:
        keys = ["zone", "period"]
        prices = self.before.result.prices.select(*keys, old="mcp").join(
            self.after.result.prices.select(*keys, new="mcp"), on=keys
        )
        moved = prices.filter((pl.col("new") - pl.col("old")).abs() >= _MOVED)
        if moved.is_empty():
            yield "No clearing price moves."
            return
        weight = pl.col("energy").abs() / pl.col("energy").abs().sum()
        old, new = self._trades.join(prices, on=keys).select((pl.col("old", "new") * weight).sum()).row(0)
        if abs(new - old) >= _MOVED:
            yield f"Where it trades, the mean price goes from {number(old, least=2)} to {per_mwh(new)}."
        if moved.height > 1 or abs(new - old) < _MOVED:
            most = moved.sort(-(pl.col("new") - pl.col("old")).abs(), *keys).row(0, named=True)
            zones = words.named("zone", moved["zone"].unique().sort())
            yield (
                f"{moved.height} of {prices.height} prices move, in {zones}. "
                f"That of {most['zone']} in period {most['period']} moves most, "
                f"from {number(most['old'], least=2)} to {per_mwh(most['new'])}."
            )

    def _others(self) -> Iterator[str]:
        old, new = (day.trades.filter(~self._of(self._family)) for day in (self.before, self.after))
        whole = pl.col("bidder_table").is_in(_JUDGED_WHOLE)
        ran, runs = (set(trades.filter(whole)["bidder_table", "bidder"].rows()) for trades in (old, new))
        for opening, bidders in (("Pushed out", ran - runs), ("Brought in", runs - ran)):
            if bidders:
                yield f"{opening}: {_listed(bidders)}."
        for side in ("sell", "buy"):
            mwhs = [
                trades.filter(pl.col("energy") * SIGN[side] > 0, bidder_table="orders")["energy"].abs().sum()
                for trades in (old, new)
            ]
            if abs(change := float(mwhs[1]) - float(mwhs[0])) > 1e-3:
                yield f"Other hourly orders {side} {mwh(abs(change))} {'more' if change > 0 else 'less'}."
        own = {(self.bid.table, name) for name in self._family}
        if losers := _losers(self.after) - _losers(self.before) - own:
            yield f"Newly at a loss: {_listed(losers)}."


def _listed(bidders: set[tuple[str, str]]) -> str:
    return words.listing(f"{NOUNS[table]} {name}" for table, name in sorted(bidders))


def _losers(day: Day) -> set[tuple[str, str]]:
    return {
        (table, name)
        for table in _JUDGED_WHOLE
        for name in getattr(day.result, table).filter(status="paradoxically_accepted")["id"]
    }
