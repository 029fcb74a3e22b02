"""The largest sessions that finish within the time limit."""

import polars as pl

from ....sweep.analysis.variants import short_key
from ...shared.common import largest
from ...shared.page import MAX_TABLE_ROWS, Table
from ...shared.words import NONE, figure, number, value_text
from ..study import Study

SIZES = {"size": "Orders of all kinds", "blocks": "Blocks", "zones": "Zones", "periods": "Periods"}


def finding(study: Study) -> str | None:
    """The largest size at which every session finished, for the first variants."""
    keys = size_keys(study)
    if not keys:
        return None
    rows = largest_sizes(study, keys[0]).rows
    spans = "; ".join(f"{size} for {variant}" for variant, size, *_ in rows[:4])
    more = "; see Timing for the others" * (len(rows) > 4)
    return f"The largest {short_key(keys[0])} at which every {study.day} finished in time: {spans}{more}."


def size_keys(study: Study) -> list[str]:
    """The varied generator parameters that make a session larger."""
    keys = []
    for key in study.keys:
        if key.startswith("generate.") and study.runs[key].dtype.is_numeric():
            sizes = study.runs.group_by(key).agg(pl.col(*SIZES).mean()).drop_nulls().sort(key).drop(key)
            grows = sizes.height > 1 and any(column[-1] > 1.1 * column[0] for column in sizes.iter_columns())
            if grows or key.endswith("scale"):
                keys.append(key)
    return keys


def largest_sizes(study: Study, key: str) -> Table:
    """For each variant but for `key`, the largest value of `key` at which every session finished in time."""
    others = [other for other in study.keys if other != key]
    sessions = study.runs["session"].n_unique()
    levels = study.runs.group_by(study.keys, maintain_order=True).agg(
        finished=pl.col("within_limit").sum(),
        missed=(~pl.col("within_limit")).sum(),
        orders=pl.col("size").max(),
        worst=pl.col("seconds").max(),
    )
    groups = levels.partition_by(others)
    rows = []
    for group in groups[:MAX_TABLE_ROWS]:
        group = group.sort(key)
        whole, missed = group.filter(pl.col("finished") == sessions), group.filter(pl.col("missed") > 0)
        best, miss = ["none", NONE, NONE], NONE
        if not whole.is_empty():
            top = whole.row(-1, named=True)
            at_least = "at least " * (missed.filter(pl.col(key) > top[key]).is_empty())
            best = [at_least + value_text(top[key]), number(top["orders"]), figure(top["worst"])]
        if not missed.is_empty():
            miss = f"{value_text(missed[key][0])} ({missed['missed'][0]:,} of {sessions:,})"
        rows.append((study.describe(group.row(0, named=True), without=[key]), *best, miss))
    name = short_key(key)
    header = (
        "Variant",
        f"Largest {name}",
        "Its orders",
        "Its slowest run, s",
        f"Smallest {name} with a miss",
    )
    note = f"{_finished_means(study)} \u201cAt least\u201d means that no larger one was seen to miss."
    return Table(
        f"The largest {name} at which every {study.day} finished", header, rows, note, total_rows=len(groups)
    )


def limit_text(study: Study) -> str:
    limits = study.runs["limit_seconds"].drop_nulls().unique()
    return f"the time limit of {value_text(limits[0])} s" if len(limits) == 1 else "the time limit"


def _finished_means(study: Study) -> str:
    return f"A run has finished when it ended by itself, proven or not, within {limit_text(study)}."


def largest_session(study: Study) -> str:
    spans = []
    for (design,), rows in study.runs.partition_by("design", as_dict=True).items():
        missed = rows.filter(~pl.col("within_limit"))["size"].drop_nulls().sort()
        sizes = rows.filter("within_limit")["size"]
        sizes = sizes.filter(sizes < missed[0]) if len(missed) else sizes
        at_least = "at least " * rows["within_limit"].all()
        spans.append(
            f"{at_least}{number(largest(sizes))} orders for {design}" if len(sizes) else f"none for {design}"
        )
    return f"The largest size up to which every run finished: {'; '.join(spans)}. {_finished_means(study)}"
