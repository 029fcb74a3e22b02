"""Borders that respond: a neighbour's curve through the point that the real auction chose."""

import polars as pl
from polars import col

from clearrun.clearing.market.checks import listed
from clearrun.clearing.tabular.faults import refusal

TECHNOLOGY = "border"


def curve_orders(
    borders: pl.DataFrame, slope: float, price_limits: tuple[float, float], notes: list[str]
) -> pl.DataFrame:
    """Orders that move trade away from its published volume, which stays in `exchanges`.

    `borders` has zone, period, counterparty, export, max_export and max_import (MW; null for no limit),
    and the published prices `home` and `abroad` (null if not known). Where the two prices differ, trade
    stays put while the home price is between them, so the published result is on the curve.
    `slope` is EUR/MWh for each GW.
    """
    if missing := set(borders.filter(col("home").is_null())["period"]):
        problem = (
            f"a border's curve runs through the published price, and there is none for {listed(missing)}"
        )
        raise refusal(problem, "Add the day's price file, or give --borders fixed")
    per_mw, (floor, cap) = slope / 1000, price_limits
    sides = []
    for side, way, sign, start, room, limit in (
        ("buy", "to", -1, pl.min_horizontal("home", "abroad"), col("max_export") - col("export"), floor),
        ("sell", "from", 1, pl.max_horizontal("home", "abroad"), col("max_import") + col("export"), cap),
    ):
        price = start.clip(floor, cap)
        quantity = pl.min_horizontal(room, sign * (limit - price) / per_mw).round(6)
        sides.append(
            borders.select(
                "zone",
                "period",
                id=pl.format(f"{{}}-{{}}-{way}-{{}}", "zone", "period", "counterparty"),
                side=pl.lit(side),
                quantity=quantity,
                price=price,
                price_end=(price + sign * per_mw * quantity).round(9).clip(floor, cap),
                participant="counterparty",
                technology=pl.lit(TECHNOLOGY),
            )
        )
    unlimited = ", ".join(borders.filter(col("max_export").is_null())["counterparty"].unique().sort())
    notes.append(
        f"Trade with each of {', '.join(borders['counterparty'].unique().sort())} follows a curve "
        f"through its published volume and price, with an assumed slope of {slope:g} EUR/MWh for each GW. "
        "This draws the unchanged day to the published prices."
    )
    if unlimited:
        notes.append(f"No file gives the capacity to {unlimited}, so that curve has no limit.")
    return pl.concat(sides).filter(col("quantity") > 0)
