"""The two Europe presets: what a day holds, and that a small day is the same market as a full one."""

import hashlib

import numpy as np
import polars as pl
import pytest

from clearrun import clear, generate


def test_a_full_day_of_2026_is_the_one_that_release_c12a983_gave():
    day = generate("europe-2026", date="2026-06-17", period_minutes=60)
    text = day.orders.select("id", "quantity", "price", "price_end").write_csv()
    text += day.blocks.select("id", "price", "period", "quantity").write_csv()
    assert hashlib.sha256(text.encode()).hexdigest().startswith("ff60406daa1a")


def test_a_full_day_of_2017_is_the_one_that_release_0_1_0_gave():
    day = generate("europe-2017", date="2017-01-18", seed=3)
    tables = (
        day.orders.select(
            "id", "zone", "period", "side", "quantity", "price", "price_end", "pun", "participant"
        ),
        day.blocks.select("id", "zone", "price", "period", "quantity", "parent"),
        day.branches.select("id", "period", "ram", "ptdf_DE"),
    )
    text = "".join(table.write_csv() for table in tables)
    assert hashlib.sha256(text.encode()).hexdigest().startswith("61b37609b014")


@pytest.mark.parametrize(
    ("date", "seed", "sizes", "at_full_size"),
    [
        ("2017-06-14", 1, {"scale": 0.02}, 33.25),
        ("2017-11-08", 1, {"scale": 0.02}, 54.35),
        ("2017-01-18", 3, {"scale": 0.01, "order_scale": 0.01}, 72.77),  # the day above, which is tight
    ],
)
def test_a_small_day_of_2017_has_the_full_days_price(date, seed, sizes, at_full_size):
    small = clear(generate("europe-2017", date=date, seed=seed, **sizes))
    assert small.summary.buyer_price == pytest.approx(at_full_size, rel=0.02)


@pytest.mark.parametrize(("sizes", "blocks"), [({"scale": 0.1}, 400), ({"scale": 0.02, "block_scale": 0}, 0)])
def test_the_blocks_of_2026_follow_the_scale_in_whole_bids(sizes, blocks):
    day = generate("europe-2026", date="2026-06-17", period_minutes=60, **sizes)
    assert blocks - 24 < day.sizes()["blocks"] <= blocks  # an exclusive group has up to 24


def test_a_small_winter_day_of_2026_has_the_full_days_price():
    small = generate("europe-2026", date="2026-01-14", seed=2, period_minutes=60, scale=0.02)
    assert clear(small, gap=1e6).summary.buyer_price == pytest.approx(89.37, rel=0.02)  # at scale 1


@pytest.fixture(scope="module")
def today():
    return generate("europe-2026", date="2026-06-17", order_scale=0.1)


def test_a_day_of_2026_has_every_feature_of_todays_auction(today):
    sizes = today.sizes()
    assert [sizes[key] for key in ("zones", "periods", "orders", "blocks", "units")] == [
        52,
        96,
        100_000,
        4000,
        100,
    ]
    assert today.storage.height == 20
    assert set(today.orders["span"]) == {1, 4}
    assert set(today.orders.drop_nulls("unit")["zone"]) == {"ES", "PT"}
    assert set(today.units["kind"]) == {"scalable"}
    assert not today.orders["pun"].any()
    assert today.orders["technology"].null_count() == 0
    assert (today.flow_based, today.price_max) == ("plain", 4000)
    assert today.lines.filter(pl.col("lta_forward") > 0)["id"].n_unique() == 18
    assert (today.position_limits["zone"].item(), today.set_limits["id"].item()) == ("PL", "Italy-north")


def test_german_block_books_have_the_shapes_of_real_ones(today):
    blocks = today.blocks.filter(zone="DE").with_columns(hours=pl.len().over("id") / 4).unique("id")
    assert 600 <= blocks.height <= 800
    assert 170 <= blocks["quantity"].median() <= 260
    assert blocks["hours"].median() in (7, 8)
    assert blocks["exclusive_group"].count() / blocks.height == pytest.approx(2 / 3, abs=0.08)
    assert 18 <= blocks["exclusive_group"].drop_nulls().unique_counts().max() <= 24
    assert 0.1 < (blocks["side"] == "buy").mean() < 0.27
    assert (blocks["quantity"] > 600).sum() > 20
    assert blocks["loop"].count() and blocks["parent"].count()


@pytest.mark.parametrize(("date", "periods"), [("2026-03-29", 92), ("2026-10-25", 100), ("2026-12-21", 96)])
def test_the_days_of_a_clock_change_and_of_the_polar_night_are_whole(date, periods):
    day = generate("europe-2026", date=date, scale=0.01)
    assert day.periods == day.orders["period"].n_unique() == day.branches["period"].n_unique() == periods


def test_a_small_summer_day_of_2026_has_the_full_days_price_and_a_negative_noon():
    result = clear(generate("europe-2026", date="2026-06-17", period_minutes=60, scale=0.1), gap=1e6)
    assert result.good
    assert result.summary.buyer_price == pytest.approx(55.06, rel=0.02)  # at scale 1
    german = result.prices.filter(zone="DE")["mcp"]
    assert german[13] < 0 < 60 < german[20]


def test_near_price_moves_that_share_of_blocks_to_the_price():
    keys = {"scale": 0.02, "block_scale": 5, "zone_scale": 0.1, "linked_share": 0}
    usual, near = (generate("artificial", near_price=share, **keys) for share in (0, 0.5))
    prices = clear(near).prices.select("zone", "period", "mcp")
    mean = (pl.col("mcp") * pl.col("quantity")).sum() / pl.col("quantity").sum()
    for day, share in ((usual, 0.02), (near, 0.5)):
        blocks = (
            day.blocks.join(prices, on=["zone", "period"])
            .group_by("id")
            .agg(off=pl.col("price").first() / mean - 1)
        )
        assert np.mean(blocks["off"].abs().to_numpy() < 0.015) == pytest.approx(share, abs=0.12)
    assert near.orders.equals(usual.orders)
