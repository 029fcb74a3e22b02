"""The tables that add up a sweep's days, on a market that can be cleared by hand.

Zone A's load of 100 MW meets gas at 40 in the first half-hour and at 80 in the second, and 30 MW of hydro
at 10 over a full line from B. The dealer bids on Monday only.
"""

import polars as pl
import pytest

import clearrun


def day(with_dealer):
    bids = [("town", "A", "buy", 100, 200, None), ("dam", "B", "sell", 50, 10, "hydro")]
    bids += [("dealer", "A", "sell", 10, 30, None)] * with_dealer
    keys = ("participant", "zone", "side", "quantity", "price", "technology")
    orders = [
        {"id": f"{bid[0]}{period}", "period": period, **dict(zip(keys, bid, strict=True))}
        for period in (1, 2)
        for bid in (*bids, ("plant", "A", "sell", 100, 40 * period, "gas"))
    ]
    line = {"id": "B-A", "from_zone": "B", "to_zone": "A", "capacity_forward": 30, "capacity_backward": 30}
    return clearrun.make_session(orders=orders, lines=[line], period_minutes=30)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for name in ("mon", "tue"):
        clearrun.write_session(day(name == "mon"), folder / "days" / name)
    cases = {
        "sun": {"solar": "A", "mw": [0, 40, 80], "profile": [1, 0.25], "price": 2},
        "cell": {"store": "A", "mw": 10, "efficiency": 0.8, "cost": 5},
        "wider": {"line": "A-B", "capacity": 31},
        "dear-gas": {"shift_price": {"technology": "gas"}, "by": 10},
    }
    scenario = {"sessions": {"folders": str(folder / "days")}, "cases": cases}
    return clearrun.sweep(scenario, out=folder / "out", workers=0)


def row(study, table, columns, **where):
    return study.table(table).filter(**where).select(columns.split()).row(by_predicate=pl.lit(True))


def test_the_response_curve_gives_each_zones_price_for_each_value(study):
    curve = study.table("response").filter(curve="sun", zone="A")
    # At 80 MW the line is no longer full in the first half-hour, and hydro sets the price.
    assert curve.select("value", "days", "mean_price", "mean_price_change").rows() == [
        (0, 2, 60, 0),
        (40, 2, 60, 0),
        (80, 2, 45, -15),
    ]


def test_an_asset_has_its_revenue_and_capture_price(study):
    figures = "sold revenue cost profit capture_price capture_rate"
    assert row(study, "asset_totals", figures, case="sun=40") == pytest.approx((50, 2400, 100, 2300, 48, 0.8))
    assert row(study, "asset_totals", "sold capture_price", case="sun=0") == (0, None)
    assert row(study, "assets", f"bought {figures}", case="cell", session="tue") == pytest.approx(
        (5, 4, 4 * 80 - 5 * 40, 20, 100, 80, 80 / 60)
    )


def test_a_limits_value_is_the_welfare_of_one_more_mw(study):
    gain = study.table("comparison").filter(case="wider")["welfare_difference"].sum()
    assert gain == pytest.approx(2 * (30 + 70) / 2)
    figures = "id direction days_binding hours_binding max_shadow_price"
    assert row(study, "constraint_totals", figures, case="base") == (
        "B-A",
        "forward",
        2,
        2,
        pytest.approx(70),
    )
    assert row(study, "constraint_totals", "value", case="base") == pytest.approx((gain,))
    assert row(study, "constraint_totals", "hours_binding", case="sun=80") == (1,)


def test_an_owner_is_averaged_over_the_days_on_which_it_bid(study):
    assert row(study, "owner_totals", "days surplus surplus_mean", case="base", name="dealer") == (
        1,
        300,
        300,
    )
    changes = study.table("owner_changes").filter(case="dear-gas", by="participant")
    assert changes.select("name", "days", "days_gained", "change", "change_mean").rows() == [
        ("(network)", 2, 2, 600, 300),
        ("dealer", 1, 1, 100, 100),
        ("dam", 2, 0, 0, 0),
        ("plant", 2, 0, 0, 0),
        ("town", 2, 0, -2000, -1000),
    ]
    assert row(study, "owner_changes", "buyer_change seller_change", case="dear-gas", name="A") == (
        -2000,
        100,
    )


@pytest.mark.parametrize("by", ["participant", "zone", "technology"])
def test_surpluses_add_up_to_the_welfare(study, by):
    def sums(table, column):
        return dict(table.group_by("case").agg(pl.col(column).sum()).rows())

    assert sums(study.table("owner_totals").filter(by=by), "surplus") == pytest.approx(
        sums(study.runs, "welfare")
    )


def test_totals_are_also_csv_files(study):
    stored = pl.read_csv(study.folder / "asset_totals.csv")
    assert stored["revenue"].to_list() == pytest.approx(study.table("asset_totals")["revenue"].to_list())
