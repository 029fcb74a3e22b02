"""What must hold of any day that is split, merged, decoupled or resampled."""

import polars as pl
import pytest

from clearing.market.tables import TABLES
from clearrun import InputError, what_if
from tests.scenarios.whatif.structure_days import best, every_table, random_day

SEEDS = (1, 2)
SPLIT = {"split": "A", "into": {"N": 0.3, "S": 0.7}, "borders": {"B": "N", "*": "S"}}
STRUCTURAL = [SPLIT, {"merge": ["A", "B"], "name": "M"}, {"resample": 15}, {"resample": 60}]


def test_the_day_below_has_every_table():
    """A new table needs rows in `every_table`, and the next test then says which changes lose it."""
    assert [name for name in TABLES if getattr(every_table(), name).is_empty()] == []


@pytest.mark.parametrize("change", STRUCTURAL, ids=str)
def test_every_table_follows_the_zones_and_periods(change):
    day = every_table()
    changed = what_if(day, change)
    zones, lapsed = set(changed.zones["zone"]), set()
    ids = {
        name
        for table in TABLES
        if "id" in TABLES[table] and "reference" not in table
        for name in getattr(changed, table)["id"]
    }
    for name in TABLES:
        before, after = getattr(day, name), getattr(changed, name)
        if after.is_empty():
            lapsed.add(name)
        for column in (column for column in after.columns if column.endswith("zone")):
            assert set(after[column]) <= zones, name
        assert set(after.get_column("id", default=[])) <= ids, name
        if after.height and "period" in after.columns and before["period"].max() == day.periods:
            assert after["period"].max() == changed.periods, name
    assert (
        lapsed
        <= {
            "split": {"reference_orders", "position_limits"},  # which becomes a set limit
            "merge": {"line_sets", "set_limits", "position_limits"},  # inside the zone, with a note
            "resample": {"reference_orders", "flexible"},  # which becomes blocks
        }[next(iter(change))]
    )
    assert best(changed).good


def test_no_number_of_a_bid_is_left_out():
    """A new column in MW must be divided by a split and averaged by `resample`: see `volumes_times`."""
    numbers = {
        key
        for name in ("orders", "blocks", "flexible")
        for key, c in TABLES[name].items()
        if c.kind == "number"
    }
    assert {key for key in numbers if "price" not in key} == {"quantity", "true_quantity", "minimum"}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_split_with_no_limit_keeps_the_welfare_and_a_merge_undoes_any_split(seed):
    day = random_day(seed, without=("losses",) if seed % 2 else ("ramps",))
    other = day.lines.filter((pl.col("from_zone") == "Z0") | (pl.col("to_zone") == "Z0"))["id"].head(1)
    split = {
        "split": "Z0",
        "into": {"N": 0.2, "S": 0.5, "W": 0.3},
        "borders": dict.fromkeys(other, "N") | {"*": "S"},
    }
    try:
        apart = what_if(day, split)
    except InputError as error:
        assert "limit_shares" in str(error)
        split["limit_shares"], apart = split["into"], None
    first = best(day)
    again = best(what_if(day, split | {"capacity": 5}, {"merge": ["N", "S", "W"], "name": "Z0"}))
    assert again.summary.welfare == pytest.approx(first.summary.welfare, abs=0.01)
    ours, theirs = (each.prices.sort("zone", "period")["mcp"].to_list() for each in (again, first))
    assert ours == pytest.approx(theirs, abs=1e-3)
    if apart:
        assert best(apart).summary.welfare == pytest.approx(first.summary.welfare, abs=0.01)


@pytest.mark.parametrize("seed", SEEDS)
def test_hours_cut_into_quarters_keep_their_prices(seed):
    """But for ramps, which then bind in each quarter, and for what burns power by taking turns."""
    day = random_day(seed, without=("ramps", "gradient"))
    day = day.replace(
        storage=day.storage.with_columns(efficiency=1.0), lines=day.lines.with_columns(loss=0.0)
    )
    day = day.replace(
        lines=day.lines.with_columns(ramp_up=None, ramp_down=None),
        line_sets=day.line_sets.with_columns(ramp_up=None),
    )
    hours, quarters = best(day), best(what_if(day, {"resample": 15}))
    assert quarters.summary.welfare == pytest.approx(hours.summary.welfare, abs=0.01)
    prices = hours.prices["mcp"].repeat_by(4).explode().to_list()
    assert quarters.prices["mcp"].to_list() == pytest.approx(prices, abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_quarters_joined_again_give_the_hours(seed):
    day = random_day(seed)
    again = what_if(day, {"resample": 15}, {"resample": 60})
    assert best(again).summary.welfare == pytest.approx(best(day).summary.welfare, abs=0.01)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_decoupling_never_adds_welfare(seed):
    day = random_day(seed)
    before, after = best(day), best(what_if(day, {"decouple": "Z1", "optional": True}))
    assert after.good == before.good
    assert (after.summary.welfare or 0) <= (before.summary.welfare or 0) + 0.01
