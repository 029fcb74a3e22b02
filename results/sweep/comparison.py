"""Pairs of runs that differ in one thing, and their differences."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from ..day.demand import FIGURES, changed_demand
from ..day.lineage import prices_side_by_side, zone_pairs
from .run_tables import BIDS
from .schemas import BASE_CASE, COMPARED_FIGURES, as_text
from .store import Labels, StoredResult

CASE = "case"
WELFARES = ("welfare", "welfare_at_declared_cost")


class Baselines:
    """Finds, among the runs of one session, those that a run is compared with."""

    def __init__(self, runs: Sequence[Labels], varied: Mapping[str, Sequence[Any]]) -> None:
        self._varied = varied
        self._first = {CASE: BASE_CASE} | {key: as_text(values[0]) for key, values in varied.items()}
        labelled = [(self._labels(run), run) for run in runs]
        self._runs = {frozenset(labels.items()): run for labels, run in labelled}
        self._label_sets = sorted(
            {tuple(labels) for labels, _ in labelled}, key=lambda keys: (-len(keys), keys)
        )

    def _labels(self, run: Labels) -> dict[str, str]:
        """The run's values as text, without the settings that mean nothing to its design."""
        values = {key: run["varied"].get(key) for key in self._varied}
        return {CASE: run["case"]} | {
            key: as_text(value)
            for key, value in values.items()
            if value is not None or None in self._varied[key]
        }

    def of(self, run: Labels) -> Iterator[tuple[dict[str, str], Labels]]:
        """What is compared, and the baseline run, for each label that is not at its first value.

        Where a setting means something to the baseline's design only, its first value is taken.
        """
        labels = self._labels(run)
        for compared, value in labels.items():
            first = self._first[compared]
            if value == first:
                continue
            wanted = self._first | labels | {compared: first}
            for keys in self._label_sets:
                baseline = self._runs.get(frozenset((key, wanted[key]) for key in keys))
                if baseline is not None and compared in keys:
                    yield {"compared": compared, "value": value, "baseline": first}, baseline
                    break


def differences(run: StoredResult, baseline: StoredResult) -> tuple[dict[str, Any], dict[str, pl.DataFrame]]:
    """The figures of a row of `comparison`, and the pair's rows of other tables. Welfare is true."""
    both_good = run.figures["good"] and baseline.figures["good"]
    row: dict[str, Any] = {"both_good": both_good}
    for name in COMPARED_FIGURES:
        own, base = (
            each.figures.get(f"true_{name}" if name in WELFARES else name) for each in (run, baseline)
        )
        row |= {name: own, f"{name}_baseline": base}
        if both_good and own is not None and base is not None:
            row[f"{name}_difference"] = own - base
    if not both_good:
        return row, {}
    prices, base_prices = run.table("prices"), baseline.table("prices")
    if prices is None or base_prices is None:
        return row, {}
    minutes = run.figures["period_minutes"], baseline.figures["period_minutes"]
    pairs = zone_pairs(prices["zone"], base_prices["zone"], run.table("origins"))
    row |= _price_differences(prices, base_prices, pairs, minutes)
    if run.figures.get("input_hash") == baseline.figures.get("input_hash", ""):
        return row | dict.fromkeys(FIGURES, 0.0), {}
    ours, theirs = run.table(BIDS), baseline.table(BIDS)
    if ours is None or theirs is None:
        return row, {"zone_pairs": pairs}
    demand = changed_demand(ours, theirs, pairs, same_periods=minutes[0] == minutes[1])
    row |= {name: math.fsum(demand[name]) for name in FIGURES}
    for name in WELFARES:
        row[f"{name}_difference"] -= row["added_demand_surplus"] - row["removed_demand_surplus"]
    return row, {"zone_pairs": pairs, "demand_changes": demand}


def _price_differences(
    prices: pl.DataFrame, baseline: pl.DataFrame, pairs: pl.DataFrame, minutes: tuple[int, int]
) -> dict[str, Any]:
    if minutes[0] == minutes[1] and all(prices[key].equals(baseline[key]) for key in ("zone", "period")):
        moves = prices["price"] - baseline["price"]
    else:
        paired = prices_side_by_side(prices, baseline, pairs, minutes)
        moves = paired["price"] - paired["baseline_price"]
    return {
        "mean_price_difference": moves.mean(),
        "mean_abs_price_difference": moves.abs().mean(),
        "max_abs_price_difference": moves.abs().max(),
    }
