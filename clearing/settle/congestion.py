"""Congestion rent, its split by cause (38-40), and the network constraints that bind."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearrun.clearing.arrays import Floats
from clearrun.clearing.search.problem.welfare import WelfareProblem
from clearrun.clearing.formulation.model import Named
from clearrun.clearing.formulation.network.limit import DAY, Solved
from clearrun.clearing.formulation.network.limits.allocations import Allocations
from clearrun.clearing.formulation.program import Program
from clearrun.clearing.result import SCHEMAS
from clearrun.clearing.search.pricing.supporting import Prices


@dataclass(frozen=True, kw_only=True)
class PricedNetwork:
    """The model as it stood when a dispatch was priced. Later trials may patch the market further."""

    values: Floats
    prices: Prices

    @property
    def program(self) -> Program:
        return self.prices.program

    @property
    def rows(self) -> dict[str, Named]:
        return self.prices.rows

    def solved(self, problem: WelfareProblem) -> Solved:
        """What the network's limits read."""
        known = {name: named.at < len(self.values) for name, named in problem.columns.items()}
        return Solved(
            program=self.program,
            rows=self.rows,
            columns={
                name: Named(named.keys[known[name]], named.at[known[name]])
                for name, named in problem.columns.items()
            },
            ways=problem.ways,
            values=self.values,
            duals=self.prices.duals,
            unpatched=problem.unpatched,
        )


def allocated(problem: WelfareProblem, network: PricedNetwork) -> dict[str, Floats]:
    """By line and period: `lta_flow`, MW, and `lta_share`."""
    solved = network.solved(problem)
    return {"lta_flow": solved.lta_flow, "lta_share": problem.book.network.limit(Allocations).shares(solved)}


def rent_by_cause(problem: WelfareProblem, network: PricedNetwork) -> dict[str, Floats]:
    """Euros by line and period: `rent`, and `rent_<cause>`.

    At the optimum a flow's spread, less its tariff, equals the shadow prices of the rows that it loads plus
    that of its own bound. Each term times the energy sent is that cause's rent.
    """
    book, solved, prices = problem.book, network.solved(problem), network.prices
    lines, flow = book.network.lines, solved.flow
    sent = np.abs(flow) * book.hours
    rents = {"rent": sent * (lines.spread(flow, prices.mcp) - lines.tariff)}
    for limit in book.network.limits.values():
        rents[f"rent_{limit.cause}"] = rents.get(f"rent_{limit.cause}", 0) + limit.rent(solved) * book.hours
    rents["rent_price_limit"] = sent * lines.spread(flow, prices.mcp - prices.duals[: book.nodes])
    return rents


def binding_constraints(problem: WelfareProblem, network: PricedNetwork) -> pl.DataFrame:
    solved = network.solved(problem)
    parts = (
        pl.DataFrame(
            {
                "kind": [kind] * len(rows.ids),
                "id": rows.ids,
                "period": [None if period == DAY else period + 1 for period in rows.period.tolist()],
                "direction": [rows.direction] * len(rows.ids),
                "limit": rows.limit + 0.0,
                "shadow_price": np.maximum(rows.shadow_price, 0) + 0.0,
            },
            SCHEMAS["constraints"],
        )
        for kind, limit in problem.book.network.limits.items()
        for rows in limit.binding(solved)
    )
    return pl.concat(parts).sort("kind", "id", "period", "direction")
