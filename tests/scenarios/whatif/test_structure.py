"""`split`, `merge`, `price_limits` and `resample`, on days that can be solved by hand."""

import polars as pl
import pytest

from clearrun import InputError, clear, compare, read_session, what_if, write_result, write_session
from tests.scenarios.whatif.structure_days import every_table
from tests.sessions import block, buy, flexible, line, row, sell, session

HALVES = {"split": "A", "into": {"N": 0.5, "S": 0.5}}
WIND_NORTH = {"split": "A", "into": {"N": 0, "S": 1}, "shares": [{"of": {"technology": "wind"}, "N": 1}]}


def windy(*more, **options):
    bids = buy(100, 3000, zone="A"), sell(120, 0, zone="A", technology="wind"), sell(100, 60, zone="A")
    return session(*bids, *more, **options)


def meshed(ram=1000):
    ptdfs = {"ptdf_A": 0.5, "ptdf_B": 0, "ptdf_C": 0.2}
    return windy(
        *(line(*ends, flow_based=True) for ends in ("AB", "BC", "CA")),
        sell(1, 900, zone="B"),
        sell(1, 900, zone="C"),
        row("branches", id="X", period=1, ram=ram, **ptdfs),
        flow_based="plain",
    )


def prices(day):
    return dict(clear(day).prices["zone", "mcp"].rows())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            HALVES | {"into": {"N": 0.5, "S": 0.6}},
            r"into cannot be .*sum to 1\.1\. Give shares that sum to 1",
        ),
        (HALVES | {"shares": [{"of": {}, "N": 0.5}]}, r"shares\[1\] cannot be .*sum to 0\.5"),
        (HALVES | {"shares": [{"of": {}, "W": 1}]}, "`shares` names W, which is no part. Give one of N, S"),
        (HALVES | {"shares": [{"of": {"zone": "B"}, "N": 1}], "borders": {"*": "N"}}, "no bid in A matches"),
        (
            HALVES | {"borders": {"B": "N"}},
            "`borders` leaves C-A with no end in N or S. Give each line's part",
        ),
        (HALVES | {"borders": {"D": "N"}}, "`borders`: A has no line or neighbour 'D'"),
        (HALVES | {"into": {"N": 0.5, "b": 0.5}}, "`into`: the name B is taken. Choose another"),
        ({"merge": ["A", "B"], "name": "C"}, "`name`: the name C is taken. Choose another"),
        ({"merge": ["A", "B"], "weights": {"A": 1}}, "`weights` names A. Give one weight for each of A, B"),
        ({"merge": "A"}, "`merge` names only A"),
        ({"resample": 7}, "resample cannot be '7'. Give whole minutes that divide the day"),
        ({"resample": 45}, "`resample`: periods of 45 minutes do not divide .* such as 15 or 30 or 60"),
        ({"price_limits": {"max": -600}}, "`price_limits`: the floor of -500 is not below the cap of -600"),
        ({"price_limits": {"maxx": 1}}, "Did you mean max"),
    ],
)
def test_a_mistake_names_its_key_and_its_cure(change, message):
    with pytest.raises(InputError, match=message):
        what_if(meshed(), change)


def test_families_go_whole_and_meet_the_shares_as_nearly_as_they_can():
    sizes = [block(f"K{n}", mw, 10, zone="A") for n, mw in enumerate((3, 2, 2, 2, 1))]
    day = what_if(windy(*sizes, block("child", 2, 10, zone="A", parent="K4")), HALVES)
    assert day.blocks.group_by("zone").agg(pl.sum("quantity"))["quantity"].to_list() == [6, 6]
    assert day.blocks.filter(pl.col("id").is_in(["K4", "child"]))["zone"].n_unique() == 1


@pytest.mark.parametrize("borders", [{"*": "S"}, {"B": "N", "C": "S"}])
def test_trade_cannot_go_round_the_capacity_in_a_flow_based_region(borders):
    apart = what_if(meshed(), WIND_NORTH | {"capacity": 70, "borders": borders})
    assert apart.branches.filter(id="X").select("ptdf_N", "ptdf_S").row(0) == (0.5, 0.5)
    assert clear(apart).prices.filter(zone="N")["net_position"].item() == pytest.approx(70)


def test_a_table_gives_the_parts_their_own_ptdfs(tmp_path):
    (file := tmp_path / "ptdfs.csv").write_text("ID;PTDF_N;ptdf_s\nX;0,75;0,25\n")
    split = WIND_NORTH | {"borders": {"*": "S"}, "ptdfs": str(file)}
    assert clear(what_if(meshed(ram=20), split)).prices.filter(zone="N")["sold"].item() == pytest.approx(40)
    file.write_text("id,ptdf_N,ptdf_S\nY,1,0\n")
    with pytest.raises(InputError, match=r"ptdfs\.csv, row 2, column id: branch 'Y' is unknown"):
        what_if(meshed(), split)


