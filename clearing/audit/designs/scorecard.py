"""The scorecard and the table `surplus` follow from the tables, under every design."""

import numpy as np
import polars as pl

from ..columns import Numbers, numbers, ratio, total
from ..findings import Findings
from ..tolerances import euros
from .owners import Owners
from .scores import Figure, Scores


def check_scorecard(scores: Scores, found: Findings) -> None:
    result, groups = scores.ledger.result, Groups(scores.owners)
    unbounded = scores.network[2] and result.summary.lost_opportunity is None
    true = true_scorecard(scores, groups)
    true = true.filter(pl.col("kind") != "network") if unbounded else true
    for key in ("make_whole", "uncovered_losses", *["lost_opportunity"] * (not unbounded)):
        stated = getattr(result.summary, key)
        stated = stated if isinstance(stated, int | float) else np.nan
        slack = euros(0) + float(true[f"{key} slack"].sum())
        found.compare("scorecard", lambda _: "the summary", key, stated, true[key].sum(), slack)
    table = result.scorecard.with_columns(pl.col("lost_opportunity").fill_null(0))
    _compare("scorecard", table, ["zone", "kind"], true, found)
    _compare("surplus", result.surplus, groups.labels.columns, true_surplus(scores, groups), found)


def true_scorecard(scores: Scores, groups: "Groups") -> pl.DataFrame:
    """By group, and for the network. Beside each figure stands its slack."""
    figures = {
        "make_whole": scores.loss(),
        "uncovered_losses": scores.loss(scores.owners.sum(scores.owners.payment)),
        "lost_opportunity": scores.lost_opportunity,
    }
    network = _row("network", lost_opportunity=scores.network[:2])
    return pl.concat([groups.rows(figures), network], how="diagonal")


def true_surplus(scores: Scores, groups: "Groups") -> pl.DataFrame:
    """Likewise, and for the fixed exchanges."""
    owners, ledger, trades, lines = scores.owners, scores.ledger, scores.ledger.trades, scores.ledger.lines
    bought, given = owners.of_trades(trades.bought), -trades.energy * trades.uplift
    levy = ratio((ledger.summary.levy or 0.0) * bought, bought.sum())
    received = scores.income + owners.sum(owners.payment) - levy
    cost, beyond = owners.of_trades((trades.sold - trades.bought) * trades.value), np.zeros(owners.count)
    cost[owners.of["units"]] += ledger.units.true_fixed
    beyond[owners.of["units"]] = ledger.units.true_beyond
    true = {
        "bought": bought,
        "sold": owners.energy - bought,
        "income": scores.income,
        "compensated": owners.of_trades(np.maximum(given, 0)) + np.maximum(owners.idle, 0),
        "contributed": owners.of_trades(np.maximum(-given, 0)) + np.maximum(-owners.idle, 0),
        "levy": levy,
        "surplus": received - cost,
        "surplus_at_declared_cost": received - cost - beyond,
    }
    slack = 100 * scores.rounding
    rent = lines.margin(ledger.price) * lines.energy
    money = ("income", "surplus", "surplus_at_declared_cost")
    net = ledger.fixed_export.reshape(len(ledger.zones), -1) * ledger.session.hours
    income = -(net * ledger.price.reshape(net.shape)).sum(axis=1)
    by_zone = {"bought": np.maximum(net, 0).sum(axis=1), "sold": np.maximum(-net, 0).sum(axis=1)}
    by_zone |= dict.fromkeys(money, income)
    parts = [
        groups.rows({name: (values, slack) for name, values in true.items()}),
        _rows(
            pl.DataFrame({"zone": ledger.zones, "kind": "exchanges"}),
            {name: (values, 1e-9 * np.abs(values)) for name, values in by_zone.items()},
        ),
        _row("network", **dict.fromkeys(money, (float(rent.sum()), float(euros(np.abs(rent).sum()))))),
    ]
    return pl.concat(parts, how="diagonal")


class Groups:
    """The payees that share their labels. A unit takes the first by name of its sub-orders' participants."""

    def __init__(self, owners: Owners) -> None:
        session, names = owners.ledger.session, ["participant", "owner", "zone", "technology"]
        sub_orders = session.orders.select("unit", "participant", "owner", "zone")[owners.ledger.units.rows]
        by_unit = sub_orders.group_by(id="unit").min()
        units = session.units.select("id", "technology").join(
            by_unit, on="id", how="left", maintain_order="left"
        )
        tables, labels = {"blocks": owners.ledger.blocks.heads, "units": units}, list[pl.DataFrame]()
        self.group = np.zeros(owners.count, dtype=np.int64)
        for kind, span in owners.of.items():
            table = (tables[kind] if kind in tables else getattr(session, kind)).select(names)
            table = table.with_columns(
                pl.col("owner").fill_null(pl.col("participant")), buys=owners.buys[span]
            )
            hashes = table.select(c for c in table if c.count() or c.name == "buys").hash_rows().to_numpy()
            distinct = np.sort(pl.Series(hashes).unique().to_numpy())
            group, first = np.searchsorted(distinct, hashes), np.zeros(len(distinct), dtype=np.int64)
            first[group] = np.arange(len(group))
            self.group[span] = group + sum(part.height for part in labels)
            side = pl.when("buys").then(pl.lit("buy")).otherwise(pl.lit("sell"))
            labels.append(table[first].select(*names, side=side).with_columns(kind=pl.lit(kind)))
        self.labels = pl.concat(labels).select(*names, "kind", "side")

    def sum(self, by_payee: Numbers) -> Numbers:
        return total(self.group, by_payee, self.labels.height)

    def rows(self, figures: dict[str, Figure]) -> pl.DataFrame:
        return _rows(
            self.labels, {name: (self.sum(true), self.sum(slack)) for name, (true, slack) in figures.items()}
        )


def _rows(labels: pl.DataFrame, figures: dict[str, Figure]) -> pl.DataFrame:
    """The rows that have some figure, each beside its tolerance."""
    some = np.any([(true != 0) | (slack != 0) for true, slack in figures.values()], axis=0)
    columns = {
        name + end: pair[place][some]
        for name, pair in figures.items()
        for place, end in enumerate(("", " slack"))
    }
    return labels.filter(some).hstack(pl.DataFrame(columns).cast(pl.Float64))


def _row(kind: str, **figures: tuple[float, float]) -> pl.DataFrame:
    pairs = {name: (np.array([true]), np.array([slack])) for name, (true, slack) in figures.items()}
    return _rows(pl.DataFrame({"kind": [kind]}), pairs)


def _compare(title: str, stated: pl.DataFrame, keys: list[str], true: pl.DataFrame, found: Findings) -> None:
    """The stated table against the true figures, summed by `keys`. A missing row stands for zeros."""
    figures = [name for name in stated.columns if f"{name} slack" in true.columns]
    stated = stated.select(*keys, pl.col(figures).fill_null(np.nan).cast(pl.Float64).name.suffix(" stated"))
    sums = pl.concat([true.group_by(keys).agg(pl.col(pl.Float64).sum()), stated], how="diagonal")
    sums = sums.group_by(keys, maintain_order=True).sum()

    def name(index: int) -> str:
        labels = ", ".join(str(label) for label in sums.select(keys).row(index) if label is not None)
        return f"the row ({labels}) of the table {title}"

    for figure in figures:
        given, right, slack = (numbers(sums, figure + end) for end in (" stated", "", " slack"))
        found.compare(title, name, figure, given, right, euros(right) + slack)
