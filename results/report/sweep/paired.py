"""Paired differences: the runs of two variants on the same sessions."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import stdtrit

from clearrun.results.report.shared.figures import PRICE
from clearrun.results.report.sweep.study import Study, short_key

MAX_COMPARISONS = 24  # of one kind


@dataclass(frozen=True)
class Measure:
    name: str
    unit: str
    value: pl.Expr  # of a run


BUYER_PRICE = Measure("Buyer price", PRICE, pl.col("buyer_price"))
DECLARED_WELFARE = Measure("Welfare at declared cost", "€", pl.col("welfare_at_declared_cost"))
MARKET_MEASURES = (
    BUYER_PRICE,
    DECLARED_WELFARE,
    Measure("Welfare", "€", pl.col("welfare")),
    Measure("Volume", "MWh", pl.col("volume")),
    Measure("Buyers' payments", "€", pl.col("payments")),
    Measure("Sellers' revenue", "€", pl.col("revenue")),
    Measure(
        "Rent that the TSOs keep", "€", pl.col("congestion_rent") - pl.col("tso_contribution").fill_null(0)
    ),
)
MEASURES = (
    *MARKET_MEASURES,
    Measure("Side payments", "€", pl.col("side_payments")),
    Measure("Largest uplift", PRICE, pl.col("max_uplift")),
)


@dataclass(frozen=True)
class Estimate:
    """A mean difference, and the half-width of its 95 % interval: None with a single pair."""

    mean: float
    margin: float | None

    @property
    def includes_zero(self) -> bool:
        return self.margin is not None and abs(self.mean) <= self.margin


def estimate(differences: np.ndarray) -> Estimate | None:
    """By Student's t, which takes the pairs as independent."""
    size = len(differences)
    if size < 2:
        return Estimate(float(differences[0]), None) if size else None
    error = float(differences.std(ddof=1)) / math.sqrt(size)
    return Estimate(float(differences.mean()), float(stdtrit(size - 1, 0.975)) * error)


@dataclass(frozen=True)
class Comparison:
    """One variant against another that differs in `compared` alone. `runs` and `baselines` are aligned."""

    compared: str
    value: str
    baseline: str
    context: str  # what the two have in common
    runs: pl.DataFrame
    baselines: pl.DataFrame
    failed: int  # pairs in which a run has no good result; they are in neither frame

    @property
    def name(self) -> str:
        return f"{self.value} against {self.baseline}{self.within}"

    @property
    def subject(self) -> str:
        """What is compared, for a sentence."""
        wordings = {"design": f"the {self.value} design", "case": f"the case {self.value}"}
        return wordings.get(self.compared, self.value)

    @property
    def within(self) -> str:
        return f" ({self.context})" if self.context else ""

    def values(self, measure: Measure) -> tuple[np.ndarray, np.ndarray]:
        """The measure in the runs and in their baselines, over the pairs that have it in both."""
        ours, theirs = (
            side.select(measure.value).to_series().to_numpy() for side in (self.runs, self.baselines)
        )
        known = np.isfinite(ours) & np.isfinite(theirs)
        return ours[known], theirs[known]

    def difference(self, measure: Measure) -> Estimate | None:
        ours, theirs = self.values(measure)
        return estimate(ours - theirs)


def comparisons(study: Study, *, cases: bool) -> tuple[list[Comparison], int]:
    """The first comparisons of cases, or else of designs and settings, and how many there are.

    Sessions of another size or preset are no pair, so those parameters are left out.
    """
    compared = pl.col("compared")
    wanted = compared == "case" if cases else ~compared.str.contains(r"^case$|^generate\.(preset|.*scale)$")
    variants = study.runs.select("run", "variant")
    pairs = (
        study.sweep.scan("comparison")
        .filter(wanted)
        .select("run", "baseline_run", "compared", "value", "baseline", "both_good")
        .collect()
        .join(variants, on="run")
        .join(variants.rename({"run": "baseline_run", "variant": "baseline_variant"}), on="baseline_run")
    )
    groups = pairs.group_by("compared", "variant", "baseline_variant").len()
    first = groups.sort(compared != "design", "baseline_variant", "variant").head(MAX_COMPARISONS)
    return [
        _comparison(study, pairs.filter(compared=key, variant=ours, baseline_variant=theirs).sort("run"))
        for key, ours, theirs, _ in first.iter_rows()
    ], groups.height


def _comparison(study: Study, pairs: pl.DataFrame) -> Comparison:
    first = pairs.row(0, named=True)
    key = first["compared"]
    ours, theirs = (study.variants.row(first[side], named=True) for side in ("variant", "baseline_variant"))
    labels = {name: theirs[name] if value is None else value for name, value in ours.items()}
    good = pairs.filter("both_good")
    runs, baselines = (
        good.select(run=side).join(study.runs, on="run", maintain_order="left")
        for side in ("run", "baseline_run")
    )
    hidden = [key, f"settings.{key}"] + ["design"] * (study.variants["design"].n_unique() == 1)
    prefix = "" if key in ("design", "case") else f"{short_key(key)} "
    return Comparison(
        compared=key,
        value=prefix + first["value"],
        baseline=prefix + first["baseline"],
        context=study.describe(labels, without=hidden),
        runs=runs,
        baselines=baselines,
        failed=pairs.height - good.height,
    )
