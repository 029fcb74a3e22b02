"""Comparisons: the runs of two variants on the same sessions."""

from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any

import polars as pl

from ... import upgrade
from ...day.demand import APART, FIGURES
from ..comparison import WELFARES
from .measures import MEASURES, Measure
from .spread import Spread, paired, spread
from .variants import Variants, short_key

# Sessions of another size, preset or response are other sessions.
_UNPAIRED = r"^(generate\.(preset|.*scale)|response)$"
_TYPES: dict[Any, Any] = {int: pl.Int64, str | None: pl.String}


@dataclass(frozen=True)
class Comparison:
    """One variant against another that differs in `compared` alone. `runs` and `baselines` are aligned.

    Their welfares leave out the surplus on demand that the other does not bid for.
    """

    compared: str
    value: str
    baseline: str
    context: str  # what the two have in common
    variant: int
    baseline_variant: int
    runs: pl.DataFrame
    baselines: pl.DataFrame
    demand: pl.DataFrame  # by pair: both runs' ids, `unsplit`, and the figures of what only one bids for
    failed: int  # pairs in which a run has no good result; they are in neither frame
    redraws: bool  # the two sides have different zones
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

    @property
    def blocks_are_noise(self) -> bool:
        """In a what-if, blocks tip by chance. Between designs, how they tip is the question."""
        return self.compared in ("case", "version")

    @cached_property
    def moves_demand(self) -> bool:
        """Whether one side bids for a volume that the other does not."""
        moved = pl.col("unsplit") | (pl.col("added_demand") + pl.col("removed_demand") > 0)
        return bool(self.demand.select(moved.any()).item())

    def zone_pairs(self, study: Variants) -> pl.LazyFrame:
        """Its rows of the table `zone_pairs`."""
        pairs = self.demand.lazy().select("run", "baseline_run")
        return study.once(zone_pairs).lazy().join(pairs, on=["run", "baseline_run"])

    def surplus_apart(self, study: Variants) -> pl.LazyFrame:
        """By session and owner, labelled as in `owners`: `surplus` on added demand, less that on removed."""
        pairs = self.demand.lazy().select("run", "baseline_run")
        rows = study.sweep.scan("demand_changes").join(pairs, on=["run", "baseline_run"])
        bidder = pl.col("kind").is_null()
        return rows.with_columns(
            surplus=APART,
            side=pl.when(bidder).then(pl.lit("buy")),
            technology=pl.when(bidder).then("technology"),
        )

    @cached_property
    def welfare_compares(self) -> bool:
        """Not if purchases may differ in volume or in worth. Nor if zones do: they count with redispatch."""
        same = (
            ((self.runs[name] - self.baselines[name]).abs() <= 1e-9 * self.runs[name].abs()).fill_null(False)
            for name in ("demand", "demand_value")
        )
        differ = self.moves_demand or (self.changes_input and not all(column.all() for column in same))
        return not (differ or self.redraws)

    def pairs(self, measure: Measure) -> pl.DataFrame:
        return paired(self.runs, self.baselines, measure)

    def spread(self, measure: Measure) -> Spread | None:
        if measure not in self._spreads:
            self._spreads[measure] = spread(self.runs, self.baselines, measure, blocks=self.blocks_are_noise)
        return self._spreads[measure]


def zone_pairs(study: Variants) -> pl.DataFrame:
    return study.sweep.table("zone_pairs")


def comparisons(study: Variants) -> list[Comparison]:
    """All of them, those of designs first."""
    numbers = study.runs.select("run", "variant", "row")
    pairs = (
        upgrade.with_unsplit(study.sweep.scan("comparison"), study.runs.lazy())
        .filter(~pl.col("compared").str.contains(_UNPAIRED))
        .select("run", "baseline_run", "compared", "value", "baseline", "both_good", "unsplit", *FIGURES)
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
        runs=_less(study.runs[good["row"]], good["added_demand_surplus"]),
        baselines=_less(study.runs[good["baseline_row"]], good["removed_demand_surplus"]),
        demand=good.select("run", "baseline_run", "unsplit", pl.col(FIGURES).fill_null(0.0)),
        failed=pairs.height - good.height,
        redraws=not good.join(study.once(zone_pairs), on=["run", "baseline_run"], how="semi").is_empty(),
    )


def _less(runs: pl.DataFrame, apart: pl.Series) -> pl.DataFrame:
    return runs.with_columns(pl.col(WELFARES) - apart.fill_null(0.0))


def other_demand(study: Variants) -> set[int]:
    """The variants whose whole welfare does not compare with their baseline's."""
    return {each.variant for each in study.once(comparisons) if each.moves_demand}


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