def test_a_position_limit_binds_the_parts_together_or_by_stated_shares():
    def day(loss):
        limit, fixed = (
            row("position_limits", zone="A", max_export=15),
            row("exchanges", zone="A", period=1, export=5),
        )
        return windy(buy(50, 40, zone="B"), line("A", "B", 99, loss=loss), limit, fixed)

    split = HALVES | {"borders": {"B": "N"}}
    assert clear(what_if(day(0), split)).flows.filter(id="A-B")["flow"].item() == pytest.approx(10)
    with pytest.raises(InputError, match=r"has losses.*`limit_shares: \{N: 0.5, S: 0.5\}`"):
        what_if(day(0.1), split)
    shared = what_if(day(0.1), split | {"limit_shares": {"N": 0.8, "S": 0.2}})
    assert shared.position_limits["zone", "max_export"].rows() == [("N", 12), ("S", 3)]


def test_a_merged_ptdf_is_the_mean_by_demand_or_by_weights():
    day = what_if(meshed(), {"plant": "C", "mw": 1, "price": 1})
    day = day.replace(orders=[*day.orders.to_dicts(), buy(300, 9, zone="C", id="more")[0][1]])
    merge = {"merge": ["A", "C"], "name": "M"}
    assert what_if(day, merge).branches["ptdf_M"].item() == pytest.approx(0.275)
    assert what_if(day, merge | {"weights": {"A": 1, "C": 1}}).branches["ptdf_M"].item() == pytest.approx(
        0.35
    )


def test_zones_of_two_regions_are_not_merged():
    ends = (line(*pair, flow_based=True) for pair in ("AB", "CD"))
    day = windy(*ends, row("branches", id="X", period=1, ram=9, ptdf_A=1, ptdf_B=0, ptdf_C=0, ptdf_D=0))
    with pytest.raises(InputError, match="A and C lie in different flow-based regions"):
        what_if(day, {"merge": ["A", "C"]})


def test_a_lower_cap_withdraws_dearer_offers_and_keeps_true_values():
    day = session(buy(100, 3000), sell(50, 10), sell(100, 200, price_end=1200), block("peak", 10, 900))
    result = clear(what_if(day, {"price_limits": {"max": 500}}))
    assert result.prices.select("mcp", "sold", "curtailed").row(0) == pytest.approx((500, 80, 20))
    assert result.summary.true_welfare == pytest.approx(80 * 3000 - 500 - 30 * 350)


def test_price_takers_follow_the_limits_and_stay_price_takers():
    day = what_if(session(buy(10, 3000), sell(20, -500)), {"price_limits": {"min": -900, "max": 5000}})
    assert day.orders["price", "true_price"].rows() == [(5000, 3000), (-900, -500)]
    with pytest.raises(InputError, match="only purchases at the price cap match"):
        what_if(day, {"shift_price": {"side": "buy"}, "by": -1})


def test_longer_periods_average_quantities_and_take_the_tightest_limits():
    hours = what_if(every_table(), {"withhold": {"id": "K"}, "share": 0.5}, {"resample": 60})
    assert hours.orders.filter(technology="load")["quantity"].sum() == 101.5 + 103.5
    assert hours.orders.filter(pl.col("id").str.starts_with("long"))["quantity"].to_list() == [2.5, 5]
    assert hours.blocks["quantity", "true_quantity"].rows() == [(5, 10), (2.5, 5)]
    assert hours.branches["ram"].to_list() == [41, 43]
    assert hours.position_limits["max_import"].to_list() == [31, 33]
    assert (hours.units["ramp_up"].item(), hours.flexible["quantity"].item()) == (60, 4)


def test_a_flexible_order_keeps_its_hour_in_quarters():
    day = session(buy(10, 90, 1), buy(10, 99, 2), flexible("F", 10, 5))
    assert clear(what_if(day, {"resample": 15})).prices["sold"].to_list() == [0] * 4 + [10] * 4


def test_stored_days_are_compared_by_origin_and_by_time(tmp_path):
    day = windy(flexible("F", 5, 70, "A", side="buy"), sell(5, 1, 2, "A"))
    case = what_if(day, WIND_NORTH | {"capacity": 70}, {"resample": 30})
    for name, each in (("a", day), ("b", read_session(write_session(case, tmp_path / "case")))):
        write_result(clear(each), tmp_path / name, session=each)
    found = compare(tmp_path / "a", tmp_path / "b")
    moves = found.prices.filter(pl.col("period") <= 2).select("zone", "difference")
    assert moves.rows() == [("N", 0), ("N", 0), ("S", 60), ("S", 60)]
    assert not any("Demand differs" in note for note in found.notes)
