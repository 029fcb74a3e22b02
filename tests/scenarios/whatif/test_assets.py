"""One-line assets, their profiles, and additions of another period length."""

import datetime as dt

import polars as pl
import pytest

from clearrun import InputError, clear, make_session, what_if


def day(minutes=60, date="2025-11-05", hours=24):
    periods = range(1, hours * 60 // minutes + 1)
    orders = [
        {"id": f"{name}{period}", "zone": "A", "period": period, "side": side, "quantity": mw, "price": price}
        | {"technology": name}
        for period in periods
        for name, side, mw, price in (
            ("load", "buy", 100, 300),
            ("gas", "sell", 200, 50),
            ("wind", "sell", period, 0),
        )
    ]
    return make_session(orders=orders, period_minutes=minutes, date=date)


def output(session, name):
    return dict(session.orders.filter(participant=name).select("period", "quantity").rows())


NOON = [0] * 12 + [1] + [0] * 11


@pytest.mark.parametrize(
    ("session", "profile", "mw"),
    [
        (day(15), NOON, {49: 40, 50: 40, 51: 40, 52: 40}),
        (day(60), [0] * 48 + [1, 0.5, 0, 0] + [0] * 44, {13: 15}),
        (day(60, "2025-03-30", 23), NOON, {12: 40}),
        (day(60, "2025-10-26", 25), [0, 0, 1] + [0] * 21, {3: 40, 4: 40}),
        (day(60, None, 2), [0.5, 1], {1: 20, 2: 40}),
        (day(60, None, 2), 0.25, {1: 10, 2: 10}),
    ],
)
def test_a_profile_of_any_length_keeps_its_time_of_day(session, profile, mw):
    assert output(what_if(session, {"wind": "A", "mw": 40, "profile": profile}), "wind-A") == mw


def series(tmp_path, times, shares):
    file = tmp_path / "wind.csv"
    file.write_text(
        "Time;Share\n" + "".join(f"{time};{share}\n" for time, share in zip(times, shares, strict=True))
    )
    return {"wind": "A", "mw": 100, "profile": str(file)}


def test_a_series_of_many_days_gives_each_day_its_own_hours(tmp_path):
    start = dt.datetime(2025, 10, 25, tzinfo=dt.UTC)
    in_utc = series(
        tmp_path, [start + dt.timedelta(hours=n) for n in range(60)], [f"0,{n:02}" for n in range(60)]
    )
    autumn = day(30, "2025-10-26", 25)  # It starts at 22:00 UTC.
    expected = {period: 22 + (period - 1) // 2 for period in range(1, 51)}
    assert output(what_if(autumn, in_utc), "wind-A") == pytest.approx(expected)
    clock = [f"26.10.2025 {hour:02}:00" for hour in (0, 1, 2, *range(2, 24))]
    local = series(tmp_path, clock, [f"{n}%" for n in range(22, 47)])
    assert output(what_if(autumn, local), "wind-A") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("hours", "share", "message"),
    [
        (range(23), 0.5, "lacks or repeats a part of 2025-11-05"),
        ([hour for hour in range(24) if hour != 7], 0.5, "lacks or repeats"),
        (range(24), 350, "row 2, column share"),
    ],
)
def test_a_series_with_a_hole_or_in_mw_is_refused(hours, share, message, tmp_path):
    change = series(tmp_path, [f"2025-11-05 {hour:02}:00" for hour in hours], [share] * len(hours))
    with pytest.raises(InputError, match=message):
        what_if(day(), change)


def test_a_years_shares_without_times_are_not_squeezed_into_a_day():
    with pytest.raises(InputError, match="8,760 shares do not divide a day"):
        what_if(day(), {"solar": "A", "mw": 1, "profile": [0.5] * 8760})


def test_solar_follows_the_season_and_wind_the_zones_own():
    june, december = (
        output(what_if(day(date=d), {"solar": "A", "mw": 100}), "solar-A")
        for d in ("2025-06-21", "2025-12-21")
    )
    assert (max(june, key=june.get), max(december, key=december.get)) == (14, 13)
    assert (len(june), len(december)) == (16, 8)
    assert sum(june.values()) > 5 * sum(december.values())
    both = what_if(day(), *({"wind": "A", "mw": 50, "installed": 100, "name": name} for name in "xy"))
    assert output(both, "x") == output(both, "y") == {period: period / 2 for period in range(1, 25)}


def test_solar_stands_in_its_own_zone():
    def sun(zone, **place):
        moved = day().replace(orders=day().orders.with_columns(zone=pl.lit(zone)), zones=None)
        return output(what_if(moved, {"solar": zone, "mw": 100, **place}), f"solar-{zone}")

    spain, germany = sun("ES"), sun("DE")
    assert sum(spain.values()) > 1.5 * sum(germany.values()) and max(spain) > max(germany)
    assert sun("ES", latitude=50, longitude=10) == sun("A")


def test_a_plant_sets_the_price_and_a_store_moves_energy():
    assert set(clear(what_if(day(), {"plant": "A", "mw": 150, "price": 35})).prices["mcp"]) == {35}
    dear_evening = {"shift_price": {"technology": "gas", "period": 2}, "by": 50}
    result = clear(what_if(day(hours=2), dear_evening, {"store": "A", "mw": 10, "efficiency": 0.8}))
    assert result.storage.select("charged", "discharged").to_numpy().round(6).tolist() == [[10, 0], [0, 8]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([{"wind": "A", "mw": 1}], "Say when it blows"),
        ([{"plant": "A", "mw": 1}], "price is missing"),
        ([{"solar": "a", "mw": 1}], "Did you mean A"),
        ([{"solar": "A", "mw": 1, "installed": 9}], "no sales in A of technology 'solar'"),
        ([{"solar": "A", "mw": 1}] * 2, "Give the asset a `name`"),
        ([{"solar": "A", "mw": [1, 2]}], "several sessions"),
    ],
)
def test_an_asset_that_does_not_fit_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        what_if(day(), changes)


