"""With many sub-orders, units are held on or off and their rows wait. The answers stay the same."""

import pytest

import clearrun
from tests.oracle import checks


def day_of_units(seed):
    features = frozenset(
        {"scalable", "minimum_income", "interpolated", "gradient" if seed % 4 == 3 else "linked"}
    )
    sizes = {"zones": 2, "periods": 3, "blocks": 1, "units": 5, "backstop": True, "wide_quantities": False}
    return checks.small_session(seed, features=features, round_numbers=False, **sizes)


@pytest.mark.parametrize(("design", "seeds"), [("uplift", 8), ("conventional", 4), ("convex-hull", 4)])
def test_held_units_and_waiting_rows_change_no_result(design, seeds, tune):
    days = [day_of_units(seed) for seed in range(seeds)]
    plain = [clearrun.clear(day, design=design) for day in days]
    tune(many_sub_orders=0)

    for day, expected in zip(days, plain, strict=True):
        found = clearrun.clear(day, design=design)
        assert found.summary.audit == "passed", found.summary.warnings
        assert found.summary.welfare == checks.euros(expected.summary.welfare)
        assert found.prices["price"].to_list() == pytest.approx(expected.prices["price"].to_list(), abs=1e-3)
    assert sum(day.units.filter(kind="scalable").height for day in days) >= seeds
