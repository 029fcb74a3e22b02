"""What each store did, beside its zone's price."""

import polars as pl

from ....clearing.market.session import Session
from ....clearing.result import Result
from ..shared import figures
from ..shared.figures import PRICE
from ..shared.page import Chart, Figure
from .layout import MAX_MENU, periods_axis


def stores_chart(result: Result, session: Session | None) -> Chart:
    rows = result.storage
    if session is not None:
        rows = rows.join(session.storage.select("id", "zone", "capacity"), on="id")
        rows = rows.join(result.prices.select("zone", "period", "price"), on=("zone", "period"))
    views: dict[tuple[str, ...], list[Figure]] = {}
    for own in rows.sort("id", "period").partition_by("id")[:MAX_MENU]:
        periods, across = own["period"].to_list(), periods_axis(result, session)
        power = figures.columns(
            periods, {"Discharged": own["discharged"], "Charged": -own["charged"]}, across, "MW"
        )
        power["layout"] |= {"barmode": "relative", "height": 300}
        panels = {"Level, MWh": own.select(Level="level")}
        if session is not None:
            panels["Level, MWh"] = own.select(Level="level", Capacity="capacity")
            panels[f"Final price, {PRICE}"] = own.select(pl.col("price").alias(f"Price in {own['zone'][0]}"))
        views[own["id"][0],] = [power] + [
            figures.plot(
                [figures.line(s.name, periods, s, n) for n, s in enumerate(series)],
                across,
                figures.axis(title),
                300,
            )
            for title, series in panels.items()
        ]
    return Chart("stores", "A store's day", views, ("Store",), "The level is that at each period's end.")
