"""Comparisons: the runs of two variants on the same sessions."""

from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any

import polars as pl

from clearrun.results.sweep.analysis.measures import MEASURES, Measure
from clearrun.results.sweep.analysis.spread import Spread, paired, spread
from clearrun.results.sweep.analysis.variants import Variants, short_key

_UNPAIRED = r"^generate\.(preset|.*scale)$"  # Sessions of another size or preset are other sessions.
_TYPES: dict[Any, Any] = {int: pl.Int64, str | None: pl.String}


@dataclass(frozen=True)
class Comparison:
    """One variant against another that differs in `compared` alone. `runs` and `baselines` are aligned."""

    compared: str
    value: str
    baseline: str
    context: str  # what the two have in common
    variant: int
    baseline_variant: int
    runs: pl.DataFrame
    baselines: pl.DataFrame
    failed: int  # pairs in which a run has no good result; they are in neither frame
    _spreads: dict[Measure, Spread | None] = field(default_factory=dict)

    @property
    def sides(self) -> tuple[str, str]:
        """`value` and `baseline`, with the name of their setting."""
        prefix = "" if self.compared in ("design", "case") else f"{short_key(self.compared)} "
        return prefix + self.value, prefix + self.baseline

    @property
    def name(self) -> str:
        return f"{' against '.join(self.sides)}{self.within}"

    @property
    def subject(self) -> str:
        """What is compared, for a sentence."""
        wordings = {"design": f"the {self.value} design", "case": f"the case {self.value}"}
        return wordings.get(self.compared, self.sides[0])

    @property
    def within(self) -> str:
        return f" ({self.context})" if self.context else ""

    @property
    def changes_input(self) -> bool:
        """Whether the sessions differ, and not the rules that clear them."""
        return self.compared in ("case", "version") or self.compared.startswith("generate.")

    @cached_property
    def changes_demand(self) -> bool:
        """Welfare then counts other bids, often at the price cap. True too where it is not known."""
        same = (
            ((self.runs[name] - self.baselines[name]).abs() <= 1e-9 * self.runs[name].abs()).fill_null(False)
            for name in ("demand", "demand_value")
        )
        return self.changes_input and not all(column.all() for column in same)

    def pairs(self, measure: Measure) -> pl.DataFrame:
        return paired(self.runs, self.baselines, measure)

    def spread(self, measure: Measure) -> Spread | None:
        if measure not in self._spreads:
            self._spreads[measure] = spread(self.runs, self.baselines, measure)
        return self._spreads[measure]


def comparisons(study: Variants) -> list[Comparison]:
    """All of them, those of designs first."""
    numbers = study.runs.select("run", "variant", "row")
    pairs = (
        study.sweep.scan("comparison")
        .filter(~pl.col("compared").str.contains(_UNPAIRED))
        .select("run", "baseline_run", "compared", "value", "baseline", "both_good")
        .collect()
        .join(numbers, on="run")
        .join(numbers.select(pl.all().name.prefix("baseline_")), on="baseline_run")
        .sort(pl.col("compared") != "design", "baseline_variant", "variant", "row")
    )
    return [_comparison(study, own) for own in pairs.partition_by("compared", "variant", "baseline_variant")]


def _comparison(study: Variants, pairs: pl.DataFrame) -> Comparison:
    first = pairs.row(0, named=True)
    key = first["compared"]
    ours, theirs = study.labels[first["variant"]], study.labels[first["baseline_variant"]]
    labels = {name: theirs[name] if value is None else value for name, value in ours.items()}
    good = pairs.filter("both_good")
    hidden = [key, f"settings.{key}"] + ["design"] * (study.variants["design"].n_unique() == 1)
    return Comparison(
        **{name: first[name] for name in ("compared", "value", "baseline", "variant", "baseline_variant")},
        context=study.describe(labels, without=hidden),
        runs=study.runs[good["row"]],
        baselines=study.runs[good["baseline_row"]],
        failed=pairs.height - good.height,
    )


def spread_table(study: Variants) -> pl.DataFrame:
    """A row for each comparison and figure."""
    schema: dict[str, Any] = {"variant": pl.UInt32}
    schema |= dict.fromkeys(("compared", "value", "baseline", "figure", "unit"), pl.String) | {
        "failed": pl.Int64
    }
    schema |= {item.name: _TYPES.get(item.type, pl.Float64) for item in fields(Spread)}
    rows = [
        {name: getattr(each, name) for name in ("variant", "compared", "value", "baseline", "failed")}
        | {"figure": measure.column, "unit": measure.unit, **asdict(found)}
        for each in study.once(comparisons)
        for measure in MEASURES
        if (found := each.spread(measure))
    ]
    return study.labelled(pl.DataFrame(rows, schema=schema))
