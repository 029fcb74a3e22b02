"""The cases that change no price and no volume."""

import polars as pl

from .measures import BUYER_PRICE, UNSERVED
from .pairs import Comparison, comparisons
from .variants import Variants, streamed

_OWNER = ("participant", "zone", "technology", "kind", "side")


def idle_cases(study: Variants) -> list[str]:
    """Those that leave every price, and what each zone and owner trades, as in `base` in every good pair."""
    by_case: dict[str, list[Comparison]] = {}
    for each in study.once(comparisons):
        if each.compared == "case" and each.runs.height:
            by_case.setdefault(each.value, []).append(each)
    moves = study.sweep.scan("comparison").filter(compared="case").group_by("case")
    largest = dict(moves.agg(pl.col("max_abs_price_difference").max().fill_null(0.0)).collect().rows())
    return [
        case
        for case, pairs in by_case.items()
        if largest[case] < BUYER_PRICE.noise and all(_same_volumes(study, each) for each in pairs)
    ]


def _same_volumes(study: Variants, pair: Comparison) -> bool:
    def same(table: str, keys: tuple[str, ...], *volumes: str) -> bool:
        sides = (
            study.rows(table, side).select("session", *keys, pl.col(volumes) * sign)
            for sign, side in ((1, pair.runs), (-1, pair.baselines))
        )
        changes = pl.concat(sides).group_by("session", *keys).agg(pl.col(volumes).sum())
        moved = pl.any_horizontal(pl.col(volumes).abs() >= UNSERVED.noise)
        return streamed(changes.filter(moved).head(1)).is_empty()

    return (
        same("runs", (), "volume")
        and same("owners", _OWNER, "bought", "sold")
        and same("prices", ("zone", "period"), "net_position")
    )
