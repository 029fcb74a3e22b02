"""A sweep's prices: heat maps, duration curves, the mean day, the PUN and errors against references."""

import math
from typing import Any

import numpy as np
import polars as pl

from ....day.lineage import in_slots
from ....sweep.analysis.variants import streamed
from ...shared import densities, figures
from ...shared.common import MAX_ZONES
from ...shared.figures import PRICE
from ...shared.page import Chart, Figure, Overlay, Part, Section, one_figure
from ..study import Study
from . import reference

_CELL_BUDGET = 1_500_000  # over all heat maps: about 5 MB of the page
_HOURS = "Hour of the day"
# Shares of the time, closer together at the ends, where a duration curve is steep.
_SHARES = (1 - np.cos(np.linspace(0, np.pi, 161))) / 2


def section(study: Study) -> Section:
    if not study.shown:
        return Section("Prices", [])
    runs = study.results(*study.shown)
    volumes = study.rows("prices", runs).group_by("zone").agg((pl.col("bought") + pl.col("sold")).sum())
    zones = streamed(volumes).sort(-pl.col("bought").round(), "zone")["zone"].to_list()
    step = math.gcd(*runs["period_minutes"].unique())
    by_day = study.by_session(runs, "buyer_price", f"Buyer price, {PRICE}")
    note = f"What buyers pay per MWh, uplifts included. {study.timeline.note}"
    return Section(
        "Prices",
        [
            study.shown_note,
            "Some runs failed or are missing, so these variants do not cover the same sessions."
            * runs.select(
                (pl.len().over("session") < pl.col("variant").n_unique().over("group")).any()
            ).item(),
            one_figure("buyer-price", f"Buyer price by {study.day}", by_day, note) if len(runs) > 1 else None,
            *_zone_charts(study, zones, step),
            _mean_day(study, runs, step),
            _pun(study, runs, step),
            *reference.parts(study),
        ],
    )


def _hour_axis(slots: int, step: int, **options: Any) -> dict[str, Any]:
    hours = slots * step / 60
    return figures.axis(_HOURS, range=[0, hours], dtick=max(1, math.ceil(hours / 9)), **options)