def folder(tmp_path, **files):
    for name, text in files.items():
        (tmp_path / name.replace("_", ".")).write_text(text)
    return str(tmp_path)


SUN = "id,zone,period,side,quantity,price,participant\nsun,A,{},sell,400,0,new\n"
BLOCK = "id,zone,side,price,period,quantity\nb,A,sell,1,{},8\nb,A,sell,1,{},4\n"


@pytest.mark.parametrize("stated", [{"period_minutes": 60}, {}])
def test_hourly_additions_cover_their_hour_of_a_quarter_hour_day(stated, tmp_path):
    own_file = {} if stated else {"session_yaml": "period_minutes: 60"}
    added = folder(tmp_path, orders_csv=SUN.format(13), blocks_csv=BLOCK.format(1, 2), **own_file)
    session = what_if(day(15), {"add": added, **stated})
    assert output(session, "new") == dict.fromkeys(range(49, 53), 400)
    assert session.blocks["quantity"].to_list() == [8] * 4 + [4] * 4


def test_quarter_hour_additions_keep_their_energy_on_an_hourly_day(tmp_path):
    added = folder(tmp_path, orders_csv=SUN.format(50), blocks_csv=BLOCK.format(5, 6))
    session = what_if(day(), {"add": added, "period_minutes": 15})
    assert output(session, "new") == {13: 100}
    assert session.blocks.select("period", "quantity").rows() == [(2, 3)]


def test_additions_take_the_days_periods_only_if_they_cannot_be_mistaken(tmp_path):
    assert output(what_if(day(15), {"add": folder(tmp_path, orders_csv=SUN.format(60))}), "new") == {60: 400}
    with pytest.raises(InputError, match=r"period 13 may mean hours.*period_minutes: 60"):
        what_if(day(15), {"add": folder(tmp_path, orders_csv=SUN.format(13))})


def test_a_function_is_a_change():
    def halve(session, side):
        mw = pl.when(side=side).then(pl.col("quantity") / 2).otherwise("quantity")
        return make_session(orders=session.orders.with_columns(quantity=mw))

    assert set(what_if(day(), {"call": halve, "side": "buy"}).orders.filter(side="buy")["quantity"]) == {50}
    with pytest.raises(InputError, match="returned NoneType, not a session"):
        what_if(day(), lambda session: None)
