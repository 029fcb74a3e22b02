"""The network in one period: its prices, its flows, and the limits that bind."""

from collections import defaultdict
from typing import Any

import polars as pl

from ....clearing.market.regions import hubs
from ....clearing.market.session import Session
from ....clearing.result import Result
from ..shared import figures
from ..shared.common import CONGESTED_EUROS, MAX_ZONES, clipped
from ..shared.figures import PRICE, Trace
from ..shared.page import Chart, Figure, Part, Table
from ..shared.words import number
from .diagram import FEW_ZONES, Diagram, lay_out
from .layout import CLEARING_PRICE, SAME_PRICE, period_names
from .network import OF_A_LINE, SHADOW_NOTE, binding_limits

_FREE, _ELSEWHERE, _BINDING = "Not congested", "Held by a limit elsewhere", "Its own limit binds"
_STYLES = {_FREE: ("#aab2ba", 1.5), _ELSEWHERE: (figures.COLOURS[0], 2), _BINDING: (figures.COLOURS[5], 4)}
_WARMER = [[0, "#cfe6f7"], [0.5, "#fdf3cf"], [1, "#f7ab86"]]
_HALO = "0 0 2px #fff, 0 0 2px #fff, 0 0 3px #fff, 0 0 3px #fff"
_MOST_LABELLED = 25  # borders; past that, only those that bind have their flow written
_NO_FLOW = 0.05  # MW
_EDGE = 26  # pixels around the outer zones


def snapshot_parts(result: Result, session: Session) -> list[Part | None]:
    if result.flows.is_empty():
        return []
    names, limits = period_names(result, session), binding_limits(result, session)
    lines = _lines(result, session, limits)
    return [_chart(result, session, lines, names), _limits_table(limits, names), _lines_table(lines, names)]


def _lines(result: Result, session: Session, limits: pl.DataFrame) -> pl.DataFrame:
    """By line and period, turned the way it flows. With no flow, it points to the dearer zone."""
    lines = session.lines.join(result.flows, on=("id", "period"))
    for end in ("from", "to"):
        prices = result.prices.select("period", pl.col("zone").alias(f"{end}_zone"), pl.col("mcp").alias(end))
        lines = lines.join(prices, on=(f"{end}_zone", "period"))
    own = limits.filter(pl.col("kind").is_in(OF_A_LINE)).select("id", "period", binds=True).unique()
    rise, flow = pl.col("to") - pl.col("from"), pl.col("flow")
    ahead = pl.when(flow.abs() > 1e-6).then(flow > 0).otherwise(rise > -SAME_PRICE)
    held = (pl.col("rent").abs() > CONGESTED_EUROS) | (pl.col("flow_based") & (rise.abs() >= SAME_PRICE))
    state = pl.when("binds").then(2).when(held).then(1).otherwise(0)

    def turned(forward: str, backward: str) -> pl.Expr:
        return pl.when(ahead).then(forward).otherwise(backward)

    return (
        lines.join(own, on=("id", "period"), how="left")
        .select(
            *("period", "id", "rent", flow.abs()),
            sender=turned("from_zone", "to_zone"),
            receiver=turned("to_zone", "from_zone"),
            capacity=turned("capacity_forward", "capacity_backward"),
            price_sent=turned("from", "to"),
            price_received=turned("to", "from"),
            state=state,
        )
        .sort("period", -pl.col("state"), -pl.col("rent").abs().round(2), "id")
    )


def _in_periods(rows: dict[int, list[list[str]]], names: dict[int, str]) -> list[list[str]]:
    return [row for period, name in names.items() for row in ([name], *rows[period])] if rows else []


def _limits_table(limits: pl.DataFrame, names: dict[int, str]) -> Table:
    rows = defaultdict(list)
    for row in limits.sort(-pl.col("shadow_price").round(4), "kind", "id").iter_rows(named=True):
        for period in [row["period"]] if row["period"] else names:  # A daily limit binds all day.
            rows[period].append(
                [row["name"], row["way"], number(row["limit"], 1), number(row["shadow_price"], 2)]
            )
    header = ("Limit", "Direction", "Limit, MW", f"Shadow price, {PRICE}")
    return Table("What binds", header, _in_periods(rows, names), SHADOW_NOTE, (0, 1), menu="Period")


def _lines_table(lines: pl.DataFrame, names: dict[int, str]) -> Table:
    rows, states = defaultdict(list), list(_STYLES)
    for period, name, rent, flow, sender, receiver, capacity, sent, received, state in lines.rows():
        cells = (number(flow, 1), number(capacity, 1), number(sent, 2), number(received, 2), number(rent))
        rows[period].append([name, sender, receiver, *cells, states[state]])
    prices = (f"Price {where}, {PRICE}" for where in ("where sent", "where received"))
    header = ("Line", "From zone", "To zone", "Flow, MW", "Capacity, MW", *prices, "Rent, €", "State")
    note = "Each line is turned the way its power flows. A dash means no limit of its own."
    return Table("Flows on each line", header, _in_periods(rows, names), note, (0, 1, 2, 8), menu="Period")


