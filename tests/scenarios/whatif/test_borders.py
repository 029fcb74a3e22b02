"""In a case, each border responds along a line through the base result."""

import polars as pl
import pytest

import clearrun
from clearrun import InputError, clear, make_session, what_if

# At a mean price of 50, a neighbour of 2,500 MW gives 20 MW for each EUR/MWh. The zone's own sellers give 10.
FRANCE = {"zone": "ES", "counterparty": "FR", "load": 2500}
MORE = {"scale": {"id": "load-1"}, "by": 1.75}  # 300 MW
LESS = {"scale": {"id": "load-1"}, "by": 0.25}


def day(blocks=None, borders="curve", **border):
    orders = [
        {"id": f"{name}-{period}", "zone": "ES", "period": period, **order}
        for period in (1, 2)
        for name, order in {
            "load": {"side": "buy", "quantity": 400, "price": 3000},
            "plants": {"side": "sell", "quantity": 1000, "price": 0, "price_end": 100},
        }.items()
    ]
    return make_session(
        orders=orders,
        blocks=blocks,
        exchanges=[{"zone": "ES", "period": period, "export": 100} for period in (1, 2)],
        neighbours=[FRANCE | border | {"period": period} for period in (1, 2)],
        borders=borders,
    )


def lumpy():
    """The block takes the price from 50 to 35, below its own. So only `conventional` rejects it."""
    block = {"id": "B", "zone": "ES", "side": "sell", "price": 40, "period": 2, "quantity": 150}
    return day([block])


def prices(session, **options):
    result = clear(session, **options)
    assert result.good
    return pytest.approx(result.prices["mcp"].to_list(), abs=1e-4)


@pytest.mark.parametrize(
    ("session", "change", "price"),
    [
        (day(), MORE, 60),
        (day(), LESS, 40),
        (day(more_import=50), MORE, 75),
        (day(more_import=50), LESS, 40),
        (day(more_export=0), LESS, 20),
        (day(slope=100), MORE, 65),
        (day(borders="fixed"), MORE, 80),
    ],
)
def test_a_border_gives_way_at_its_slope_within_its_room(session, change, price):
    assert prices(session) == [50, 50]
    assert prices(what_if(session, change)) == [price, 50]


def test_a_low_mean_price_counts_as_30():
    cheap = day().replace(exchanges=day().exchanges.with_columns(export=-300))
    assert prices(cheap) == [10, 10]
    assert prices(what_if(cheap, MORE)) == [10 + 300 / (10 + 0.4 * 2500 / 30), 10]


def test_a_case_that_changes_nothing_gives_the_base_prices():
    """A whole line would take the block's output at 45, and so let it in."""
    assert prices(lumpy()) == [50, 50]
    assert prices(what_if(lumpy(), {"scale": {}, "by": 1})) == [50, 50]
    assert prices(what_if(lumpy(), MORE)) == [60, 50]


def test_a_case_that_needs_the_neighbour_to_be_feasible_clears():
    def more_export(session):
        return session.replace(exchanges=session.exchanges.with_columns(export=1300))

    assert prices(what_if(day(), more_export)) == [90, 90]


def test_cases_in_turn_respond_from_the_first_base_even_once_stored(tmp_path):
    first = what_if(day(), {"scale": {"id": "load-1"}, "by": 1.25})
    for case in (first, clearrun.write_session(first, tmp_path / "case")):
        assert prices(what_if(case, {"scale": {"id": "load-1"}, "by": 1.4})) == [60, 50]


def test_a_function_can_change_a_border():
    def closed(session):
        return session.replace(neighbours=session.neighbours.with_columns(more_import=0))

    assert prices(what_if(day(), MORE, closed)) == [80, 50]


def test_what_if_agrees_with_a_sweep_under_each_design(tmp_path, no_report):
    change, designs = {"scale": {"id": "load-2"}, "by": 1.075}, ["conventional", "uplift", "make-whole"]
    scenario = {"sessions": {"day": lumpy()}, "cases": {"more": change}, "vary": {"design": designs}}
    swept = clearrun.sweep(scenario, out=tmp_path / "sweep", workers=0).scan("prices").collect()
    case = what_if(lumpy(), change)

    for design in designs:
        rows = swept.filter(case="more", design=design).sort("period")
        assert rows["mcp"].to_list() == prices(case, design=design)
    assert prices(case) == [50, 51]


def test_a_result_under_another_design_is_audited_and_stored_with_its_own_borders(tmp_path):
    case = what_if(lumpy(), {"scale": {"id": "load-2"}, "by": 1.075})
    result = clear(case, design="uplift")

    stored = clearrun.read_session(clearrun.write_result(result, tmp_path, session=case) / "session")

    # The base is at 35. France now undercuts the block, which takes the price past that with trade fixed.
    assert result.prices["mcp"].to_list() == pytest.approx([50, 35 + 180 / (10 + 0.4 * 2500 / 42.5)])
    assert clearrun.audit(case, result) == clearrun.audit(stored, result) == []
    with pytest.raises(InputError, match="base result of the uplift design"):
        clear(stored, design="conventional")


@pytest.mark.parametrize(
    ("border", "problem"),
    [({"load": None}, "FR.* has no slope"), ({"zone": "PT"}, "PT"), ({"slope": 0}, "slope")],
)
def test_a_border_needs_a_zone_and_a_slope(border, problem):
    with pytest.raises(InputError, match=problem):
        day(**border)


def test_a_case_is_refused_where_the_base_has_no_result():
    stuck = day().replace(exchanges=day().exchanges.with_columns(export=pl.lit(5000)))
    with pytest.raises(InputError, match="base result, and there is none"):
        what_if(stuck, MORE)
