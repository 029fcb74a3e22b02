"""A report's chart as a Plotly figure."""

import copy
import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np
from plotly import graph_objects

from ....clearing.tabular.faults import refusal
from . import figures
from .page import OVERLAY_VIEWS, Chart, Figure, Overlay, Page

_MOST_LISTED = 30
_TOP, _BOTTOM = 110, 60  # pixels around the panels
_BETWEEN = 120  # pixels, for an axis title and the next legend


def plot(page: Page, name: str, choices: Mapping[str, object]) -> Any:
    """The chart `name`, with its title. `choices` sets menus, named in lower case with underscores."""
    charts = {part.name: part for part in page.parts() if isinstance(part, Chart | Overlay)}
    if name not in charts:
        raise refusal(f"this report has no chart {name!r}", f"Ask for one of {', '.join(charts)}")
    chart = charts[name]
    chosen = _chosen(chart, choices)
    key = tuple(chosen.values())
    panels = _overlaid(chart.source, *key) if isinstance(chart, Overlay) else chart.views.get(key)
    view = "; ".join(f"{menu}: {entry}" for menu, entry in chosen.items())
    if not panels:
        raise refusal(f"the chart {name} has nothing for {view}", "Choose other entries")
    title = {
        "text": figures.label(chart.title + page.data_mark),
        "subtitle": {"text": figures.label(". ".join(filter(None, (view, page.credit))))},
        "x": 0.01,
        "y": 1,
        "yanchor": "top",
        "pad": {"t": 24},
    }
    whole = _stacked(copy.deepcopy(panels))
    return graph_objects.Figure(
        whole["data"], whole["layout"] | {"title": title, "template": figures.TEMPLATE}
    )


def _chosen(chart: Chart | Overlay, choices: Mapping[str, object]) -> dict[str, str]:
    entries = chart.entries()
    menus = {menu.lower().replace(" ", "_"): menu for menu in entries}
    chosen = {menu: listed[0] for menu, listed in entries.items()}
    for word, entry in choices.items():
        if word not in menus:
            cure = f"Its menus are {', '.join(menus)}" if menus else "It has no menu"
            raise refusal(f"the chart {chart.name} has no menu {word!r}", cure)
        listed = entries[menus[word]]
        # What an entry adds in brackets, such as a period's clock time, may be left out.
        fitting = [each for each in listed if each.startswith(f"{entry} (")]
        if str(entry) not in listed and len(fitting) == 1:
            entry = fitting[0]
        if str(entry) not in listed:
            cure = f"Choose one of {', '.join(map(repr, listed[:_MOST_LISTED]))}"
            raise refusal(
                f"the menu {word} has no entry {entry!r}", cure + "…" * (len(listed) > _MOST_LISTED)
            )
        chosen[menus[word]] = str(entry)
    return chosen


def _stacked(panels: list[Figure]) -> Figure:
    """One figure, with the panels one below another."""
    heights = [panel["layout"]["height"] - 80 for panel in panels]
    total = sum(heights) + _BETWEEN * (len(panels) - 1)
    layout: dict[str, Any] = {}
    data, shapes, top = [], [], 1.0
    for index, (panel, height) in enumerate(zip(panels, heights, strict=True)):
        own, n = panel["layout"], str(index + 1) * (index > 0)
        bottom = max(0.0, top - height / total)
        x, y = own.pop("xaxis"), own.pop("yaxis")
        if "scaleanchor" in y:
            y["scaleanchor"] = f"x{n}"
        for shape in own.pop("shapes", ()):
            across = {a: " domain" * (shape.get(f"{a}ref") == "paper") for a in "xy"}
            shapes.append(shape | {f"{a}ref": f"{a}{n}{across[a]}" for a in "xy"})
        for trace in panel["data"]:
            for holder in (trace, trace.get("marker", {})):
                if "colorbar" in holder:
                    holder["colorbar"] |= {"y": top, "yanchor": "top", "len": top - bottom}
            listed = own["showlegend"] and trace.get("showlegend", True)
            data.append(
                trace | {"xaxis": f"x{n}", "yaxis": f"y{n}", "legend": f"legend{n}", "showlegend": listed}
            )
        layout |= own | {
            f"xaxis{n}": x | {"anchor": f"y{n}"},
            f"yaxis{n}": y | {"anchor": f"x{n}", "domain": [bottom, top]},
            f"legend{n}": figures.TEMPLATE["layout"]["legend"] | {"y": top},
        }
        top = bottom - _BETWEEN / total
    size = {"height": total + _TOP + _BOTTOM, "margin": {"t": _TOP, "b": _BOTTOM}}
    return {"data": data, "layout": layout | size | {"shapes": shapes, "showlegend": True}}


def _overlaid(source: Chart, place: str, compared: str, baseline: str, show: str) -> list[Figure]:
    """What `overlay.js` draws."""
    if not {(place, compared), (place, baseline)} <= source.views.keys():
        return []
    maps = [source.views[place, variant][0] for variant in (baseline, compared)]
    heat, across = maps[0]["data"][0], maps[0]["layout"]["xaxis"]
    grids = np.array([each["data"][0]["z"] for each in maps], dtype=float).transpose(0, 2, 1)
    lengths = np.maximum(1, np.isfinite(grids).any(axis=0).sum(axis=1))
    day, slot = np.nonzero(np.arange(grids.shape[2]) < lengths[:, None])
    x: list[Any] = (day + (slot + 0.5) / lengths[day]).tolist()
    if across["type"] == "date":
        x = [dt.datetime.fromisoformat(heat["x"][0]) + dt.timedelta(days) for days in x]
    else:
        named = range(0, len(heat["x"]), 1 + len(heat["x"]) // 12)
        across = figures.axis(tickvals=[n + 0.5 for n in named], ticktext=[heat["x"][n] for n in named]) | {
            "title": across["title"]
        }
    before, after = grids[:, day, slot]
    series = {baseline: before, compared: after}
    title = f"Final price, {figures.PRICE}"
    if show != OVERLAY_VIEWS[0]:
        series, title = {f"{compared} less {baseline}": after - before}, f"Difference, {figures.PRICE}"
    texts = [
        f"{heat['x'][d]}, around {heat['y0'] + s * heat['dy']:g} h" for d, s in zip(day, slot, strict=True)
    ]
    styles: list[dict[str, Any]] = [{"color": "#f2c14e", "width": 4}, {"width": 1}]
    traces = [
        figures.line(name, x, y, 0, **style) | {"hovertext": texts}
        for (name, y), style in zip(series.items(), styles[-len(series) :], strict=True)
    ]
    return [figures.plot(traces, across, figures.axis(title), 380)]
