"""The tables `market` and `capacities`, from series that each come at their own resolution."""

import datetime as dt

import polars as pl
from polars import col

from .....clearing.tabular.faults import refusal
from ...jao.region import home_of
from ...parts.entsoe_xml import SCHEMA
from ...parts.times import day_and_minute
from ...parts.zones import usual_name
from .names import renamed, table_name

QUARTER_HOURS_FROM = dt.date(2025, 10, 1)
_SERIES = ("kind", "zone", "to_zone", "technology")
_KEY = ["time", "zone"]
_FLOW_BASED = "flow_based_position"
_BORDER = pl.min_horizontal("zone", "to_zone").alias("one"), pl.max_horizontal("zone", "to_zone")
_CENT = 0.011


def market_tables(
    steps: list[pl.DataFrame], positions: pl.DataFrame | None, notes: list[str]
) -> dict[str, pl.DataFrame]:
    """`steps` are like those of ENTSO-E's documents, and `positions` are JAO's."""
    if positions is not None:
        steps = [*steps, _as_steps(positions)]
    rows = pl.concat([pl.DataFrame(schema=SCHEMA), *steps], how="diagonal_relaxed")
    rows = renamed(rows, "zone", "to_zone").with_columns(day_and_minute(col("start")))
    if rows.is_empty():
        return {}
    rows = _by_period(_one_each(rows, notes))

    def series(kind: str) -> pl.DataFrame:
        return rows.filter(kind=kind).select(*_KEY, col("value").alias(kind))

    borders = _borders(rows, notes)
    market = series("price")
    for more in (
        _positions(series(_FLOW_BASED), borders, series("net_position")),
        series("load"),
        _renewables(rows),
    ):
        market = market.join(more, on=_KEY, how="full", coalesce=True)
    traded = col("net_position").count().over("zone") > 0
    if market["net_position"].count() and (idle := sorted(set(market.filter(~traded)["zone"]))):
        notes.append(f"Left out {', '.join(idle)}: no file gives a net position or a schedule.")
        market = market.filter(traded)
    priced = set(series("price")["zone"])
    if priced and (lacking := sorted(z for z in set(market["zone"]) - priced if usual_name(z))):
        cure = "Add the prices, or leave out the zone's other files"
        raise refusal(f"no file gives the prices of {', '.join(lacking)}", cure)
    # A gap is no capacity of zero, so that day's limit is left to be inferred.
    whole = col("capacity").is_not_null().all().over(*_BORDER, day_and_minute(col("time"))[0])
    capacities = borders.filter(whole).rename({"zone": "from_zone", "schedule": "flow"})
    return {"market": market.sort(_KEY), "capacities": capacities}


def _as_steps(positions: pl.DataFrame) -> pl.DataFrame:
    date, minute = day_and_minute(col("time"))
    quarters = (minute % 60 != 0).any().over(date)
    return positions.select(
        kind=pl.lit(_FLOW_BASED),
        zone="hub",
        forecast=True,
        start="time",
        minutes=pl.when(quarters).then(15).otherwise(60),
        value="position",
    )


