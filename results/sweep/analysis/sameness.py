"""Variants whose results are the same as an earlier one's, and why."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from .measures import MEASURES
from .variants import Variants, streamed

_COUNTS = ("pab", "prb", "pamic", "prmic")
_NOISE = np.array([*(measure.noise for measure in MEASURES), *[0.5] * len(_COUNTS)])
_SETTLEMENT = {"uplift_config", "price_rule", "tso_cap", "compensate"}
_PRICE_NOISE = 1e-6


@dataclass(frozen=True)
class Twin:
    of: int  # the first variant with these results
    reason: str | None


def twins(study: Variants) -> dict[int, Twin]:
    """By variant. Both have a result on the same sessions, with the same figures and prices on each."""
    found: dict[int, Twin] = {}
    firsts: dict[tuple[str, ...], list[tuple[pl.DataFrame, np.ndarray]]] = {}
    for runs in study.good.sort("variant", maintain_order=True).partition_by("variant"):
        figures = runs.select(*(measure.column for measure in MEASURES), *_COUNTS).fill_null(-1).to_numpy()
        earlier = firsts.setdefault(tuple(runs["session"]), [])
        alike = (other for other, theirs in earlier if (np.abs(figures - theirs) < _NOISE).all())
        first = next((other for other in alike if _same_prices(study, runs, other)), None)
        if first is None:
            earlier.append((runs, figures))
        else:
            found[runs["variant"][0]] = Twin(first["variant"][0], _reason(study, runs, first))
    return found


def _same_prices(study: Variants, runs: pl.DataFrame, others: pl.DataFrame) -> bool:
    keys = ["session", "zone", "period"]
    ours, theirs = (study.rows("prices", side).select(*keys, "price") for side in (runs, others))
    apart = (pl.col("price") - pl.col("price_right")).abs().fill_null(np.inf)
    return bool(streamed(ours.join(theirs, on=keys, how="full").select(apart.max())).item() < _PRICE_NOISE)


def _reason(study: Variants, runs: pl.DataFrame, others: pl.DataFrame) -> str | None:
    ours, theirs = (study.labels[side["variant"][0]] for side in (runs, others))
    differing = {key for key in study.keys if ours[key] != theirs[key]}
    both = pl.concat([runs, others])

    def none(*columns: str) -> bool:
        return bool(both.select(pl.all_horizontal(pl.col(columns).abs().max() < 0.005)).item())

    if differing <= _SETTLEMENT | {"design", "exact"} and none("pab", "pamic", "removed", "side_payments"):
        return "no order would run at a loss, so there is nothing to settle"
    if differing == {"uplift_config"}:
        # The TSOs contribute in configurations 3 and 4, and PUN orders in 2 and 4.
        configs = (int(ours["uplift_config"]), int(theirs["uplift_config"]))
        no_pun = study.rows("pun", runs).head(1).collect().is_empty()
        causes = {
            "no PUN orders": no_pun if configs[0] % 2 != configs[1] % 2 else None,
            "no congestion rent": none("congestion_rent") if (configs[0] > 2) != (configs[1] > 2) else None,
        }
        if False not in causes.values():
            return f"there is nobody else to charge: {' and '.join(c for c, so in causes.items() if so)}"
    if differing == {"flow_based"} and none("lines"):
        return "there are no lines"
    if differing == {"incomes"} and none("units"):
        return "there are no units with a minimum income"
    if differing == {"time_limit"} and not both["timed_out"].any():
        return "no run reached the time limit"
    return None


def variants_table(study: Variants) -> pl.DataFrame:
    """A row for each variant: how many runs it has, and the variant whose results it repeats."""
    same = study.once(twins)
    counts = study.runs.group_by("variant").agg(runs=pl.len(), failed=(~pl.col("good")).sum()).sort("variant")
    found = [same.get(variant) for variant in counts["variant"]]
    texts: dict[str, Sequence[str | None]] = {
        "name": study.names,
        "same_as": [study.names[twin.of] if twin else None for twin in found],
        "reason": [twin.reason if twin else None for twin in found],
    }
    return study.labelled(counts.with_columns(pl.Series(n, text, pl.String) for n, text in texts.items()))
