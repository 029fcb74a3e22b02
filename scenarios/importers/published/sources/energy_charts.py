"""Energy-Charts' answers in JSON: prices, and forecasts of load, wind and solar."""

import json
import re
from pathlib import Path
from typing import Any

import polars as pl
from polars import col

from .....clearing.tabular.columns import NUMBER, Column
from .....clearing.tabular.faults import Faults, refusal, shown
from .....clearing.tabular.files import damaged
from .....clearing.tabular.in_memory import as_table
from ...parts.downloads import Download
from ...parts.layout import typed
from ...parts.zones import usual_name

_AS_IT_CAME = "Give the answer of /price or /public_power_forecast as it came"
_FORECASTS = ("load", "solar", "wind_onshore", "wind_offshore")


def is_reply(download: Download) -> bool:
    """Whether the file is an answer with prices or a forecast."""
    if not download.name.endswith(".json") or not re.search(
        '"(unix_seconds|price|forecast_values)"', download.head
    ):
        return False
    return re.search(r'"(price|forecast_values)"\s*:\s*\[', download.text()) is not None


def read_energy_charts(download: Download) -> pl.DataFrame:
    """Steps like those of ENTSO-E's documents. An answer does not name its zone, so its file must."""
    steps, _ = read_reply(download.text(), download.place)
    words = re.findall(r"[A-Za-z]+\d?(?!\d)|[A-Za-z]+", Path(download.name).stem)
    for length in (3, 2, 1):
        names = ("-".join(words[start : start + length]) for start in range(len(words) - length + 1))
        if len(zones := set(map(usual_name, names)) - {None}) == 1:
            return steps.with_columns(zone=pl.lit(zones.pop()))
    raise refusal(
        "its name does not say whose data it holds", "Name it like price_DE-LU.json", download.place
    )


def read_reply(text: str, place: str) -> tuple[pl.DataFrame, str | None]:
    """The steps that have a value, and the licence that the answer states. Raises InputError."""
    try:
        reply: Any = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(place, error) from None
    reply = reply if isinstance(reply, dict) else {}
    key = "price" if "price" in reply else "forecast_values"
    times, values = reply.get("unix_seconds"), reply.get(key)
    if not isinstance(times, list) or not isinstance(values, list) or len(times) != len(values):
        raise refusal("it does not have one value for each of its unix_seconds", _AS_IT_CAME, place)
    what = "price" if key == "price" else str(reply.get("production_type")).lower()
    if what not in ("price", *_FORECASTS):
        raise refusal(f"it is a forecast of {shown(what)}", f"Give one of {', '.join(_FORECASTS)}", place)
    if key == "price" and not re.fullmatch(
        r"(?i)eur\s*/\s*(mwh|megawatt.hour)", str(reply.get("unit", "EUR/MWh"))
    ):
        raise refusal(f"its prices are in {shown(reply['unit'])}", "Give them in EUR/MWh", place)
    # In minutes, since seconds are past the limit on a number's size.
    minutes = [time / 60 if isinstance(time, int | float) else None for time in times]
    table = as_table(place, {"unix_seconds": minutes, key: values}, Faults())
    assert table is not None
    cells = typed(table, table.frame.to_dict(), {"unix_seconds": NUMBER, key: Column("number")}).frame
    if key != "price":  # an hourly forecast may come as quarters, of which three are empty
        cells = cells.drop_nulls()
    start = col("unix_seconds").round().cast(pl.Int64)
    # A step lasts until the next, but no longer than an hour. The last is as long as the one before it.
    gap = start.diff().shift(-1)
    steps = (
        cells.unique()
        .sort("unix_seconds")
        .select(
            kind=pl.lit(what if what in ("price", "load") else "renewables"),
            technology=pl.lit(None if what in ("price", "load") else what, pl.String),
            forecast=reply.get("forecast_type") in (None, "day-ahead"),
            start=pl.from_epoch(60 * start).dt.replace_time_zone("UTC"),
            minutes=pl.when(gap.is_in([15, 30, 60])).then(gap).forward_fill().fill_null(60).cast(pl.Int32),
            value=key,
        )
    )
    licence = reply.get("license_info") or reply.get("license")
    return steps.drop_nulls("value"), str(licence) if licence else None
