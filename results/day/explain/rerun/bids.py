"""One order's bid, made keener or less keen by some cents a MWh."""

from dataclasses import dataclass

import polars as pl

from .....clearing.market.session import Session
from .....clearing.result import Result
from .. import family, words
from ..day import MW, RATIO, SIGN, Day
from ..words import euros, per_mwh

_KEENER = pl.col("side").replace_strict(SIGN, return_dtype=pl.Float64) * -0.01


@dataclass(frozen=True)
class Bid:
    """An order's price. `along` are the blocks that it cannot change sides without, whose prices move too."""

    session: Session
    table: str
    name: str
    along: tuple[str, ...] = ()

    @property
    def ids(self) -> list[str]:
        return [self.name, *self.along]

    @property
    def reach(self) -> int:
        """The cents that take it as far as it goes, either way."""
        return round(100 * (self.session.price_max - self.session.price_min)) + 1

    def moved(self, cents: int) -> Session:
        """Positive `cents` ask less for a sale, and offer more for a purchase."""
        return self.session.replace(**{self.table: self._table(cents)})

    def _table(self, cents: int) -> pl.DataFrame:
        session, own = self.session, pl.col("id").is_in(self.ids)
        table: pl.DataFrame = getattr(session, self.table)
        return table.with_columns(
            pl.when(own)
            .then((pl.col(column) + cents * _KEENER).round(9).clip(session.price_min, session.price_max))
            .otherwise(column)
            .alias(column)
            for column in ("price", "price_end")
            if column in table.columns
        )

    def runs(self, result: Result) -> bool:
        accepted = {"orders": pl.col("accepted") > MW, "blocks": pl.col("ratio") > RATIO}
        test = accepted.get(self.table, pl.col("period").is_not_null())
        return bool(getattr(result, self.table).filter(test, id=self.name).height)

    def outcome(self, runs: bool) -> str:
        return "accepted" if runs else "rejected"

    def forced(self, runs: bool) -> str:
        """How that outcome is brought about."""
        who = f"it and {words.named('block', self.along)} bid" if self.along else "it bids"
        return f"{who} {'to trade at any price' if runs else 'the price limit that is worst for trading'}"

    def stated(self, cents: int) -> str:
        rows = self._table(cents).filter(pl.col("id").is_in(self.ids)).unique("id")
        price = {row["id"]: words.bid({"price_end": None} | row) for row in rows.iter_rows(named=True)}
        others = words.listing((f"{name} at {price[name]}" for name in self.along), most=3)
        return f"at a bid of {price[self.name]}{f' (with {others})' * bool(self.along)}"


@dataclass(frozen=True)
class Income(Bid):
    """A unit's required income. Its fixed term moves by the cents times `energy`, then its variable term."""

    energy: float = 1.0  # MWh on offer

    @property
    def reach(self) -> int:
        unit = self.session.units.row(by_predicate=pl.col("id") == self.name, named=True)
        return super().reach + int(100 * (unit["fixed_term"] / self.energy + abs(unit["variable_term"])))

    def _table(self, cents: int) -> pl.DataFrame:
        fixed = pl.col("fixed_term") - cents / 100 * self.energy
        variable = (pl.col("variable_term") + fixed.clip(upper_bound=0) / self.energy).clip(0)
        own = pl.col("id") == self.name
        return self.session.units.with_columns(
            fixed_term=pl.when(own).then(fixed.clip(0).round(6)).otherwise("fixed_term"),
            variable_term=pl.when(own).then(variable.round(9)).otherwise("variable_term"),
        )

    def runs(self, result: Result) -> bool:
        return bool(result.units.filter("active", pl.col("energy") > MW, id=self.name).height)

    def outcome(self, runs: bool) -> str:
        return "running" if runs else "idle"

    def forced(self, runs: bool) -> str:
        return "it requires no income" if runs else "it requires more than it could ever earn"

    def stated(self, cents: int) -> str:
        unit = self._table(cents).row(by_predicate=pl.col("id") == self.name, named=True)
        variable = f" plus {per_mwh(unit['variable_term'])}" * bool(unit["variable_term"])
        return f"with a fixed term of {euros(unit['fixed_term'])}{variable}"


def bid_of(day: Day, table: str, name: str) -> Bid:
    """A rejected block takes its rejected ancestors along, and an accepted one its accepted descendants."""
    if table == "units":
        offered = float(day.session.orders.filter(unit=name)["quantity"].sum()) * day.session.hours
        return Income(day.session, table, name, energy=max(offered, 1.0))
    along = []
    if table == "blocks":
        block = day.blocks[name]
        if block["loop"] is not None:
            along = [other for other in day.loops[block["loop"]] if other is not block]
        elif block["ratio"] > RATIO:
            along = day.accepted_descendants(block)
        else:
            along = [other for other in family.ancestors(day, block) if other["ratio"] <= RATIO]
    return Bid(day.session, table, name, tuple(other["id"] for other in along))
