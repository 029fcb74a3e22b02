"""`markup`, `withhold` and `declare`: other bids at the same true costs."""

from abc import abstractmethod
from typing import Annotated, Self

import polars as pl
from pydantic import AfterValidator, Field, model_validator

from ....clearing.market.session import Session
from ....clearing.market.true_values import remembering
from ...spec.values import Factor, Number
from ..change import Change, where
from ..filters import Filter, matching
from ..names import no_match

_PRICES = {"orders": ("price", "price_end"), "blocks": ("price",), "flexible": ("price",)}
_STORE = ("charge", "discharge", "capacity", "initial", "final")


def _share(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError("Give a share from 0 to 1, such as 0.2 for a fifth")
    return value


Share = Annotated[Number, AfterValidator(_share), Field(json_schema_extra={"minimum": 0, "maximum": 1})]


class Bidding(Change):
    """A change of what the auction is told, and of nothing else. Its own key holds a filter."""

    @abstractmethod
    def bids(self, session: Session) -> dict[str, pl.DataFrame]:
        """The tables that it changes."""

    def apply(self, session: Session) -> Session:
        return session.replace(**self.bids(session))

    def only_for(self, owner: str) -> Self:
        orders: Filter = getattr(self, self.key())
        return self.model_copy(update={self.key(): orders.model_copy(update={"owner": [owner]})})


class Markup(Bidding):
    """Bid other prices than the true ones, within the price limits. A store states another `cost`."""

    markup: Filter
    """A filter: which orders."""
    by: Number | None = None
    """EUR/MWh added to each price. A buyer shades its bid with a negative one."""
    times: Factor | None = None
    """A factor on each price, in place of `by`."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.by is None) == (self.times is None):
            raise ValueError("Give either by, in EUR/MWh, or times, a factor")
        return self

    def bids(self, session: Session) -> dict[str, pl.DataFrame]:
        tables = {}
        for name, rows in matching(session, self.markup, optional=self.optional).items():
            table, limits = getattr(session, name), (session.price_min, session.price_max)
            if name == "storage":
                bids = {"cost": self._moved("cost").clip(0)}
            else:
                bids = {column: self._moved(column).clip(*limits) for column in _PRICES[name]}
            tables[name] = table.with_columns(where(_whole(table, rows), remembering(bids)))
        return tables

    def _moved(self, column: str) -> pl.Expr:
        return pl.col(column) + (self.by or 0.0) if self.times is None else pl.col(column) * self.times


class Withhold(Bidding):
    """Keep a share of each order, or of a store, out of the auction. Unsold power costs nothing."""

    withhold: Filter
    """A filter: which orders."""
    share: Share
    """From 0 to 1. A unit keeps its terms and gradients, and its minimums as far as they fit."""

    def bids(self, session: Session) -> dict[str, pl.DataFrame]:
        tables, left = {}, 1 - self.share
        for name, rows in matching(session, self.withhold, optional=self.optional).items():
            if name == "storage":
                bids = {column: pl.col(column) * left for column in _STORE}
            else:
                bids = remembering({"quantity": pl.col("quantity") * left})
            if name == "orders":
                bids["minimum"] = pl.min_horizontal("minimum", bids["quantity"])
            tables[name] = getattr(session, name).with_columns(where(rows, bids))
        return tables


class Declare(Bidding):
    """State other terms than the true ones, for the units and blocks that have a matching order."""

    declare: Filter
    """A filter: which orders."""
    fixed_term: Number | None = None
    """EUR that each unit adds to its fixed term."""
    variable_term: Number | None = None
    """EUR/MWh that each unit of the kind `mic` adds to its variable term."""
    min_ratio: Share | None = None
    """The least ratio that each block states, in place of its own."""

    @model_validator(mode="after")
    def _some_term(self) -> Self:
        if self.fixed_term is None and self.variable_term is None and self.min_ratio is None:
            raise ValueError("Give fixed_term or variable_term for units, or min_ratio for blocks")
        return self

    def bids(self, session: Session) -> dict[str, pl.DataFrame]:
        rows = matching(session, self.declare, optional=self.optional)
        units, tables = session.units, {}
        matched = session.orders.filter(rows.get("orders", False))
        chosen = units["id"].is_in(matched["unit"].drop_nulls().implode())
        for term, more, able, least in (
            ("fixed_term", self.fixed_term, chosen, 0.0),
            ("variable_term", self.variable_term, chosen & (units["kind"] == "mic"), None),
        ):
            if more is not None and able.any():
                stated = remembering({term: (pl.col(term) + more).clip(least)})
                units = tables["units"] = units.with_columns(where(able, stated))
        if self.min_ratio is not None and "blocks" in rows:
            stated = {"min_ratio": pl.lit(self.min_ratio)}
            tables["blocks"] = session.blocks.with_columns(
                where(_whole(session.blocks, rows["blocks"]), stated)
            )
        if not tables:
            problem = f"no order that matches {self.declare.model_dump(exclude_none=True)} has such a term"
            cure = (
                "Choose units for fixed_term, units of the kind mic for variable_term, blocks for min_ratio"
            )
            raise no_match(problem, cure)
        return tables


def _whole(table: pl.DataFrame, rows: pl.Series) -> pl.Series:
    """With a block's other rows, which share its price and terms."""
    return table["id"].is_in(table["id"].filter(rows).implode())
