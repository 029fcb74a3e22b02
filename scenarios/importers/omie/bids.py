"""OMIE's order book: a CAB file with a line per offer, and a DET file with a line per step."""

import re
from dataclasses import dataclass

import polars as pl
from polars import col

from ....clearing.market.checks import check_unique
from ....clearing.market.tables import QUANTITY
from ....clearing.tabular.columns import NUMBER, PERIOD, TEXT, Column
from ....clearing.tabular.faults import Faults, Table, refusal
from ....clearing.tabular.files import decode
from ..parts.day import counted
from ..parts.downloads import Download
from ..parts.layout import typed

_AMOUNT = Column("number", default=0.0, signed=False)
_OFFER = {
    "offer": TEXT,
    "version": TEXT,
    "code": TEXT,
    "side": TEXT,
    "border": TEXT,
    **dict.fromkeys(
        ("ramp_up", "ramp_down", "fixed_term", "variable_term", "start_ramp", "stop_ramp"), _AMOUNT
    ),
}
_STEP = {
    "offer": TEXT,
    "version": TEXT,
    "period": PERIOD,
    "step": TEXT,
    "price": NUMBER,
    "quantity": QUANTITY,
    "block": Column("name", default="0"),
    "group": Column("name", default="0"),
    "minimum": _AMOUNT,
    "min_ratio": Column("share", default=0.0),
    "divisible": Column("name", default="S"),
    "withdrawable": Column("name", default="S"),
}

# By line length: each field's first and last column, counted from 1. Fields touch.
# fmt: off
_CAB = {
    169: {"offer": (1, 7), "version": (8, 10), "code": (11, 17), "side": (48, 48), "ramp_up": (85, 91),
          "ramp_down": (92, 98), "fixed_term": (99, 115), "variable_term": (116, 132),
          "start_ramp": (140, 146), "stop_ramp": (147, 153), "border": (154, 155)},
    94: {"offer": (1, 10), "version": (11, 15), "code": (16, 22), "side": (53, 53), "fixed_term": (55, 71),
         "border": (79, 80)},
}
_DET = {
    57: {"offer": (1, 7), "version": (8, 10), "period": (11, 12), "step": (13, 14), "price": (32, 48),
         "quantity": (49, 55), "divisible": (56, 56), "withdrawable": (57, 57)},
    60: {"offer": (1, 10), "version": (11, 15), "period": (16, 18), "block": (19, 20), "step": (21, 22),
         "group": (23, 24), "price": (25, 41), "quantity": (42, 48), "minimum": (49, 55),
         "min_ratio": (56, 60)},
}
# fmt: on
_OLD_CAB, _OLD_DET = 169, 57
_ZONES = {"1": "ES", "2": "PT", "3": "ES", "4": "ES", "5": "ES"}
_ABROAD = {"3": "France", "4": "Andorra", "5": "Morocco"}
_SELLS = col("side") == "sell"


@dataclass(frozen=True)
class Book:
    """Each step with its offer's fields. The old layout has minimum incomes, the new one scalable orders."""

    steps: pl.DataFrame
    old_layout: bool


def read_book(cab: Download, det: Download) -> Book:
    """The two files, joined on the offer and its version."""
    (offers, cab_width), (steps, det_width) = _fixed_width(cab, _CAB, _OFFER), _fixed_width(det, _DET, _STEP)
    if (cab_width == _OLD_CAB) != (det_width == _OLD_DET):
        raise refusal(f"its layout is not that of {cab.place}", "Give the two files of one day", det.place)
    faults, key = Faults(), ["offer", "version"]
    check_unique(offers, faults, "offer", cure="Download the file again")
    for column, known in (("side", ["V", "C"]), ("border", list(_ZONES))):
        wrong = ~offers.frame[column].is_in(known)
        faults.where(offers, wrong, column, f"{{{column}}} is not {' or '.join(known)}", "Download it again")
    faults.raise_any()
    joined = steps.frame.join(offers.frame, on=key, how="left", maintain_order="left")
    problem = "offer {offer}, version {version}, is not in the CAB file"
    faults.where(steps, joined["code"].is_null(), "offer", problem, "Give the whole CAB file of the same day")
    faults.raise_any()
    if bare := offers.frame.height - joined["offer"].n_unique():
        problem = f"it has no step for {counted(bare, 'offer')} of {cab.place}, so it is cut short"
        raise refusal(problem, "Download the file again", det.place)
    sided = joined.with_columns(
        col("side").replace_strict({"V": "sell", "C": "buy"}), zone=col("border").replace_strict(_ZONES)
    )
    return Book(sided, cab_width == _OLD_CAB)


