"""The figures that a sweep ends with, as data and as a table."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from ...clearing.overview import data_mark
from ...results.day.proof import PLAIN_CONDITION
from ...results.report.sweep.brief import brief
from ...results.report.sweep.runs import trouble
from ...results.report.sweep.shortage import alarms
from ...results.report.sweep.study import Study
from ...results.sweep.analysis.pairs import other_demand
from ...results.sweep.folder import Sweep
from ...results.sweep.schemas import ANALYSES, BASE_CASE, as_text
from .terminal import print_table, say

_MOST_GROUPS, _MOST_WARNINGS = 24, 5
_STRESS = (
    ("unserved", "unserved MWh", ",.0f"),
    ("spilled", "spilled MWh", ",.0f"),
    ("hours_at_cap", "h at cap", ",g"),
    ("hours_at_floor", "h at floor", ",g"),
    ("hours_below_zero", "h below 0", ",g"),
)
_LARGEST = (
    ("max_price_move", "largest price move €/MWh", ".4f"),
    ("max_uplift", "largest uplift paid €/MWh", ".4f"),
    ("max_uplift_received", "largest uplift received €/MWh", ".4f"),
)


def summarise(sweep: Sweep) -> dict[str, Any]:
    """What `--json` prints. Means of prices and welfare are over the same days; seconds are over all runs."""
    study = Study(sweep)
    answer = brief(study)
    manifest, runs, column = sweep.manifest, study.runs.lazy(), pl.col
    keys, timed = _group_keys(study), column("seconds").is_not_null()
    # A variant that fails on the dearest day must not look cheaper. One that always fails has no mean at all.
    runs = runs.with_columns(spoilt=~column("good") & column("good").any().over("variant"))
    runs = runs.with_columns(column("spoilt").any().over("group", "session"))
    alike = column("good") & ~column("spoilt")
    groups = (
        runs.sort("variant")
        .group_by(keys, maintain_order=True)
        .agg(
            runs=pl.len(),
            failed=(~column("good")).sum(),
            **{name: column(name).filter("good").sum() for name, _, _ in _STRESS},
            mean_buyer_price=column("buyer_price").filter(alike).mean(),
            mean_welfare=column("welfare").filter(alike).mean(),
            other_demand=column("variant").is_in(list(other_demand(study))).any(),
            **{name: column(name).filter("good").max() for name, _, _ in _LARGEST},
            not_proven=(column("unproven") & column("good") & ~column("timed_out")).sum(),
            cut_short=column("timed_out").sum(),
            max_shortfall=column("shortfall").filter("good").max(),
            max_gap=column("open").filter("good").max(),
            mean_seconds=column("seconds").mean(),
            mean_wall_seconds=column("wall_seconds").filter(timed).mean(),
            mean_cpu_seconds=column("cpu_seconds").filter(timed).mean(),
            worst_seconds=column("seconds").max(),
            within_limit=column("within_limit").sum(),
        )
    )
    count = column("reference_prices")
    unchanged = runs.filter(count > 0, column("case") == BASE_CASE)
    errors = unchanged.group_by([key for key in keys if key != "case"], maintain_order=True).agg(
        prices=count.sum(),
        matched=column("reference_matched").sum(),
        mean_error=(column("reference_mean_error") * count).sum() / count.sum(),
        max_error=column("reference_max_error").max(),
    )
    return {
        "name": manifest.name,
        "out": str(sweep.folder),
        "planned": manifest.planned,
        "done": manifest.done,
        "failed": manifest.failed,
        "finished": manifest.finished,
        "synthetic": manifest.synthetic,
        "rebuilt": manifest.rebuilt,
        "alarms": alarms(study),
        "question": answer.question,
        "answer": [*answer.lead, *[answer.caution] * bool(answer.caution)],
        "findings": list(answer.more),
        "summed_up_in": [f"{name}.csv" for name in ANALYSES if (sweep.folder / f"{name}.csv").is_file()],
        "with_warnings": runs.select(column("warnings").count()).collect().item(),
        "commonest_warnings": trouble.kinds(study, "warnings")["session", "text"].head(_MOST_WARNINGS).rows(),
        "time_limits": runs.select(column("limit_seconds").unique().sort()).collect().to_series().to_list(),
        "grouped_by": keys,
        "days_left_out": runs.filter("spoilt", "good").select(column("session").n_unique()).collect().item(),
        "groups": groups.collect().to_dicts(),
        "reference_errors": errors.collect().to_dicts(),
    }


def _group_keys(study: Study) -> list[str]:
    """The labels that tell runs apart, as many as keep the table short."""
    keys = ["group"] * bool(study.variants["group"].count()) + ["design"]
    keys += ["case"] * (len(study.sweep.manifest.cases) > 1)
    keys += [key for key in study.keys if key not in ("group", "design", "case")]
    while keys[-1] != "design" and study.variants.select(keys).n_unique() > _MOST_GROUPS:
        keys.pop()
    return keys


def print_summary(summary: dict[str, Any]) -> None:
    """Print what `summarise` returned."""
    keys, limits = summary["grouped_by"], summary["time_limits"]
    data = data_mark(summary["synthetic"], summary["rebuilt"])
    say("{name}{data}: {done:,} of {planned:,} runs, {failed:,} failed".format(data=data, **summary))
    limit = f"within {limits[0]:g} s" if len(limits) == 1 else "within limit"
    for text in (*summary["alarms"], "", summary["question"], *summary["answer"], ""):
        say(text)

    def any_has(*names: str) -> bool:
        return any(group[name] for group in summary["groups"] for name in names)

    _print(
        # Welfare that counts other demand would only invite a comparison.
        [group | {"mean_welfare": None} if group["other_demand"] else group for group in summary["groups"]],
        keys,
        ("runs", "runs", ","),
        ("failed", "failed", ","),
        *(column for column in _STRESS if any_has(column[0])),
        ("mean_buyer_price", "buyer price €/MWh", ",.2f"),
        ("mean_welfare", "mean welfare €", ",.0f"),
        *[("max_gap", "largest gap €", ",.0f")] * any_has("not_proven", "cut_short"),
        *(column for column in _LARGEST if any_has(column[0])),
        ("mean_seconds", "mean s", ".1f"),
        ("mean_cpu_seconds", "CPU s", ".1f"),
        ("worst_seconds", "worst s", ".1f"),
        ("within_limit", limit, ","),
    )
    if summary["days_left_out"]:
        say(f"Days left out of the mean price and welfare, as a run failed: {summary['days_left_out']:,}.")
    for name, words in (("not_proven", "Finished, not proven"), ("cut_short", "Cut short by the time limit")):
        if any_has(name):
            say(f"{words}: {sum(group[name] for group in summary['groups']):,} of {summary['done']:,} runs.")
    if any_has("not_proven", "cut_short"):
        say(f"A run's gap is the most welfare that a better result could add. {PLAIN_CONDITION}")
    for finding in summary["findings"]:
        say(finding)
    if summary["summed_up_in"]:
        say(f"Summed up in {', '.join(summary['summed_up_in'])}.")
    if summary["reference_errors"]:
        say("\nmcp against the reference prices:")
        _print(
            summary["reference_errors"],
            [key for key in keys if key != "case"],
            ("prices", "prices", ","),
            ("matched", "within 0.01", ","),
            ("mean_error", "mean error €/MWh", ".3f"),
            ("max_error", "largest error €/MWh", ".2f"),
        )
    if summary["with_warnings"]:
        say(f"\nRuns with warnings: {summary['with_warnings']:,}. See the `warnings` column of runs.csv.")
    for session, text in summary["commonest_warnings"]:
        say(f"Warning, as on {session}: {text}")


def _print(rows: list[dict[str, Any]], keys: Sequence[str], *columns: tuple[str, str, str]) -> None:
    """A table of the keys and of columns, each given by its name, heading and number format."""
    cells = [
        [None if row[key] is None else as_text(row[key]) for key in keys]
        + [None if row[name] is None else format(row[name], form) for name, _, form in columns]
        for row in rows
    ]
    print_table([*keys, *(heading for _, heading, _ in columns)], cells, text_columns=len(keys))
