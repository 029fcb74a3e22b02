"""EPEX's block bids: a `BB` row for each block, with a volume for each period. A sale's is negative."""

import datetime as dt
import re
from itertools import product

import polars as pl
from polars import col

from ....clearing.market.checks import check_known, check_unique
from ....clearing.tabular.columns import NUMBER, TEXT, Column
from ....clearing.tabular.dates import parse_date
from ....clearing.tabular.faults import Faults, Table, refusal
from ....clearing.tabular.headers import plain
from ..parts.day import counted
from ..parts.downloads import Download
from ..parts.layout import columns_of, read_table
from .hours import HOURS, periods_by_hour

_TYPES = {"c01": "plain", "c02": "linked", "c04": "exclusive", "c88": "loop"}
_COLUMNS = {
    "blockid": TEXT,
    "block_type": Column("word", True, words={code: code.upper() for code in _TYPES}),
    "blockcodeprm": Column("name"),
    "execution": Column("flag", True),
    "limit_price": NUMBER,
    "mar": Column("share", default=1.0),
    "aar": Column("share"),
}
_ROUNDED = r"(?i)^\d([.,]\d+)?e\+\d+$"  # a long number, as a spreadsheet saves it
_AS_PUBLISHED = "Give the file as published"


def holds_blocks(download: Download) -> bool:
    """By the comment that names its columns."""
    return re.search(r"block.?code.?prm", download.head) is not None


def date_of(download: Download) -> dt.date:
    """The delivery day, from the `ST` row, which also gives the currency."""
    row = re.search(r"(?m)(?:^|\r)\W*st\W+(\d+[-./]\d+[-./]\d+)[^a-z]+([a-z]{3})", download.head)
    if row is None:
        raise refusal("it has no ST row with the delivery date and currency", _AS_PUBLISHED, download.place)
    if row[2] != "eur":
        raise refusal(f"its prices are in {row[2].upper()}", "Give files in EUR", download.place)
    return parse_date(row[1], download.place, day_first=True)


