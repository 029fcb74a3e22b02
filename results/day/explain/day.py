"""A session joined with its result, in the shapes that explanations read."""

from collections import defaultdict
from functools import cached_property

import polars as pl

from ....clearing.designs import find_design
from ....clearing.market.session import Session
from ....clearing.market.tables import BID_TABLES
from ....clearing.output.trade_table import SOLD, trade_table
from ....clearing.result import Result
from ....clearing.tabular.faults import refusal
from .words import Row

MW = 1e-5  # quantities this close are equal
PRICE = 2e-4  # EUR/MWh, likewise
RATIO = 1e-6

SIGN = {"sell": 1.0, "buy": -1.0}  # times (market price - own price) is the gain per MWh
PARTLY = (pl.col("accepted") > pl.col("minimum") + MW) & (pl.col("accepted") < pl.col("quantity") - MW)


def reached(value: float, limit: float | None) -> bool:
    """Whether MW `value` stands at an upper `limit`, if there is one."""
    return limit is not None and value >= limit - MW


def ramp_reached(before: float | None, now: float, up: float | None, down: float | None) -> bool:
    """Whether a change is as steep as its ramps allow."""
    return before is not None and (reached(now - before, up) or reached(before - now, down))


class Day:
    """Raises `InputError` if `result` is not of `session`."""

    def __init__(self, session: Session, result: Result) -> None:
        self.session, self.result = session, result
        self.design = find_design(result.summary.design)
        self.rules = self.design.rules.counting(result.summary.settings["incomes"])
        tables = [(name, getattr(session, name)["id"], getattr(result, name)["id"]) for name in BID_TABLES]
        tables += [
            ("zones", session.zones["zone"], result.prices["zone"]),
            ("lines", session.lines["id"], result.flows["id"]),
            ("periods", pl.Series(range(1, session.periods + 1)), result.prices["period"]),
        ]
        for name, given, cleared in tables:
            if set(given) != set(cleared):
                problem = f"this result is not of this session: their {name} differ"
                raise refusal(problem, "Give the session that was cleared")

    @cached_property
    def prices(self) -> dict[tuple[str, int], Row]:
        """Rows of the `prices` table, by zone and period."""
        return {(row["zone"], row["period"]): row for row in self.result.prices.iter_rows(named=True)}

    @cached_property
    def pun(self) -> dict[int, Row]:
        return {row["period"]: row for row in self.result.pun.iter_rows(named=True)}

    @cached_property
    def trades(self) -> pl.DataFrame:
        """The table of trades, with `mcp`. Here a purchase's `energy` is negative."""
        return (
            trade_table(self.session, self.result)
            .join(self.result.prices.select("zone", "period", "mcp"), on=["zone", "period"])
            .with_columns(energy=SOLD)
            .sort("table", "id", "period")
        )

    @cached_property
    def orders(self) -> pl.DataFrame:
        """The hourly orders with their results, their span's mean `mcp` and `dual`, and three more columns.

        `margin` is the price of the last accepted MW. `free` is false where the order had no say: it was
        dropped, or its unit is off. `on_income` marks those whose `margin` is their unit's variable term.
        """
        result = self.result
        dropped = result.screened.filter("dropped", table="units")["id"].to_list()
        off = result.units.filter(~pl.col("active"))["id"].to_list()
        rise = (pl.col("price_end") - pl.col("price")) * pl.col("accepted") / pl.col("quantity")
        unit, terms = pl.col("unit"), self._variable_terms()
        term = unit.replace_strict(terms, default=None, return_dtype=pl.Float64)
        return (
            self.session.orders.join(result.orders, on="id", maintain_order="left")
            .join(self._mean_prices(), on=["zone", "period", "span"], maintain_order="left")
            .with_columns(
                margin=pl.coalesce(term, pl.col("price") + rise.fill_nan(0).fill_null(0)),
                on_income=term.is_not_null(),
                free=unit.is_null() | (~unit.is_in(dropped) & (~unit.is_in(off) | (pl.col("accepted") > MW))),
            )
        )

    def _variable_terms(self) -> dict[str, float]:
        """Of the units whose minimum income is a cost, and more than their bids: a MWh more costs that."""
        if self.rules.incomes != "costs":
            return {}
        orders = self.session.orders.join(self.result.orders, on="id").drop_nulls("unit")
        bids = dict(orders.group_by("unit").agg((pl.col("price") * pl.col("accepted")).sum()).rows())
        return {
            name: unit["variable_term"]
            for name, unit in self.units.items()
            if unit["kind"] == "mic"
            and unit["required_income"] > max(bids.get(name, 0) * self.session.hours, 0) + 1e-4
        }

    def _mean_prices(self) -> pl.DataFrame:
        places = self.session.orders.select("zone", "period", "span").unique()
        covered = pl.int_ranges("period", pl.col("period") + pl.col("span"), dtype=pl.Int32)
        prices = self.result.prices.select("zone", "mcp", "dual", covered="period")
        return (
            places.with_columns(covered=covered)
            .explode("covered")
            .join(prices, on=["zone", "covered"], maintain_order="left")
            .group_by(places.columns)
            .agg(pl.mean("mcp", "dual"))
        )

    @cached_property
    def stores(self) -> pl.DataFrame:
        """A row for each store and period, with its terms, its result and its zone's prices."""
        terms = self.session.storage.with_columns(pl.col("final").fill_null(pl.col("initial")))
        prices = self.result.prices.select("zone", "period", "mcp", "price", "dual")
        return (
            terms.join(self.result.storage, on="id").join(prices, on=["zone", "period"]).sort("id", "period")
        )

    @cached_property
    def blocks(self) -> dict[str, Row]:
        """A row per block with its result, `period` and `quantity` as lists, and its full `energy`.

        `average` is the mean `mcp` over its profile, and `gain` its surplus there if accepted in full.
        """
        quantity, own = (
            pl.col("quantity"),
            ["zone", "side", "price", "min_ratio", "parent", "exclusive_group", "loop"],
        )
        blocks = (
            self.session.blocks.join(
                self.result.prices.select("zone", "period", "mcp"), on=["zone", "period"]
            )
            .group_by("id")
            .agg(
                pl.col(own).first(),
                "period",
                "quantity",
                energy=quantity.sum() * self.session.hours,
                average=((quantity * pl.col("mcp")).sum() / quantity.sum()).fill_nan(pl.col("mcp").mean()),
            )
            .with_columns(
                gain=(pl.col("average") - pl.col("price"))
                * pl.col("energy")
                * pl.col("side").replace_strict(SIGN, return_dtype=pl.Float64)
            )
            .join(self.result.blocks, on="id")
            .sort("id")
        )
        return {row["id"]: row for row in blocks.iter_rows(named=True)}

    @cached_property
    def children(self) -> dict[str, list[Row]]:
        return self._blocks_by("parent")

    @cached_property
    def groups(self) -> dict[str, list[Row]]:
        return self._blocks_by("exclusive_group")

    @cached_property
    def loops(self) -> dict[str, list[Row]]:
        return self._blocks_by("loop")

    def _blocks_by(self, column: str) -> dict[str, list[Row]]:
        members = defaultdict(list)
        for block in self.blocks.values():
            if block[column] is not None:
                members[block[column]].append(block)
        return members

    def accepted_descendants(self, block: Row) -> list[Row]:
        family = [block]
        for member in family:  # The list grows as it is walked: families can be thousands deep.
            family += [child for child in self.children[member["id"]] if child["ratio"] > RATIO]
        return family[1:]

    @cached_property
    def flexible(self) -> dict[str, Row]:
        return self._by_id(self.session.flexible, self.result.flexible)

    @cached_property
    def units(self) -> dict[str, Row]:
        return self._by_id(self.session.units, self.result.units)

    @staticmethod
    def _by_id(given: pl.DataFrame, cleared: pl.DataFrame) -> dict[str, Row]:
        return {row["id"]: row for row in given.join(cleared, on="id").sort("id").iter_rows(named=True)}

    @cached_property
    def output(self) -> dict[tuple[str, int], float]:
        """MW by unit and period."""
        totals = self.orders.drop_nulls("unit").group_by("unit", "period").agg(pl.col("accepted").sum())
        return defaultdict(float, {(unit, period): total for unit, period, total in totals.iter_rows()})

    def gradient_binds(self, unit: str, period: int) -> bool:
        """Whether the unit's change of output into `period` is at its limit."""
        row = self.units[unit]
        if not row["active"] or not 1 < period <= self.session.periods:
            return False
        before, now = self.output[unit, period - 1], self.output[unit, period]
        return ramp_reached(before, now, row["ramp_up"], row["ramp_down"])

    @cached_property
    def lines(self) -> dict[tuple[str, int], Row]:
        """The lines with their flows, by id and period."""
        lines = self.session.lines.join(self.result.flows, on=["id", "period"]).sort("id", "period")
        return {(row["id"], row["period"]): row for row in lines.iter_rows(named=True)}

    def findings(self, table: str, name: str) -> tuple[bool, list[str]]:
        """Whether screening dropped a block or unit, and sentences on what it found."""
        rows = self.result.screened.filter(table=table, id=name)
        dropped = bool(rows["dropped"].any())
        opening = "Screening dropped it" if dropped else "Screening let it through, with a finding"
        return dropped, [f"{opening}: it {finding.rstrip('.')}." for finding in rows["finding"]]
