"""EPEX's aggregated curves: points of price and cumulative volume, joined by straight lines."""

import datetime as dt
import re

import polars as pl
from polars import col

from ....clearing.market.clock import periods_in
from ....clearing.market.tables import SIDE
from ....clearing.tabular.columns import NUMBER, TEXT, Column
from ....clearing.tabular.dates import parse_date
from ....clearing.tabular.faults import Faults, refusal
from ....clearing.tabular.headers import known_as
from ..parts.curves import segments
from ..parts.downloads import Download
from ..parts.layout import columns_of, read_columns, read_table
from ..parts.zones import usual_name
from .hours import periods_by_hour

_SIDE = "sale/purchase"
_COLUMNS = {
    "date": TEXT,
    "hour": TEXT,
    "price": NUMBER,
    "volume": Column("number", True, signed=False),
    _SIDE: SIDE,
}
_PARTS = {
    "quarter_hour": 4,
    "quarter": 4,
    "half_hour": 2,
}  # a column that divides the hour, and into how many
_ZONES = {
    "germany_luxembourg": "DE-LU",
    "germany_austria": "DE-AT",
    "germany": "DE",
    "austria": "AT",
    "belgium": "BE",
    "france": "FR",
    "netherlands": "NL",
    "poland": "PL",
    "switzerland": "CH",
    "finland": "FI",
}
_ROUNDING_MW = 0.1  # of one block's accepted volume


def holds_curves(download: Download) -> bool:
    """By its header."""
    return re.search(r"sale\s*/\s*purchase", download.head) is not None


def spelt(text: str) -> str:
    """`germany/luxembourg` as `germany_luxembourg`."""
    return re.sub(r"[\W_]+", "_", text).strip("_")


def area_of(download: Download) -> str:
    """What ends the title line, or else the area in that line or in the file's name."""
    titles = re.findall(r"#([^\r\n]*)", download.head)
    title = next((line for line in titles if "curves" in line), "".join(titles[:1]))
    end = spelt(title.rpartition(" - ")[2]) if " - " in title and "curves" in title else None
    known = (area for text in (title, download.name) for area in _ZONES if area in spelt(text))
    area = end if end and (usual_name(end) or "britain" in end) else next(known, end or None)
    if area is None:
        cure = "Keep the file's first line, which ends in the zone, or put a name such as france in its name"
        raise refusal("it does not say which zone it is of", cure, download.place)
    if "britain" in area:
        raise refusal(
            "its prices are not in EUR", "Give the files of a zone of the coupled market", download.place
        )
    return area


def zone_of(area: str) -> str:
    """`germany_luxembourg` is DE-LU."""
    return _ZONES.get(area) or usual_name(area) or area.upper()


def date_of(download: Download) -> dt.date:
    """From its first row if that can be seen, so that a year of files is read only once."""
    if first := re.search(r"purchase\W*[\r\n]\W*(\d+[-./]\d+[-./]\d+)", download.head):
        return parse_date(first[1], download.place, day_first=True)
    return parse_date(read_columns(download, _COLUMNS).frame["date"].first(), download.place, day_first=True)


def read_orders(download: Download, date: dt.date) -> tuple[pl.DataFrame, int]:
    """An order for each stretch of each curve, and the periods in an hour.

    The first order of a curve is `first`, and may be empty.
    """
    table, faults = read_table(download, _COLUMNS), Faults()
    part = next((key for name in table.frame.columns if (key := known_as(name, _PARTS))), None)
    table = columns_of(table, _COLUMNS | ({part: TEXT} if part else {}))
    others = [
        text for text in table.frame["date"].unique() if parse_date(text, table.file, day_first=True) != date
    ]
    faults.where(
        table,
        table.frame["date"].is_in(others),
        "Date",
        f"{{date}} is not {date}",
        "Give a file for each day",
    )
    hours = table.frame["hour"].str.to_uppercase().str.replace(r"^0|[.,]0+$", "")
    by_hour, count = periods_by_hour(date), periods_in(date, 60)
    if set(hours) == {str(period) for period in range(1, count + 1)}:
        periods = hours.cast(pl.Int32)
    else:
        periods = hours.replace("3", "3A").replace_strict(by_hour, default=None, return_dtype=pl.Int32)
    faults.where(
        table, periods.is_null(), "Hour", f"{{hour}} is not an hour of {date}", "Give the file as published"
    )
    parts = _PARTS[part] if part else 1
    if part:  # counted within the hour, as 2 or Q2, or through the day
        stated = table.frame[part].str.extract(r"^[Qq]?0*(\d{1,3})(?:[.,]0+)?$").cast(pl.Int32)
        before = (periods - 1) * parts
        within = stated.zip_with(stated <= parts, stated - before)
        wrong = periods.is_not_null() & ~within.is_between(1, parts).fill_null(False)
        faults.where(table, wrong, part, f"{{{part}}} is not a part of hour {{hour}}", f"Write 1 to {parts}")
        periods = before + within
    faults.raise_any()
    curves = table.frame.with_columns(period=periods).partition_by("period", _SIDE, as_dict=True)
    orders = []
    for period in periods.unique().sort():
        for side in ("buy", "sell"):
            points = curves.get((period, side))
            found = (
                None
                if points is None
                else segments(points["price"].to_numpy(), points["volume"].to_numpy(), side)
            )
            if found is None:
                fault = "is missing" if points is None else "has volumes that are not cumulative"
                raise refusal(
                    f"the {side} curve of period {period} {fault}", "Give the file as published", table.file
                )
            number = pl.row_index() + 1
            orders.append(
                found.with_columns(
                    period=period, id=pl.format(f"{period}-{side}-{{}}", number), first=number == 1
                )
            )
    return pl.concat(orders), parts


def without_blocks(orders: pl.DataFrame, accepted: pl.DataFrame, file: str) -> pl.DataFrame:
    """The curves less the accepted blocks, which are in their first steps."""
    taken = accepted.group_by("period", "side").agg(
        taken=col("quantity").sum().round(6), slack=_ROUNDING_MW * (col("quantity") > 0).sum()
    )
    orders = orders.join(
        taken.with_columns(first=True), on=["period", "side", "first"], how="left", maintain_order="left"
    )
    for row in orders.filter(col("taken") > col("quantity") + col("slack")).iter_rows(named=True):
        problem = (
            f"its accepted blocks {row['side']} {row['taken']:,.1f} MW in period {row['period']}, but only "
            f"{row['quantity']:,.1f} MW of that curve take any price"
        )
        raise refusal(problem, "Give the curves and blocks of one zone and day", file)
    left = (col("quantity") - col("taken").fill_null(0)).round(9).clip(lower_bound=0)
    return orders.with_columns(quantity=left).drop("taken", "slack")