def _one_each(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """One value for each series and time, where the files give several."""
    rows = rows.filter(col("forecast") == col("forecast").any().over(_SERIES))
    if outturn := sorted(set(rows.filter(~col("forecast"))["zone"])):
        notes.append(
            f"For want of a day-ahead forecast, later load or renewables are used in {', '.join(outturn)}."
        )
    # Before the auction went to quarter hours, prices for them were those of local auctions.
    hourly = (col("kind") == "price") & (col("date") < QUARTER_HOURS_FROM)
    rank = pl.when(hourly).then(-col("minutes")).otherwise("minutes")
    rows = rows.filter(rank == rank.min().over(*_SERIES, "date"))
    spread = (col("value").max() - col("value").min()).over("zone", "start")
    for zone, start in rows.filter(kind="price").filter(spread > _CENT).head(1)["zone", "start"].rows():
        problem = f"the files give {zone} two different prices for {start:%Y-%m-%d %H:%M} UTC"
        raise refusal(problem, "Give only the file that is right")
    return rows.unique([*_SERIES, "start"], keep="last")


def _by_period(rows: pl.DataFrame) -> pl.DataFrame:
    """Each series' mean over each period of the auction that it covers whole. `time` is its start."""
    finest = (
        col("minutes").filter(kinds).min().over("date")
        for kinds in (col("kind") == "price", col("kind").str.ends_with("position"))
    )
    usual = pl.when(col("date") < QUARTER_HOURS_FROM).then(60).otherwise(15)
    rows = rows.with_columns(period=pl.when(pl.coalesce(*finest, usual) < 60).then(15).otherwise(60))
    width = pl.min_horizontal("minutes", "period")
    parts = rows.with_columns(after=pl.int_ranges(0, "minutes", width), width=width).explode("after")
    start = col("start") + pl.duration(minutes="after")
    time = pl.when(col("period") == 60).then(start.dt.truncate("1h")).otherwise(start.dt.truncate("15m"))
    return (
        parts.group_by(*_SERIES, time=time)
        .agg(col("value").mean().round(6), whole=col("width").sum() == col("period").first())
        .filter("whole")
    )


def _renewables(rows: pl.DataFrame) -> pl.DataFrame:
    """Wind and solar together, where none of the zone's technologies is missing: a gap is not a zero."""
    parts = rows.filter(kind="renewables")
    since = parts.group_by("zone", "technology").agg(since=col("time").min())
    # A zone's first wind farm at sea may come later than its other series begin.
    due = (col("technology") != "wind_offshore").fill_null(True) | (col("since") <= col("time"))
    sums = parts.group_by(_KEY).agg(renewables=col("value").sum(), given=pl.len())
    whole = sums.join(since, on="zone").filter(due).group_by(*_KEY, "renewables", "given").len()
    return whole.filter(col("given") == col("len")).select(*_KEY, "renewables")


def _borders(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """The schedule and capacity of each direction of a border that JAO's positions do not count already."""
    keys = [*_KEY, "to_zone"]
    schedules, capacities = (
        rows.filter(kind=kind).select(*keys, col("value").alias(kind)) for kind in ("schedule", "capacity")
    )
    borders = schedules.join(capacities, on=keys, how="full", coalesce=True)
    region = set(rows.filter(kind=_FLOW_BASED)["zone"])
    priced = set(rows.filter(kind="price")["zone"]) or {*borders["zone"], *borders["to_zone"]}
    cables = {
        frozenset(map(table_name, hub.split("_")[:2])) for hub in region if home_of(hub) and hub not in priced
    }
    pairs = {frozenset(ends) for ends in borders["zone", "to_zone"].unique().rows()}
    if hubbed := sorted("-".join(sorted(ends)) for ends in pairs & cables if ends <= priced):
        notes.append(
            f"These borders end at hubs of JAO's, and keep their published flows: {', '.join(hubbed)}."
        )
    kept = [sorted(ends) for ends in pairs - cables if ends <= priced and not ends <= region]
    ways = pl.DataFrame(
        [way for ends in kept for way in (ends, ends[::-1])],
        {"zone": pl.String, "to_zone": pl.String},
        orient="row",
    )
    times = borders.select("time").unique()
    return times.join(ways, how="cross").join(borders, on=keys, how="left").sort(keys)


def _positions(flow_based: pl.DataFrame, borders: pl.DataFrame, stated: pl.DataFrame) -> pl.DataFrame:
    """A zone's export to the table's other zones: JAO's position, plus its schedules over other borders.

    ENTSO-E's own net positions count all of a zone's borders, so they serve only where there is no other.
    """
    scheduled = borders.filter(col("schedule").count().over(_BORDER) > 0)
    parts = pl.concat(
        [
            flow_based.select(*_KEY, part=pl.lit("region"), value=_FLOW_BASED),
            scheduled.select(*_KEY, part="to " + col("to_zone"), value="schedule"),
            scheduled.select("time", zone="to_zone", part="from " + col("zone"), value=-col("schedule")),
        ]
    )
    if parts.is_empty():
        return stated
    return (
        parts.with_columns(due=col("part").n_unique().over("zone"))
        .group_by(_KEY)
        .agg(net_position=pl.when(col("value").count() == col("due").first()).then(col("value").sum()))
    )
