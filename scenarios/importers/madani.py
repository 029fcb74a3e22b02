"""The instances of Madani and Van Vyve, whose minimum-profit orders are scalable complex orders."""

from collections import defaultdict
from functools import partial
from pathlib import Path

import polars as pl
from polars import col

from clearrun.clearing.market.build import make_session
from clearrun.clearing.tabular.columns import NUMBER, PERIOD, TEXT, Column
from clearrun.clearing.tabular.faults import refusal
from clearrun.scenarios.importers.parts.day import Days, Imported
from clearrun.scenarios.importers.parts.downloads import Download, only_one
from clearrun.scenarios.importers.parts.importer import Choices, Importer
from clearrun.scenarios.importers.parts.layout import read_columns

SOURCE = "Madani and Van Vyve, arXiv 1508.07967"

_LAYOUTS = {
    "hourly_quad.csv": {"i": TEXT, "pi0": NUMBER, "pi1": NUMBER, "qi": NUMBER, "li": TEXT, "ti": PERIOD},
    "mp_headers.csv": {"mp": TEXT, "fc": NUMBER},
    "mp_hourly.csv": {
        "h": TEXT,
        "ph": NUMBER,
        "qh": NUMBER,
        "th": PERIOD,
        "mp": TEXT,
        "ar": Column("share", True),
        "lh": TEXT,
    },
    "line_cap.csv": {"from": TEXT, "too": TEXT, "t": PERIOD, "linecap": NUMBER},
}
_NOTES = (
    "Each minimum-profit order is a scalable unit: FC is its fixed term, and AR gives each step's minimum.",
    "VC and VH are dropped: they play no part under this rule.",
)


def days(downloads: list[Download], choices: Choices) -> Days:
    """A session for each instance folder, of the same name. The instances have no borders."""
    folders: dict[str, dict[str, list[Download]]] = defaultdict(lambda: defaultdict(list))
    for download in downloads:
        if download.name in _LAYOUTS:
            name = Path(download.place).resolve().parent.name.removesuffix(".zip")
            folders[name][download.name].append(download)
    if not folders:
        raise refusal("no instance was found", f"Give folders that hold {', '.join(_LAYOUTS)}")
    return {name: partial(_instance, files) for name, files in folders.items()}


def _instance(files: dict[str, list[Download]]) -> Imported:
    if missing := [name for name in _LAYOUTS if name not in files]:
        raise refusal(f"the instance has no {' and no '.join(missing)}", "Give its whole folder")
    hourly, headers, steps, capacities = (
        read_columns(only_one(files[name]), layout).frame for name, layout in _LAYOUTS.items()
    )
    orders = [
        hourly.select(
            *_volume("qi"), id="I" + col("i"), zone="li", period="ti", price="pi0", price_end="pi1"
        ),
        steps.select(
            *_volume("qh"),
            id="H" + col("h"),
            zone="lh",
            period="th",
            price="ph",
            unit="MP" + col("mp"),
            minimum=(col("ar") * col("qh").abs()).round(9),
        ),
    ]
    session = make_session(
        orders=pl.concat(orders, how="diagonal"),
        units=headers.select(id="MP" + col("mp"), kind=pl.lit("scalable"), fixed_term="fc"),
        lines=_lines(capacities),
        source=SOURCE,
    )
    return Imported(session, list(_NOTES))


def _volume(signed: str) -> tuple[pl.Expr, pl.Expr]:
    """A negative quantity is a sale."""
    side = pl.when(col(signed) > 0).then(pl.lit("buy")).otherwise(pl.lit("sell"))
    return side.alias("side"), col(signed).abs().alias("quantity")


def _lines(capacities: pl.DataFrame) -> pl.DataFrame:
    """One line for the two directions between a pair of zones. A direction with no row has no capacity."""
    forward = col("from") < col("too")
    return (
        capacities.group_by(
            from_zone=pl.min_horizontal("from", "too"), to_zone=pl.max_horizontal("from", "too"), period="t"
        )
        .agg(
            capacity_forward=col("linecap").filter(forward).sum(),
            capacity_backward=col("linecap").filter(~forward).sum(),
        )
        .with_columns(id=pl.format("{}-{}", "from_zone", "to_zone"))
        .sort("id", "period")
    )


IMPORTER = Importer(name="madani", reads="the research instances of Madani and Van Vyve", days=days)
