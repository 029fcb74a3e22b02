"""The network over the whole day: flows, net positions, regions and the limits that bind."""

import re
from collections.abc import Mapping

import polars as pl

from ....clearing.formulation.network.linear import in_each_period
from ....clearing.formulation.network.registry import LIMITS
from ....clearing.market.regions import hubs, regions
from ....clearing.market.session import Session
from ....clearing.result import Result
from ..shared import figures
from ..shared.common import RENT_NOTE, clipped, congestion_figures, line_totals
from ..shared.figures import PRICE
from ..shared.page import Chart, Figure, Part, Table
from ..shared.words import number
from .layout import MAX_MENU, SAME_PRICE, periods_axis

OF_A_LINE = ("capacity", "lta", "line_ramp")  # the kinds of limit whose id is a line's
SHADOW_NOTE = "A shadow price is what one MWh more room on a limit would add to welfare."

_Views = dict[tuple[str, ...], list[Figure]]


def network_parts(result: Result, session: Session | None, zones: list[str]) -> list[Part | None]:
    if result.flows.is_empty():
        return []
    totals = result.flows.group_by("id").agg(line_totals()).sort(-pl.col("rent").abs().round(2), "id")
    names = _line_names(session)
    panels = congestion_figures(totals.with_columns(pl.col("id").replace(names)))
    parts: list[Part | None] = [
        _flows(result, session, {line: names.get(line, line) for line in totals["id"].head(MAX_MENU)}),
        Chart("congestion", "The most congested lines", {(): panels}, note=RENT_NOTE) if panels else None,
        _binding(result, session),
    ]
    if session is not None:
        parts += [_positions(result, session, zones), _sets(result, session), *_regions(result, session)]
    return parts


def _line_names(session: Session | None) -> dict[str, str]:
    """By id: the id with the line's two zones, unless it is made of them."""
    ends = session.lines.select("id", "from_zone", "to_zone").unique().rows() if session else []
    return {
        line: line if re.fullmatch(rf"{re.escape(a)}\W+{re.escape(b)}", line) else f"{line} ({a} to {b})"
        for line, a, b in ends
    }


def binding_limits(result: Result, session: Session | None) -> pl.DataFrame:
    """The rows of `constraints` that cost welfare, with a `name`, and the `way` in which each is reached."""
    ends = (
        {}
        if session is None
        else session.lines.select("id", "from_zone", "to_zone").rows_by_key("id", unique=True)
    )
    limits, names, ways = result.constraints.filter(pl.col("shadow_price") >= SAME_PRICE), [], []
    for kind, name, direction in limits.select("kind", "id", "direction").rows():
        words = LIMITS[kind].name.removeprefix("the ")
        names.append((words[0].upper() + words[1:]).format(name))
        way = direction or ""
        if kind in OF_A_LINE and name in ends:
            zones = " to ".join(ends[name][:: -1 if way == "backward" else 1])
            way = zones if way in ("forward", "backward") else f"{zones}, {way}"
        ways.append(way)
    return limits.with_columns(name=pl.Series(names, dtype=pl.String), way=pl.Series(ways, dtype=pl.String))


def _steps(
    result: Result, session: Session | None, title: str, series: Mapping[str, pl.Series]
) -> list[Figure]:
    """The first series stands out. Any other is drawn only if it has a finite value."""
    traces = [
        figures.line(name, range(1, len(values) + 1), values, index, shape="hvh", width=1.5 if index else 4)
        for index, (name, values) in enumerate(series.items())
        if values.is_finite().any()
    ]
    return [figures.plot(traces, periods_axis(result, session), figures.axis(title), hovermode="x unified")]


def _flows(result: Result, session: Session | None, lines: dict[str, str]) -> Chart:
    flows = result.flows if session is None else result.flows.join(session.lines, on=("id", "period"))
    by_line = flows.sort("period").partition_by("id", as_dict=True)
    views: _Views = {}
    for line, name in lines.items():
        rows, title = by_line[line,], "Flow sent, MW"
        series = {"Flow": rows["flow"]}
        if session is not None:
            title = f"Sent from {rows['from_zone'][0][:20]} to {rows['to_zone'][0][:20]}, MW"
            series |= {
                "Forward limit": rows["capacity_forward"],
                "Backward limit": -rows["capacity_backward"],
            }
            if (rows["lta_forward"] + rows["lta_backward"]).max():
                series["On its long-term allocation"] = rows["lta_flow"]
        views[name,] = _steps(result, session, title, series)
    return Chart(
        "flows",
        "A line's flow through the day",
        views,
        ("Line",),
        "The menu lists the lines with the most rent first.",
    )