def _fixed_width(
    download: Download, layouts: dict[int, dict[str, tuple[int, int]]], spec: dict[str, Column]
) -> tuple[Table, int]:
    text = decode(download.read(), download.place)
    lines = pl.Series(
        "line", re.split(r"\r\n?|\n", text) if "\r" in text else text.split("\n")
    ).str.strip_chars_end()
    table = Table(lines.to_frame(), download.place).keeping(lines != "")
    lengths = table.frame["line"].str.len_chars()
    width = next((length for length in lengths.head(50) if length in layouts), None)
    if width is None:
        problem = f"its lines have {lengths[0]} characters" if len(lengths) else "the file is empty"
        cure = f"Give the file as OMIE publishes it, with lines of {' or '.join(map(str, layouts))}"
        raise refusal(problem, cure, download.place)
    faults = Faults()
    problem = f"the line does not have {width} characters, as the others do"
    faults.where(table, lengths != width, "", problem, "Download the file again")
    faults.raise_any()
    fields = table.frame.select(
        col("line").str.slice(first - 1, last - first + 1).str.strip_chars().alias(name)
        for name, (first, last) in layouts[width].items()
    )
    return typed(table.holding(fields), fields.to_dict(), spec), width


def hourly_orders(book: Book, period_minutes: int, notes: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `orders` and `units` tables."""
    steps = book.steps.filter(block="0")
    income = (col("fixed_term") > 0) | (col("variable_term") > 0)
    conditional = (
        income | (col("ramp_up") > 0) | (col("ramp_down") > 0) | (col("minimum") > 0).any().over("offer")
    )
    steps = steps.with_columns(complex=conditional, stop=col("withdrawable") == "N")
    in_unit = col("complex") & _SELLS
    orders = steps.select(
        "zone",
        "period",
        "side",
        "quantity",
        "price",
        id=pl.format("{}-{}-{}", "offer", "period", "step"),
        unit=pl.when(in_unit).then("offer"),
        stop=col("stop") & in_unit,
        minimum=pl.when(in_unit).then(_minimum_of_step()),
        participant="code",
    )
    units = steps.filter(in_unit & col("offer").is_first_distinct()).select(
        "fixed_term",
        "variable_term",
        *(pl.when(col(ramp) > 0).then(col(ramp) * period_minutes) for ramp in ("ramp_up", "ramp_down")),
        id="offer",
        kind=pl.lit("mic" if book.old_layout else "scalable"),
    )
    special = (col("start_ramp") > 0) | (col("stop_ramp") > 0)
    for which, what in (
        (
            (col("ramp_up") > 0) | (col("ramp_down") > 0),
            "gradients are taken to be MW per minute, 0 for none",
        ),
        (special, "start and stop gradients are dropped, since a unit has one pair of ramps"),
        (col("complex") & ~_SELLS, "conditions are dropped, since only sales can form a unit"),
        (
            col("divisible") == "N",
            "indivisible steps may be accepted in part, since no hourly order is indivisible",
        ),
        (col("stop") & ~in_unit, "stop marks are dropped, since the offer has no condition"),
        (
            col("minimum") > col("quantity").sum().over("offer", "period"),
            "minimum volumes are cut to what is offered",
        ),
    ):
        if offers := steps.filter(which)["offer"].n_unique():
            notes.append(f"In {counted(offers, 'offer')}, {what}.")
    for border, country in _ABROAD.items():
        if offers := book.steps.filter(border=border)["offer"].n_unique():
            notes.append(
                f"ES takes {counted(offers, 'offer')} from the border with {country}, which is no zone."
            )
    return orders, units


def _minimum_of_step() -> pl.Expr:
    """A step's own minimum. Where that is more than the step, the period's cheapest steps share them all."""
    period = ("offer", "period")
    before = (col("quantity").cum_sum() - col("quantity")).over(period, order_by="price")
    shared = (col("minimum").sum().over(period) - before).round(6).clip(0, col("quantity"))
    return pl.when((col("minimum") > col("quantity")).any().over(period)).then(shared).otherwise("minimum")


def block_orders(book: Book) -> pl.DataFrame:
    """The `blocks` table. Block and group numbers are local to an offer."""
    return book.steps.filter(col("block") != "0").select(
        "zone",
        "side",
        "price",
        "period",
        "quantity",
        "min_ratio",
        id=pl.format("{}-B{}", "offer", "block"),
        exclusive_group=pl.when(col("group") != "0").then(pl.format("{}-G{}", "offer", "group")),
        participant="code",
    )
