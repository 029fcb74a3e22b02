"""The instances of Madani and Van Vyve, whose minimum-profit orders are scalable complex orders."""

from collections import defaultdict
from functools import partial
from pathlib import Path

import polars as pl
from polars import col

from ...clearing.market.build import make_session
from ...clearing.tabular.columns import NUMBER, PERIOD, TEXT, Column
from ...clearing.tabular.faults import refusal
from ...clearing.tabular.headers import UNNAMED, known_as
from .parts.day import Days, Imported
from .parts.downloads import Download, folder_names, only_one
from .parts.importer import Choices, Importer
from .parts.layout import columns_of, read_table

SOURCE = "Madani and Van Vyve, arXiv 1508.07967"

_RAMP = Column("number", signed=False)
_UNUSED = ("lc", "vc", "vh")
_LAYOUTS = {
    "hourly_quad.csv": {"i": TEXT, "pi0": NUMBER, "pi1": NUMBER, "qi": NUMBER, "li": TEXT, "ti": PERIOD},
    "mp_headers.csv": {"mp": TEXT, "fc": NUMBER, "ru": _RAMP, "rd": _RAMP},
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
    folders: dict[Path, dict[str, list[Download]]] = defaultdict(lambda: defaultdict(list))
    for download in downloads:
        if download.name in _LAYOUTS:
            folders[Path(download.place).resolve().parent][download.name].append(download)
    if not folders:
        raise refusal("no instance was found", f"Give folders that hold {', '.join(_LAYOUTS)}")
    return {name: partial(_instance, folders[folder]) for folder, name in folder_names(folders).items()}


def _instance(files: dict[str, list[Download]]) -> Imported:
    if missing := [name for name in _LAYOUTS if name not in files]:
        raise refusal(f"the instance has no {' and no '.join(missing)}", "Give its whole folder")
    notes = list(_NOTES)
    hourly, headers, steps, capacities = (
        _read(only_one(files[name]), layout, notes) for name, layout in _LAYOUTS.items()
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
        units=headers.select(
            id="MP" + col("mp"), kind=pl.lit("scalable"), fixed_term="fc", ramp_up="ru", ramp_down="rd"
        ),
        lines=_lines(capacities),
        source=SOURCE,
    )
    return Imported(session, notes)


def _read(download: Download, layout: dict[str, Column], notes: list[str]) -> pl.DataFrame:
    table = read_table(download, layout)
    unknown = [name for name in table.frame.columns if not known_as(name, (*layout, *_UNUSED))]
    if named := [name for name in unknown if not name.startswith(UNNAMED)]:
        notes.append(f"Dropped these columns of {download.name}, which are not known: {', '.join(named)}.")
    ramps = [name for name in table.frame.columns if known_as(name, ("ru", "rd"))]
    return columns_of(table.holding(table.frame.with_columns(col(ramps).replace("NA", None))), layout).frame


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
