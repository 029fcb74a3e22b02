"""The measures by which every design is scored alike, and who ends up with the welfare. Money is euros."""

from typing import Any

import numpy as np
import polars as pl

from ..arrays import Floats, Ints, sum_by
from ..market.tables import OWNER_OF
from ..result import SCHEMAS
from ..settle.accounts import Accounts, rent, total
from ..settle.best_rent import forgone_rent
from ..settle.cleared import Cleared
from .true_costs import TrueCosts

SCORES = ("make_whole", "uncovered_losses", "lost_opportunity")
_LABELS = ["participant", "zone", "technology", "kind", "side", "owner"]


def scorecard(accounts: Accounts, costs: TrueCosts) -> tuple[dict[str, pl.DataFrame], dict[str, Any]]:
    """The tables `scorecard` and `surplus`, and the summary's scores."""
    day, scores, groups = accounts.day, accounts.scores, _Groups(accounts.day)
    kept = total(rent(day, scores.price))
    by_owner = dict(
        zip(SCORES, (scores.loss(), scores.loss(accounts.paid), scores.lost_opportunity), strict=True)
    )
    network = forgone_rent(day.trades.book, day.dispatched.network, scores.price)
    figures: dict[str, Any] = {name: total(values) for name, values in by_owner.items()}
    figures["lost_opportunity"] = None if network is None else figures["lost_opportunity"] + network
    owners = groups.labels.with_columns(**{name: groups.sum(values) for name, values in by_owner.items()})
    owners = owners.group_by("zone", "kind").agg(pl.col(SCORES).implode().list.sum())
    table = _stacked("scorecard", owners.sort("zone", "kind"), _network(lost_opportunity=network))
    return {"scorecard": table, "surplus": _surplus(accounts, costs, groups, kept)}, figures


class _Groups:
    """The owners that share a participant, a company, a zone, a technology, a kind and a side."""

    def __init__(self, day: Cleared) -> None:
        labels, groups = list[pl.DataFrame](), list[Ints]()
        for kind in day.trades.book.kinds.values():
            owners = kind.owners().with_columns(OWNER_OF).select(_LABELS)
            hashes = owners.select(c for c in owners if c.count() or c.name == "side").hash_rows()
            distinct = hashes.arg_unique()
            first = distinct.gather(hashes.gather(distinct).arg_sort())
            group = np.searchsorted(hashes.gather(first).to_numpy(), hashes.to_numpy())
            groups.append(group + sum(part.height for part in labels))
            labels.append(owners[first])
        table = pl.concat(labels).with_row_index("group").sort(_LABELS, nulls_last=True)
        self.labels: pl.DataFrame = table.drop("group")
        self.group: Ints = np.argsort(table["group"].to_numpy())[np.concatenate(groups)]

    def sum(self, by_owner: Floats) -> Floats:
        return sum_by(self.group, by_owner, self.labels.height) + 0.0


def _surplus(accounts: Accounts, costs: TrueCosts, groups: _Groups, kept: float) -> pl.DataFrame:
    """With the network's rent and the fixed exchanges, `surplus` adds up to the true welfare."""
    trades, income, idle = accounts.trades, accounts.scores.income, accounts.idle
    bought = trades.total(-trades.parts.energy.minimum(0).sum(axis=1))
    levy = accounts.levy * bought / max(total(bought), 1e-300)
    received, given = income + accounts.paid - levy, accounts.uplift * trades.part_volume
    owners = groups.labels.with_columns(
        bought=groups.sum(bought),
        sold=groups.sum(trades.volume - bought),
        income=groups.sum(income),
        compensated=groups.sum(trades.total(np.maximum(-given, 0)) + np.maximum(idle, 0)),
        contributed=groups.sum(trades.total(np.maximum(given, 0)) - np.minimum(idle, 0)),
        levy=groups.sum(levy),
        surplus=groups.sum(received - costs.by_owner),
        surplus_at_declared_cost=groups.sum(received - costs.with_incomes),
    )
    outside = (_exchanges(accounts), _network(income=kept))
    whole_income = {"surplus": "income", "surplus_at_declared_cost": "income"}
    return _stacked("surplus", owners, *(part.with_columns(**whole_income) for part in outside))


def _exchanges(accounts: Accounts) -> pl.DataFrame:
    """The other side of the fixed exchanges, which buys a zone's exports and sells its imports."""
    book = accounts.trades.book
    energy = book.network.export.reshape(-1, book.periods) * book.hours
    table = pl.DataFrame(
        {
            "zone": book.zones,
            "bought": np.maximum(energy, 0).sum(axis=1),
            "sold": np.maximum(-energy, 0).sum(axis=1),
            "income": -(energy * accounts.settlement.price.reshape(energy.shape)).sum(axis=1) + 0.0,
        }
    )
    return table.filter(np.asarray(energy.any(axis=1))).with_columns(kind=pl.lit("exchanges")).sort("zone")


def _network(**figures: float | None) -> pl.DataFrame:
    return pl.DataFrame([figures], dict.fromkeys(figures, pl.Float64)).with_columns(kind=pl.lit("network"))


def _stacked(name: str, *parts: pl.DataFrame) -> pl.DataFrame:
    """A figure that a part lacks is 0, and a label that it lacks is empty."""
    return pl.concat(
        part.select(
            (pl.col(column) if column in part.columns else pl.lit(0 if kind.is_numeric() else None))
            .cast(kind)
            .alias(column)
            for column, kind in SCHEMAS[name].items()
        )
        for part in parts
    )
