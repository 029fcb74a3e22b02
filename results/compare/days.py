"""Compares two results."""

from collections.abc import Iterator
from dataclasses import asdict

import polars as pl

from ...clearing.market.options import KEYS, no_designs
from ...clearing.market.session import Session
from ...clearing.market.tables import TABLES
from ...clearing.result import Result
from ..day import noise
from ..day.demand import APART, bids, changed_demand
from ..day.lineage import ZONE_PAIRS, pair_name, prices_side_by_side, zone_pairs
from ..day.proof import HALF_CENT
from .differences import FIGURES, Differences, cell_differences, named_differences
from .tables import (
    ROWS,
    TIMING_TABLES,
    column_differences,
    differs,
    is_timing,
    shown,
)

_ZONES_NOTE = "The zones differ. Welfare leaves out the redispatch that larger zones need; a sweep counts it."
_VERDICTS = ("status", "audit", "error", "proven")


def compare_results(a: Result, b: Result, day_a: Session | None, day_b: Session | None) -> Differences:
    """With both sessions, it says where the inputs differ, and otherwise only that they do."""
    if a.summary.rebuilt and b.summary.rebuilt and a.summary.design != b.summary.design:
        raise no_designs("each of the two")
    first, second = asdict(a.summary), asdict(b.summary)
    notes, pairs, minutes = [], pl.DataFrame(schema=ZONE_PAIRS), (1, 1)
    if day_a and day_b:
        options = ({key: getattr(day, key) for key in KEYS if key != "source"} for day in (day_a, day_b))
        inputs = named_differences(next(options), next(options), _table_differences(day_a, day_b))
        pairs, minutes = _zone_pairs(day_a, day_b), (day_b.period_minutes, day_a.period_minutes)
        notes += [_ZONES_NOTE] * bool(pairs.height)
        notes += _demand_note(a, b, day_a, day_b, pairs) if a.good and b.good else []
    else:
        hashes = [{"input_hash": summary["input_hash"]} for summary in (first, second)]
        known = all(summary["input_hash"] for summary in (first, second))
        inputs = named_differences(*hashes) if known else named_differences({}, {})
        notes += ["One result does not record its input, so the inputs are not compared."] * (not known)

    notes += _noise_note(a, b) if a.good and b.good else []

    numbers = [
        (name, first[name], second[name])
        for name in first
        if not is_timing(name) and {type(first[name]), type(second[name])} & {int, float}
    ]
    figures = pl.DataFrame(numbers, schema=dict(list(FIGURES.items())[:3]), orient="row")
    verdicts = (
        pl.DataFrame([{key: summary[key] for key in _VERDICTS}]).cast(pl.String)
        for summary in (first, second)
    )
    tables_a, tables_b = a.tables(), b.tables()
    found = [("summary", each) for each in column_differences(next(verdicts), next(verdicts), [])]
    for name in (name for name in tables_a if name not in TIMING_TABLES):
        found += [(name, each) for each in column_differences(tables_a[name], tables_b[name])]
    prices = prices_side_by_side(b.prices, a.prices, pairs, minutes).select(
        pair_name(), "period", a="baseline_price", b="price"
    )
    difference = pl.col("b") - pl.col("a")
    return Differences(
        inputs=inputs,
        settings=named_differences(first["settings"], second["settings"]),
        versions=named_differences(first["versions"], second["versions"]),
        figures=figures.filter(differs(pl.col("a"), pl.col("b"), pl.Float64())).with_columns(
            difference=difference
        ),
        tables=cell_differences(found),
        prices=prices.with_columns(difference=difference),
        notes=notes,
        synthetic=a.summary.synthetic or b.summary.synthetic,
        rebuilt=a.summary.rebuilt or b.summary.rebuilt,
    )


def _zone_pairs(a: Session, b: Session) -> pl.DataFrame:
    """Either day may be the one that was made from the other."""
    origins = pl.concat([b.origins, a.origins.select(zone="origin", origin="zone")])
    known = origins.filter(pl.col("zone").is_in(b.zones["zone"].implode())).unique(maintain_order=True)
    return zone_pairs(b.zones["zone"], a.zones["zone"], known)


def _demand_note(a: Result, b: Result, day_a: Session, day_b: Session, pairs: pl.DataFrame) -> list[str]:
    same_periods = day_a.period_minutes == day_b.period_minutes
    changed = changed_demand(bids(day_b, b), bids(day_a, a), pairs, same_periods=same_periods)
    if changed.is_empty() or a.summary.true_welfare is None or b.summary.true_welfare is None:
        return []
    apart = changed.select(APART.sum()).item()
    common = b.summary.true_welfare - a.summary.true_welfare - apart
    return [
        f"Demand differs. On the volume that both bid for, welfare differs by {common:+,.2f} €. The other "
        f"{apart:+,.2f} € is surplus on the rest, at its own bids."
    ]


def _noise_note(a: Result, b: Result) -> list[str]:
    first, second = a.summary, b.summary
    if first.buyer_price is None or second.buyer_price is None:
        return []
    names = ("gap", "asked_gap", "shortfall", "coupling_cost", "removed", "lost_opportunity", "volume")
    runs = [
        pl.DataFrame({name: [getattr(each, name)] for name in names})
        .cast(pl.Float64)
        .with_columns(timed_out=each.status == "time_limit")
        for each in (first, second)
    ]
    stakes = noise.stakes(*runs, blocks=first.settings == second.settings).hstack(runs[0].select("volume"))
    limit = stakes.select(noise.of_price(pl.lit(first.buyer_price), pl.col("volume"))).item()
    text = f"The buyer price's change is within the noise of {limit:,.2f} €/MWh, so it may be chance."
    return [text] * (HALF_CENT <= abs(second.buyer_price - first.buyer_price) <= limit)


def _table_differences(a: Session, b: Session) -> Iterator[tuple[str, str, str]]:
    for name in TABLES:
        first, second = getattr(a, name), getattr(b, name)
        for each in column_differences(first, second):
            if each.column == ROWS:
                yield f"{name}, such as {each.where}", f"{each.a:,} row(s) only here", f"{each.b:,} only here"
            else:
                place = f"{name}.{each.column}, {each.differing:,} row(s), such as {each.where}"
                yield place, shown(each.a), shown(each.b)
        if first.height and second.height:
            for column in sorted(set(first.columns) ^ set(second.columns)):
                given = ["given" if column in table.columns else "none" for table in (first, second)]
                yield f"{name}.{column}", given[0], given[1]
