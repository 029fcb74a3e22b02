"""The designs side by side, on the sessions that they all cleared."""

import polars as pl

from ....clearing.designs import DESIGNS
from .deviations import largest_gains
from .spread import is_tied
from .variants import Variants

_MEANS = (
    *("welfare_at_declared_cost", "shortfall", "open", "buyer_price", "side_payments", "make_whole"),
    *("uncovered_losses", "lost_opportunity", "levy"),
)


def field_keys(study: Variants) -> list[str]:
    """The labels that rivals have in common: all but the design and the settings that some design ignores."""
    own = {setting for design in DESIGNS.values() for setting in design.settings}
    return [key for key in study.keys if key != "design" and key not in own]


def shared_runs(study: Variants) -> pl.DataFrame:
    """The good runs of the sessions that every rival with any result cleared. `field` numbers the rivals."""
    runs = study.good.with_columns(field=pl.col("variant").min().over(field_keys(study)))
    return runs.filter(pl.len().over("field", "session") == pl.col("variant").n_unique().over("field"))


def standings(study: Variants) -> pl.DataFrame:
    """Means of a day, by variant, by `place`. A mean is null unless every day has the figure."""
    figures = {name: pl.col(name) for name in _MEANS} | {
        "paradoxically_accepted": pl.col("pab") + pl.col("pamic"),
        "paradoxically_rejected": pl.col("prb") + pl.col("prmic"),
        "seconds": pl.col("seconds"),
        "gain_from_deviating": pl.col("gain_from_deviating"),
    }
    means = {name: pl.when(value.null_count() == 0).then(value.mean()) for name, value in figures.items()}
    runs = study.once(shared_runs).join(
        largest_gains(study), on=["variant", "session"], how="left", maintain_order="left"
    )
    table = runs.group_by("field", "variant").agg(days=pl.len(), **means, cut_short=pl.col("timed_out").sum())
    places = {variant: place for field in runs.partition_by("field") for variant, place in _places(field)}
    place = pl.col("variant").replace_strict(places, default=None, return_dtype=pl.UInt32)
    return table.with_columns(place=place).sort("field", "place", "variant")


def _places(field: pl.DataFrame) -> list[tuple[int, int]]:
    """By variant: one more than the rivals that have more welfare, whatever the gaps hide."""
    rivals = field.sort("variant", "session").partition_by("variant")
    welfare = [runs["welfare_at_declared_cost"].sum() for runs in rivals]
    return [
        (
            runs["variant"][0],
            1
            + sum(
                more > own and not is_tied(other, runs) for other, more in zip(rivals, welfare, strict=True)
            ),
        )
        for runs, own in zip(rivals, welfare, strict=True)
    ]


def league_table(study: Variants) -> pl.DataFrame:
    return study.labelled(study.once(standings).drop("field").rename({"open": "gap"}))