def _chart(result: Result, session: Session, lines: pl.DataFrame, names: dict[int, str]) -> Chart | None:
    zones = result.prices["zone"].unique().sort().to_list()
    if len(zones) > MAX_ZONES:
        return None
    diagram, ends = lay_out(zones, session.lines, set(hubs(session))), ("sender", "receiver")
    signed = pl.when(pl.col("sender") < pl.col("receiver")).then("flow").otherwise(-pl.col("flow"))
    borders = (
        lines.group_by("period", a=pl.min_horizontal(ends), b=pl.max_horizontal(ends))
        .agg(signed.sum(), pl.max("state"))
        .sort("a", "b")
        .partition_by("period", as_dict=True)
    )
    x, y = ({"visible": False, "range": [-_EDGE, side + _EDGE]} for side in (diagram.width, diagram.height))
    more = {"margin": {"l": 0, "r": 0, "b": 0}, "meta": {"least_width": diagram.width + 2 * _EDGE}}
    views: dict[tuple[str, ...], list[Figure]] = {}
    for (period,), prices in (
        result.prices.sort("period", "zone").partition_by("period", as_dict=True).items()
    ):
        traces = [*_arrows(diagram, borders[period,]), _zones(diagram, prices)]
        views[names[period],] = [figures.plot(traces, x, y, diagram.height + 90, hovermode="closest", **more)]
        if len(zones) <= FEW_ZONES:
            sold = {"Net position": prices["net_position"]}
            views[names[period],].append(figures.bars(zones, sold, "Sold less bought, MW", digits=1))
    note = (
        f"Each zone has its clearing price in {PRICE}, and a warmer colour is dearer. Arrows are flows "
        f"in MW. {CLEARING_PRICE}"
    )
    if session.lines["flow_based"].any():
        note += " In a flow-based region, branches of the grid limit all exchanges together."
    note += " A small dot is a hub, with no orders." * bool(diagram.hubs)
    note += " Fixed trade with the outside has no arrow." * bool(session.exchanges["export"].abs().sum())
    return Chart("network", "The network in one period", views, ("Period",), note)


def _arrows(diagram: Diagram, borders: pl.DataFrame) -> list[Trace]:
    traces = []
    for state, (name, (colour, width)) in enumerate(_STYLES.items()):
        rows = [
            (a, b, flow) if flow >= 0 else (b, a, -flow)
            for a, b, flow in borders.filter(state=state).select("a", "b", "flow").rows()
        ]
        if not rows:
            continue
        written = borders.height <= _MOST_LABELLED or name == _BINDING
        points: list[tuple[Any, ...]] = []  # x, y, the arrow's size, its text, its hover
        for sender, receiver, flow in rows:
            (x0, y0), (x1, y1) = diagram.places[sender], diagram.places[receiver]
            hover = figures.label(f"{sender} to {receiver}: {number(flow, 1)} MW")
            middle = (round(0.44 * x0 + 0.56 * x1), round(0.44 * y0 + 0.56 * y1))
            arrow = (*middle, (9 + width) * (flow >= _NO_FLOW), number(flow) * written, hover)
            points += [(x0, y0, 0, "", ""), arrow, (x1, y1, 0, "", ""), (None, None, 0, "", "")]
        x, y, sizes, texts, hovers = map(list, zip(*points, strict=True))
        trace = figures.line(name, x, y, 0, color=colour, width=width, backoff=0) | {
            "mode": "lines+markers+text",
            "marker": {
                "symbol": "arrow",
                "angleref": "previous",
                "size": sizes,
                "color": colour,
                "opacity": 1,
            }
            | {"line": {"width": 0}},
            "text": texts,
            "textposition": "top right",
            "textfont": {"size": 10, "color": "#5a6673" if name == _FREE else colour, "shadow": _HALO},
            "hovertext": hovers,
            "hoverinfo": "text",
        }
        senders, receivers, flows = zip(*rows, strict=True)
        saved = {"From zone": senders, "To zone": receivers, "Flow, MW": figures.numbers(flows)}
        traces.append(figures.saved_as(trace, saved))
    return traces


def _zones(diagram: Diagram, prices: pl.DataFrame) -> Trace:
    rows, mcp = prices.select("zone", "mcp", "net_position").rows(), prices["mcp"].to_numpy()
    x, y = zip(*(diagram.places[zone] for zone in prices["zone"]), strict=True)
    scale = {"colorscale": _WARMER, "cmin": float(mcp.min()) - 1, "cmax": float(mcp.max()) + 1}
    trace = {
        "type": "scatter",
        "mode": "markers+text",
        "name": "Zones",
        "x": list(x),
        "y": list(y),
        "marker": {
            "size": [11 if zone in diagram.hubs else 42 for zone in prices["zone"]],
            "color": figures.numbers(mcp, 2),
            "opacity": 1,
            "line": {"color": "#7b8691", "width": 1},
            **scale,
        },
        "text": [
            f"{figures.label(clipped(zone, 10))}<br>{number(price, int(abs(price) < 999))}"
            * (zone not in diagram.hubs)
            for zone, price, _ in rows
        ],
        "textfont": {"size": 10.5},
        "hovertext": [
            figures.label(f"{zone}: {number(price, 2)} {PRICE}; sold less bought: {number(net)} MW")
            for zone, price, net in rows
        ],
        "hoverinfo": "text",
        "showlegend": False,
    }
    return figures.saved_as(
        trace, {"Zone": prices["zone"].to_list(), f"Price, {PRICE}": figures.numbers(mcp)}
    )
