"""The one reader of times, and how a series is cut into days."""

import datetime as dt

import polars as pl
import pytest

from clearing.errors import InputError
from clearing.tabular.faults import Table
from scenarios.importers.parts.timeline import read_days
from scenarios.importers.parts.times import day_and_minute, read_times


def column(*texts):
    return Table(pl.DataFrame({"time": texts}, schema={"time": pl.String}), "load.csv", first_row=2)


def hours(date, which=range(24)):
    return [f"{date} {hour:02}:00" for hour in which]


def cut(texts, **how):
    return [
        (day.date and day.name, day.periods, day.minutes) for day in read_days(column(*texts), "time", **how)
    ]


@pytest.mark.parametrize(
    "text",
    [
        "2025-04-14 00:00",
        "2025-04-14",
        "2025-4-14 0:00",
        "2025-04-13T22:00Z",
        "2025-04-13 23:00:00+01:00",
        "2025-04-13T17:00-0500",
        "2025-04-13 24:00",
        "2025-04-13 23:59:59.999000",
        "2025/04/14 00:00:00",
        "202504140000",
        "14/04/2025 00:00",
        "4/14/2025 12:00 AM",
        "14 April 2025 00:00",
        "14.04.2025 00:00 (CEST) - 14.04.2025 01:00 (CEST)",
    ],
)
def test_one_moment_in_many_spellings(text):
    assert read_times(column(text), "time").to_list() == [dt.datetime(2025, 4, 13, 22, tzinfo=dt.UTC)]


@pytest.mark.parametrize(
    "text", ["01/04/2025 00:00", "2025-03-30 02:30", "2025-02-30", "2025-04-01 24:30", "noon {x}", None]
)
def test_a_time_in_doubt_is_refused_with_its_place(text):
    with pytest.raises(InputError, match=r"load\.csv, row 3, column time"):
        read_times(column("2025-01-01", text), "time")


def test_a_table_with_no_rows_has_no_times():
    assert read_times(column(), "time").is_empty()


def test_the_repeated_hour_is_counted_for_each_zone():
    times = read_times(column(*["2025-10-26 02:00"] * 4), "time", per=pl.Series(["A", "B", "A", "B"]))
    assert pl.select(day_and_minute(pl.lit(times)))["minute"].to_list() == [120, 120, 180, 180]


def test_a_series_with_no_summer_time_is_in_standard_time():
    spring = hours("2030-03-31") + hours("2030-04-01")
    assert cut(spring) == [("2030-03-31", 23, 60), ("2030-04-01", 24, 60), ("2030-04-02", 1, 60)]
    assert cut(spring, keep_days=True) == [(None, 24, 60), ("2030-04-01", 24, 60)]
    assert cut(hours("2030-10-26") + hours("2030-10-27")) == [(None, 23, 60), ("2030-10-27", 25, 60)]


@pytest.mark.parametrize(
    ("date", "which"),
    [
        ("2030-01-07", range(1, 25)),
        ("2030-03-31", [1, 2, *range(4, 25)]),
        ("2030-03-31", [1, *range(3, 25)]),
        ("2030-03-31", [0, 1, *range(3, 24)]),
        ("2030-10-27", [1, 2, 2, *range(3, 25)]),
        ("2030-10-27", [1, 2, 3, *range(3, 25)]),
        ("2030-10-27", [0, 1, 2, *range(2, 24)]),
    ],
)
def test_a_whole_day_by_the_starts_or_the_ends_of_its_hours(date, which):
    assert cut(hours(date, which)) == [(date, len(which), 60)]


def test_the_step_may_change_but_a_row_may_not_be_missing():
    quarters = [f"2025-10-01 {hour}:{minute:02}" for hour in range(24) for minute in range(0, 60, 15)]
    assert cut(hours("2025-09-30") + quarters) == [("2025-09-30", 24, 60), ("2025-10-01", 96, 15)]
    with pytest.raises(InputError, match=r"row 4.*03:00 does not come 60 minutes"):
        cut(hours("2025-09-30", [0, 1, 3, 4]))
