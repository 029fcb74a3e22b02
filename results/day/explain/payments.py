"""What an order's owner loses or forgoes at the final prices, what it is paid for that, and the levy."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from ....clearing.output.stored import prices_of, trades_of
from ....clearing.settle.scores import Scores
from ..proof import HALF_CENT
from .day import Day
from .words import euros, listing, per_mwh

_REPAID = {"loss": "its loss", "lost_opportunity": "its lost opportunity"}


def explain_payments(day: Day, table: str, name: str) -> Iterator[str]:
    """Nothing for an order that gets its best at the final prices, and that no payment or levy touches."""
    session, result = day.session, day.result
    kept = ~pl.col("id").is_in(result.screened.filter("dropped", table="blocks")["id"].implode())
    # A dropped block is no part of its family's or its group's owner.
    trades = trades_of(
        replace(session, blocks=session.blocks.filter(kept)),
        replace(result, blocks=result.blocks.filter(kept)),
    )
    parts = trades.part_names.with_columns(owner=trades.parts.owner)
    owners = trades.owners.drop("owner").with_row_index("owner").rename({"kind": "table"})
    found = (owners if table == "units" else parts).filter(table=table, id=name)
    if found.is_empty() or result.screened.filter("dropped", table=table, id=name).height:
        return
    owner = int(found["owner"][0])
    head, members = owners.row(owner, named=True), parts.filter(owner=owner)["id"].unique().sort()
    if head["table"] == "units" and table != "units":
        who, its = f"its unit, {head['id']},", "its unit"
    elif head["table"] == "blocks" and len(members) > 1:
        who, its = f"its owner (blocks {listing(members)} together)", "its owner"
    else:
        who = its = "it"

    scores = Scores(trades, *prices_of(trades, result))
    loss, forgone = scores.loss()[owner], scores.lost_opportunity[owner]
    facts = [f"loses {euros(loss)}"] if loss >= HALF_CENT else []
    if forgone - loss >= HALF_CENT:
        facts.append(f"would be {euros(forgone)} better off if it chose for itself")
    if facts:
        yield f"At the final prices, before side payments, {who} {listing(facts)}."

    repaid = result.payments.filter(pl.col("reason").is_in(list(_REPAID)), table=head["table"], id=head["id"])
    for row in repaid.iter_rows(named=True):
        under = "" if row["id"] == name else f", under the id {row['id']}"
        yield f"The levy pays {its} {_REPAID[row['reason']]} of {euros(row['payment'])}{under}."
    own = (
        trades.parts.owner == owner
        if table == "units"
        else ((parts["table"] == table) & (parts["id"] == name)).to_numpy()
    )
    if repaid.is_empty() and not trades.part_volume[own].any():
        for row in result.payments.filter(table=table, id=name).iter_rows(named=True):
            verb, why = (
                "is paid" if row["payment"] > 0 else "is charged",
                row["reason"] and f" ({row['reason']})",
            )
            yield f"With nothing accepted, it still {verb} {euros(abs(row['payment']))}{why or ''}."

    bought = float(-np.minimum(trades.parts.energy[np.flatnonzero(own)].data, 0).sum())
    rate = (result.summary.levy or 0.0) / trades.bought.sum() if bought else 0.0
    if abs(rate * bought) >= HALF_CENT:
        verb = "pays a levy" if rate > 0 else "gets back a surplus"
        yield f"Outside the auction it {verb} of {per_mwh(abs(rate))}: {euros(abs(rate) * bought)}."