def _zone_charts(study: Study, zones: list[str], step: int) -> list[Part]:
    """The heat maps and duration curves. To fit the budget: hourly means, then fewer variants, then zones."""
    timeline = study.timeline
    runs = study.results(*study.shown).join(timeline.places, on="session")
    minutes = int((runs["periods"] * runs["period_minutes"]).to_numpy().max(initial=1))
    notes = [timeline.note]
    kept = zones[:MAX_ZONES]
    if step < 60 and len(kept) * len(study.shown) * len(timeline.ticks) * minutes / step > _CELL_BUDGET:
        step = 60
        notes.append("Periods are averaged by the hour, to keep this page small.")
    slots = math.ceil(minutes / step)
    room = max(1, _CELL_BUDGET // (slots * len(timeline.ticks)))
    kept = kept[:room]
    mapped = study.shown[: room // len(kept)]
    if len(mapped) < len(study.shown):
        notes.append(f"There is room for {len(mapped)} of the variants; prices.parquet has them all.")
    cut = f"The {len(kept)} largest zones are shown." * (len(kept) < len(zones))

    grids: dict[str, dict[int, np.ndarray]] = {zone: {} for zone in kept}
    durations: dict[str, list[figures.Trace]] = {zone: [] for zone in kept}
    for index, variant in enumerate(study.shown):
        rows = study.rows("prices", runs.filter(variant=variant)).filter(pl.col("zone").is_in(kept))
        rows = rows.join(timeline.places.lazy(), on="session")
        prices = streamed(rows.select("zone", "place", "row", "period", "period_minutes", "price"))
        for (zone,), own in prices.partition_by("zone", as_dict=True).items():
            durations[zone].append(_duration(study, own, variant, index))
        if variant in mapped:
            cells = (
                in_slots(prices.lazy(), step).group_by("zone", "slot", "place").agg(pl.col("price").mean())
            )
            for (zone,), own in cells.collect().partition_by("zone", as_dict=True).items():
                grid = grids[zone][variant] = np.full((slots, len(timeline.ticks)), np.nan)
                grid[own["slot"].to_numpy(), own["place"].to_numpy()] = own["price"].to_numpy()

    run_rows = {variant: timeline.along(study.results(variant))["row"] for variant in mapped}
    order = [kept[0], *sorted(kept[1:])]
    maps: dict[tuple[str, ...], list[Figure]] = {}
    for zone in (zone for zone in order if grids[zone]):
        scale = densities.colour_range(list(grids[zone].values()))
        for variant, grid in grids[zone].items():
            cell = "%{x}, around %{y:.2~f} h"
            trace = densities.price_map(grid, scale, cell, x=timeline.ticks, y0=step / 120, dy=step / 60)
            trace = figures.of_runs(trace, run_rows[variant])
            y = _hour_axis(slots, step, showgrid=False)
            x = timeline.axis | {"showgrid": False}
            maps[zone, study.names[variant]] = [figures.plot([trace], x, y, 400, showlegend=False)]
    x, y = figures.axis("Share of the time at or above the price, %"), figures.axis(f"Final price, {PRICE}")
    curves: dict[tuple[str, ...], list[Figure]] = {
        (zone,): [figures.plot(durations[zone], x, y, hovermode="x unified")]
        for zone in order
        if durations[zone]
    }
    note = f"Final prices; white is a time with no result. {figures.COLOUR_NOTE}"
    if (runs["periods"] * runs["period_minutes"]).is_in([23 * 60, 25 * 60]).any():
        note += " Hours count from the day's start, so a day with a clock change has 23 or 25."
    title = f"Prices by {study.day} and hour"
    heat = Chart("price-map", title, maps, ("Zone", "Variant"), " ".join([note, *notes, cut]))
    return [
        heat,
        Overlay("overlay", "Two variants in one zone", heat, " ".join(notes)),
        Chart("duration", "Price duration curves", curves, ("Zone",), f"{timeline.note} {cut}"),
    ]


def _duration(study: Study, prices: pl.DataFrame, variant: int, index: int) -> figures.Trace:
    ranked = prices.sort("price", "row", descending=[True, False])
    elapsed = ranked["period_minutes"].cum_sum().to_numpy()
    points = ranked[np.searchsorted(elapsed, _SHARES * elapsed[-1]).clip(0, len(elapsed) - 1)]
    trace = figures.line(study.names[variant], figures.numbers(100 * _SHARES, 4), points["price"], index)
    days = [figures.label(name) for name in study.runs["session"].gather(points["row"])]
    return figures.of_runs(trace | {"hovertext": days}, points["row"])


def _by_hour(study: Study, means: pl.DataFrame, step: int, title: str) -> Figure:
    """Takes variant, slot and price."""
    traces = []
    for index, variant in enumerate(study.shown):
        own = means.filter(variant=variant).sort("slot")
        if not own.is_empty():
            hours = figures.numbers((own["slot"] + 0.5) * step / 60, 3)
            traces.append(figures.line(study.names[variant], hours, own["price"], index, 3))
    x = _hour_axis(int(means["slot"].to_numpy().max()) + 1, step)
    return figures.plot(traces, x, figures.axis(title), hovermode="x unified")


def _usual_slots(means: pl.DataFrame, runs: pl.DataFrame, step: int) -> pl.DataFrame:
    """Without the hour that only a clock change has: one autumn night is no mean."""
    usual = (runs["periods"] * runs["period_minutes"]).to_numpy()
    return means.filter(pl.col("slot") * step < 24 * 60) if np.median(usual) <= 24 * 60 else means


def _mean_day(study: Study, runs: pl.DataFrame, step: int) -> Chart | None:
    rows = study.rows("prices", runs).group_by("variant", "period", "period_minutes")
    sums = rows.agg(pl.col("bought").sum(), paid=(pl.col("price") * pl.col("bought")).sum())
    slots = in_slots(streamed(sums).lazy(), step).group_by("variant", "slot")
    means = slots.agg(price=pl.col("paid").sum() / pl.col("bought").sum()).collect()
    means = _usual_slots(means.filter(pl.col("price").is_finite()), runs, step)
    if means.is_empty():
        return None
    note = f"Final prices over all zones and {study.day}s, weighted by the energy bought."
    return one_figure(
        "mean-day", "Volume-weighted price by hour", _by_hour(study, means, step, f"Price, {PRICE}"), note
    )


def _pun(study: Study, runs: pl.DataFrame, step: int) -> Chart | None:
    rows = study.rows("pun", runs)
    days = streamed(rows.group_by("variant", "session").agg(pl.col("price").mean()))
    if days.is_empty():
        return None
    hours = streamed(in_slots(rows, step).group_by("variant", "slot").agg(pl.col("price").mean()))
    title = f"Mean PUN, {PRICE}"
    panels = [
        study.by_session(days, "price", title),
        _by_hour(study, _usual_slots(hours, runs, step), step, title),
    ]
    note = "The final PUN, before its uplift."
    return Chart(
        "pun", "Italy's single purchase price (PUN)", {(): panels}, note=note, wide=len(study.shown) > 4
    )