def read_blocks(
    download: Download, date: dt.date, periods: set[int], parts: int, notes: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `blocks` table without its zone, and the exchange's decisions (id, ratio).

    The curves have `periods`, of which `parts` make an hour.
    """
    table = read_table(download, _COLUMNS)
    kinds = table.frame.to_series(0).str.to_uppercase().fill_null("")
    faults, strange = Faults(), ~kinds.str.contains("^(#.*|ST|BB|AL)$")
    faults.where(table, strange, "", "the row does not start with ST, BB or AL", _AS_PUBLISHED)
    faults.raise_any()
    if "AL" not in kinds:
        raise refusal("its last row, AL, is missing, so it may be cut short", "Download it again", table.file)
    volumes = _volumes(table, date, parts)
    spec = _COLUMNS | dict.fromkeys(volumes, Column("number", default=0.0))
    table = _with_ids(columns_of(table.keeping(kinds == "BB"), spec), notes)
    volumes = {column: own if periods.issuperset(own) else [] for column, own in volumes.items()}
    _check(table, volumes)
    code, kind = col("blockcodeprm"), col("block_type")
    paired = (kind == "C88") & (pl.len().over(kind, code) > 1)
    if alone := table.frame.filter((kind == "C88") & ~paired).height:
        notes.append(
            f"Took {counted(alone, 'loop block')} as plain, since the file has no other of that loop."
        )
    heads = table.frame.select(
        *volumes,
        id="blockid",
        side=pl.when(pl.min_horizontal(*volumes) < 0).then(pl.lit("sell")).otherwise(pl.lit("buy")),
        price="limit_price",
        min_ratio="mar",
        parent=pl.when(kind == "C02").then(code),
        exclusive_group=pl.when(kind == "C04").then(code),
        loop=pl.when(paired).then(code),
        ratio=pl.when("execution").then(col("aar").fill_null(1)).otherwise(0.0),
    )
    covered = pl.DataFrame(
        [(column, period) for column, own in volumes.items() for period in own],
        {"column": pl.String, "period": pl.Int32},
        orient="row",
    )
    blocks = (
        heads.with_row_index()
        .unpivot(
            list(volumes),
            index=pl.selectors.exclude(*volumes),
            variable_name="column",
            value_name="quantity",
        )
        .join(covered, on="column")
        .with_columns(col("quantity").abs())
        .sort("index", "period")
        .filter(
            (col("quantity") > 0) | (col("id").is_first_distinct() & (col("quantity").max().over("id") == 0))
        )
    )
    return blocks.drop("index", "ratio", "column"), heads.select("id", "ratio")


def _volumes(table: Table, date: dt.date, parts: int) -> dict[str, list[int]]:
    """Each column such as `Volume H03A` or `Volume H03A Q2`, and the periods of the day that it covers."""
    names = [name for name in map(plain, table.frame.columns) if name.startswith("volume")]
    found = [label for name in names if (label := re.fullmatch(r"volume_?h0?(\d+[ab]?)(?:_?q(\d))?", name))]
    labels = {label[0]: (label[1].upper(), int(label[2] or 1)) for label in found}
    own = max((part for _, part in labels.values()), default=1)
    whole = sorted(product(HOURS, range(1, own + 1)))
    if len(labels) != len(names) or sorted(labels.values()) != whole or parts % own:
        problem = f"it does not have a volume for each hour, or for each period of {60 // parts} minutes"
        raise refusal(problem, "Give the blocks of the same auction as the curves", table.file)
    by_hour, span = periods_by_hour(date), parts // own
    return {
        name: [
            (by_hour[hour] - 1) * parts + (part - 1) * span + n + 1 for n in range(span) if hour in by_hour
        ]
        for name, (hour, part) in labels.items()
    }


def _with_ids(table: Table, notes: list[str]) -> Table:
    """Where a spreadsheet has rounded the ids, they are lost. A child then follows its parent."""
    frame, faults = table.frame, Faults()
    lost = frame["blockcodeprm"].str.contains(_ROUNDED) & frame["block_type"].is_in(["C04", "C88"])
    problem = "a spreadsheet has rounded the group or loop to {blockcodeprm}"
    faults.where(table, lost.fill_null(False), "BlockCodePRM", problem, _AS_PUBLISHED)
    faults.raise_any()
    if not frame["blockid"].str.contains(_ROUNDED).any():
        return table
    ids = pl.Series([f"row-{table.row_number(index)}" for index in range(frame.height)])
    parent = pl.when(block_type="C02").then(ids.shift()).otherwise("blockcodeprm")
    notes.append(
        "A spreadsheet has rounded the block ids, so blocks are named by their rows, and the parent of each "
        "linked block is taken to be the row above it. Give the file as published to be sure."
    )
    return table.holding(frame.with_columns(blockid=ids, blockcodeprm=parent))


def _check(table: Table, volumes: dict[str, list[int]]) -> None:
    frame, faults = table.frame, Faults()
    check_unique(table, faults, "blockid", cure=_AS_PUBLISHED)
    unlinked = (frame["block_type"] != "C01") & frame["blockcodeprm"].is_null()
    faults.where(table, unlinked, "BlockCodePRM", "a {block_type} block needs its link", _AS_PUBLISHED)
    children = table.keeping(frame["block_type"] == "C02")
    check_known(
        children, faults, "blockcodeprm", set(frame["blockid"]), "parent block", "Give the whole file"
    )
    mixed = frame.select((pl.min_horizontal(*volumes) < 0) & (pl.max_horizontal(*volumes) > 0)).to_series()
    faults.where(table, mixed, "BlockID", "block {blockid} both buys and sells", _AS_PUBLISHED)
    for column, periods in volumes.items():
        if not periods:
            problem = "block {blockid} has a volume at a time that has no curves"
            faults.where(table, frame[column] != 0, column, problem, "Give the whole curves of the same day")
    faults.raise_any()
