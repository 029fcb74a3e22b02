"""One period's search along the national demand curve. It proposes demand, and sees what prices follow."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ...arrays import MW_TOLERANCE, Floats, Ints
from ...options import PUN_IMBALANCE_EUROS
from ...tuning import TUNING


@dataclass(frozen=True)
class Hold:
    """The `level` dearest national steps are accepted. At most one other field says what the next gets."""

    level: int
    zonal: bool = False  # its orders are accepted against their own zones' prices
    share: float = 0.0  # this share of it is accepted, in every zone
    value: float | None = None  # the solver picks that share, as if the step were bid at this price


@dataclass(frozen=True)
class Seen:
    """MW of PUN demand and prices, by zone."""

    demand: Floats
    prices: Floats

    @property
    def mean(self) -> float:
        total = self.demand.sum()
        return float(self.demand @ self.prices / total if total > MW_TOLERANCE else self.prices.mean())


@dataclass(frozen=True)
class _End:
    """One end of the horizontal bracket."""

    hold: Hold
    share: float
    cost: float  # the mean zonal price of the step's own orders
    excess: float  # the step's price less the mean price of all accepted demand


Search = Generator[Hold, Seen]


def is_balanced(imbalance: float, slack: float = 0.0) -> bool:
    return PUN_IMBALANCE_EUROS[0] - slack <= imbalance <= PUN_IMBALANCE_EUROS[1] + slack


class Period:
    def __init__(self, period: int, places: Ints, prices: Floats, steps: Floats, hours: float) -> None:
        """`steps` is MW by national step and zone, at falling `prices`."""
        self.period, self.places, self.prices, self.hours = period, places, prices, hours
        self._steps = np.vstack([steps, np.zeros(len(places))])
        self._before = np.vstack([np.zeros(len(places)), np.cumsum(steps, axis=0)])
        self.total = self._before[-1]
        self.hold = Hold(-1)
        self.conceded = False  # the search ended with no balance at the solver's own prices
        self.in_company = True  # other periods are searched at the same time
        self.full = False  # the design that is searching wants it searched horizontally too
        self._search: Search | None = None
        self._searches = 0
        self._error = 0.0

    def step(self, level: int) -> Floats:
        return np.asarray(self._steps[level])

    def served(self, hold: Hold) -> Floats:
        return np.asarray(self._before[hold.level] + hold.share * self._steps[hold.level])

    @staticmethod
    def has_volume(demand: Floats) -> bool:
        return bool(demand.sum() > MW_TOLERANCE)

    @property
    def searching(self) -> bool:
        return self._search is not None

    @property
    def may_be_unbalanced(self) -> bool:
        return self.conceded and self.hold.zonal

    def _share(self, demand: Floats) -> float:
        """The accepted share of the held step. A short zone gets less than the others."""
        step = self.step(self.hold.level)
        if self.hold.value is None or not step.any():
            return self.hold.share
        return float(
            np.clip(((demand - self._before[self.hold.level])[step > 0] / step[step > 0]).max(), 0, 1)
        )

    def limits(self, demand: Floats) -> tuple[float, float]:
        """The first rejected and the last accepted bid."""
        level, share, size = self.hold.level, self._share(demand), self.step(self.hold.level).sum()
        bids = np.r_[np.inf, self.prices, -np.inf]
        some = self.hold.zonal or share * size > MW_TOLERANCE
        whole = not self.hold.zonal and some and (1 - share) * size <= MW_TOLERANCE
        return float(bids[level + 1 + whole]), float(bids[level + some])

    def horizontal(self, demand: Floats) -> bool:
        low, high = self.limits(demand)
        return low == high

    def price(self, demand: Floats, prices: Floats) -> tuple[float, float]:
        """The PUN, and its imbalance in euros."""
        if not self.has_volume(demand):
            return max(float(self.prices[0]), float(prices.mean())), 0.0
        mean = Seen(demand, prices).mean
        price = float(np.clip(mean, *self.limits(demand)))
        return price, (price - mean) * float(demand.sum()) * self.hours

    def _fits(self, seen: Seen) -> bool:
        rounding = self._error * seen.demand.sum() * self.hours if self._error > 1e-4 else -0.02
        return is_balanced(self.price(seen.demand, seen.prices)[1], rounding)

    def reset(self, hold: Hold, conceded: bool) -> None:
        self.hold, self.conceded, self._search, self._searches = hold, conceded, None, 0

    def observe(self, demand: Floats, prices: Floats, error: float, may_begin: bool) -> Hold | None:
        """The demand to try next, or None if this period is content. Prices may be `error` off."""
        seen, self._error = Seen(demand, prices), error
        if self.hold.level < 0:
            self.hold = self._first(seen)
            return self.hold if self._keeps(seen) else self._begin(seen)
        if self._search is not None:
            try:
                self.hold = self._search.send(seen)
            except StopIteration:
                self._search = None
            else:
                return self.hold
        if self.conceded or not may_begin or self._fits(seen):
            return None
        return self._begin(seen)

    def _first(self, seen: Seen) -> Hold:
        """The hold that describes a zonal solution, if it follows the national merit order."""
        level = int((self._before[1:] <= seen.demand + MW_TOLERANCE).all(axis=1).sum())
        tied = level < len(self.prices) and abs(seen.mean - self.prices[level]) <= 1e-7
        return Hold(level, zonal=tied or self.has_volume(seen.demand - self._before[level]))

    def _keeps(self, seen: Seen) -> bool:
        in_order = (
            seen.demand <= self._before[self.hold.level] + self.step(self.hold.level) + MW_TOLERANCE
        ).all()
        return bool(in_order) and self._fits(seen)

    def _begin(self, seen: Seen) -> Hold:
        self._searches += 1
        self._search = self._find(seen) if self._searches < TUNING.pun_searches else self._concede()
        self.hold = next(self._search)
        return self.hold

    def _concede(self) -> Search:
        level = min(self.hold.level, len(self.prices) - 1)
        yield self.hold if self.full else Hold(level, zonal=True)
        self.conceded = True

    def _find(self, seen: Seen) -> Search:
        """Where prices have moved under a partly accepted step, follow them before searching afresh."""
        if self.full and not self.hold.zonal and 0 < self._share(seen.demand) < 1:
            end = self._end(self.hold, seen)
            for gain in (1, 2, 6):
                seen = yield Hold(self.hold.level, value=end.cost + gain * end.excess)
                if self._fits(seen):
                    return
                before, end = end, self._end(self.hold, seen)
                if before.excess * end.excess < 0:
                    yield from self._horizontal(*((end, before) if end.excess > 0 else (before, end)))
                    return
                if not 0 < end.share < 1:
                    break
        yield from self._vertical(seen)

    def _vertical(self, seen: Seen) -> Search:
        """Bracket the number of accepted steps. The mean price rises with it, and the bids fall."""
        low, high = 0, len(self.prices) + 1
        ends: dict[int, Seen] = {}
        while high - low > 1:
            level = min(max(int((self.prices >= seen.mean).sum()), low + 1), high - 1)
            if len(ends) > 3 and len(ends) % 2:
                level = (low + high) // 2
            ends[level] = seen = yield Hold(level)
            if self._fits(seen) and (self.has_volume(seen.demand) or seen.mean <= self.prices[level - 1]):
                return
            low, high = (low, level) if seen.mean > self.prices[level - 1] else (level, high)
        if not self.full:
            self.conceded = not self._fits((yield Hold(low, zonal=True)))
            return
        few = self._end(Hold(low), ends[low] if low in ends else (yield Hold(low)))
        if few.excess > 0:
            yield from self._horizontal(few, self._end(Hold(low, share=1.0), ends[high]))
        elif self.hold != few.hold:
            yield few.hold

    def _end(self, hold: Hold, seen: Seen) -> _End:
        step = self.step(hold.level)
        cost = float(step @ seen.prices / step.sum())
        mean = seen.mean if self.has_volume(seen.demand) else cost
        share = hold.share if hold.value is None else self._share(seen.demand)
        return _End(hold, share, cost, float(self.prices[hold.level]) - mean)

    def _horizontal(self, few: _End, many: _End) -> Search:
        """Find the share of one step at which the PUN, that step's price, balances.

        Prices rise with the share in stairs. Setting the share finds a balance along a tread. Setting the
        step's value lets the solver land on a riser exactly, where halving the share would only get near.
        """
        level, by_value = few.hold.level, True
        size = self.step(level).sum()
        streak = 0  # how often in a row the same end has moved: up for `few`, down for `many`
        for _ in range(TUNING.pun_steps):
            on_riser = abs(many.share - few.share) * size <= MW_TOLERANCE / 2
            sloping = many.cost - few.cost > 1e-7
            if on_riser and (not sloping or abs(streak) > 3):
                break
            part = few.excess / (few.excess - many.excess) if abs(streak) < 2 else 0.5
            recheck = self.in_company and abs(streak) == 3  # other periods may have made the far end stale
            if recheck:
                hold = (many if streak > 0 else few).hold
            elif sloping and (by_value or on_riser):
                hold = Hold(level, value=few.cost + part * (many.cost - few.cost))
            else:
                hold = Hold(level, share=few.share + part * (many.share - few.share))
            seen = yield hold
            end = self._end(hold, seen)
            if (self._fits(seen) and self.has_volume(seen.demand)) or (recheck and end.excess * streak > 0):
                return
            moved = abs(end.share - (few if end.excess > 0 else many).share) * size > MW_TOLERANCE
            by_value = hold.value is None or moved
            few, many = (end, many) if end.excess > 0 else (few, end)
            streak = max(streak, 0) + 1 if end.excess > 0 else min(streak, 0) - 1
        # The imbalance jumps across its tolerance here, so the prices on either side can be mixed to fit.
        yield Hold(level, share=(few.share + many.share) / 2)
        self.conceded = True
