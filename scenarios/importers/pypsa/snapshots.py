"""A network's snapshots as days, and the rows of a series in their order."""

from dataclasses import dataclass

import polars as pl
from polars import col

from ....clearing.tabular.columns import TEXT, Column
from ....clearing.tabular.faults import Table, refusal, shown
from ....clearing.tabular.headers import known_as
from ..parts.downloads import Download
from ..parts.layout import columns_of, read_table
from ..parts.timeline import Day, read_days
from ..parts.times import written_times

WEIGHTS = ("objective", "stores")
_SPEC = {"snapshot": TEXT, "period": Column("count"), **dict.fromkeys(WEIGHTS, Column("number", default=1.0))}
_LABELS = ("timestep", "snapshot", "name")


@dataclass(frozen=True)
class Snapshots:
    table: Table  # `_SPEC`
    numbers: pl.Series  # by which PyPSA's own files refer to them
    days: list[Day]

    def in_order(self, series: Table, column: str) -> pl.Series:
        """For each snapshot, the index of its row in a series. `column` has times, labels or numbers."""
        labels, given = self.table.frame["snapshot"], series.frame[column].str.strip_chars()
        counts = pl.int_range(len(labels), eager=True).cast(pl.String)
        choices = [(self.numbers, given), (labels, given), (counts, given.str.strip_suffix(".0"))]
        if not given.equals(labels) and _are_times(given) and _are_times(labels):
            choices = [(_moments(self.table, "snapshot"), _moments(series, column))]
        wanted, given = max(choices, key=lambda pair: pair[0].is_in(pair[1].implode()).sum())
        rows = _counted(wanted).join(_counted(given), on=["key", "nth"], how="left", maintain_order="left")
        if (missing := rows["index_right"].is_null()).any():
            problem = f"it has no row for the snapshot {shown(labels.filter(missing)[0])}"
            raise refusal(problem, "Give a row for each snapshot, under its time", series.file)
        spare = given.is_in(wanted.implode()).scatter(rows["index_right"], False)
        if spare.any():
            row = series.row_number(spare.arg_true()[0])
            raise refusal("this snapshot has a row already", "Keep one", series.file, row)
        return rows["index_right"]


def read_snapshots(download: Download | None) -> Snapshots:
    """Snapshots that are not times are taken as hours, or as their one weighting, from midnight on."""
    table = Table(pl.DataFrame({"snapshot": ["now"]}), "snapshots.csv")
    if download is not None:
        table = read_table(download, {*_SPEC, *_LABELS, "weightings"})
    given = {known_as(name, [*_SPEC, *_LABELS, "weightings"]): name for name in table.frame.columns}
    first = table.frame.columns[0]
    label = next((given[name] for name in _LABELS if name in given), first)
    numbers = pl.int_range(table.frame.height, eager=True).cast(pl.String)
    numbers = numbers if first in (label, given.get("period")) else table.frame[first]
    names = dict.fromkeys(WEIGHTS, given.get("weightings")) | given | {"snapshot": label}
    frame = table.frame.select(**{key: col(name) for key in _SPEC if (name := names.get(key))})
    table = columns_of(table.holding(frame), _SPEC)
    labels, weights = table.frame["snapshot"], table.frame["objective"]
    if table.frame["period"].n_unique() > 1 or not len(labels):
        cure = "Export the snapshots of one investment period"
        raise refusal("it has several investment periods, or no snapshot", cure, table.file)
    minutes = round(60 * weights[0]) if weights.n_unique() == 1 and 1 / 60 <= weights[0] <= 24 else 60
    if _are_times(labels):
        return Snapshots(table, numbers, read_days(table, "snapshot", minutes, keep_days=True))
    count, notes = (
        1440 // minutes,
        ("The snapshots are not times, so they are cut into days from the first.",),
    )
    starts = enumerate(range(0, len(labels), count), 1)
    days = [Day(f"day-{n:03}", None, at, min(count, len(labels) - at), minutes, notes) for n, at in starts]
    return Snapshots(table, numbers, days)


def _are_times(labels: pl.Series) -> bool:
    return labels.str.contains(r"\d[-./]\d+[-./]\d|\d [A-Za-z]+ \d{4}").all()


def _moments(table: Table, column: str) -> pl.Series:
    """PyPSA's times with no offset are in UTC."""
    offset = pl.duration(minutes=col("offset").fill_null(0))
    return written_times(table, column).select(col("wall") - offset).to_series()


def _counted(keys: pl.Series) -> pl.DataFrame:
    """Autumn's repeated hour is told apart by its order."""
    return keys.to_frame("key").with_row_index().with_columns(nth=col("key").cum_count().over("key"))