def _binding(result: Result, session: Session | None) -> Table:
    shadow = pl.col("shadow_price")
    limits = (
        binding_limits(result, session)
        .group_by("name", "way")
        .agg(pl.len(), mean=shadow.mean(), most=shadow.max(), total=shadow.sum().round(4))
        .sort(-pl.col("total"), "name", "way")
    )
    rows = [
        (name, way, number(periods), number(mean, 2), number(most, 2))
        for name, way, periods, mean, most, _ in limits.rows()
    ]
    header = ("Limit", "Direction", "Periods", f"Mean shadow price, {PRICE}", f"Largest, {PRICE}")
    note = f"{SHADOW_NOTE} The limits with the largest sum come first."
    return Table("Limits that cost welfare", header, rows, note, text_columns=(0, 1))


def _positions(result: Result, session: Session, zones: list[str]) -> Chart:
    every = session.zones["zone"].to_list()
    table = session.position_limits.select("zone", "period", "max_export", "max_import")
    export, imported = in_each_period(table, every, session.periods)
    fixed = session.exchanges.group_by("zone", "period").agg(pl.sum("export"))
    positions = result.prices.join(fixed, on=("zone", "period"), how="left").sort("period")
    by_zone = positions.partition_by("zone", as_dict=True)
    views: _Views = {}
    for zone in zones[:MAX_MENU]:
        rows, place = by_zone[zone,], every.index(zone)
        series = {"Net position": rows["net_position"]}
        series |= {"Export limit": pl.Series(export[place]), "Import limit": pl.Series(-imported[place])}
        if rows["export"].is_not_null().any():
            series["Of which fixed exchanges"] = rows["export"].fill_null(0)
        views[zone,] = _steps(result, session, "Sold less bought, MW", series)
    return Chart("positions", "A zone's net position", views, ("Zone",))


def _sets(result: Result, session: Session) -> Chart:
    names = session.set_limits["id"].unique(maintain_order=True).to_list()
    table = session.set_limits.select("id", "period", "capacity_forward", "capacity_backward")
    forward, backward = in_each_period(table, names, session.periods)
    members = session.line_sets.join(result.flows, left_on="line", right_on="id")
    sums = members.group_by("id", "period").agg((pl.col("flow") * pl.col("weight")).sum()).sort("period")
    views: _Views = {}
    for place, name in enumerate(names[:MAX_MENU]):
        limits = {"Forward limit": pl.Series(forward[place]), "Backward limit": pl.Series(-backward[place])}
        series = {"Flow": sums.filter(id=name)["flow"], **limits}
        views[name,] = _steps(result, session, "Weighted sum of flows, MW", series)
    return Chart("sets", "Line sets against their limits", views, ("Set",))


def _regions(result: Result, session: Session) -> list[Part | None]:
    meshed = session.lines.filter("flow_based").join(result.flows, on=("id", "period"))
    without_orders, rows, shares = set(hubs(session)), [], {}
    for index, zones in enumerate(regions(session), 1):
        own = meshed.filter(pl.col("from_zone").is_in(zones))
        share = own.group_by("period").agg(pl.max("lta_share")).sort("period")["lta_share"]
        prices = result.prices.filter(pl.col("zone").is_in(zones))
        spread = prices.group_by("period").agg(pl.max("mcp") - pl.min("mcp"))["mcp"]
        names = ", ".join(zone + " (hub)" * (zone in without_orders) for zone in zones)
        counts = (int((spread < 0.005).sum()), int((share > 1e-9).sum()))
        rows.append((str(index), clipped(names), *map(number, counts), number(float(own["rent"].sum()))))
        if counts[1]:
            shares[f"Region {index}"] = 100 * share
    header = ("Region", "Zones", "Periods with one price", "Periods on allocations", "Rent, €")
    note = (
        "In a region, branches of the grid limit all exchanges together. A hub has no orders. "
        f"Coupling is {result.summary.settings.get('flow_based')}."
    )
    views: _Views = {(): _steps(result, session, "Share of the allocations, %", shares)} if shares else {}
    about = "Lines may carry this share of their allocations. The branches keep the rest of their margins."
    return [
        Table("Flow-based regions", header, rows, note, text_columns=(0, 1)),
        Chart("allocations", "Long-term allocations in use", views, note=about),
    ]
